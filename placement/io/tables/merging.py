"""The stations of several files as one set, and their readings as one series."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, collect_notes, listing, note
from ...core.geometry import Space, typical_spacing
from ...core.stations import Readings, Stations
from ..identifiers import loose
from ..units import conversions, converted_from
from .column import first_of_each
from .grouping import SAME_STATION, report_several_positions
from .series import MAX_READINGS, Listed, number_steps

_OTHER_FILE = 0.01  # of the usual distance between stations: nearer than this, those of two files are one


class DifferingReadings(InputError):
    """Files differ in a reading at one station and time."""


@dataclass(frozen=True, eq=False)
class _Series:
    """What one file has of one station, which it calls by this name."""

    file: int
    name: str
    station: int
    steps: Ints
    values: Floats


def merged_stations(files: Sequence[Stations], *, with_twins: bool) -> tuple[Stations, list[Ints]]:
    """Each station once and without readings, and the index among those of each file's stations.

    A station is a name at a place. `with_twins` merges those of different names at one place too.
    """
    first = files[0]
    places = [(first.x, first.y), *(other.coordinates_beside(first) for other in files[1:])]
    x, y = (np.concatenate(axis) for axis in zip(*places))
    names = [name for stations in files for name in stations.names]
    file = np.repeat(np.arange(len(files)), [len(stations) for stations in files])
    points = Space.around(first.frame, x, y).points(x, y)
    station = _same_station(points, np.array([loose(name) for name in names]), file, with_twins=with_twins)
    rows = first_of_each(station)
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
    merged = Stations(
        names=tuple(_numbered(kept)),
        x=x[rows],
        y=y[rows],
        frame=first.frame,
        lonlat=lonlat,
        elevation=heights if np.isfinite(heights).any() else None,
        source=listing((stations.source for stations in files), 2),
    )
    return merged, np.split(station, np.cumsum([len(stations) for stations in files])[:-1])


def _same_station(points: Floats, names: np.ndarray, file: Ints, *, with_twins: bool) -> Ints:
    """A number for each place, in the order of first mention. Rounded coordinates do not make a second station."""
    spacing = typical_spacing(np.unique(points[first_of_each(names)], axis=0))
    earliest: dict[object, int] = {}
    rows, repeated = np.unique(  # a station that many files repeat would make as many pairs as their square
        [earliest.setdefault((name, *point), row) for row, (name, point) in enumerate(zip(names, points.tolist()))],
        return_inverse=True,
    )
    points, names, file = points[rows], names[rows], file[rows]
    a, b = KDTree(points).query_pairs(SAME_STATION * spacing, output_type="ndarray").T
    same = names[a] == names[b]
    if with_twins:
        same |= np.linalg.norm(points[a] - points[b], axis=1) <= _OTHER_FILE * spacing * (file[a] != file[b])
    links = coo_array((np.ones(same.sum()), (a[same], b[same])), shape=(len(points), len(points)))
    return connected_components(links, directed=False)[1][repeated]


def _numbered(names: list[str]) -> list[str]:
    """Number a name that stands at several places, from its second on."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return numbered


def merged_readings(
    name: str, files: Sequence[Stations], station: Sequence[Ints], merged: Stations, resample: str | None
) -> Readings:
    """A variable of several files at the stations that `merged_stations` gave. It has the remarks of them all."""
    having = [(stations, own) for stations, own in zip(files, station) if stations.columns_like(name)]
    with collect_notes() as remarks:
        parts = [stations.variable(name) for stations, _ in having]
    counts: Counter[str] = Counter()
    for readings in parts:
        counts[readings.unit] += readings.values.size
    unit, scales = conversions(name, counts)
    remarks += converted_from(name, scales)
    axes = dict.fromkeys(readings.times for readings in parts)  # many files have the same
    times, numbers = number_steps([label for axis in axes for label in axis])
    steps_of = dict(zip(axes, np.split(numbers, np.cumsum([len(axis) for axis in axes]))))
    series = []
    for file, ((stations, own), readings) in enumerate(zip(having, parts)):
        steps = steps_of[readings.times]
        scale = scales.get(readings.unit)
        converted = readings.values if scale is None else readings.values * scale.factor + scale.offset
        for label, column, values in zip(stations.names, own.tolist(), converted.T):
            series.append(_Series(file, label, column, steps, values))
    first = replace(parts[0], name=name, unit=unit)
    if resample is None:
        return replace(first, values=_table(name, series, times, merged), times=times, remarks=tuple(remarks))
    values = np.concatenate([one.values for one in series])
    step = np.concatenate([one.steps for one in series])
    column = np.repeat([one.station for one in series], [len(one.steps) for one in series])
    listed = Listed(name, values, step, column, times, len(merged), merged.source, first.calendar, first.hours_end)
    found = listed.tabulate(resample, unit)
    return replace(found, label=first.label, remarks=(*remarks, *found.remarks))


def _table(name: str, series: Sequence[_Series], times: Sequence[str], merged: Stations) -> Floats:
    """Arrange series as steps x stations. Twins get their mean, and a station's own files must agree."""
    if len(times) * len(merged) > MAX_READINGS:
        raise InputError(
            f"{merged.source}: '{name}' has {len(times):,} times at {len(merged):,} stations; the limit is "
            f"{MAX_READINGS:,} pairs. Bring the times to common steps with --resample, or give fewer files."
        )
    totals = np.zeros((len(merged), len(times)))
    counts = np.zeros((len(merged), len(times)), np.int16)
    readers: dict[int, set[str]] = {}
    spellings: dict[tuple[int, int], str] = {}
    for one in series:
        at = one.station, one.steps
        readers.setdefault(one.station, set()).add(loose(one.name))
        other = spellings.setdefault((one.file, one.station), one.name)
        differ = (counts[at] > 0) & (np.abs(totals[at] - counts[at] * one.values) > 1e-6)
        conflict = differ.any() and len(readers[one.station]) == 1
        if conflict and other != one.name:  # two series in one file are two gauges
            note(f"Stations at one position were merged by their mean: {one.name} with {other}.")
        elif conflict:
            raise DifferingReadings(
                f"The files have differing readings of '{name}' at station {one.name} and the time "
                f"'{times[one.steps[differ.argmax()]]}'. Leave out the overlap, or average it with --resample."
            )
        totals[at] += np.nan_to_num(one.values)
        counts[at] += np.isfinite(one.values)
    totals[counts == 0] = np.nan
    totals /= np.maximum(counts, 1)
    return np.ascontiguousarray(totals.T)
