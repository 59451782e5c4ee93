"""Station records from one or several files, as one set of stations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError, detail, listing, note, unknown
from ...core.quantities import is_direction
from ...core.stations import Readings, Stations
from ..grids.layers import within_box
from ..grids.reading import GridOptions
from ..heights import column_heights
from ..identifiers import loose
from ..named_dates import dates_in
from ..times import within_period
from .column import first_of_each
from .merging import merged_readings, merged_stations
from .options import TableOptions
from .reading import read_source
from .series import aligned, raggedness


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
    joined, station = merged_stations(files, with_twins=True)
    twins = _twins(files, station)
    readings = {
        name: _for_planning(merged_readings(name, files, station, joined, later), files, resampled=later is not None)
        for name in wanted
    }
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


def _twins(files: Sequence[Stations], station: Sequence[Ints]) -> list[Twin]:
    """The stations that were merged into one of another name."""
    names = [name for stations in files for name in stations.names]
    number = np.concatenate(station)
    kept = [names[row] for row in first_of_each(number)]
    merged = (Twin(name, own) for name, own in zip(names, number.tolist()) if loose(name) != loose(kept[own]))
    twins = list(dict.fromkeys(merged))
    if twins:
        pairs = listing((f"{twin.name} with {kept[twin.station]}" for twin in twins), 10)
        note(f"Stations at one position were merged by their mean: {pairs}.")
    return twins


def _for_planning(readings: Readings, files: Sequence[Stations], *, resampled: bool) -> Readings:
    """Check merged readings, bring them to common steps, and leave out the steps without any."""
    name = readings.name
    source = files[0].source
    note(*readings.remarks)
    readings = replace(readings, remarks=())
    if is_direction(name, readings.unit, readings.values):
        raise InputError(
            f"{source}: '{name}' is a direction, and 359° and 1° do not average to 180°. "
            "Plan on its eastward and northward components instead; if it is no direction, rename it."
        )
    if np.isnan(readings.values).all():
        remedy = "another variable, or a period for --resample that it fills" if resampled else "another variable"
        raise InputError(f"{source}: every value of '{name}' is missing. Choose {remedy}.")
    if not resampled:
        snapped = aligned(readings)
        if snapped is readings:
            note(*raggedness(readings, source if len(files) == 1 else "The records"))
        else:
            note(
                f"The stations' times of '{name}' differ a little. Their {len(readings.times):,} times were brought to "
                f"{len(snapped.times):,} common steps. To choose other steps, give --resample."
            )
        readings = snapped
    return _at_steps(readings, np.flatnonzero(np.isfinite(readings.values).any(axis=1)))


def _at_steps(readings: Readings, steps: Ints) -> Readings:
    return replace(readings, values=readings.values[steps], times=tuple(readings.times[step] for step in steps))
