"""Drawing the rasters of a run's maps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Bools, Floats, Ints
from ...core.candidates import Layout
from ...core.geometry import EARTH_RADIUS, extent
from ...core.sites import Sites
from ...core.threads import parallel_map
from ...geostat.sampling import cluster_centres, nearest_centres
from ...model.domain import Domain
from ...model.pixels import painted_smoothly, pixel_centres
from ...runs.maps import Maps
from ...scoring.batch import Batch
from ...scoring.problem import Problem, expecting
from ...scoring.scorecard import map_rmse
from ..design.finalists import Design

PIXELS = 320
_TILE_STATIONS = 150  # that a part of the picture is worked out from, four times as many as stand in it


@dataclass(frozen=True, eq=False)
class PixelGrid:
    """The pixels of a run's maps, with their first row in the south."""

    extent: Floats
    cell: Ints
    """The flat index of the grid cell that each pixel shows."""
    on_grid: Bools

    @classmethod
    def of(cls, domain: Domain, plane: Floats, window: tuple[slice, ...], cells: int, margin: float = 0) -> "PixelGrid":
        """Lay pixels around some places on the plane, for at most twice `cells` along a side of the grid's window."""
        grid = domain.grid
        stride = max(1, max(part.stop - part.start for part in window) // cells)
        flat = np.arange(grid.x.size).reshape(grid.shape)[window][::stride, ::stride]
        centres = domain.flatten(grid.x.ravel()[flat], grid.y.ravel()[flat])
        steps = [np.linalg.norm(np.diff(centres, axis=axis), axis=-1) for axis in (0, 1)]
        steps = [step[np.isfinite(step)] for step in steps]  # a satellite's grid reaches beyond the globe
        centres = np.nan_to_num(centres, nan=3 * EARTH_RADIUS)
        border = margin * extent(plane) or max(float(np.median(step)) for step in steps if step.size) / 2
        low, high = plane.min(axis=0) - border, plane.max(axis=0) + border
        counts = np.maximum(np.round((high - low) / (high - low).max() * PIXELS), 1).astype(int)
        axes = [low[axis] + (np.arange(counts[axis]) + 0.5) * (high - low)[axis] / counts[axis] for axis in (0, 1)]
        gap, nearest = KDTree(centres.reshape(-1, 2)).query(np.stack(np.meshgrid(*axes), axis=-1))
        on_grid = gap <= 0.75 * max(float(step.max(initial=0)) for step in steps)
        return cls(np.array([low[0], high[0], low[1], high[1]]), flat.ravel()[nearest], on_grid)

    def layer(self, values: Floats) -> Floats:
        """Paint one of the grid's layers."""
        return np.where(self.on_grid, values.ravel()[self.cell], np.nan).astype(np.float32)

    def terrain(self, domain: Domain) -> Floats:
        """Paint the terrain, which is interpolated between the cells."""
        cells = np.where(self.on_grid, self.cell, -1)
        pixels = pixel_centres(self.extent, cells.shape)
        return painted_smoothly(domain.grid, domain.terrain, cells, pixels, domain.flatten)

    def visible(self, cells: Bools) -> tuple[Ints, Callable[[Floats], Floats]]:
        """The flat indices of those of some cells that are shown, and what paints a value for each."""
        shown = self.on_grid & cells.ravel()[self.cell]
        visible, which = np.unique(self.cell[shown], return_inverse=True)

        def paint(values: Floats) -> Floats:
            image = np.full(shown.shape, np.nan, np.float32)
            image[shown] = values[which]
            return image

        return visible, paint


def error_maps(problem: Problem, layouts: Sequence[Layout], errors: Sequence[float], sites: Ints) -> Floats:
    """Layouts x sites: where each network errs, scaled to the given RMSE over the targets."""
    factors = np.array(errors) / np.maximum(map_rmse(problem, layouts), 1e-300)
    if not len(sites):
        return np.empty((len(layouts), 0))
    maps = np.empty((len(layouts), len(sites)))

    def fill(job: tuple[int, Ints, Ints]) -> None:
        row, stations, part = job
        at_sites = replace(problem, sample=(sites[part], np.full(len(part), 1 / len(part))))
        maps[row, part] = np.sqrt(Batch(at_sites, stations[None]).cell_errors()[0])

    parallel_map(
        fill, [(row, *tile) for row, one in enumerate(layouts) for tile in _tiles(problem.sites, np.array(one), sites)]
    )
    return maps * factors[:, None]


def _tiles(every: Sites, stations: Ints, sites: Ints) -> list[tuple[Ints, Ints]]:
    """Parts of a picture as positions in `sites`, each with the stations around it. A small network needs only one."""
    if len(stations) <= 2 * _TILE_STATIONS or np.ptp(every.type_of(stations)):  # a shared bias reaches everywhere
        return [(stations, np.arange(len(sites)))]
    points = every.points[every.site_of(stations)]
    centres = cluster_centres(points, 4 * len(stations) // _TILE_STATIONS, np.random.default_rng(0))
    tile = nearest_centres(every.points[sites], centres)[0]
    around = KDTree(points).query(centres, k=_TILE_STATIONS)[1]
    return [(stations[np.sort(around[number])], np.flatnonzero(tile == number)) for number in np.unique(tile)]


def draw_maps(domain: Domain, design: Design, layouts: Sequence[Layout], shown: Mapping[int, float]) -> Maps:
    """Each pixel shows the grid cell that it falls in. `shown` has the rows to map the error of, and their errors."""
    grid = domain.grid
    sites = domain.sites
    rules = design.setup.task.rules
    plane = domain.flatten(sites.x, sites.y)
    window = tuple(slice(max(index.min() - 2, 0), index.max() + 3) for index in (sites.row, sites.col))
    canvas = PixelGrid.of(domain, plane, window, PIXELS * 5 // 4)
    site_of = np.full(grid.x.size, -1)
    site_of[sites.cell_of[: sites.cells]] = np.arange(sites.cells)
    cells, paint = canvas.visible(site_of >= 0)
    visible = site_of[cells]
    listed = np.empty(0, int) if sites.listed is None else sites.listed.sites
    problem = design.modelled.thinned(40_000)
    if problem.shortcut is not None:  # the best guess at the weather, whatever the search trusted
        problem = expecting(problem, design.setup.model.covariances)
    errors = error_maps(problem, [layouts[row] for row in shown], list(shown.values()), np.append(visible, listed))
    taken = np.isin(visible, site_of[sites.cell_of[sites.existing]])
    offered = sites.site_of(rules.candidates.sites)
    on_cells = offered.min() < sites.cells
    barred = ~np.isin(visible, offered) & ~taken if on_cells else domain.excluded[sites.row, sites.col][visible]
    return Maps(
        extent=canvas.extent,
        terrain=canvas.terrain(domain),
        field=paint(design.setup.model.preparation.means[0][visible]),
        barred=np.nan_to_num(paint(barred.astype(float))),
        error_layouts=np.array(list(shown)) + 1,
        errors=np.array([paint(one[: len(visible)]) for one in errors]),
        stations=plane[sites.site_of(np.concatenate(layouts))],
        existing=plane[sites.existing],
        targets=plane[listed],
        target_errors=errors[:, len(visible) :],
    )
