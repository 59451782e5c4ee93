"""Station records from one or several files, as one set of stations."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints
from ..core.errors import InputError, listing, note, unknown
from ..core.geometry import Space, typical_spacing
from ..core.quantities import is_direction
from ..core.stations import Readings, Stations
from .grids import GridOptions
from .layers import within_box
from .series import number_steps
from .stations import TableOptions, read_stations
from .times import within_period

_SAME_NAME, _OTHER_FILE = 0.1, 0.01  # of the usual distance between stations: nearer than this, two are one


@dataclass(frozen=True)
class Twin:
    """A station that was merged into another at the same position."""

    name: str
    station: int


def read_records(
    sources: Sequence[Any], names: Sequence[str], tables: TableOptions, part: GridOptions, heights: str | None
) -> tuple[Stations, list[Twin]]:
    """The named variables, or the only one, in that order. Each position occurs once, and each step has a reading.

    `heights` names the column of elevations, if it is not the usual one.
    """
    files = [read_stations(source, tables) for source in sources]
    if heights is not None:
        files = [_with_heights(stations, heights) for stations in files]
    wanted = [_spelled(name, files) for name in names] or [_only_variable(files)]
    joined, station, twins = _distinct(files)
    readings = {name: _joined(name, files, station, len(joined), part.period) for name in wanted}
    joined = replace(joined, readings=readings)
    reports = np.any([np.isfinite(one.values).any(axis=0) for one in readings.values()], axis=0)
    if not reports.all():
        silent = listing(np.array(joined.names)[~reports], 5)
        when = f" in {part.period}" if part.period else ""
        note(f"{(~reports).sum()} station(s) have no reading of {listing(wanted)}{when}, and were left out: {silent}.")
    if part.bbox is not None:
        inside = np.logical_and(*within_box(joined.x, joined.y, part.bbox, joined.frame.angular))
        if not inside.any() and joined.lonlat is not None:
            inside = np.logical_and(*within_box(*joined.lonlat, part.bbox, angular=True))
        if not (reports & inside).any():
            raise InputError(f"{joined.source}: no station lies in the box. Give --bbox as WEST,SOUTH,EAST,NORTH.")
        reports &= inside
    return joined.take(reports), twins_among(twins, np.flatnonzero(reports))


def twins_among(twins: Sequence[Twin], kept: Ints) -> list[Twin]:
    """Those of some stations, which are numbered anew."""
    number = {station: index for index, station in enumerate(kept.tolist())}
    return [Twin(twin.name, number[twin.station]) for twin in twins if twin.station in number]


def _with_heights(stations: Stations, column: str) -> Stations:
    found = stations.variable(column)
    columns = {**stations.columns, "elevation": found.name}
    return replace(stations, elevation=np.fmax.reduce(found.values, axis=0), columns=columns)


def _spelled(name: str, files: Sequence[Stations]) -> str:
    """A variable's name as the first file that has it writes it."""
    for stations in files:
        if name.strip().casefold() in {key.casefold() for key in (*stations.readings, *stations.unreadable)}:
            return stations.variable(name).name
    raise unknown("variable", name, [key for stations in files for key in stations.readings], files[0].source)


def _only_variable(files: Sequence[Stations]) -> str:
    found = {
        name: readings
        for stations in files
        for name, readings in stations.readings.items()
        if not stations.columns.get("elevation", "\0").startswith(name)
    }
    names = [name for name, readings in found.items() if len(readings.times) > 1] or list(found)
    if not names:
        raise InputError(
            f"{files[0].source} has stations but no readings. Give their records, or a grid with this table as "
            "--existing."
        )
    if len(names) > 1:
        raise InputError(f"{files[0].source} has several variables: {listing(names)}. Choose with --variable.")
    return names[0]


def _same_station(points: Floats, names: np.ndarray, file: Ints) -> Ints:
    """A number for each place, in the order of first mention. Rounded coordinates do not make a second station."""
    distinct = np.unique(points[np.unique(names, return_index=True)[1]], axis=0)
    spacing = typical_spacing(distinct)
    a, b = KDTree(points).query_pairs(_SAME_NAME * spacing, output_type="ndarray").T
    apart = np.linalg.norm(points[a] - points[b], axis=1)
    same = (names[a] == names[b]) | (apart <= _OTHER_FILE * spacing * (file[a] != file[b]))
    links = coo_array((np.ones(same.sum()), (a[same], b[same])), shape=(len(points), len(points)))
    return connected_components(links, directed=False)[1]


def _numbered(names: list[str]) -> list[str]:
    """A name that stands at several places is numbered from its second on."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    if moved := [name for name, count in seen.items() if count > 1]:
        note(
            f"These stand at several places, each of which counts as a station of its own: {listing(moved, 10)}. "
            "To plan one as a single station, give all its rows the same coordinates."
        )
    return numbered


def _distinct(files: Sequence[Stations]) -> tuple[Stations, list[Ints], list[Twin]]:
    """One station for each position; for each file, which of them its stations are; and the merged ones."""
    first = files[0]
    places = [(first.x, first.y), *(other.coordinates_beside(first) for other in files[1:])]
    x, y = (np.concatenate(axis) for axis in zip(*places))
    names = [name for stations in files for name in stations.names]
    file = np.repeat(np.arange(len(files)), [len(stations) for stations in files])
    station = _same_station(Space.around(first.frame, x, y).points(x, y), np.array(names), file)
    rows = np.unique(station, return_index=True)[1]
    twins = list(dict.fromkeys(Twin(name, int(own)) for name, own in zip(names, station) if name != names[rows[own]]))
    if twins:
        pairs = listing((f"{twin.name} with {names[rows[twin.station]]}" for twin in twins), 10)
        note(f"Stations at one position were merged by their mean: {pairs}.")
    kept = _numbered([names[row] for row in rows])
    heights = np.full(len(rows), np.nan)
    np.fmax.at(heights, station, np.concatenate([stations.heights for stations in files]))
    lonlats = [stations.lonlat for stations in files if stations.lonlat is not None]
    lon, lat = (np.concatenate(axis)[rows] for axis in zip(*lonlats)) if len(lonlats) == len(files) else (None, None)
    joined = Stations(
        names=tuple(kept),
        x=x[rows],
        y=y[rows],
        frame=first.frame,
        lonlat=None if lon is None or lat is None else (lon, lat),
        elevation=heights if np.isfinite(heights).any() else None,
        source=listing((stations.source for stations in files), 2),
    )
    return joined, np.split(station, np.cumsum([len(stations) for stations in files])[:-1]), twins


def _joined(name: str, files: Sequence[Stations], station: Sequence[Ints], count: int, period: str | None) -> Readings:
    parts = [
        (stations.variable(name), own)
        for stations, own in zip(files, station)
        if name.casefold() in {key.casefold() for key in (*stations.readings, *stations.unreadable)}
    ]
    source, units = files[0].source, list(dict.fromkeys(readings.unit for readings, _ in parts if readings.unit))
    if len(units) > 1:
        raise InputError(f"'{name}' has different units in the files ({listing(units)}). Convert them to one.")
    unit = units[0] if units else ""
    if any(is_direction(name, unit, readings.values) for readings, _ in parts):
        raise InputError(
            f"{source}: '{name}' is a direction, and 359° and 1° do not average to 180°. "
            "Plan on its eastward and northward components instead; if it is no direction, rename it."
        )
    times, steps = number_steps([label for readings, _ in parts for label in readings.times])
    totals, counts = np.zeros((count, len(times))), np.zeros((count, len(times)), np.int16)
    for (readings, own), at in zip(parts, np.split(steps, np.cumsum([len(one.times) for one, _ in parts]))):
        for column, values in zip(own, readings.values.T):
            totals[column, at] += np.nan_to_num(values)
            counts[column, at] += np.isfinite(values)
    kept = np.flatnonzero(counts.any(axis=0))
    if not len(kept):
        raise InputError(f"{source}: every value of '{name}' is missing. Choose another variable.")
    if period and len(kept) > 1:
        kept = kept[within_period([times[step] for step in kept], period, source)]
    means = np.where(counts[:, kept] > 0, totals[:, kept] / np.maximum(counts[:, kept], 1), np.nan)
    return Readings(name, np.ascontiguousarray(means.T), unit, tuple(times[step] for step in kept), parts[0][0].label)
