"""The settings for reading tables of stations."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, PrivateAttr, field_validator

from ..core.errors import InputError
from ..core.settings import Settings
from .heights import TABLE_UNIT, check_height_unit
from .missing import as_codes
from .periods import check_resampling


class TableOptions(Settings):
    """What settles a table that does not explain itself."""

    x_column: str | None = None
    y_column: str | None = None
    id_column: str | None = None
    time_column: str | None = None
    crs: str | None = None
    """The coordinate reference system of the x and y columns."""
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    missing: tuple[str, ...] = ()
    """Further codes for missing values."""
    encoding: str | None = None
    sheet: str | None = None
    """The sheet of a workbook, or the table in an archive."""
    positions: Path | None = None
    """A table of the stations' positions, for readings that name their stations only."""
    parameter_column: str | None = None
    """A column that says what each row measures, so that each of its values is a variable."""
    first_year: int | None = Field(default=None, ge=1, le=9900)
    """Years of two digits lie in the hundred years from this one."""
    resample: str | None = None
    """The period into which readings are combined, such as `1h` or `1d:sum`."""
    elevation_unit: str | None = None
    """The unit of heights that state none."""

    _requires_columns: bool = PrivateAttr(default=True)
    _averages_repeats: bool = PrivateAttr(default=False)
    _codes = field_validator("missing", mode="before")(as_codes)
    _period = field_validator("resample")(check_resampling)
    _unit = field_validator("elevation_unit")(check_height_unit)


def beside(options: TableOptions, **changes: Any) -> TableOptions:
    """For one of several tables, which need not have every column that the options name."""
    changed = options.model_copy(update=changes)
    changed._requires_columns = False
    return changed


def averaging_repeats(options: TableOptions) -> TableOptions:
    """For a feed, in which a station may send a step twice."""
    changed = options.model_copy()
    changed._averages_repeats = True
    return changed


def may_average(options: TableOptions) -> bool:
    """Whether readings that differ at one station and time are averaged, if no column tells them apart."""
    return options._averages_repeats or options.resample is not None


def for_places(options: TableOptions) -> TableOptions:
    """For a table of places beside one of readings: without the options that concern the readings alone."""
    return beside(options, positions=None, time_column=None, sheet=None, parameter_column=None, resample=None)


def requires_columns(options: TableOptions) -> bool:
    """Whether a table must have the `chosen_columns`."""
    return options._requires_columns


def require_no_table_options(options: TableOptions | None) -> None:
    """For where no table is read."""
    flags = {"parameter_column": "--parameter-column", "first_year": "--first-year", "elevation_unit": TABLE_UNIT}
    if given := [flag for key, flag in flags.items() if getattr(options, key, None) is not None]:
        raise InputError(f"{given[0]} concerns a table, and none is read. Drop it.")


def chosen_columns(options: TableOptions) -> dict[str, str]:
    """The column that the user named for each role."""
    given = {"x": options.x_column, "y": options.y_column, "id": options.id_column, "time": options.time_column}
    chosen = {role: name for role, name in (given | {"parameter": options.parameter_column}).items() if name}
    if ("x" in chosen) != ("y" in chosen):
        raise InputError("--x-column and --y-column go together. Give both.")
    return chosen
