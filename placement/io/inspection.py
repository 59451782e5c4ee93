"""What was understood of a file."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import shapely

from ..core.errors import InputError, collect_notes, note
from ..core.geometry import Frame, scale_error
from ..core.grid import MOST_VALUES, Field, Grid, spread_cells
from ..core.quantities import is_direction
from ..core.settings import as_tuple
from ..core.stations import CONFLICT, Readings, Stations
from . import suggestion
from .grids.reading import GridOptions, read_grid
from .tables.options import TableOptions, require_no_table_options
from .tables.points import are_points
from .tables.reading import is_station_source, read_stations
from .vectors.shapes import is_vector, read_features, read_shapes


@dataclass(frozen=True)
class VariableSummary:
    """The unit, the steps and the range of values that `inspect` found for one variable."""

    unit: str
    steps: int
    first: str
    last: str
    min: float | None
    max: float | None
    missing: float
    """The share of its values that are missing."""
    axes: dict[str, list[str]]
    """Further axes, such as levels, from which a plan must select."""


@dataclass(frozen=True)
class Inspection:
    """What `inspect` returns.

    Attributes
    ----------
    kind
        Whether the file holds a grid, stations or a region.
    count
        Its cells, stations or shapes.
    shape
        A grid's rows and columns, as the file stores them.
    crs
        The name of its coordinate reference system.
    x_range, y_range
        The extent in its own coordinates; longitude and latitude for a table that has those.
    lon_range, lat_range
        The extent in WGS 84, where that is known.
    coordinates
        The axis or column that was taken for each role.
    variables
        The unit, the steps, the range and the missing share of each variable.
    unreadable
        For each column that is not all numbers, the first cell that is not.
    left_out
        The rows that were left out.
    notes
        Every conversion and assumption.
    command
        A command to start from. GRID stands for a grid of the user's.
    """

    kind: Literal["grid", "stations", "region"]
    count: int
    shape: tuple[int, int] | None
    crs: str | None
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    lon_range: tuple[float, float] | None
    lat_range: tuple[float, float] | None
    coordinates: dict[str, str]
    variables: dict[str, VariableSummary]
    unreadable: dict[str, str]
    left_out: int
    notes: list[str]
    command: str = ""


def _span(values: np.ndarray) -> tuple[float, float]:
    return float(np.nanmin(values)), float(np.nanmax(values))


def _summary(variable: Field | Readings, chunks: Iterable[np.ndarray]) -> VariableSummary:
    low = np.inf
    high = -np.inf
    known = 0
    size = 0
    for values in chunks:
        finite = values[np.isfinite(values)]
        low, high = min(low, float(finite.min(initial=np.inf))), max(high, float(finite.max(initial=-np.inf)))
        known += finite.size
        size += values.size
    times = variable.times
    axes = {k: list(v) for k, v in getattr(variable, "open_axes", {}).items()}
    least, most = (low, high) if known else (None, None)
    return VariableSummary(variable.unit, len(times), times[0], times[-1], least, most, 1 - known / max(size, 1), axes)


def _crs_name(frame: Frame) -> str | None:
    if frame.crs is None:
        return None
    code = frame.crs.to_epsg()
    method = frame.crs.coordinate_operation
    name = method.method_name if method and frame.crs.name in ("undefined", "unknown", "unnamed") else frame.crs.name
    return f"{name} (EPSG:{code})" if code else name


def _of_grid(grid: Grid, notes: list[str], command: str) -> Inspection:
    for field in grid.fields.values():
        if field.steps * field.layers * grid.x.size > MOST_VALUES:
            raise InputError(f"{grid.source}: '{field.name}' has over {MOST_VALUES:,} values. Use --bbox or --period.")
    if grid.terrain_name is not None:
        note(f"'{grid.terrain_name}' was taken as the terrain.")
    if not grid.frame.angular and grid.space.axes is not None:
        error = scale_error(grid.frame, grid.x, grid.y)
        note(
            f"Lengths on the ground differ from the projection's by up to {error:.1%}, so those on the ground are used."
        )
    some = spread_cells(grid.shape, 200)
    lonlat = grid.to_lonlat(grid.x[some], grid.y[some])
    placed = lonlat is not None and np.isfinite(lonlat).any()
    lon, lat = (_span(part[np.isfinite(part)]) for part in lonlat or ()) if placed else (None, None)
    return Inspection(
        kind="grid",
        count=grid.x.size,
        shape=grid.shape[::-1] if grid.storage.transposed else grid.shape,
        crs=_crs_name(grid.frame),
        x_range=_span(grid.x),
        y_range=_span(grid.y),
        lon_range=lon,
        lat_range=lat,
        coordinates={"x": grid.storage.dims[1], "y": grid.storage.dims[0]},
        variables={name: _summary(f, (v for _, v in f.chunks(grid.x.size))) for name, f in grid.fields.items()},
        unreadable={},
        left_out=0,
        notes=notes,
        command=command,
    )


def _of_stations(stations: Stations, notes: list[str], command: str) -> Inspection:
    for readings in stations.readings.values():
        note(*readings.remarks)
        if is_direction(readings.name, readings.unit, readings.values):
            note(f"'{readings.name}' is a direction, which cannot be interpolated. Use its components.")
    if stations.conflict is not None:
        note(f"{stations.source}: {stations.conflict}")
    x, y = map(_span, stations.lonlat or (stations.x, stations.y))
    lon, lat = (x, y) if stations.lonlat else (None, None)
    return Inspection(
        kind="stations",
        count=len(stations),
        shape=None,
        crs=_crs_name(stations.frame),
        x_range=x,
        y_range=y,
        lon_range=lon,
        lat_range=lat,
        coordinates=dict(stations.columns),
        variables={name: _summary(readings, [readings.values]) for name, readings in stations.readings.items()},
        unreadable={n: why.partition(", which")[0] for n, why in stations.unreadable.items() if CONFLICT not in why},
        left_out=stations.left_out,
        notes=notes,
        command=command,
    )


def inspect(
    source: Any, *, grid_options: GridOptions | None = None, table_options: TableOptions | None = None
) -> Inspection:
    """Read a grid, a table of stations or a region as every other function would, and describe it.

    Parameters
    ----------
    source
        A table of stations, a region, or the files of one grid, such as its tiles or its steps.
    grid_options
        How to read grids, and which part of them.
    table_options
        How to read tables of stations that do not explain themselves.

    Returns
    -------
    Inspection
        What was understood, with every conversion and assumption.

    Examples
    --------
    >>> import placement
    >>> found = placement.inspect(placement.datasets.lakes())
    >>> found.kind, found.shape, found.variables["air_temp"].steps
    ('grid', (168, 156), 3)
    """
    sources = as_tuple(source)
    with collect_notes(details=True) as notes:
        if not any(is_vector(one) or is_station_source(one) for one in sources):
            grid = read_grid(sources, (), grid_options)
            if grid.terrain_name is None and grid_options is not None and grid_options.elevation_unit is not None:
                note("No variable is evidently terrain, so --elevation-unit applies once --elevation names one.")
            require_no_table_options(table_options and table_options.model_copy(update={"elevation_unit": None}))
            return _of_grid(grid, notes, suggestion.for_grid(sources, grid, grid_options))
        if len(sources) > 1:
            raise InputError("Only grids are inspected together. Inspect tables and regions one at a time.")
        [source] = sources
        if isinstance(source, shapely.Geometry) or (is_vector(source) and not are_points(read_features(source))):
            shapes, frame = read_shapes(source)
            if not shapes:
                raise InputError(f"{source} holds no shapes. Export it again.")
            x, y = map(_span, shapely.get_coordinates(shapes).T)
            crs = _crs_name(frame)
            command = suggestion.for_region(sources)
            return Inspection("region", len(shapes), None, crs, x, y, None, None, {}, {}, {}, 0, notes, command)
        stations = read_stations(source, table_options)
        if grid_options is not None and (grid_options.bbox or grid_options.period or grid_options.select):
            note("The whole table is shown: --bbox, --period and --select were not applied.")
        return _of_stations(stations, notes, suggestion.for_stations(sources, stations, table_options))
