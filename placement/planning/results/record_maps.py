"""Drawing the rasters of a plan from station records, whose sites hold few of the cells or none."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.candidates import Layout
from ...model.domain import Domain
from ...model.positions import Positions
from ...model.stored import RunContext, StoredModel
from ...runs.maps import Maps
from ...runs.siting import ErrorBasis
from .maps import PIXELS, PixelGrid, error_maps

_MODELLED_CELLS = 90  # along a side
_MARGIN = 0.04


def _without_stations(errors: Floats, targets: Ints, layouts: Sequence[Layout]) -> Floats:
    return np.where([np.isin(targets, layout) for layout in layouts], np.nan, errors)


def draw_record_maps(domain: Domain, model: StoredModel, layouts: Sequence[Layout], shown: Mapping[int, float]) -> Maps:
    """`shown` has the rows to map the error of, and their errors."""
    grid = domain.grid
    sites = domain.sites
    plane = domain.flatten(sites.x, sites.y)
    window = tuple(
        slice(max(index.min() - margin, 0), min(index.max() + margin + 1, size))
        for index, size, margin in zip((sites.row, sites.col), grid.shape, [2 + max(grid.shape) // 12] * 2)
    )
    fine, coarse = (PixelGrid.of(domain, plane, window, cells, _MARGIN) for cells in (2 * PIXELS, _MODELLED_CELLS))
    cells, paint = coarse.visible(domain.area)
    heights = None if domain.terrain is None else domain.terrain.ravel()[cells]
    places = Positions.at(grid.x.ravel()[cells], grid.y.ravel()[cells], heights)
    problem, at_cells = model.problem(places, sites.targets, RunContext(ErrorBasis(modelled=True)))
    listed = np.empty(0, int) if sites.listed is None else sites.listed.sites
    networks = [
        tuple(problem.sites.with_types(sites.site_of(layouts[row]), sites.type_of(layouts[row])).tolist())
        for row in shown
    ]
    errors = error_maps(problem, networks, list(shown.values()), at_cells if sites.listed is None else listed)
    assert problem.history.means is not None
    maps = Maps(
        extent=fine.extent,
        terrain=fine.terrain(domain),
        field=paint(problem.history.means[0, at_cells] * model.variables[0].scale),
        barred=np.nan_to_num(fine.layer((domain.excluded & domain.area).astype(float))),
        error_layouts=np.array(list(shown)) + 1,
        errors=np.array([paint(one if sites.listed is None else np.full(len(cells), np.nan)) for one in errors]),
        stations=plane[sites.site_of(np.concatenate(layouts))],
        existing=plane[sites.existing],
    )
    if sites.listed is None:
        return maps
    errors = _without_stations(errors, listed, networks) if sites.scores_closed else errors
    return replace(maps, targets=plane[listed], target_errors=errors)
