"""Years that begin in another month than January, as hydrologists count them."""

import calendar
import re
from collections.abc import Sequence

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


def calendar_years(table: Table, years: Ints, months: Ints | int, first_month: int = 1) -> Ints:
    """The calendar year of each month of the table's own years. `first_month` is the one that the table lists first."""
    column = table.roles["year"] if "year" in table.roles else table.roles["time"]
    title = table.cells.header[column]
    given, _, named_by_start = (table.options.water_year or "").partition(":")
    has_both = first_of_two(table.cells.columns[column].texts) is not None
    is_water_year = has_both or "".join(words_of(title)) in WATER_YEARS.split()
    start = int(given) if given else _USUAL_START if is_water_year and first_month == 1 else first_month
    if start == 1:
        return years
    earlier = 0 if has_both or named_by_start else 1
    example = f"{calendar.month_name[start]} {years[0] - earlier}"
    note(
        f"{table.source}: its years were read as water years, so that '{title}' {years[0]} begins in {example}. "
        "Otherwise give --water-year."
    )
    table.heeded.add("water_year")
    return years - earlier + (months < start)


def require_years(table: Table) -> None:
    """Refuse `--water-year` for a table to which it could not be applied."""
    if table.options.water_year not in (None, "1", "1:start") and "water_year" not in table.heeded:
        raise InputError(f"{table.source} has no column of years with months beside it. Drop --water-year.")
