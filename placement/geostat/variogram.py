"""Variogram models and their fit."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.spatial.distance import pdist, squareform
from scipy.special import gamma, kv

from ..core.arrays import Floats, Ints
from ..core.errors import InputError, require_known
from ..core.geometry import extent, parse_distance, unit_box
from ..core.lazy import lazy
from ..core.settings import format_spec, parse_spec

# The least nugget of each model, as a share of the sill. Smooth models without one give wild weights.
NUGGET_FLOORS = {"exponential": 0.0, "spherical": 0.0, "gaussian": 1e-4, "matern": 1e-6}
_BINS = 15
_MOST_POINTS = 1500


@dataclass(frozen=True)
class Variogram:
    """`nugget + psill * (1 - correlation(h / range))` for distances h above zero.

    With u = h / range the correlations are exp(-3u), 1 - 1.5u + 0.5u³ up to u = 1, exp(-(7u/4)²), and the Matérn
    function of 3 sqrt(2 nu) u. Without `psill` and `range`, the parameters are fitted to the data.

    Parameters
    ----------
    model
        "exponential", "spherical", "gaussian" or "matern".
    psill
        The partial sill: the variance without the nugget.
    range
        The distance at which the correlation has nearly or wholly gone.
    nugget
        The variance that remains at the shortest distances.
    nu
        The smoothness of the Matérn model.

    Examples
    --------
    >>> import numpy as np
    >>> from placement import Variogram
    >>> Variogram("spherical", psill=2, range=10, nugget=1)(np.array([0.0, 5.0, 20.0]))
    array([0.   , 2.375, 3.   ])
    """

    model: str = "exponential"
    psill: float | None = None
    range: float | None = None
    nugget: float = 0.0
    nu: float = 1.5

    def __post_init__(self) -> None:
        require_known("variogram model", [self.model], NUGGET_FLOORS)
        if (self.psill is None) != (self.range is None) or (self.psill is None and self.nugget):
            raise InputError("A variogram needs both psill and range, or no parameters so that they are fitted.")
        numbers = [value for value in (self.psill, self.range, self.nugget, self.nu) if value is not None]
        if not all(isinstance(value, int | float) and 0 <= value < np.inf for value in numbers):
            raise InputError("A variogram's psill, range, nugget and nu must be numbers that are not negative.")
        if self.range == 0 or not 0 < self.nu <= 20 or (self.psill == 0 and self.nugget == 0):
            raise InputError("A variogram needs a range and a sill above 0, and nu between 0 and 20.")
        if self.psill is not None:
            object.__setattr__(self, "nugget", max(self.nugget, NUGGET_FLOORS[self.model] * self.psill))

    @classmethod
    def parse(cls, spec: "str | Variogram") -> "Variogram":
        """Read a variogram from its text.

        Parameters
        ----------
        spec
            Text such as `spherical:psill=0.59,range=874,nugget=0.04`.

        Returns
        -------
        Variogram
            With those parameters.
        """
        if isinstance(spec, Variogram):
            return spec
        model, options = parse_spec(spec)
        require_known("variogram parameter", options, ("psill", "range", "nugget", "nu"))
        if isinstance(options.get("range"), str):
            options["range"] = parse_distance(options["range"], "range")
        return cls(model.lower().replace("é", "e"), **options)

    def __str__(self) -> str:
        options = {"psill": self.psill, "range": self.range, "nugget": self.nugget} if self.fixed else {}
        return format_spec(self.model, options | {"nu": self.nu if self.model == "matern" else None})

    @property
    def fixed(self) -> bool:
        """Whether the parameters are known."""
        return self.psill is not None

    @property
    def sill(self) -> float:
        """The variance of the field: partial sill plus nugget."""
        return (self.psill or 0.0) + self.nugget

    def _shape(self, u: Floats) -> Floats:
        if self.model == "exponential":
            return np.exp(-3 * u)
        if self.model == "gaussian":
            return np.exp(-((1.75 * u) ** 2))
        if self.model == "spherical":
            u = np.minimum(u, 1)
            return 1 - u * (1.5 - 0.5 * u * u)
        x = 3 * np.sqrt(2 * self.nu) * u
        if self.nu in (0.5, 1.5, 2.5):
            return (1 + x * (self.nu > 1) + x * x / 3 * (self.nu > 2)) * np.exp(-x)
        x = np.maximum(x, 1e-12)
        return 2 ** (1 - self.nu) / gamma(self.nu) * x**self.nu * kv(self.nu, x)

    def correlation(self, distance: Floats) -> Floats:
        """Covariance over the sill, which is 1 at distance zero."""
        if self.psill is None or self.range is None:
            raise InputError("This variogram has no parameters yet. Fit it, or give psill and range.")
        result = self._shape(distance / self.range)
        if self.nugget:
            result *= self.psill / self.sill
            result[distance <= 1e-11 * self.range] = 1.0
        return result

    def __call__(self, distance: Floats) -> Floats:
        """Semivariance at these distances."""
        return self.sill * (1 - self.correlation(distance))

    def fitted(self, points: Floats, fields: Floats) -> "Variogram":
        """This model fitted to some fields, unless its parameters are set.

        Lags count by their pairs and by relative error. Ranges are tried on a fixed scale of the area's size, and the
        sills follow by non-negative least squares, so no start value or unit matters.

        Parameters
        ----------
        points
            A row of coordinates for each place.
        fields
            Steps x places. NaN marks a gap.

        Returns
        -------
        Variogram
            With every parameter set.
        """
        if self.fixed:
            return self
        size = extent(points)
        seen = empirical_variogram(points, fields)
        top = float(seen.semivariance.max(initial=0))
        if len(seen.lag) < 3 or top == 0:
            return replace(self, psill=top or 1.0, range=size)
        lag = seen.lag / size
        target = seen.semivariance / top
        expected = np.maximum(target, 0.05 * target.mean())
        reaches = np.geomspace(0.01, 10, 241)
        rises = 1 - self._shape(lag / reaches[:, None])
        for _ in range(3):
            psills, nuggets, misfits = _fit_sills(rises, target, seen.pairs / lag / expected**2)
            best = int((misfits <= misfits.min() * (1 + 2e-6) + 1e-24).argmax())  # of equals, the shortest range
            psill = psills[best]
            nugget = nuggets[best]
            expected = np.maximum(nugget + psill * rises[best], 1e-9)
        sill = float(psill + nugget) * top
        share = float(f"{nugget / (psill + nugget):.3g}")
        return replace(self, psill=sill * (1 - share), range=float(reaches[best]) * size, nugget=sill * share)


def _fit_sills(rises: Floats, target: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The non-negative psill and nugget of `nugget + psill * rise` for each row of `rises`, and their misfit."""
    shares = weights / weights.sum()
    mean_rise = rises @ shares
    mean_target = target @ shares
    centred = rises - mean_rise[:, None]
    spread = centred**2 @ shares
    psills = np.where(spread > 1e-20, centred @ (shares * target) / np.maximum(spread, 1e-20), 0).clip(0)
    nuggets = mean_target - psills * mean_rise
    through_zero = rises @ (shares * target) / np.maximum(rises**2 @ shares, 1e-300)
    psills = np.where(nuggets < 0, through_zero, psills)
    nuggets = nuggets.clip(0)
    return psills, nuggets, (nuggets[:, None] + psills[:, None] * rises - target) ** 2 @ shares


@dataclass(frozen=True, eq=False)
class EmpiricalVariogram:
    """Half the mean squared difference between pairs of points, by their distance."""

    lag: Floats
    semivariance: Floats
    pairs: Floats


@dataclass(frozen=True, eq=False)
class _LaggedPairs:
    distance: Floats
    bins: Ints

    def summed(self, values: Floats) -> Floats:
        return np.bincount(self.bins, values, _BINS + 1)[:_BINS].astype(float)

    def counted(self, counts: Floats) -> tuple[Floats, Floats]:
        """Each bin's number of pairs and the sum of their distances, where each pair counts so often."""
        return self.summed(counts), self.summed(self.distance * counts)

    @lazy
    def complete(self) -> tuple[Floats, Floats]:
        return self.counted(np.ones(len(self.distance)))


@lru_cache(maxsize=2)
def _lagged_pairs(positions: bytes, dimensions: int) -> _LaggedPairs:
    """Every fold of a plan fits its variograms on the same points, so those of the last fits are kept."""
    points = np.frombuffer(positions).reshape(-1, dimensions)
    distance = pdist(points)
    reach = distance.max(initial=0) * (0.5 if len(points) > 20 else 1.0) * (1 + 1e-6)
    # Pairs at one place, or beyond the reach, go to an extra bin that is dropped.
    bins = np.where(distance > 0, np.minimum(distance / (reach or 1) * _BINS, _BINS), _BINS).astype(int)
    return _LaggedPairs(distance, bins)


def empirical_variogram(points: Floats, fields: Floats) -> EmpiricalVariogram:
    """The variogram that some fields (one a row, NaN allowed) show together, up to half the greatest distance."""
    chosen = np.sort(np.random.default_rng(0).permutation(len(points))[:_MOST_POINTS])
    values = np.atleast_2d(fields)[:, chosen].astype(float)
    known = np.isfinite(values).astype(float)
    values = np.nan_to_num(values)
    values = (values - values.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)) * known
    lagged = _lagged_pairs(unit_box(points)[chosen].astype(float).tobytes(), points.shape[1])
    if known.all():
        squares = (values * values).sum(axis=0)[:, None]
        pairs, lags = lagged.complete
    else:
        squares = (values * values).T @ known
        pairs, lags = lagged.counted(squareform(known.T @ known, checks=False) / len(values))
    totals = lagged.summed(squareform(squares + squares.T - 2 * values.T @ values, checks=False).clip(0))
    filled = pairs > 0
    pairs = pairs[filled]
    return EmpiricalVariogram(lags[filled] / pairs * extent(points), totals[filled] / pairs / 2 / len(values), pairs)
