"""The stations of a netCDF file, or of an archive with many, such as one for each station and year."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError, detail, listing, note
from ...core.geometry import Frame
from ...core.progress import counted
from ...core.stations import CONFLICT, Stations
from ..files.datasets import open_dataset
from ..files.formats import File
from .merging import DifferingReadings, merged_readings, merged_stations
from .options import TableOptions, averaging_repeats
from .station_netcdf import NoStations, stations_from_dataset

_MOST_REMARKS = 10  # on one variable
_ENDINGS = re.compile(r"(?i)(\.(nc\d?|cdf|h5|hdf5?|zarr|gz|bz2|xz|zip))+$")


def stations_from_files(files: Sequence[File], source: str, frame: Frame | None, options: TableOptions) -> Stations:
    """Read the netCDF files that a source stands for as one set of stations."""
    if len(files) == 1:
        return _named([_read(files[0], files[0].name, frame, options)], files)[0]
    if options.resample is not None:  # a period may run through several files, so each only has its repeats averaged
        of_one = averaging_repeats(options.model_copy(update={"resample": None}))
    else:
        of_one = options
    parts = {}
    for file in counted("Reading the files", files):
        with suppress(NoStations):  # told below
            parts[file] = replace(_read(file, source, frame, of_one), source=file.name)
    if not parts:
        raise InputError(f"{source}: none of its netCDF files has coordinates of stations. Give a table of stations.")
    if others := [file.path.name for file in files if file not in parts]:
        note(f"{source}: left out, as they hold no stations: {listing(others, 5)}.")
    detail(f"{source}: its {len(parts):,} netCDF files were read as one.")
    return _as_one(_named(list(parts.values()), list(parts)), source, options.resample)


def _read(file: File, source: str, frame: Frame | None, options: TableOptions) -> Stations:
    """Read one file. What is said of it names the whole source, so that it is said once for all its files."""
    data = open_dataset(file)
    try:
        return stations_from_dataset(data, source, frame, options)
    finally:
        data.close()


def _named(parts: Sequence[Stations], files: Sequence[File]) -> list[Stations]:
    """Name single stations after their files, if those state no name or all the same one at several places."""
    stated = {stations.names for stations in parts}
    is_uninformative = len(stated) == 1 < len({(*one.x.round(1), *one.y.round(1)) for one in parts})
    unnamed = [
        number
        for number, stations in enumerate(parts)
        if len(stations) + stations.left_out == 1 and (is_uninformative or "id" not in stations.columns)
    ]
    if unnamed:
        detail("Stations without a name of their own were named after their files.")
    folder = os.path.commonpath([Path(file.name).parent for file in files])
    labels = [_ENDINGS.sub("", Path(file.name).relative_to(folder).as_posix()) for file in files]
    at_place = defaultdict(list)
    named = list(parts)
    for number in unnamed:
        if len(parts[number]):
            at_place[parts[number].x[0], parts[number].y[0]].append(number)
        else:
            named[number] = replace(parts[number], unplaced=(labels[number],))
    for numbers in at_place.values():
        name = _common_words([labels[number] for number in numbers])
        for number in numbers:
            named[number] = replace(parts[number], names=(name,))
    return named


def _common_words(labels: Sequence[str]) -> str:
    """What the names of one station's files share, such as `Alder` of `Alder_2020` and `Alder_2021`."""
    words = [re.split(r"[\W_]+", label) for label in labels]
    shared = set(words[0]).intersection(*words)
    return "_".join(word for word in words[0] if word in shared) if len(labels) > 1 and shared else labels[0]


def _as_one(parts: Sequence[Stations], source: str, resample: str | None) -> Stations:
    """Merge files as if they were one. A variable that cannot be merged is refused only when it is used."""
    left_out = sum(stations.left_out for stations in parts)
    unplaced = tuple(dict.fromkeys(name for stations in parts for name in stations.unplaced))
    placed = [stations for stations in parts if len(stations)]
    if not placed:
        return replace(parts[0], source=source)
    merged, station = merged_stations(placed, with_twins=False)
    merged = replace(merged, source=source, left_out=left_out, unplaced=unplaced)
    readings = {}
    unreadable = {}
    for name in _variable_names(placed):
        try:
            found = merged_readings(name, placed, station, merged, resample)
        except DifferingReadings as error:
            is_series = any(one.readings[name].times != ("",) for one in placed if name in one.readings)
            unreadable[name] = f"'{name}' {CONFLICT}. {error}" if is_series else f"'{name}' differs between the files."
        except InputError as error:
            unreadable[name] = str(error)
        else:
            more = len(found.remarks) - _MOST_REMARKS
            rest = [f"{source}: {more:,} further remarks on '{name}' are not shown."] if more > 0 else []
            readings[name] = replace(found, remarks=(*found.remarks[:_MOST_REMARKS], *rest))
    if unreadable and not readings:
        raise InputError(f"{source}: {next(iter(unreadable.values()))}")
    columns = {role: name for stations in reversed(placed) for role, name in stations.columns.items()}
    unit = placed[0].elevation_unit
    merged = replace(merged, qualifiers=frozenset().union(*(stations.qualifiers for stations in placed)))
    return replace(merged, readings=readings, unreadable=unreadable, columns=columns, elevation_unit=unit)


def _variable_names(parts: Sequence[Stations]) -> list[str]:
    """The variables of all files, each in the letter case of the first file that has it."""
    names: list[str] = []
    for stations in parts:
        known = {name.casefold() for name in names}
        names += [name for name in (*stations.readings, *stations.unreadable) if name.casefold() not in known]
    return names
