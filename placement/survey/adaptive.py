"""Adaptive sampling: where to measure next, from the readings so far."""

import math
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError, note, require_known
from ..core.geometry import extent
from ..core.lazy import lazy
from ..interpolation.base import merge_repeats
from ..interpolation.spline import ThinPlateSpline
from .kong import DONE, START, Evidence, KongsChoice
from .lattice import Lattice
from .misses import miss_chances
from .refining import Refinement, local_share
from .surface import Surface

Method: TypeAlias = Literal["auto", "kong"]

MOST_READINGS = 2000
_LEFT_AT_EDGES = math.sqrt(0.5)  # by twice the readings, since the squared error at an edge goes with their spacing
# These are conventions. Lengths are in the area's longer side.
_USUAL_BUDGET = 64
_FEWEST_FOR_OUTLOOK = 60  # fewer readings often take detail for noise
_SAME_PLACE = 2e-5
_FARTHEST = 10.0  # from the area, for a reading to count


class AdaptiveSurvey:
    """Ask for sites, measure there, tell the readings, and repeat until `finished`.

    The readings, in their order, are the only state.

    Parameters
    ----------
    sites
        A row of coordinates for each place where one may measure.
    tolerance, budget, method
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

    def __init__(
        self, sites: ArrayLike, tolerance: float | None = None, budget: int | None = None, method: Method = "auto"
    ) -> None:
        self.sites = np.asarray(sites, dtype=float)
        if self.sites.ndim != 2 or self.sites.shape[1] != 2 or not len(self.sites) or not np.isfinite(self.sites).all():
            raise InputError("Give the allowed sites as rows of x and y, in an area that fits on a plane.")
        if tolerance is not None and not tolerance > 0:
            raise InputError("--tolerance must be above 0.")
        if budget is not None and not budget >= 0:
            raise InputError("--budget cannot be negative. Give the number of readings that you mean to take.")
        require_known("method", [method], get_args(Method))
        self._method = method
        self._has_budget = budget is not None
        self._tolerance = tolerance
        self.budget = MOST_READINGS if budget is None else int(min(budget, MOST_READINGS))
        self._origin = self.sites.min(axis=0)
        self._size = extent(self.sites)
        self._box = self._to_box(self.sites)
        self._tree = KDTree(self._box)
        self._grain = float(np.median(self._tree.query(self._box[:: len(self._box) // 500 + 1], k=2)[0][:, 1]))
        self.points = np.empty((0, 2))
        self.values = np.empty(0)
        """All places that were told, and their readings."""
        self._evidence: Evidence | None = None
        self._surface: Surface | None = None

    def tell(self, points: ArrayLike, values: ArrayLike) -> None:
        """Add readings. Repeated places are averaged, and those that lie very far from all sites play no part.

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
        box = self._to_box(self.points)
        for first, second in sorted(KDTree(box).query_pairs(_SAME_PLACE)):  # no spline has a solution for such twins
            box[second] = box[first]
        usable = self._counts()
        if distant := np.count_nonzero((np.isfinite(self.values) & ~usable)[len(box) - len(at) :]):
            note(f"{distant} reading(s) lie very far from the area, and play no part. Check their coordinates.")
        if usable.any():
            box, readings = merge_repeats(box[usable], self.values[usable], 2)
            self._evidence = Evidence(box, readings, self.tolerance)
            self._surface = Surface(box, readings, self._lattice.spacing_for(len(box)))

    @property
    def tolerance(self) -> float:
        """The error that the map may have."""
        known = self.values[self._counts()]
        return self._tolerance or (0.1 * float(np.ptp(known)) if len(known) else 0.0)

    @property
    def probabilities(self) -> Floats:
        """For each distinct place with a reading, the chance that the map around it misses the tolerance."""
        if (evidence := self._evidence) is None:
            return np.empty(0)
        if self._method == "kong":
            return evidence.probabilities
        spacing = self._lattice.spacing_for(len(evidence.values))
        return miss_chances(evidence.points, evidence.values, self.tolerance, self._box, spacing)

    @property
    def doubtful(self) -> int:
        """How many of the cells around the readings may still miss the tolerance."""
        return int((self.probabilities >= DONE).sum())

    @property
    def target_met(self) -> bool:
        """Whether every cell has probably met the tolerance. It takes more readings than the start to tell."""
        return len(self.probabilities) > START and not self.doubtful

    @property
    def gain_of_doubling(self) -> float | None:
        """The share by which twice as many readings should lower the map's RMSE; None while they are too few."""
        if self._surface is None or len(self._surface.values) < _FEWEST_FOR_OUTLOOK:
            return None
        left = self._surface.left_after_doubling
        at_edges = local_share(self._surface.points, self._surface.values)  # which a variogram may take for noise
        return 1 - math.sqrt(at_edges * min(left, _LEFT_AT_EDGES) + (1 - at_edges) * left)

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
        if self._evidence is None or self._surface is None:
            return np.full(len(at), np.nan)
        return (self._evidence.surface if self._method == "kong" else self._surface).predict(at)

    @lazy
    def _lattice(self) -> Lattice:
        return Lattice.on(self._box, max(self.budget, 2) if self._has_budget else _USUAL_BUDGET)

    def _counts(self) -> Bools:
        """Mark the places that have a reading, and do not lie very far from all sites."""
        return np.isfinite(self.values) & (np.abs(self._to_box(self.points)) < _FARTHEST).all(axis=1)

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
        count = min(count, self.budget - len(self.points))
        evidence = self._evidence
        free, taken = self._free(), self._to_box(self.points)
        if self._method == "kong":
            chosen = KongsChoice(self._box, self._tree, self._grain, evidence).choose(free, taken, count)
        else:
            readings = (np.empty((0, 2)), np.empty(0)) if evidence is None else (evidence.points, evidence.values)
            chosen = Refinement(self._box, self._lattice, *readings).choose(free, taken, count)
        return np.array(chosen, dtype=int)
