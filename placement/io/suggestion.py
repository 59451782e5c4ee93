"""The command that `inspect` suggests for a file."""

import os
import shlex
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..core.grid import Grid
from ..core.quantities import is_direction
from ..core.settings import Settings, as_tuple
from ..core.stations import Stations
from .files.access import without_folders
from .grids.reading import GridOptions
from .tables.options import TableOptions
from .tables.series import aligning_period

_LEAST_RECORDS = 6  # steps, and stations


def for_grid(sources: Sequence[Any], grid: Grid, options: GridOptions | None) -> str:
    """Suggest a plan on the grid's variable with the most steps."""
    usable = [one for one in grid.fields.values() if not one.circular] or list(grid.fields.values())
    field = max(usable, key=lambda one: (one.name != grid.terrain_name, one.steps))
    words = ["plan", *_names(sources), *(["--variable", field.name] if len(grid.fields) > 1 else [])]
    for axis, labels in field.open_axes.items():
        words += ["--select", f"{axis}={labels[0]}"]
    return _command([*words, *_flags(options), "--stations", str(min(10, max(grid.x.size // 8, 1))), "--out", "run"])


def for_stations(sources: Sequence[Any], stations: Stations, options: TableOptions | None) -> str:
    """Suggest a plan from long records, a comparison of other readings, or else a plan around the stations."""
    flags = _flags(options)
    usable = [
        one
        for name, one in stations.measured.items()
        if not is_direction(name, one.unit, one.values)
        if name not in ("row", "col", "cost", "layout", *stations.columns.values()) and np.isfinite(one.values).any()
    ]
    if not usable or len(stations) < 3 or "existing" in stations.written:
        return _command(["plan", "GRID", "--existing", *_names(sources), *flags, "--add", "5", "--out", "run"])
    best = max(usable, key=lambda one: (len(one.times), len(np.unique(one.values[:50]))))
    if "--resample" not in flags and (period := aligning_period(best)):
        flags += ["--resample", period]
    if min(len(best.times), len(stations)) < _LEAST_RECORDS:
        return _command(["compare", *_names(sources), "--value", best.name, *flags])
    keep = str(len(stations) * 2 // 3)
    return _command(["plan", *_names(sources), "--variable", best.name, *flags, "--stations", keep, "--out", "run"])


def for_region(sources: Sequence[Any]) -> str:
    return _command(["plan", "GRID", "--region", *_names(sources), "--stations", "10", "--out", "run"])


def repeating(
    command: str, source: Any, settings: Mapping[str, Any], options: Iterable[Settings | None], files: Sequence[Any]
) -> str:
    """The command for a call from Python. These `files` go by their names alone, and other objects by their class."""

    def word(value: Any) -> str:
        is_plain = isinstance(value, str | os.PathLike | int | float)
        return without_folders(str(value), files) if is_plain else f"<{type(value).__name__}>"

    words = [command, *map(word, as_tuple(source))]
    for name, value in settings.items():
        for item in as_tuple(value):
            if item is not False:
                words += [f"--{name}"] if item is True else [f"--{name}", word(item)]
    return _command([*words, *(word(flag) for one in options for flag in _flags(one))])


def _names(sources: Sequence[Any]) -> list[str]:
    return [os.fspath(source) if isinstance(source, str | os.PathLike) else "FILE" for source in sources]


def _flags(options: Settings | None) -> list[str]:
    words = []
    for key, value in options or ():
        own = isinstance(options, TableOptions) and key in ("crs", "elevation_unit")
        flag = f"--{'table-' if own else ''}{key.replace('_', '-')}"
        if key == "bbox" and value:
            value = ",".join(f"{number:.10g}" for number in value)
        if isinstance(value, dict):
            value = tuple(f"{axis}={label}" for axis, label in value.items())
        for item in as_tuple(value):
            words += [flag, str(item)]
    return words


def _command(words: list[str]) -> str:
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["placement", *words])
