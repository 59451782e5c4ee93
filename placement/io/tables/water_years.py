"""Years that begin in another month than January, as hydrologists count them."""

import calendar
import re
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError, note
from .columns import WATER_YEARS, words_of
from .table import Table

_USUAL_START = 10


def first_of_two(texts: Sequence[str]) -> dict[str, int] | None:
    """The first year of each text such as `2019/20`; None unless all are such."""
    spans = [re.fullmatch(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})", text) for text in texts]
    years = {span[0]: int(span[1]) for span in spans if span and str(int(span[1]) + 1).endswith(span[2])}
    return years if len(years) == len(texts) else None


def _year_column(table: Table) -> int:
    return table.roles["year"] if "year" in table.roles else table.roles["time"]


def _names_both_years(table: Table) -> bool:
    return first_of_two(table.cells.columns[_year_column(table)].texts) is not None


def start_month(table: Table, listed_first: int = 1) -> int:
    """The month in which a table's years begin. `listed_first` is the one that its columns or rows begin with."""
    if table.options.water_year:
        return int(table.options.water_year.partition(":")[0])
    title = "".join(words_of(table.cells.header[_year_column(table)]))
    is_water_year = _names_both_years(table) or title in WATER_YEARS.split()
    return _USUAL_START if is_water_year and listed_first == 1 else listed_first


def first_in_rows(table: Table, years: Ints, months: Ints) -> int:
    """The month at which the rows of a table of water years pass into the next; 1 if they do not show it."""
    if start_month(table) == 1:
        return 1
    passes = (np.diff(years) == 1) & (months[1:] == months[:-1] % 12 + 1)
    if passes.any():
        return int(np.bincount(months[1:][passes]).argmax())
    return int(months[0]) if len(set(months[:12])) == 12 and (np.diff(months[:12]) % 12 == 1).all() else 1


def calendar_years(table: Table, years: Ints, months: Ints | int, start: int) -> Ints:
    """The calendar year of each month of the table's own years, which begin in the month `start`."""
    title = table.cells.header[_year_column(table)]
    if start == 1:
        return years
    earlier = 0 if _names_both_years(table) or (table.options.water_year or "").endswith(":start") else 1
    example = f"{calendar.month_name[start]} {years[0] - earlier}"
    note(
        f"{table.source}: its years were read as water years, so that '{title}' {years[0]} begins in {example}. "
        "Otherwise give --water-year."
    )
    table.has_water_years = True
    return years - earlier + (months < start)


def require_years(table: Table) -> None:
    """Refuse `--water-year` for a table to which it could not be applied."""
    if table.options.water_year not in (None, "1", "1:start") and not table.has_water_years:
        raise InputError(f"{table.source} has no column of years with months beside it. Drop --water-year.")
