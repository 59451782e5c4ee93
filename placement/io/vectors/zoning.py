"""Counties, catchments or land classes, from polygons or a raster of classes, each with its quota of stations."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, listing, note, unknown
from ...core.grid import Grid
from ..grids.overlay import Layer
from .regions import Area
from .shapes import is_vector, read_features, valid_parts

NO_ZONE = -1
NO_LIMIT = 1_000_000
_MOST_ZONES = 2000
_OWN_QUOTAS = (("min_stations", "min_statio"), ("max_stations", "max_statio"))  # shapefiles keep ten letters
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_NAME_COLUMN = re.compile(r"zone|name|nom|nombre|(zone|class)_?name|class")


@dataclass(frozen=True, eq=False)
class Zoning:
    """The zones of an area with their quotas.

    A place belongs to one zone, known by its position in `names`, or to none.
    """

    names: tuple[str, ...]
    cells: Ints
    """The zone of the centre of each cell of the study's grid, or `NO_ZONE`."""
    areas: tuple[Area, ...]
    """Each zone's polygons, all in one frame; empty for a raster."""
    least: Ints
    most: Ints
    """The least and the most stations that each zone may have."""

    @property
    def has_quotas(self) -> bool:
        return bool(self.least.any() or (self.most < NO_LIMIT).any())

    def at(self, grid: Grid, x: Floats, y: Floats) -> Ints:
        """The zone of some places in the grid's coordinates. For a raster it is that of their cells."""
        if self.areas:
            return _zones_at(self.areas, grid, x, y, "The zones")[0]
        row, col, on_grid = grid.locate(x, y)
        return np.where(on_grid, self.cells[row, col], NO_ZONE)


def quota_in_words(least: int, most: int) -> str:
    """Spell out a quota of stations. The text is empty if it sets no limit."""
    if most >= NO_LIMIT:
        return f"at least {least}" if least else ""
    if least == most:
        return f"exactly {most}"
    return f"{least} to {most}" if least else f"at most {most}"


def _zones_at(areas: tuple[Area, ...], grid: Grid, x: Floats, y: Floats, source: str) -> tuple[Ints, list[int]]:
    """The first zone that holds each place, and the zones that an earlier one overlaps."""
    zone = np.full(x.size, NO_ZONE)
    overlapped: list[int] = []
    east, north = (np.ravel(axis) for axis in areas[0].coordinates_of(grid, x, y, source))
    turns = areas[0].turns_of(grid, east)
    for number, area in enumerate(areas):
        west, south, right, top = area.shape.bounds
        shapely.prepare(area.shape)
        band = np.flatnonzero((north >= south) & (north <= top))
        for across in turns:
            near = band[(across[band] >= west) & (across[band] <= right)]
            inside = near[shapely.intersects_xy(area.shape, across[near], north[near])]
            taken = inside[~np.isin(zone[inside], (NO_ZONE, number))]
            if shapely.contains_xy(area.shape, across[taken], north[taken]).any():
                overlapped.append(number)
            zone[inside[zone[inside] == NO_ZONE]] = number
    return zone.reshape(x.shape), overlapped


def quota_parts(per_zone: int | str | None) -> tuple[str, str]:
    """The least and the most of `--per-zone`: each a number, a column's name, or empty."""
    least, _, most = (part.strip() for part in str("" if per_zone is None else per_zone).partition(":"))
    numbers = [part for part in (least, most) if re.fullmatch(r"[-+.\d]+", part)]
    wrong = ":" in most or not all(part.isdecimal() for part in numbers) or (per_zone is not None and not least + most)
    if wrong or (len(numbers) == 2 and int(least) > int(most)):
        raise InputError(
            f"--per-zone cannot be '{per_zone}'. Give the least stations such as 2, a range such as 2:5, or the "
            "columns that hold them."
        )
    return least, most


def read_zoning(
    source: Any, grid: Grid, column: str | None, per_zone: int | str | None, x: Floats, y: Floats, area: np.ndarray
) -> tuple[Zoning, Ints]:
    """Read zones, and find the zone of some places. Of a raster's classes, those in the `area` or at a place count."""
    parts = quota_parts(per_zone)
    if is_vector(source):
        return _from_polygons(source, grid, column, parts, x, y)
    if column is not None or not all(part.isdecimal() for part in parts if part):
        flag = "--zone-column" if column is not None else f"--per-zone {per_zone}"
        raise InputError(f"{flag} names a column, and a raster of zones has none. Give polygons, or drop it.")
    layer = Layer.find(source, grid)
    own = layer.grid
    values = layer.field.first()
    on_cells = own.sample(values, *own.centres_of(grid), smooth=False)
    at_places = own.sample(values, *own.adopt(x, y, grid.frame, grid.source), smooth=False)
    classes = np.unique(np.append(on_cells[area], at_places))
    classes = classes[np.isfinite(classes)]
    if not len(classes):
        raise InputError(f"The zones in {own.source} do not cover {grid.source}. Check that both show one area.")
    if (classes % 1).any() or len(classes) > _MOST_ZONES:
        raise InputError(
            f"'{layer.field.name}' in {own.source} has {len(classes):,} values from {classes[0]:g} to {classes[-1]:g}. "
            f"A raster of zones needs a whole number for each zone, and at most {_MOST_ZONES:,} of them. Classify it."
        )

    def numbered(found: Floats) -> Ints:
        return np.where(np.isin(found, classes), np.searchsorted(classes, found), NO_ZONE)

    least, most = (
        np.full(len(classes), min(int(part or usual), NO_LIMIT)) for part, usual in zip(parts, (0, NO_LIMIT))
    )
    return Zoning(tuple(f"{one:.0f}" for one in classes), numbered(on_cells), (), least, most), numbered(at_places)


def _from_polygons(
    source: Any, grid: Grid, column: str | None, quota: tuple[str, str], x: Floats, y: Floats
) -> tuple[Zoning, Ints]:
    features = read_features(source)
    frame = features.frame
    name = "The zones" if isinstance(source, shapely.Geometry) else str(source)
    shapes = [
        [part for part in valid_parts(np.array([one]), frame, name) if isinstance(part, shapely.Polygon)]
        for one in features.geometries
    ]
    rows = [row for row, parts in enumerate(shapes) if parts]
    if not rows:
        raise InputError(f"{name} has no polygons. Zones need areas; buffer lines or points in a GIS.")
    table = features.attributes.reindex(range(len(shapes))).iloc[rows]
    members: dict[str, list[int]] = {}
    for row, label in zip(rows, _labels(table, column, name)):
        members.setdefault(label, []).append(row)
    if len(members) > _MOST_ZONES:
        raise InputError(
            f"{name} has {len(members):,} zones; the limit is {_MOST_ZONES:,}. Group them with --zone-column."
        )
    areas = tuple(Area(shapely.union_all([p for row in own for p in shapes[row]]), frame) for own in members.values())
    least, most = (
        _quotas(table, members, *given, name) for given in zip(quota, _OWN_QUOTAS, (0, NO_LIMIT), strict=True)
    )
    names = tuple(members)
    if (wrong := np.flatnonzero(least > most)).size:
        raise InputError(
            f"{name}: the zone '{names[wrong[0]]}' needs at least {least[wrong[0]]} stations and allows at most "
            f"{most[wrong[0]]}. Correct its quota."
        )
    cells, overlapped = _zones_at(areas, grid, grid.x, grid.y, name)
    if overlapped:
        later = listing((names[number] for number in dict.fromkeys(overlapped)), 5)
        note(f"{name}: where zones overlap, a place belongs to the first. That takes ground from {later}.")
    return Zoning(names, cells, areas, least, most), _zones_at(areas, grid, x, y, name)[0]


def _text(value: Any) -> str:
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return ""
    if isinstance(value, float) and value.is_integer():
        return f"{value:.0f}"
    return " ".join(_CONTROL.sub(" ", str(value)).split())


def _column(table: pd.DataFrame, name: str, source: str) -> pd.Series:
    for own in table.columns:
        if str(own).strip().casefold() == name.casefold():
            return table[own].map(_text)
    raise unknown("column", name, map(str, table.columns), source)


def _labels(table: pd.DataFrame, column: str | None, source: str) -> list[str]:
    """Name the zones by the given column; else by one called like a name, or with distinct texts; else by number."""
    if column is None:
        texts = [str(own) for own in table if all(isinstance(cell, str) and cell.strip() for cell in table[own])]
        distinct = [own for own in texts if table[own].is_unique]
        named = [str(own) for own in table if _NAME_COLUMN.fullmatch(str(own).lower()) and table[own].map(_text).any()]
        ranked = [own for own in named if table[own].map(_text).all()]
        ranked += [own for own in distinct if "name" in own.lower()] + distinct
        if named and not ranked:
            note(f"{source}: some polygons have no '{named[0]}', so the zones are numbered. Fill it in to name them.")
        if not ranked:
            return [str(row + 1) for row in table.index]
        column = ranked[0]
    labels = _column(table, column.strip(), source).tolist()
    if "" in labels:
        raise InputError(f"{source}: polygon {table.index[labels.index('')] + 1} has no '{column}'. Fill it in.")
    return labels


def _quotas(
    table: pd.DataFrame, members: dict[str, list[int]], given: str, own: tuple[str, ...], usual: int, source: str
) -> Ints:
    """The least, or the most, stations of each zone. A zone's entry in a column comes before a number for all."""
    column = next((name for name in map(str, table.columns) if name.strip().lower() in own), None)
    if given.isdecimal():
        usual = min(int(given), NO_LIMIT)
    elif given:
        column = given
    if column is None:
        return np.full(len(members), usual)
    cells = _column(table, column.strip(), source)
    found = []
    for name, rows in members.items():
        stated = sorted(set(cells[rows]) - {""})
        if len(stated) > 1 or not all(cell.isdecimal() for cell in stated):
            raise InputError(
                f"{source}: the zone '{name}' has {listing(map(repr, stated))} in the column '{column}'. "
                "Give it one whole number of stations, or none."
            )
        found.append(min(int(stated[0]), NO_LIMIT) if stated else usual)
    return np.array(found)
