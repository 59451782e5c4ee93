"""The settings for reading tables of stations."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, PrivateAttr, field_validator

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
        The column that names the stations.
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

    _requires_columns: bool = PrivateAttr(default=True)
    _averages_repeats: bool = PrivateAttr(default=False)
    _codes = field_validator("missing", mode="before")(as_codes)
    _period = field_validator("resample")(check_resampling)
    _unit = field_validator("elevation_unit")(check_height_unit)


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
    return beside(options, positions=None, time_column=None, sheet=None, parameter_column=None, resample=None)


def requires_columns(options: TableOptions) -> bool:
    return options._requires_columns


def require_no_table_options(options: TableOptions | None) -> None:
    """Refuse the options that concern only tables, since none is read."""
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
