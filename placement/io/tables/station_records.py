"""Station records from one or several files, as one set of stations."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, detail, listing, note, unknown
from ...core.geometry import Space, typical_spacing
from ...core.quantities import is_direction
from ...core.stations import Readings, Stations
from ..grids.layers import within_box
from ..grids.reading import GridOptions
from ..heights import column_heights
from ..identifiers import loose
from ..named_dates import dates_in
from ..times import within_period
from ..units import require_one_unit
from .column import first_of_each
from .grouping import SAME_STATION, report_several_positions
from .options import TableOptions
from .reading import read_source
from .series import Listed, aligned, number_steps, raggedness

_OTHER_FILE = 0.01  # of the usual distance between stations: nearer than this, those of two files are one


@dataclass(frozen=True)
class Twin:
    """A station that was merged into another at the same position."""

    name: str
    station: int


def read_records(
    sources: Sequence[Any], names: Sequence[str], tables: TableOptions, part: GridOptions, heights: str | None
) -> tuple[Stations, list[Twin]]:
    """Read the named variables, or the only one. Each position occurs once, and each step has a reading.

    `heights` names the column of elevations, if it is not the usual one.
    """
    resample = part.resample or tables.resample
    options = tables.model_copy(update={"missing": tables.missing + part.missing, "resample": resample})
    later = None
    if len(sources) > 1:  # a period may run through several files, so each only has its repeats averaged
        options = options.model_copy(update={"resample": resample and "1s"})
        later = resample
    files = _dated_by_name([read_source(source, options) for source in sources], sources)
    if heights is not None:
        files = [_with_heights(stations, heights) for stations in files]
    wanted = [_spelled(name, files) for name in names] or [_only_variable(files)]
    joined, station, twins = _distinct(files)
    readings = {name: _joined(name, files, station, joined.names, later) for name in wanted}
    if part.period:
        for name, one in readings.items():
            readings[name] = _at_steps(one, within_period(one.times, part.period, files[0].source))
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
    """The twins of the stations that are kept, with those stations numbered anew."""
    number = {station: index for index, station in enumerate(kept.tolist())}
    return [Twin(twin.name, number[twin.station]) for twin in twins if twin.station in number]


def _with_heights(stations: Stations, column: str) -> Stations:
    columns = {**stations.columns, "elevation": stations.variable(column).name}
    return replace(stations, elevation=column_heights(stations, column), columns=columns)


def _dated_by_name(files: list[Stations], sources: Sequence[Any]) -> list[Stations]:
    """Tables without times, whose names differ in a date, get that date."""
    dates = [dates_in(Path(source).stem) if isinstance(source, str | Path) else [] for source in sources]
    undated = all(one.times == ("",) for stations in files for one in stations.readings.values())
    if not (undated and all(dates) and len({date[0][0] for date in dates}) == len(files) > 1):
        return files
    detail(f"The dates of {len(files)} files were taken from their names.")
    return [
        replace(stations, readings={name: replace(one, times=(date[0][0],)) for name, one in stations.readings.items()})
        for stations, date in zip(files, dates)
    ]


def _spelled(name: str, files: Sequence[Stations]) -> str:
    """A variable's name as the first file that has it writes it."""
    for stations in files:
        if stations.columns_like(name):
            return stations.variable(name).name
    raise unknown("variable", name, [key for stations in files for key in stations.readings], files[0].source)


def _only_variable(files: Sequence[Stations]) -> str:
    files[0].require_no_conflict()
    found = {name: readings for stations in files for name, readings in stations.measured.items()}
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
    distinct = np.unique(points[first_of_each(names)], axis=0)
    spacing = typical_spacing(distinct)
    a, b = KDTree(points).query_pairs(SAME_STATION * spacing, output_type="ndarray").T
    apart = np.linalg.norm(points[a] - points[b], axis=1)
    same = (names[a] == names[b]) | (apart <= _OTHER_FILE * spacing * (file[a] != file[b]))
    links = coo_array((np.ones(same.sum()), (a[same], b[same])), shape=(len(points), len(points)))
    return connected_components(links, directed=False)[1]


def _numbered(names: list[str]) -> list[str]:
    """Number a name that stands at several places, from its second on."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return numbered


def _distinct(files: Sequence[Stations]) -> tuple[Stations, list[Ints], list[Twin]]:
    """Merge stations by position, and give the result, the index in it of each file's stations, and the twins."""
    first = files[0]
    places = [(first.x, first.y), *(other.coordinates_beside(first) for other in files[1:])]
    x, y = (np.concatenate(axis) for axis in zip(*places))
    names = [name for stations in files for name in stations.names]
    file = np.repeat(np.arange(len(files)), [len(stations) for stations in files])
    station = _same_station(
        Space.around(first.frame, x, y).points(x, y), np.array([loose(name) for name in names]), file
    )
    rows = first_of_each(station)
    merged = (Twin(name, int(own)) for name, own in zip(names, station) if loose(name) != loose(names[rows[own]]))
    twins = list(dict.fromkeys(merged))
    if twins:
        pairs = listing((f"{twin.name} with {names[rows[twin.station]]}" for twin in twins), 10)
        note(f"Stations at one position were merged by their mean: {pairs}.")
    kept = [names[row] for row in rows]
    if len(files) > 1 or not first.written:  # a single table has told of them already
        report_several_positions(kept, "The records")
    heights = np.full(len(rows), np.nan)
    np.fmax.at(heights, station, np.concatenate([stations.heights for stations in files]))
    lonlats = [stations.lonlat for stations in files if stations.lonlat is not None]
    lonlat = None
    if len(lonlats) == len(files):
        lon, lat = (np.concatenate(axis) for axis in zip(*lonlats))
        lonlat = lon[rows], lat[rows]
    joined = Stations(
        names=tuple(_numbered(kept)),
        x=x[rows],
        y=y[rows],
        frame=first.frame,
        lonlat=lonlat,
        elevation=heights if np.isfinite(heights).any() else None,
        source=listing((stations.source for stations in files), 2),
    )
    return joined, np.split(station, np.cumsum([len(stations) for stations in files])[:-1]), twins


def _joined(
    name: str, files: Sequence[Stations], station: Sequence[Ints], names: Sequence[str], resample: str | None
) -> Readings:
    parts = [
        (stations.variable(name), own, stations.names)
        for stations, own in zip(files, station)
        if stations.columns_like(name)
    ]
    source = files[0].source
    unit = require_one_unit(name, (readings.unit for readings, *_ in parts if readings.unit))
    if any(is_direction(name, unit, readings.values) for readings, *_ in parts):
        raise InputError(
            f"{source}: '{name}' is a direction, and 359° and 1° do not average to 180°. "
            "Plan on its eastward and northward components instead; if it is no direction, rename it."
        )
    times, steps = number_steps([label for readings, *_ in parts for label in readings.times])
    totals = np.zeros((len(names), len(times)))
    counts = np.zeros((len(names), len(times)), np.int16)
    readers: dict[int, set[str]] = {}
    for (readings, own, called), at in zip(parts, np.split(steps, np.cumsum([len(one.times) for one, *_ in parts]))):
        spellings: dict[int, str] = {}
        for column, label, values in zip(own.tolist(), called, readings.values.T):
            readers.setdefault(column, set()).add(loose(label))
            differ = (counts[column, at] > 0) & (np.abs(totals[column, at] - counts[column, at] * values) > 1e-6)
            conflict = differ.any() and len(readers[column]) == 1
            if conflict and spellings.get(column, label) != label:  # two series in one file are two gauges
                note(f"Stations at one position were merged by their mean: {label} with {spellings[column]}.")
            elif conflict and resample is None:
                raise InputError(
                    f"The files have differing readings of '{name}' at station {label} and the time "
                    f"'{times[at[differ.argmax()]]}'. Leave out the overlap, or average it with --resample."
                )
            spellings.setdefault(column, label)
            totals[column, at] += np.nan_to_num(values)
            counts[column, at] += np.isfinite(values)
    if not counts.any():
        raise InputError(f"{source}: every value of '{name}' is missing. Choose another variable.")
    means = np.ascontiguousarray(np.where(counts > 0, totals / np.maximum(counts, 1), np.nan).T)
    joined = replace(parts[0][0], values=means, unit=unit, times=times, remarks=())
    if resample is not None:
        step, column = np.nonzero(counts.T)
        listed = Listed(
            name, means[step, column], step, column, times, len(names), source, joined.calendar, joined.hours_end
        )
        joined = replace(listed.tabulate(resample, unit), label=joined.label)
        note(*joined.remarks)
    elif (snapped := aligned(joined)) is not joined:
        note(
            f"The stations' times of '{name}' differ a little. Their {len(joined.times):,} times were brought to "
            f"{len(snapped.times):,} common steps. To choose other steps, give --resample."
        )
        joined = snapped
    else:
        note(*raggedness(joined, source if len(files) == 1 else "The records"))
    return _at_steps(replace(joined, name=name), np.flatnonzero(np.isfinite(joined.values).any(axis=1)))


def _at_steps(readings: Readings, steps: Ints) -> Readings:
    return replace(readings, values=readings.values[steps], times=tuple(readings.times[step] for step in steps))
