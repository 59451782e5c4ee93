"""Dates in the names of files and bands."""

import re
from datetime import datetime, timedelta

_YEAR = r"(?<!\d)(?P<year>(?:18|19|20|21)\d\d)"
_MONTH = r"[-_.]?(?P<month>0[1-9]|1[0-2])"
_DAY = r"[-_.]?(?P<day>0[1-9]|[12]\d|3[01])"
_CLOCK = r"(?:[-_.T ]?[St]?(?P<hour>[01]\d|2[0-4])(?:[-_.:]?(?P<minute>[0-5]\d)(?:[-_.:]?(?P<second>[0-5]\d))?)?)?"
_DAY_FIRST = r"(?<![\d.])(?P<day>[0-3]\d)\.(?P<month>[01]\d)\."
_MONTH_FIRST = r"(?<=[A-Za-z]_)(?P<month>0[1-9]|1[0-2])_"
_FORMS = [
    re.compile(f"{form}(?!\\d)")
    for form in (
        _YEAR + _MONTH + _DAY + _CLOCK,
        _DAY_FIRST + _YEAR,
        _YEAR + r"[-_.]?(?P<of_year>[0-3]\d\d)",
        _YEAR + _MONTH,
        _MONTH_FIRST + _YEAR,
        rf"(?<!\d\d[-_]\d\d[-_])(?!1800|1900|2100){_YEAR}(?![A-Za-z])",  # neither a height nor a time of day
    )
]
_EDITIONS = re.compile(r"(?i)[-_](stable|provisional|early)|(?<=^S2)[ABC]")  # of one product, as PRISM's and Sentinel's


def dates_in(name: str) -> list[tuple[str, str]]:
    """Find each date in a name, and give its ISO 8601 label and the name without it or any later long number."""
    found: dict[int, tuple[int, str]] = {}
    for form in _FORMS:
        for match in form.finditer(name):
            overlaps = any(start < match.end() and match.start() < end for start, (end, _) in found.items())
            if not overlaps and (label := _label(match)):
                found[match.start()] = match.end(), label
    dates = []
    for start, (end, label) in sorted(found.items()):
        before = _EDITIONS.sub("", name[:start])
        parts = (re.sub(r"(?<![^\W_])(X|A|doy)$", "", before), re.sub(r"\d{4,}", "", name[end:]))
        dates.append((label, "_".join(filter(None, (part.strip("-_. ") for part in parts)))))
    return dates


def _label(match: re.Match[str]) -> str | None:
    parts = {key: int(value) for key, value in match.groupdict().items() if value}
    if not 1 <= parts.get("of_year", 1) <= 366:
        return None
    try:
        day = datetime(parts["year"], parts.get("month", 1), parts.get("day", 1))
    except ValueError:
        return None
    clock = {f"{unit}s": parts.get(unit, 0) for unit in ("hour", "minute", "second")}
    return (day + timedelta(days=parts.get("of_year", 1) - 1, **clock)).isoformat()
