"""Drawing the rasters of a run's maps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints
from ..core.candidates import Layout
from ..core.geometry import EARTH_RADIUS
from ..core.threads import parallel_map
from ..runs.maps import Maps
from ..scoring.batch import Batch
from ..scoring.problem import Expectation
from ..scoring.scorecard import map_rmse
from .design import Design
from .domain import Domain

_PIXELS = 320


def flatten(domain: Domain, x: Floats, y: Floats) -> Floats:
    """Places on the plane of the maps. An area too wide for a projection is drawn in plain degrees."""
    if domain.space.flat:
        return domain.space.points(x, y)
    grid = domain.grid
    return np.stack([grid.adopt(x, y, grid.frame, "")[0], y], axis=-1) * np.radians(EARTH_RADIUS)


def _error_maps(design: Design, layouts: Sequence[Layout], errors: Sequence[float], sites: Ints) -> list[Floats]:
    """Where each network errs by the best guess at the weather, scaled to the given RMSE over the map."""
    problem = design.modelled.thinned(40_000)
    if problem.shortcut is not None:
        problem = replace(problem, shortcut=Expectation(design.recipe.model.covariances))
    at_sites = replace(problem, sample=(sites, np.full(len(sites), 1 / len(sites))))
    factors = np.array(errors) / np.maximum(map_rmse(problem, layouts), 1e-300)
    maps = parallel_map(lambda layout: np.sqrt(Batch(at_sites, np.array([layout])).cell_errors()[0]), layouts)
    return [one * factor for one, factor in zip(maps, factors)]


def draw_maps(domain: Domain, design: Design, layouts: Sequence[Layout], shown: Mapping[int, float]) -> Maps:
    """Each pixel shows the grid cell that it falls in. `shown` has the rows to map the error of, and their errors."""
    grid, sites, rules = domain.grid, domain.sites, design.recipe.task.rules
    plane = flatten(domain, sites.x, sites.y)
    around = tuple(slice(max(index.min() - 2, 0), index.max() + 3) for index in (sites.row, sites.col))
    stride = max(1, max(part.stop - part.start for part in around) // (2 * _PIXELS))
    flat = np.arange(grid.x.size).reshape(grid.shape)[around][::stride, ::stride]
    centres = flatten(domain, grid.x.ravel()[flat], grid.y.ravel()[flat])
    steps = [np.linalg.norm(np.diff(centres, axis=axis), axis=-1) for axis in (0, 1)]
    sizes = [float(np.median(step)) for step in steps if step.size]
    low, high = plane.min(axis=0) - max(sizes) / 2, plane.max(axis=0) + max(sizes) / 2
    counts = np.maximum(np.round((high - low) / (high - low).max() * _PIXELS), 1).astype(int)
    axes = [low[axis] + (np.arange(counts[axis]) + 0.5) * (high - low)[axis] / counts[axis] for axis in (0, 1)]
    gap, nearest = KDTree(centres.reshape(-1, 2)).query(np.stack(np.meshgrid(*axes), axis=-1))
    cell, on_grid = flat.ravel()[nearest], gap <= 0.75 * max(float(step.max(initial=0)) for step in steps)
    site_of = np.full(grid.x.size, -1)
    site_of[(sites.row * grid.shape[1] + sites.col)[: sites.cells]] = np.arange(sites.cells)
    site = np.where(on_grid, site_of[cell], -1)
    visible, which = np.unique(site[site >= 0], return_inverse=True)

    def raster(values: Floats) -> Floats:
        image = np.full(site.shape, np.nan, np.float32)
        image[site >= 0] = values[which]
        return image

    errors = _error_maps(design, [layouts[row] for row in shown], list(shown.values()), visible)
    mean = design.recipe.model.preparation.means[0][visible]
    taken = np.isin(visible, site_of[(sites.row * grid.shape[1] + sites.col)[sites.existing]])
    on_cells = rules.candidates.sites[0] < sites.cells
    barred = (
        ~np.isin(visible, rules.candidates.sites) & ~taken
        if on_cells
        else domain.excluded[sites.row, sites.col][visible]
    )
    terrain = np.full(site.shape, np.nan) if domain.terrain is None else domain.terrain.ravel()[cell]
    return Maps(
        extent=np.array([low[0], high[0], low[1], high[1]]),
        terrain=np.where(on_grid, terrain, np.nan).astype(np.float32),
        field=raster(mean),
        barred=np.nan_to_num(raster(barred.astype(float))),
        error_layouts=np.array(list(shown)) + 1,
        errors=np.array([raster(one) for one in errors]),
        stations=plane[np.concatenate([np.array(layout) for layout in layouts])],
        existing=plane[sites.existing],
    )
