"""Adaptive sampling: where to measure next, from the readings so far (Kong, chapter 5)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular
from scipy.spatial import Delaunay, KDTree, QhullError

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.geometry import distances, extent
from ..interpolation.base import BuiltIn, merge_repeats
from ..interpolation.idw import InverseDistance
from ..interpolation.spline import ThinPlateSpline

MOST_READINGS = 2000
START = 16
"""This many sites come from a coffee-house design, before the readings guide the choice."""
# Kong (2008) leaves these open, so they are chosen and not fitted.
_PRIOR = 0.5  # the first probability that a cell misses the tolerance
_AFTER_MISS = 1.5  # the factor on it, Kong's alpha
_AFTER_HIT = 0.5  # Kong's beta
_GROSS = 3.0  # the error, in tolerances, that makes the probability 1
_DONE = 0.25  # the probability below which a cell counts as done


def _emptiest(sites: Floats, taken: Floats) -> int:
    """The next site of a coffee-house design: the farthest from those taken or, at first, the most central."""
    if len(taken):
        return int(KDTree(taken).query(sites)[0].argmax())
    return int(((sites - sites.mean(axis=0)) ** 2).sum(axis=1).argmin())


def _shares(corners: Floats, centres: Floats) -> Floats:
    """Each corner's part in a new cell: the half sides that meet there, over its distance from the centre."""
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=-2), axis=-1)
    to_centre = np.linalg.norm(corners - centres[..., None, :], axis=-1)
    raw = (sides + np.roll(sides, -1, axis=-1)) / np.maximum(to_centre, 1e-12)
    return raw / raw.sum(axis=-1, keepdims=True)


def _circumcentres(corners: Floats) -> Floats:
    edges = corners[:, 1:] - corners[:, :1]
    return corners[:, 0] + (np.linalg.pinv(edges) @ (edges**2).sum(axis=2, keepdims=True))[..., 0] / 2


@dataclass(frozen=True, eq=False)
class _Evidence:
    """What follows from the readings, in the order in which they were taken. Positions are in the unit box."""

    points: Floats
    values: Floats
    tolerance: float

    @cached_property
    def surface(self) -> BuiltIn:
        """The thin-plate spline, or inverse distance where the readings are too few or on one line."""
        try:
            return ThinPlateSpline(neighbours=MOST_READINGS).fit(self.points, self.values)
        except InputError:
            return InverseDistance().fit(self.points, self.values)

    def _misses(self) -> Floats:
        """The Cholesky innovations say by how much the spline through the readings before it missed each one."""
        kernel = ThinPlateSpline().radial(distances(self.points, self.points) / max(1, extent(self.points)))
        factor = np.linalg.cholesky(kernel + 1e3 * (1 + self.points @ self.points.T) + 1e-9 * np.eye(len(kernel)))
        return np.abs(solve_triangular(factor, self.values - self.values[0], lower=True) * np.diag(factor))

    @cached_property
    def probabilities(self) -> Floats:
        """For each reading, the chance that the map misses the tolerance in the cell around it."""
        chances = np.full(len(self.values), _PRIOR)
        misses = self._misses()
        for new in range(START, len(chances)):
            near = np.argsort(((self.points[:new] - self.points[new]) ** 2).sum(axis=1), kind="stable")[:3]
            shares = _shares(self.points[near], self.points[new])
            factor = _AFTER_MISS if misses[new] > self.tolerance else _AFTER_HIT
            chances[new] = 1.0 if misses[new] > _GROSS * self.tolerance else min(1.0, factor * shares @ chances[near])
            chances[near] = np.minimum(1.0, chances[near] * factor**shares)
        return chances

    def roughness(self, places: Floats) -> Floats:
        """The spline's bending there, capped so that a jump does not draw every sample."""
        step = 0.25 / np.sqrt(len(self.values))
        stencil = np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)]) * step
        f = self.surface.predict((places[:, None] + stencil).reshape(-1, 2)).reshape(-1, 3, 3)
        xx = f[:, 0, 1] - 2 * f[:, 1, 1] + f[:, 2, 1]
        yy = f[:, 1, 0] - 2 * f[:, 1, 1] + f[:, 1, 2]
        xy = (f[:, 0, 0] + f[:, 2, 2] - f[:, 0, 2] - f[:, 2, 0]) / 4
        cap = self.values.std() * len(self.values)  # a swing of one deviation between neighbouring samples
        return np.minimum((xx**2 + 2 * xy**2 + yy**2) / step**4, cap**2)


class AdaptiveSurvey:
    """Ask for sites, measure there, tell the readings, and repeat until `finished`.

    This is the adaptive sampling of Kong (2008). The readings, in their order, are the only state.

    Parameters
    ----------
    sites
        A row of coordinates for each place where one may measure.
    tolerance, budget
        As in `next_sites`.

    Examples
    --------
    >>> import numpy as np
    >>> from placement.survey import AdaptiveSurvey
    >>> sites = np.random.default_rng(0).random((2000, 2))
    >>> survey = AdaptiveSurvey(sites, tolerance=0.05, budget=200)
    >>> while not survey.finished:
    ...     places = survey.ask(4)
    ...     survey.tell(places, places[:, 0] ** 2)
    >>> survey.target_met
    True
    """

    def __init__(self, sites: ArrayLike, tolerance: float | None = None, budget: int | None = None) -> None:
        self.sites = np.asarray(sites, dtype=float)
        if self.sites.ndim != 2 or self.sites.shape[1] != 2 or not len(self.sites) or not np.isfinite(self.sites).all():
            raise InputError("Give the allowed sites as rows of x and y, in an area that fits on a plane.")
        if tolerance is not None and not tolerance > 0:
            raise InputError("--tolerance must be above 0.")
        self._tolerance = tolerance
        self.budget = MOST_READINGS if budget is None else min(budget, MOST_READINGS)
        self._origin = self.sites.min(axis=0)
        self._size = extent(self.sites)
        self._box = self._to_box(self.sites)
        self._tree = KDTree(self._box)
        self._grain = float(np.median(self._tree.query(self._box[:: len(self._box) // 500 + 1], k=2)[0][:, 1]))
        self.points = np.empty((0, 2))
        self.values = np.empty(0)
        """All places that were told, and their readings."""
        self._evidence: _Evidence | None = None

    def tell(self, points: ArrayLike, values: ArrayLike) -> None:
        """Add readings. Repeated places are averaged.

        Parameters
        ----------
        points
            A row of coordinates for each place.
        values
            The reading at each. NaN keeps a place from being asked for again.
        """
        at = np.asarray(points, dtype=float).reshape(-1, 2)
        known = np.asarray(values, dtype=float).ravel()
        if len(at) != len(known) or not np.isfinite(at).all() or len(at) + len(self.points) > MOST_READINGS:
            raise InputError(f"Give one reading for each place, and at most {MOST_READINGS:,} in all.")
        self.points = np.vstack([self.points, at])
        self.values = np.append(self.values, known)
        usable = np.isfinite(self.values)
        if usable.any():
            box, readings = merge_repeats(self._to_box(self.points[usable]), self.values[usable], 2)
            self._evidence = _Evidence(box, readings, self.tolerance)

    @property
    def tolerance(self) -> float:
        """The error that the map may have."""
        known = self.values[np.isfinite(self.values)]
        return self._tolerance or (0.1 * float(np.ptp(known)) if len(known) else 0.0)

    @property
    def probabilities(self) -> Floats:
        """For each distinct place with a reading, the chance that the map around it misses the tolerance."""
        return np.empty(0) if self._evidence is None else self._evidence.probabilities

    @property
    def doubtful(self) -> int:
        """How many of the cells around the readings may still miss the tolerance."""
        return int((self.probabilities >= _DONE).sum())

    @property
    def target_met(self) -> bool:
        """Whether every cell has probably met the tolerance. It takes more readings than the start to tell."""
        return len(self.probabilities) > START and not self.doubtful

    @property
    def finished(self) -> bool:
        """Whether the target is met, the budget is spent, or no site is left."""
        return self.target_met or len(self.points) >= self.budget or not len(self._free())

    @property
    def bending_energy(self) -> float:
        """The integral of the spline's squared second derivatives. It never falls as readings are added."""
        surface = None if self._evidence is None else self._evidence.surface
        return surface.bending_energy() / self._size**2 if isinstance(surface, ThinPlateSpline) else 0.0

    def predict(self, points: ArrayLike) -> Floats:
        """The map so far; NaN before the first reading."""
        at = self._to_box(np.asarray(points, dtype=float))
        return np.full(len(at), np.nan) if self._evidence is None else self._evidence.surface.predict(at)

    def _to_box(self, points: Floats) -> Floats:
        return (points - self._origin) / self._size

    def _free(self) -> Ints:
        gaps = KDTree(self._to_box(self.points)).query(self._box)[0]  # infinite before the first reading
        return np.flatnonzero(gaps > min(self._grain / 2, 1e-2))

    def ask(self, count: int = 1) -> Floats:
        """Propose the next sites.

        Parameters
        ----------
        count
            How many.

        Returns
        -------
        numpy.ndarray
            A row of coordinates for each; fewer if the budget or the allowed sites run out.
        """
        return self.sites[self.ask_indices(count)]

    def ask_indices(self, count: int = 1) -> Ints:
        """Propose the next sites, as rows of `sites`."""
        free = self._free()
        taken = self._to_box(self.points)
        count = min(count, self.budget - len(taken))
        chosen: list[int] = []
        while len(chosen) < count and len(free):
            site = self._most_wanted(free, taken)
            chosen.append(site)
            free = free[(self._box[free] != self._box[site]).any(axis=1)]
            taken = np.vstack([taken, self._box[site]])
        return np.array(chosen, dtype=int)

    def _most_wanted(self, free: Ints, taken: Floats) -> int:
        """The candidate with the greatest chance of a miss, weighted in turn by variation and by roughness."""
        evidence = self._evidence
        emptiest = int(free[_emptiest(self._box[free], taken)])
        if evidence is None or len(evidence.values) < 3 or len(taken) < START:
            return emptiest
        taken = np.unique(taken, axis=0)
        try:
            mesh = Delaunay(taken)
        except QhullError:  # all on one line
            return emptiest
        corners = taken[mesh.simplices]
        allowed = KDTree(self._box[free])
        centres = _circumcentres(corners)
        centres = np.where((self._tree.query(centres)[0] > self._grain)[:, None], corners.mean(axis=1), centres)
        # The triangles end at the outermost readings, so the emptiest site and those between them join in.
        others = np.vstack([self._box[emptiest], taken[mesh.convex_hull].mean(axis=1)])
        sites = free[allowed.query(np.vstack([centres, others]))[1]]
        places = self._box[sites]
        tree = KDTree(taken)
        around = np.vstack([mesh.simplices, tree.query(places[len(centres) :], k=3)[1]])
        shares = _shares(taken[around], places)
        gap = tree.query(places)[0]
        chances = evidence.probabilities[KDTree(evidence.points).query(taken)[1]]
        values = evidence.surface.predict(taken)[around]
        turns_by_roughness = 1 if len(taken) < 3 * START else 2  # of three; the spline earns trust slowly
        if len(taken) % 3 < turns_by_roughness:
            factor = evidence.roughness(places) * gap**4
        else:
            factor = (shares * (values - (shares * values).sum(axis=1, keepdims=True)) ** 2).sum(axis=1)
        floor = (0.1 * evidence.tolerance) ** 2 * gap**2 * len(taken) + 1e-300  # nothing is known to be flat
        wanted = (shares * chances[around]).sum(axis=1) * (factor + floor) * gap**2
        return int(sites[wanted.argmax()])
