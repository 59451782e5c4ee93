"""The settings for reading tables of stations."""

import re
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, PrivateAttr, field_validator, model_validator

from ...core.errors import InputError
from ...core.settings import Settings
from ..heights import TABLE_UNIT, check_height_unit
from ..missing import as_codes
from ..periods import check_resampling


class TableOptions(Settings):
    """How to read a table of stations that does not explain itself.

    Parameters
    ----------
    x_column
        The column of x or longitude.

        With several tables, a column that you name applies to those that have it.
    y_column
        The column of y or latitude.
    id_column
        The column that names the stations, or several as A+B.

        READINGS=LIST names it for the readings and for the table of their positions.
    time_column
        The column of times.
    crs
        The coordinate reference system of the table's x and y, where it is not the grid's.
    decimal
        The decimal mark, which tells whether 1,234 is about one or about a thousand.
    date_order
        The order of day, month and year in dates such as 01/02/24: dmy, mdy or ymd.
    missing, resample
        As in `GridOptions`.
    encoding
        The text encoding, such as cp1250.
    sheet
        The sheet of a workbook, the table in an archive, or the layer of points.
    positions
        A second table with coordinates, for readings that only name their stations.
    parameter_column
        A column that says what each row measures. Each of its values becomes a variable.

        A column "depth" turns "temp" into "temp_10" and "temp_30", for example.
    first_year
        The earliest year that two digits may stand for.
    elevation_unit
        The unit of a table's heights, where it states none: m (the default) or ft.
    bad_flag
        A quality flag that marks readings to leave out, as CODE or COLUMN=CODE. It replaces the flags that are known.
    water_year
        The month in which a table's years begin, such as 10, or 10:start if that month's year names them.
    as_written
        A guess to do without: flags, totals, scales, units, zones, hours, names or degrees.

        These use flagged readings, leave running totals undivided, apply no scale such as tenths, ignore columns of
        units, keep local times, keep the hour of daily readings, keep respelled names apart, and take degrees as signed
        decimal ones.

    Examples
    --------
    >>> import pandas as pd
    >>> import placement
    >>> table = pd.DataFrame({"across": [10.2, 10.9], "up": [46.1, 46.7], "rain": [3.0, 0.5]})
    >>> options = placement.TableOptions(x_column="across", y_column="up", crs="EPSG:4326")
    >>> placement.inspect(table, table_options=options).lon_range
    (10.2, 10.9)
    """

    x_column: str | None = None
    y_column: str | None = None
    id_column: str | None = None
    time_column: str | None = None
    crs: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    missing: tuple[str, ...] = ()
    encoding: str | None = None
    sheet: str | None = None
    positions: Path | None = None
    parameter_column: str | None = None
    first_year: int | None = Field(default=None, ge=1, le=9900)
    resample: str | None = None
    elevation_unit: str | None = None
    bad_flag: tuple[str, ...] = ()
    water_year: str | None = None
    as_written: tuple[Literal["flags", "totals", "scales", "units", "zones", "hours", "names", "degrees"], ...] = ()

    _requires_columns: bool = PrivateAttr(default=True)
    _averages_repeats: bool = PrivateAttr(default=False)
    _is_for_joining: bool = PrivateAttr(default=False)
    _codes = field_validator("missing", "bad_flag", "as_written", mode="before")(as_codes)
    _period = field_validator("resample")(check_resampling)
    _unit = field_validator("elevation_unit")(check_height_unit)

    @field_validator("water_year", mode="before")
    @classmethod
    def _check_water_year(cls, given: object) -> str | None:
        if given is not None and not re.fullmatch(r"([1-9]|1[0-2])(:start)?", str(given)):
            raise InputError(f"--water-year cannot be '{given}'. Give the number of a month, such as 10 or 10:start.")
        return None if given is None else str(given)

    @model_validator(mode="after")
    def _check_flags(self) -> "TableOptions":
        if self.bad_flag and "flags" in self.as_written:
            raise InputError("--bad-flag leaves flagged readings out, and --as-written flags keeps them. Drop one.")
        return self


def beside(options: TableOptions, **changes: Any) -> TableOptions:
    """The options for one of several tables, which need not have every column that they name."""
    changed = options.model_copy(update=changes)
    changed._requires_columns = False
    return changed


def averaging_repeats(options: TableOptions) -> TableOptions:
    """The options for a feed, in which a station may send a step twice."""
    changed = options.model_copy()
    changed._averages_repeats = True
    return changed


def may_average(options: TableOptions) -> bool:
    """Whether readings that differ at one station and time are averaged, if no column tells them apart."""
    return options._averages_repeats or options.resample is not None


def for_places(options: TableOptions) -> TableOptions:
    """The options for a table of places, without those that concern only the table of readings beside it."""
    of_readings = dict.fromkeys(("positions", "time_column", "sheet", "parameter_column", "resample", "water_year"))
    listed_by = options.id_column and options.id_column.rpartition("=")[2]
    return beside(options, **of_readings, bad_flag=(), id_column=listed_by)


def for_joining(options: TableOptions) -> TableOptions:
    """The options for the list that gives readings their positions, in which an identifier may repeat."""
    changed = for_places(options)
    changed._is_for_joining = True
    return changed


def is_for_joining(options: TableOptions) -> bool:
    return options._is_for_joining


def requires_columns(options: TableOptions) -> bool:
    return options._requires_columns


def require_no_table_options(options: TableOptions | None) -> None:
    """Refuse the options that concern only tables, since none is read."""
    flags = {"parameter_column": "--parameter-column", "first_year": "--first-year", "elevation_unit": TABLE_UNIT}
    flags |= {"bad_flag": "--bad-flag", "water_year": "--water-year", "as_written": "--as-written"}
    if given := [flag for key, flag in flags.items() if getattr(options, key, None)]:
        raise InputError(f"{given[0]} concerns a table, and none is read. Drop it.")


def require_no_join(options: TableOptions, source: str) -> None:
    """Refuse a pair of columns to join, for a source that has its own positions."""
    if "=" in (options.id_column or "") and requires_columns(options):
        raise InputError(f"{source} is joined with no list of positions. Give --id-column one column, without '='.")


def require_no_reading_options(options: TableOptions) -> None:
    """Refuse the options that concern only readings, since just a table of places is read."""
    given = {"--bad-flag": options.bad_flag, "--water-year": options.water_year}
    given |= {f"--as-written {kind}": kind for kind in options.as_written if kind not in ("degrees", "names")}
    if flags := [flag for flag, value in given.items() if value]:
        raise InputError(f"{flags[0]} concerns readings, and the run has read its own already. Drop it.")


def bad_flags(options: TableOptions) -> list[tuple[str, str]]:
    """The column, if one is named, and the code of each flag that the user calls bad."""
    return [(title, code) for title, _, code in (text.rpartition("=") for text in options.bad_flag)]


def chosen_columns(options: TableOptions) -> dict[str, str]:
    """The column that the user named for each role."""
    named_by = options.id_column and options.id_column.partition("=")[0]
    given = {"x": options.x_column, "y": options.y_column, "id": named_by, "time": options.time_column}
    chosen = {role: name for role, name in (given | {"parameter": options.parameter_column}).items() if name}
    if ("x" in chosen) != ("y" in chosen):
        raise InputError("--x-column and --y-column go together. Give both.")
    return chosen
