"""Drawing the rasters of a plan from station records, whose sites hold few of the cells or none."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.candidates import Layout
from ...core.grid import sample_layers
from ...estimation.covariance import KrigingCovariance
from ...model.station.fitting import RecordEstimator
from ...runs.maps import Maps
from ...scoring.problem import Expectation, Problem, problem_of
from ..design.finalists import Design
from ..inputs.domain import Domain
from .maps import PIXELS, PixelGrid, error_maps, flatten

_MODELLED_CELLS = 90  # along a side
_MARGIN = 0.04


def _with_cells(domain: Domain, design: Design, cells: Ints) -> Problem:
    """The plan's modelled errors, on its sites followed by some cells of the grid."""
    grid = domain.grid
    model = design.setup.model
    assert domain.records is not None
    x, y = grid.x.ravel()[cells], grid.y.ravel()[cells]
    heights = np.full(len(cells), np.nan) if domain.terrain is None else domain.terrain.ravel()[cells]
    sites = domain.sites.with_places(x, y, domain.space.points(x, y), heights)
    estimators = tuple(
        estimator.extended(sites, sample_layers(grid, domain.records.gridded.get(series.name), sites.x, sites.y))
        for estimator, series in zip(model.estimators, domain.observations.series)
        if isinstance(estimator, RecordEstimator)
    )
    return problem_of(model.history, estimators, expectation=Expectation(tuple(map(KrigingCovariance, estimators))))


def _without_stations(errors: Floats, targets: Ints, layouts: Sequence[Layout]) -> Floats:
    return np.where([np.isin(targets, layout) for layout in layouts], np.nan, errors)


def draw_record_maps(domain: Domain, design: Design, layouts: Sequence[Layout], shown: Mapping[int, float]) -> Maps:
    """`shown` has the rows to map the error of, and their errors."""
    grid = domain.grid
    sites = domain.sites
    records = domain.records
    assert records is not None
    plane = flatten(domain, sites.x, sites.y)
    window = tuple(
        slice(max(index.min() - margin, 0), min(index.max() + margin + 1, size))
        for index, size, margin in zip((sites.row, sites.col), grid.shape, [2 + max(grid.shape) // 12] * 2)
    )
    fine, coarse = (PixelGrid.of(domain, plane, window, cells, _MARGIN) for cells in (2 * PIXELS, _MODELLED_CELLS))
    cells, paint = coarse.visible(records.area)
    problem = _with_cells(domain, design, cells)
    at_cells = len(sites) + np.arange(len(cells))
    listed = np.empty(0, int) if sites.listed is None else sites.listed.sites
    networks = [
        tuple(problem.sites.with_types(sites.site_of(layouts[row]), sites.type_of(layouts[row])).tolist())
        for row in shown
    ]
    errors = error_maps(problem, networks, list(shown.values()), at_cells if sites.listed is None else listed)
    assert problem.history.means is not None
    maps = Maps(
        extent=fine.extent,
        terrain=fine.layer(domain.terrain),
        field=paint(problem.history.means[0, at_cells] * design.setup.model.preparation.scales[0]),
        barred=np.nan_to_num(fine.layer((domain.excluded & records.area).astype(float))),
        error_layouts=np.array(list(shown)) + 1,
        errors=np.array([paint(one if sites.listed is None else np.full(len(cells), np.nan)) for one in errors]),
        stations=plane[sites.site_of(np.concatenate(layouts))],
        existing=plane[sites.existing],
    )
    if sites.listed is None:
        return maps
    errors = _without_stations(errors, listed, networks) if sites.scores_closed else errors
    return replace(maps, targets=plane[listed], target_errors=errors)
