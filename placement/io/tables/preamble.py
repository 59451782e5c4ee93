"""What a file states above its table, such as its one station's name and position."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

from ..units import metres_in
from .cells import IsHeader
from .columns import TIME_PARTS, columns_named, find_roles, has_position

_BETWEEN = re.compile(r"[;\t=|]|(?<!\d):|:(?!\d)|(?<!\d),|,(?!\d)")  # not within 46:18:29 or 46,31
_BEFORE_NUMBER = re.compile(r"(?i)(?<![a-z_])(lat(?:itude)?|lon(?:g|gitude)?|elev(?:ation)?|alt(?:itude)?)\.?[\s:=]+")
_NUMERIC = re.compile(r"[NSEW]?\s*[-+]?\d")
_NUMERIC_ROLES = ("lon", "lat", "x", "y", "elevation", "year")


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip("\"' ") for cell in line.lstrip("#%/ ").rstrip(f'{separator}" ').split(separator)]


@lru_cache(maxsize=1000)
def _role(title: str) -> str | None:
    """The role that a title has by itself."""
    roles = (*_NUMERIC_ROLES, "id", "zone", "unit", "parameter")
    return next((role for role in roles if columns_named([title], role)), None) if len(title) > 1 else None


def _small_table(lines: Sequence[str]) -> tuple[dict[str, str], int]:
    """Read a row of names with values below it, of which the last row is the latest. Also count its lines."""
    for separator in "\t;,":
        names = _cells(lines[0], separator)
        known = sum(_role(name) is not None for name in names)
        if len(names) < 2 or known < (2 if len(names) == 2 else 1) or any(map(_NUMERIC.match, names)):
            continue
        rows = []
        for row in (_cells(line, separator) for line in lines[1:]):
            if not len(names) / 2 < len(row) <= len(names) or _role(row[0]) is not None:
                break
            rows.append(row)
        if rows:
            lists_stations = (
                "id" in (roles := find_roles(names, {})) and len({row[roles["id"] :][0] for row in rows}) > 1
            )
            return ({} if lists_stations else dict(zip(names, rows[-1]))), 1 + len(rows)
    return {}, 0


def _pairs(line: str) -> Iterator[tuple[str, str]]:
    """Each text in a line with the one that follows it, as in `Latitude: 46.3, Longitude: 9.0` or `Height;900;ft`."""
    marked = re.sub(rf"{_BEFORE_NUMBER.pattern}(?=[-+]?\d)", r";\1;", line.lstrip("#%/ "))
    texts = [text for cell in _BETWEEN.split(marked) if (text := cell.strip("\"' "))]
    for (name, text), following in zip(pairwise(texts), [*texts[2:], ""]):
        is_side = _role(name) in ("lon", "lat") and following in ("N", "S", "E", "W")
        is_unit = _role(name) in ("x", "y", "elevation") and following[:1].isalpha() and metres_in(following)
        yield name, f"{text} {following}" if is_side or is_unit else text


def facts_in(lines: Sequence[str]) -> dict[str, str]:
    """The values that some lines give to names."""
    facts: dict[str, str] = {}
    number = 0
    while number < len(lines):
        found, count = _small_table(lines[number:])
        facts = (found if count else dict(_pairs(lines[number]))) | facts
        number += count or 1
    return {
        name: text
        for name, text in facts.items()
        if text and (_role(name) not in _NUMERIC_ROLES or _NUMERIC.match(text))
    }


def facts_by_role(lines: Sequence[str]) -> dict[str, tuple[str, str]]:
    """The name and the value that some lines state for each role of a column."""
    facts = [(name, text) for name, text in reversed(facts_in(lines).items()) if _role(name) is not None]
    return {role: facts[number] for role, number in find_roles([name for name, _ in facts], {}).items()}


def completes(header: Sequence[str], above: Sequence[str], is_header: IsHeader, *, dated: bool) -> bool:
    """Whether a row heads one station's series, whose position stands above it. `dated` tells if dates follow."""
    roles = find_roles(header, {})
    is_series = bool(roles.keys() & {"time", *TIME_PARTS}) or (dated and not any(map(_NUMERIC.match, header)))
    if (
        not is_series
        or has_position(roles)
        or len(header) < 2
        or any(re.match(r"-?\d+[.,:/-]\d", cell) for cell in header)
    ):
        return False
    return is_header([*header, *(name for name, _ in facts_by_role(above).values())])
