"""The adaptive sampling of Kong (2008, chapter 5), and his rule for when a map is good enough."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial import Delaunay, KDTree, QhullError

from ..core.arrays import Floats, Ints
from ..core.geometry import distances, extent
from ..interpolation.base import BuiltIn
from ..interpolation.spline import ThinPlateSpline
from .surface import spline_through

START = 16
"""This many sites come from a coffee-house design, before the readings guide the choice."""
# Kong (2008) leaves these open, so they are chosen and not fitted.
_PRIOR = 0.5  # the first probability that a cell misses the tolerance
_AFTER_MISS = 1.5  # the factor on it, Kong's alpha
_AFTER_HIT = 0.5  # Kong's beta
_GROSS = 3.0  # the error, in tolerances, that makes the probability 1
DONE = 0.25  # the probability below which a cell counts as done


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
class Evidence:
    """What follows from the readings, in the order in which they were taken. Positions are in the unit box."""

    points: Floats
    values: Floats
    tolerance: float

    @cached_property
    def surface(self) -> BuiltIn:
        return spline_through(self.points, self.values)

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


@dataclass(frozen=True, eq=False)
class KongsChoice:
    """Kong's choice of further sites. Those that are allowed lie in the unit box, about `grain` apart."""

    sites: Floats
    tree: KDTree
    grain: float
    evidence: Evidence | None

    def choose(self, free: Ints, taken: Floats, count: int) -> list[int]:
        """Choose some of the free sites."""
        chosen: list[int] = []
        while len(chosen) < count and len(free):
            site = self._most_wanted(free, taken)
            chosen.append(site)
            free = free[(self.sites[free] != self.sites[site]).any(axis=1)]
            taken = np.vstack([taken, self.sites[site]])
        return chosen

    def _most_wanted(self, free: Ints, taken: Floats) -> int:
        """The candidate with the greatest chance of a miss, weighted in turn by variation and by roughness."""
        evidence = self.evidence
        emptiest = int(free[_emptiest(self.sites[free], taken)])
        if evidence is None or len(evidence.values) < 3 or len(taken) < START:
            return emptiest
        taken = np.unique(taken, axis=0)
        try:
            mesh = Delaunay(taken)
        except QhullError:  # all on one line
            return emptiest
        corners = taken[mesh.simplices]
        allowed = KDTree(self.sites[free])
        centres = _circumcentres(corners)
        centres = np.where((self.tree.query(centres)[0] > self.grain)[:, None], corners.mean(axis=1), centres)
        # The triangles end at the outermost readings, so the emptiest site and those between them join in.
        others = np.vstack([self.sites[emptiest], taken[mesh.convex_hull].mean(axis=1)])
        sites = free[allowed.query(np.vstack([centres, others]))[1]]
        places = self.sites[sites]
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
