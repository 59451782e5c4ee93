"""Ordinary kriging, and kriging with elevation and covariates as drift."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Bools, Floats, known_places
from ..core.errors import InputError
from ..geostat.series import Estimate
from ..geostat.variogram import Variogram
from .base import check_covariates
from .idw import check_neighbours
from .kernel_method import FEW, KernelMethod


class Kriging(KernelMethod):
    """Ordinary kriging: the best linear unbiased estimate for an unknown constant mean.

    Parameters
    ----------
    variogram
        A `Variogram`, or its text. Parameters that it leaves open are fitted to the readings.
    neighbours
        Estimate each place from only this many nearest stations. By default all count, up to 1,000 stations.

    Examples
    --------
    >>> from placement import Kriging
    >>> model = Kriging("exponential:psill=1,range=10").fit([[0, 0], [2, 0]], [10, 20])
    >>> model.predict([[1, 0]])
    array([15.])
    """

    name = "ok"

    def __init__(self, variogram: str | Variogram = "exponential", neighbours: int | None = None) -> None:
        self.variogram = Variogram.parse(variogram)
        self.neighbours = check_neighbours(neighbours)

    def settled(self, points: Floats, fields: Floats) -> Self:
        """A copy with its variogram fitted."""
        return self._with(dimensions=points.shape[1], variogram=self.variogram.fitted(points, fields))

    def with_noise(self, noise: float) -> Self:
        """A settled copy that no longer passes through its readings, but weighs them by their noise."""
        return self._with(ridge=noise**2 / self.sill)

    @property
    def tunes(self) -> bool:
        return not self.variogram.fixed

    @property
    def is_fixed(self) -> bool:
        """Whether its covariance is given, and not to be fitted."""
        return self.variogram.fixed

    @property
    def sill(self) -> float:
        """The variance for which a kernel value of 1 stands."""
        return self.variogram.sill

    def radial(self, distance: Floats) -> Floats:
        return self.variogram.correlation(distance)

    def parts(self, a: Floats, b: Floats) -> Floats:
        """The kernel as a stack: of what changes from step to step, and then of any offsets that last."""
        return self.kernel(a, b)[None]

    def own_parts(self, places: Floats) -> Floats:
        """The parts of the kernel between each place and itself."""
        return self.own_kernel(places)[None]

    def weather_drift(self, places: Floats) -> Floats:
        """The drift terms of single steps, where the stations' means are kriged apart."""
        return self.drift(places)

    def steps_together(self, points: Floats, values: Floats) -> Bools:
        """The steps of a series that one system serves, where that is quicker than a system for each."""
        counts = np.isfinite(values).sum(axis=1)
        stations = self.embed(points[known_places(values)])
        if len(values) == 1 or self.neighbour_count(len(points)) is not None:
            return np.zeros(len(values), bool)
        try:
            terms = len(self.system(stations).inverse) - len(stations)
        except InputError:
            if self.covariates:  # then no step has a solution, and the message says why
                raise
            return np.zeros(len(values), bool)
        return counts >= (1 if terms == 1 else max(2 * terms, min(FEW, len(points))))

    def _from_parts(self, a: Floats, b: Floats) -> Floats:
        """The kernel of a subclass that gives its parts. The places may be stacks."""
        if a.ndim == b.ndim == 2:
            return self.parts(a, b).sum(axis=0)
        (count,) = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
        stacks = (np.broadcast_to(places, (count, *places.shape[-2:])) for places in (a, b))
        return np.array([self._from_parts(*pair) for pair in zip(*stacks)])

    def estimate(self, points: ArrayLike) -> Estimate:
        """The values at some places, with their kriging variance.

        Parameters
        ----------
        points
            A row for each place, with the same columns as in `fit`.

        Returns
        -------
        Estimate
            Its `value` and its `variance` have an entry for each place.
        """
        value, variance = self._estimate(points, variance=True)
        has_scale = bool(np.ptp(self.values_) or self.is_fixed)  # a sill fitted to equal readings is arbitrary
        return Estimate(value, variance * self.settled_.sill * has_scale)


class ElevationKriging(Kriging):
    """Kriging with a mean that is linear in elevation, the last column of the points.

    Parameters
    ----------
    variogram, neighbours
        As in `Kriging`.
    covariates
        How many further columns stand between the position and the elevation. The mean is linear in these too.

    Examples
    --------
    >>> from placement import ElevationKriging
    >>> points = [[0, 0, 100], [4, 0, 600], [0, 4, 1100]]
    >>> model = ElevationKriging("exponential:psill=1,range=10").fit(points, [15, 12, 9])
    >>> model.predict([[2, 2, 1600]]).round(6)
    array([6.])
    """

    name = "ked"
    uses_elevation = True
    takes_covariates = True
    least_stations = 2
    degenerate = "the stations all stand at one elevation. Use the interpolator ok"
    _heights: tuple[Any, Any] | None = None
    """The mean and the standard deviation of the drift's columns; plain numbers for the elevation alone."""

    def __init__(
        self, variogram: str | Variogram = "exponential", neighbours: int | None = None, covariates: int = 0
    ) -> None:
        super().__init__(variogram, neighbours)
        self.covariates = check_covariates(covariates)

    def settled(self, points: Floats, fields: Floats) -> Self:
        """A copy with its variogram fitted to what elevation and covariates leave unexplained."""
        position, columns = np.split(points, [-self.extra_columns], axis=1)
        scales = columns.mean(axis=0), np.where(np.ptp(columns, axis=0), columns.std(axis=0), 1.0)
        heights = self._heights or (scales if self.covariates else tuple(float(one[0]) for one in scales))
        residuals = fields if self.variogram.fixed else without_trend(fields, columns)
        return super().settled(position, residuals)._with(_heights=heights)

    def drift(self, places: Floats) -> Floats:
        mean, deviation = self._heights or (0.0, 1.0)
        columns = (places[..., -self.extra_columns :] - mean) / deviation
        return np.concatenate([np.ones((*places.shape[:-1], 1)), columns], axis=-1)

    def for_columns(self, covariates: int, *, elevation: bool) -> Self:
        """A copy for so many covariates. It does without the elevation only if it has some."""
        return super().for_columns(covariates, elevation=elevation or not covariates)

    def refusal(self) -> InputError:
        if not self.covariates:
            return super().refusal()
        return InputError(
            "'ked' has no solution here: there are too few stations for its covariates, or one of those is constant "
            "or repeats another. Drop a --covariate, or use the interpolator gp."
        )


def without_trend(fields: Floats, covariates: Floats) -> Floats:
    """Each field (one a row, NaN allowed) less its own linear fit to some covariates, which are places x columns."""
    known = np.isfinite(fields)
    count = np.maximum(known.sum(axis=1, keepdims=True), 1)
    rest = fields - np.nansum(fields, axis=1, keepdims=True) / count
    earlier: list[Floats] = []

    def along(values: Floats, rise: Floats) -> Floats:
        size = np.maximum((rise**2).sum(axis=1, keepdims=True), 1e-300)
        return np.nansum(values * rise, axis=1, keepdims=True) / size * rise

    for column in covariates.reshape(len(covariates), -1).T:
        rise = (column - (known * column).sum(axis=1, keepdims=True) / count) * known
        for other in earlier:
            rise -= along(rise, other)
        rest = rest - along(rest, rise)
        earlier.append(rise)
    return rest
