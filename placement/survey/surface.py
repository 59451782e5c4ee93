"""The map of a survey's readings, and what further readings would do for it."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, solve_triangular
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.geometry import distances
from ..core.lazy import lazy
from ..geostat.variogram import NUGGET_FLOORS, Variogram
from ..interpolation.base import BuiltIn
from ..interpolation.idw import InverseDistance
from ..interpolation.kriging import Kriging
from ..interpolation.spline import ThinPlateSpline

# The variograms that are tried. Ranges are in the readings' spacing, and nuggets in the partial sill.
_SHAPES = (("exponential", 1.5), ("matern", 1.5), ("matern", 2.5), ("gaussian", 1.5))
_RANGES = (1.5, 2.2, 3.3, 5.0, 9.0, 24.0)
_NUGGETS = (0.0, 0.01, 0.1, 0.5, 2.5)
_FEWEST_FOR_KRIGING = 10
_MOST_TOGETHER = 150  # readings in one term of the likelihood
# These were chosen on simulated fields other than the benchmark's, and on real grids.
_LEAST_SHARE = 0.4  # of kriging in the map
_HOPELESS = 4.0  # times the spline's squared error, as on a plane
_AROUND = 6  # readings


def spline_through(points: Floats, values: Floats) -> BuiltIn:
    """The thin-plate spline, or inverse distance where the readings are too few or on one line."""
    try:
        return ThinPlateSpline(neighbours=max(len(values), 3)).fit(points, values)
    except InputError:
        return InverseDistance().fit(points, values)


def _neighbourhoods(points: Floats, members: Ints) -> list[Ints]:
    """Halve some readings again and again, across their longer side, until the parts are small."""
    if len(members) <= _MOST_TOGETHER:
        return [members]
    ordered = members[np.argsort(points[members, np.ptp(points[members], axis=0).argmax()], kind="stable")]
    return [part for half in np.array_split(ordered, 2) for part in _neighbourhoods(points, half)]


def _log_likelihood(variogram: Variogram, parts: list[tuple[Floats, Floats]]) -> float:
    """The restricted likelihood of some sets of distances and readings. Each has its own mean, and all one sill."""
    squares = determinants = 0.0
    for apart, values in parts:
        try:
            factor = np.linalg.cholesky(variogram.correlation(apart))
        except LinAlgError:
            return -np.inf
        ones, readings = solve_triangular(factor, np.column_stack([np.ones(len(values)), values]), lower=True).T
        squares += readings @ readings - (ones @ readings) ** 2 / (ones @ ones)
        determinants += 2 * np.log(np.diag(factor)).sum() + np.log(ones @ ones)
    return -(sum(len(values) - 1 for _, values in parts) * np.log(max(squares, 1e-300)) + determinants) / 2


def _variance_on_lattice(variogram: Variogram, spacing: float) -> float:
    """The mean kriging variance in the middle cell of a square lattice, less the nugget that only steadies it."""
    nodes, inside = (
        spacing * np.array(list(itertools.product(axis, axis))) for axis in (np.arange(-2, 4), (np.arange(4) + 0.5) / 4)
    )
    system = Kriging(variogram).settled(nodes, np.zeros((1, len(nodes)))).systems(nodes[None]).network(0)
    explained = system.explained(variogram.correlation(distances(nodes, inside)), np.ones((len(inside), 1)))
    return float(max(1 - explained.mean() - NUGGET_FLOORS[variogram.model] / variogram.sill, 1e-12))


@dataclass(frozen=True, eq=False)
class Surface:
    """A mean of the spline and of kriging. Kriging counts the more, the better it estimates readings left out."""

    points: Floats
    values: Floats
    spacing: float
    """The distance between so many readings on a lattice over the area."""

    @lazy
    def _variograms(self) -> dict[Variogram, float]:
        """The likelihood of each variogram over that of the likeliest. Readings that tell nothing have none."""
        if len(self.values) < _FEWEST_FOR_KRIGING or not np.ptp(self.values):
            return {}
        values = (self.values - self.values.mean()) / self.values.std()
        groups = _neighbourhoods(self.points, np.arange(len(values)))
        parts = [(distances(self.points[own], self.points[own]), values[own]) for own in groups]
        tried = [
            Variogram(model, 1.0, reach * self.spacing, nugget, nu)
            for (model, nu), reach, nugget in itertools.product(_SHAPES, _RANGES, _NUGGETS)
        ]
        logarithms = np.array([_log_likelihood(variogram, parts) for variogram in tried])
        return dict(zip(tried, np.exp(logarithms - logarithms.max()).tolist()))

    @lazy
    def _blend(self) -> tuple[list[tuple[float, BuiltIn]], bool]:
        """The interpolators with their shares, and whether estimates are held to the range of the nearest readings."""
        spline = spline_through(self.points, self.values)
        if not self._variograms or not isinstance(spline, ThinPlateSpline):
            return [(1.0, spline)], False
        variogram = max(self._variograms, key=self._variograms.__getitem__)
        try:
            kriging = Kriging(variogram, neighbours=len(self.values)).fit(self.points, self.values)
            by_spline, by_kriging = (one.settled_.leave_one_out(self.points, self.values) for one in (spline, kriging))
        except InputError:  # the spline cannot spare a reading, or two stand too close for so smooth a variogram
            return [(1.0, spline)], False
        ratio = self._miss(by_kriging) / max(self._miss(by_spline), 1e-300)
        share = 0.0 if ratio > _HOPELESS else max(_LEAST_SHARE, 1 - ratio)
        left_out = share * by_kriging + (1 - share) * by_spline
        holding_helps = self._miss(self._held(self.points, left_out, first=2)) < self._miss(left_out)
        return [(1 - share, spline), (share, kriging)], holding_helps

    def _miss(self, estimates: Floats) -> float:
        return float(np.mean((estimates - self.values) ** 2))

    def _held(self, places: Floats, estimates: Floats, first: int = 1) -> Floats:
        """Hold estimates to the range of the readings around. At the readings, a `first` of 2 leaves each out."""
        around = self.values[KDTree(self.points).query(np.nan_to_num(places), k=range(first, first + _AROUND))[1]]
        return estimates.clip(around.min(axis=1), around.max(axis=1))

    def predict(self, places: Floats) -> Floats:
        parts, is_held = self._blend
        estimates = np.sum([share * method.predict(places) for share, method in parts], axis=0)
        return self._held(places, estimates) if is_held else estimates

    @lazy
    def left_after_doubling(self) -> float:
        """The share of the squared error that twice as many even readings would leave, under the likely variograms."""
        likely = {variogram: weight for variogram, weight in self._variograms.items() if weight > 1e-3}
        denser = self.spacing / np.sqrt(2)
        shares = [_variance_on_lattice(one, denser) / _variance_on_lattice(one, self.spacing) for one in likely]
        return float(np.average(shares, weights=list(likely.values()))) if likely else 1.0
