"""A surface and its uncertainty from readings."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Bools, Floats
from ..core.errors import InputError, collect_notes, note
from ..core.geometry import Space
from ..core.grid import Grid
from ..core.progress import Progress, silent
from ..core.threads import using_workers
from ..interpolation.anomaly import AnomalyKriging
from ..interpolation.base import BuiltIn, Interpolator, name_of, needs_elevation, refit, with_elevation
from ..interpolation.by_part import krige_by_part
from ..interpolation.kriging import Kriging
from ..interpolation.registry import make_interpolator
from ..interpolation.sample import Sample, check_bounds
from ..interpolation.variogram import Variogram
from ..io.files import PathLike
from ..io.grid_output import GridTarget, Layer, to_dataset
from ..io.grids import GridOptions, GridSource, read_grid, read_layer
from ..io.parts import Parts
from ..io.regions import ShapeSource, template_cells
from ..io.stations import TableOptions, TableSource, read_stations
from .folds import cross_validate

MOST_VALUES = 250_000_000
Mapper = Callable[[Bools, Floats], tuple[Floats, Floats]]
"""From the stations that report and all values, to the estimates and their standard errors."""


@dataclass(frozen=True, eq=False)
class Surface:
    """A map on the cells of a grid."""

    dataset: xr.Dataset
    """The estimates, and their standard error as `<name>_sd`."""
    interpolator: str
    stations: int
    notes: list[str]


def _learn_history(
    method: AnomalyKriging, grid: Grid, variable: str | None, cells: Bools, count: int
) -> AnomalyKriging:
    history = np.vstack([chunk[:, cells] for _, chunk in grid.variable(variable).chunks(grid.x.size)])
    history = history[np.isfinite(history).any(axis=1)]
    whole = np.isfinite(history).all(axis=0)
    if whole.sum() < 10:
        raise InputError(f"{grid.source} has too few cells with a complete history for 'anomaly'. Use ok or ked.")
    learner = AnomalyKriging(method.variogram, method.shrinkage, count)
    return learner.settled(grid.points[cells][whole], history[:, whole])


def _mapper(method: Interpolator, sample: Sample, points: Floats, heights: Floats | None) -> Mapper:
    """Other interpolators borrow the pattern of kriging's error, scaled by how they cross-validate beside it."""
    columns, targets = sample.columns(method), with_elevation(method, points, heights)
    tuned = method.settled(columns, sample.values) if isinstance(method, BuiltIn) else method
    for remark in tuned.remarks(columns) if isinstance(tuned, BuiltIn) else ():
        note(remark)
    kriging, ratio = tuned, 1.0
    if not isinstance(kriging, Kriging):
        kriging = Kriging().settled(sample.points, sample.values)
        if len(sample.points) >= 10:
            some = replace(sample, values=sample.values[:: len(sample.values) // 20 + 1])
            scheme = "loo" if isinstance(tuned, BuiltIn) and tuned.closed_form else "blocks"
            errors = [np.nanmean((cross_validate(m, some, scheme, 0) - some.values) ** 2) for m in (tuned, kriging)]
            ratio = float(errors[0] / errors[1]) if errors[1] > 0 else 1.0

    def draw(known: Bools, values: Floats) -> tuple[Floats, Floats]:
        assert isinstance(kriging, Kriging)
        at, to = (columns, targets) if kriging is tuned else (sample.points, points)
        found = copy.copy(kriging).fit(at[known], values[known]).estimate(to)
        estimates = found.value if kriging is tuned else refit(tuned, columns[known], values[known], targets)
        return estimates, np.sqrt(
            found.variance * ratio * (known.sum() == 1 or np.nanmax(sample.values) > np.nanmin(sample.values))
        )

    return draw


def _part_mapper(parts: Parts, grid: Grid, stations: Floats, cells: Bools) -> Mapper:
    """`stations` are the sample's coordinates on the grid. Distances are measured as for the parts' models."""
    area = parts.labels > 0
    space = Space.around(parts.grid.frame, parts.grid.x[area], parts.grid.y[area])
    described = []
    for x, y in (stations.T, (grid.x[cells], grid.y[cells])):
        labels, overview = parts.at(grid, x, y)
        described.append(
            (np.column_stack([space.points(*parts.grid.adopt(x, y, grid.frame, grid.source)), overview]), labels)
        )
    (places, labels), targets = described
    if outside := int((labels == 0).sum()):
        note(f"{outside} station(s) lie in no part, and inform only parts without readings of their own.")
    models = {part: Variogram.parse(model) for part, model in parts.variograms.items()}

    def draw(known: Bools, values: Floats) -> tuple[Floats, Floats]:
        found = krige_by_part(models, places[known], values[known], labels[known], *targets)
        return found.value, np.sqrt(found.variance)

    return draw


def make_map(
    table: TableSource,
    like: GridSource,
    *,
    value: str | None = None,
    time: str | None = None,
    interpolator: str | Interpolator = "ok",
    variogram: str | None = None,
    elevation: Any = None,
    variable: str | None = None,
    strata: PathLike | xr.Dataset | None = None,
    region: ShapeSource | None = None,
    bounds: tuple[float, float] | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    grid_options: GridOptions | None = None,
    table_options: TableOptions | None = None,
    progress: Progress = silent,
) -> Surface:
    """Interpolate a table's readings onto the cells of the grid `like`, for one `time` or for every step.

    `elevation` is the terrain for `ked`, and `variable` the history in `like` for `anomaly`. With the
    `strata` that `stratify` gave, each part is kriged on its own.
    """
    target, limits = None if out is None else GridTarget(out, overwrite=overwrite), check_bounds(bounds)
    method = make_interpolator(interpolator, variogram)
    if strata is not None and (interpolator != "ok" or variogram is not None):
        raise InputError("--strata brings its own kriging models. Drop --interpolator and --variogram.")
    with collect_notes() as notes, using_workers(None):
        grid, stations = (
            read_grid(like, [variable] if variable else [], grid_options),
            read_stations(table, table_options),
        )
        readings = stations.variable(value) if time is None else stations.snapshot(value, time)
        if len(readings.times) * grid.x.size > MOST_VALUES:
            raise InputError(
                f"The map would have over {MOST_VALUES:,} values. Choose a --time, or use placement track."
            )
        cells, (x, y), terrain, heights = template_cells(grid, region), stations.place_near(grid), None, None
        if needs_elevation(method) and (layer := grid.terrain_name if elevation is None else elevation) is not None:
            terrain = read_layer(layer, grid, "elevation")
            cells, heights = cells & np.isfinite(terrain), grid.sample(terrain, x, y)
            if stations.elevation is not None:
                heights = np.where(np.isfinite(stations.elevation), stations.elevation, heights)
        sample = Sample.of(stations, readings, grid.space.points(x, y), heights)
        if isinstance(method, AnomalyKriging):
            method = _learn_history(method, grid, variable, cells, len(sample.names))
        if strata is None:
            draw = _mapper(method, sample, grid.points[cells], None if terrain is None else terrain[cells])
        else:
            parts = Parts.read(strata)
            cells = cells & (parts.at(grid, grid.x, grid.y)[0] > 0)
            draw = _part_mapper(parts, grid, np.column_stack([x, y])[sample.rows], cells)
        maps = np.full((2, len(readings.times), *grid.shape), np.nan, float if len(readings.times) == 1 else np.float32)
        for step, values in enumerate(sample.values):
            progress("Mapping", step, len(sample.values))
            try:
                estimates, errors = draw(np.isfinite(values), values)
                maps[0, step, cells], maps[1, step, cells] = estimates.clip(*limits), errors
            except InputError:
                if len(sample.values) == 1:
                    raise
        if empty := int(np.isnan(maps[0]).all(axis=(1, 2)).sum()):
            note(f"{empty} step(s) have too few stations for '{name_of(method)}' and are left empty.")
        unit = {"units": readings.unit} if readings.unit else {}
        own = {"long_name": f"{readings.name}, interpolated by {name_of(method)}"}
        estimate, error = maps if len(readings.times) > 1 else maps[:, 0]
        layers = [
            Layer(readings.name, estimate, unit | own),
            Layer(f"{readings.name}_sd", error, unit | {"long_name": f"Standard error of {readings.name}"}),
        ]
        dataset = to_dataset(grid, layers, readings.times)
        if target is not None:
            target.write(dataset, grid, layers, readings.times)
    return Surface(dataset, name_of(method), len(sample.names), notes)
