"""The grid under a study of station records, and the part of it that is mapped."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ...core.arrays import Bools, Floats
from ...core.errors import InputError, note
from ...core.geometry import Frame, typical_spacing, wrap
from ...core.grid import Field, Grid, Storage
from ...core.modes import mode_basis
from ...core.stations import Stations
from ...io.files.access import file_of, split_layer
from ...io.grids.reading import GridOptions, read_grid
from ...io.vectors.regions import read_area
from ...io.vectors.shapes import is_vector, read_shapes
from ..study.study import Study

_LATTICE_CELLS = 150  # along the longer side
_MARGIN = 0.06
_MODES = 4
_MOST_GRIDDED_VALUES = 30_000_000


def given_grid(study: Study, grids: Sequence[Any]) -> Grid | None:
    """The grid among the sources, or else that of the terrain or of the region's mask."""
    options = study.grid_options.model_copy(update={"period": None, "resample": None})
    if grids:
        return read_grid(grids, study.variable, options)
    if study.select and study.background is None:
        raise InputError("--select chooses along an axis of a grid, and there is none. Drop it.")
    own = GridOptions(missing=options.missing, elevation_unit=study.elevation_unit)
    for layer in (study.elevation, study.region):
        if layer is not None and not is_vector(layer) and (file_of(layer) or not isinstance(layer, str)):
            return read_grid(split_layer(layer)[0] if isinstance(layer, str) else layer, (), own)
    return None


def lattice_around(stations: Stations, others: Sequence[Stations], region: Any) -> Grid:
    """Square cells in the stations' coordinates, over the region or else over all places."""
    frame = stations.frame
    places = [(stations.x, stations.y), *(other.coordinates_beside(stations) for other in others)]
    x, y = (np.concatenate(axis) for axis in zip(*places))
    if region is not None:
        x, y = _corners_of(region, stations)
    if frame.angular:
        turns = np.exp(1j * np.radians(stations.x)).mean()
        x = wrap(x, float(wrap(np.angle(turns, deg=True), float(np.median(stations.x)))))
    stretch = 1 / max(np.cos(np.radians(y.mean())), 0.05) if frame.angular else 1.0
    size = max(np.ptp(x) / stretch, np.ptp(y)) or 1.0
    step = size / _LATTICE_CELLS
    margin = _MARGIN * size
    across = np.arange(x.min() - margin * stretch, x.max() + margin * stretch, step * stretch)
    along = np.arange(y.min() - margin, y.max() + margin, step)
    if frame.angular:
        across = across[across < across[0] + 360]
        along = along[np.abs(along) < 90]
    cell_y, cell_x = np.broadcast_arrays(along[:, None], across)
    storage = Storage(("lat", "lon") if frame.angular else ("y", "x"), np.arange(len(along)), np.arange(len(across)))
    return Grid(cell_x, cell_y, frame, storage, {}, f"the area of {stations.source}")


def _corners_of(region: Any, stations: Stations) -> tuple[Floats, Floats]:
    if not is_vector(region):
        raise InputError(f"The region '{region}' is no file, and there is no grid that could hold it. Check its path.")
    shapes, frame = read_shapes(region)
    if not shapes:
        raise InputError(f"{region} holds no shapes. Export it again.")
    x, y = shapely.get_coordinates(shapes).T
    outline = Stations(("",) * len(x), x, y, frame if frame != Frame() else stations.frame, source=str(region)[:200])
    return outline.coordinates_beside(stations)


def mapped_area(study: Study, grid: Grid, terrain: Floats | None, places: Floats, *, own_grid: bool) -> Bools:
    """The cells with terrain, in the region. With neither, those among the `places`, given as x and y on the grid."""
    area = np.ones(grid.shape, bool) if terrain is None else np.isfinite(terrain)
    if study.region is not None:
        area &= read_area(study.region, grid, "region")
        if area.sum() < 2:
            raise InputError(
                f"The region covers {area.sum()} cell(s) of {grid.source}. Check that both show one area and carry "
                "their coordinate reference system."
            )
    elif not own_grid:
        x = grid.adopt(places[:, 0], places[:, 1], grid.frame, "")[0]
        rows_and_columns = np.column_stack(grid.position(x, places[:, 1]))
        reach = max(typical_spacing(np.unique(rows_and_columns, axis=0)) / 2, 1.0)
        area = shapely.intersects_xy(
            shapely.multipoints(rows_and_columns).convex_hull.buffer(reach), *np.indices(grid.shape)
        )
    return area


def gridded_patterns(grid: Grid, names: Sequence[str], terrain_name: str | None) -> dict[str, Floats]:
    """The mean and the leading modes of each variable's gridded history, as layers x rows x columns.

    That is the field of the same name or, for a single variable, the grid's only field besides terrain.
    """
    fields = {name.casefold(): name for name in grid.fields if name != terrain_name}
    matched = {name: fields[name.casefold()] for name in names if name.casefold() in fields}
    if not matched and len(names) == len(fields) == 1:
        matched = {names[0]: next(iter(fields.values()))}
        note(f"'{matched[names[0]]}' in {grid.source} was taken as the gridded history of '{names[0]}'.")
    elif not matched and fields:
        note(f"{grid.source} has no variable named like those of the records, so only its cells and terrain were used.")
    return {name: _patterns(grid.variable(field), grid) for name, field in matched.items()}


def _patterns(field: Field, grid: Grid) -> Floats:
    most = max(2, _MOST_GRIDDED_VALUES // grid.x.size)
    steps = np.unique(np.linspace(0, field.steps - 1, min(field.steps, most, 400)).astype(int))
    values = field.read(steps).reshape(len(steps), -1).astype(np.float32)
    known = np.isfinite(values)
    mean = np.where(known.any(axis=0), np.nansum(values, axis=0) / np.maximum(known.sum(axis=0), 1), np.nan)
    layers = [mean]
    if len(steps) > 2:
        changes = np.nan_to_num(values - mean)
        levels = changes.sum(axis=1) / np.maximum(known.sum(axis=1), 1)
        changes = (changes - levels[:, None]) * known
        basis = mode_basis(changes, np.zeros(len(steps)), np.full(len(steps), 1 / len(steps)), 1e-6, _MODES)
        layers += list(np.where(np.isnan(mean), np.nan, basis @ changes))
    return np.array(layers, np.float32).reshape(-1, *grid.shape)
