"""Which stations to leave out together, so that the rest have to reach as far as a map does."""

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import require_known
from ..core.geometry import unit_box

SCHEMES = {
    "loo": "leaving out one station at a time",
    "blocks": "leaving out square blocks of stations, in five folds",
    "edges": "leaving out the outermost fifth of the stations on each side",
    "nearest-distance": "leaving out groups of stations, so that the rest are as far away as from a place on the map",
}
_FOLDS = 5
_NO_FOLD = -1
_MATCHED_FOLDS = 10
_MOST_CLUSTERED = 3000  # stations; the others join the nearest of these
_AREA_SAMPLE = 2000


def spatial_folds(points: Floats, scheme: str, seed: int, area: Floats | None = None) -> list[Bools]:
    """The stations that each fold leaves out. No station is in two. `area` has the positions of the map's cells."""
    require_known("scheme", [scheme], SCHEMES)
    rng = np.random.default_rng(seed)
    plane = unit_box(points)[:, :2]
    if scheme == "nearest-distance":
        fold = _matched_folds(points, among_stations(points) if area is None else area, rng)
    elif scheme == "edges":
        rank = np.argsort(np.argsort(plane, axis=0, kind="stable"), axis=0)
        depth = np.hstack([rank, len(plane) - 1 - rank])
        fold = np.where(depth.min(axis=1) < max(1, len(plane) / 5), depth.argmin(axis=1), _NO_FOLD)
    else:
        tiles, tile = np.unique(np.floor(plane * 4.999), axis=0, return_inverse=True)
        fold = (rng.permutation(len(tiles)) % _FOLDS)[tile]
    return [fold == number for number in np.unique(fold[fold != _NO_FOLD])]


def among_stations(points: Floats) -> Floats:
    """Places that are spread evenly within the outline of the stations, or along their line if they span no area."""
    rng = np.random.default_rng(0)
    try:
        corners = points[Delaunay(points[:, :2]).simplices]
        sizes = np.abs(np.linalg.det(corners[:, 1:, :2] - corners[:, :1, :2]))
    except QhullError:
        line = points[np.argsort(points[:, np.ptp(points, axis=0).argmax()])]
        corners = np.stack([line, np.vstack([line[1:], line[-1:]])], axis=1)
        sizes = np.linalg.norm(corners[:, 1] - corners[:, 0], axis=1) + 1e-300
    chosen = corners[rng.choice(len(corners), _AREA_SAMPLE, p=sizes / sizes.sum())]
    return np.einsum("pc,pcd->pd", rng.dirichlet(np.ones(corners.shape[1]), _AREA_SAMPLE), chosen)


def distances_to_rest(points: Floats, folds: list[Bools]) -> Floats:
    """How far each station that is left out is from the nearest one outside its fold."""
    return np.concatenate([KDTree(points[~held]).query(points[held])[0] for held in folds])


def _matched_folds(points: Floats, area: Floats, rng: np.random.Generator) -> Ints:
    """k-fold nearest neighbour distance matching (Linnenbrink et al. 2024).

    Stations that are no closer to each other than to the map's places are dealt out at random. Otherwise they are
    clustered ever more finely, and the folds win whose distances are distributed most like the map's.
    """
    from scipy.cluster.hierarchy import fcluster, ward
    from scipy.stats import ks_2samp, wasserstein_distance

    count = min(_MATCHED_FOLDS, len(points))
    at_random = rng.permutation(len(points)) % count
    if len(points) < 4:
        return at_random
    tree = KDTree(points)
    wanted = tree.query(area)[0]
    if ks_2samp(tree.query(points, k=[2])[0][:, 0], wanted, alternative="greater", method="asymp").pvalue >= 0.05:
        return at_random

    def mismatch(fold: Ints) -> float:
        return wasserstein_distance(distances_to_rest(points, [fold == number for number in np.unique(fold)]), wanted)

    some = points[rng.permutation(len(points))[:_MOST_CLUSTERED]]
    nearest = KDTree(some).query(points)[1]
    links = ward(some)
    centred = points - points.mean(axis=0)
    along = centred @ np.linalg.svd(centred, full_matrices=False)[2][0]
    candidates: list[Ints] = [at_random]
    for clusters in np.unique(np.geomspace(count, len(some), 40).round()):
        fold = _dealt_out(fcluster(links, clusters, "maxclust")[nearest] - 1, along, count)
        if np.bincount(fold).max() <= len(points) / 2:
            candidates.append(fold)
    return min(candidates, key=mismatch)


def _dealt_out(cluster: Ints, along: Floats, count: int) -> Ints:
    """Give large clusters a fold each, and deal the others out in their order along the network's longer axis."""
    sizes = np.bincount(cluster)
    large = np.flatnonzero(sizes > len(cluster) / count)
    small = np.setdiff1d(np.argsort(np.bincount(cluster, along) / sizes.clip(1)), large, assume_unique=True)
    fold = np.empty(len(sizes), int)
    fold[large] = np.arange(len(large))
    fold[small] = len(large) + np.arange(len(small)) % (count - len(large))
    return fold[cluster]
