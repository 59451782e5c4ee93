"""The unit and the scale of each column, from its title, a row of units, or the lines above the table."""

import html
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..conventions import FLAGGED_CELL, FLAGGED_COLUMNS, IMPLIED_UNITS
from ..missing import numeric_codes
from ..units import Scale
from .cells import Cells
from .columns import AXES, split_unit
from .numbers import MISSING_WORDS
from .preamble import facts_by_role

_LEGEND = re.compile(r"[#\s\d-]*(?P<name>\w+)\s*[:=].*?\bin \(?(?P<factor>0[.,]0*1) ?(?P<unit>[^;()]+)")
_TRACE = re.compile(r"\((-\d+) \w+ ?<")  # as in (-1 for <0.05 mm)
_NO_DATA = re.compile(
    r"(?i)(?:no[ _]?data|missing[ _](?:value|data)|fill[ _]?value)[a-z_\s]*[\"':=;,\s]+(-[\d.]+|9{3}[\d.]*)"
)
_LIST = re.compile(r"[#\s]*(units_multiplier|units_offset|units)\s*=(.*)")  # with an item for each column


def with_scales(cells: Cells, roles: Mapping[str, int]) -> Cells:
    """Take the rows of units off one file's table, and note what the file states of each column's numbers."""
    units = [split_unit(title)[1] for title in cells.header]
    top = [cells.row(number) for number in range(min(3, len(cells)))]
    if count := _count_header_rows(top, roles):
        if not _is_formats(top[0]):
            units = [cell.strip("()[]") or unit for cell, unit in zip(top[0], units)]
        cells = cells.take(slice(count, None))
    known = cells.layout.scales if cells.layout else {}
    is_converted = len(_unless_decimal(known, cells)) < len(known)
    scales = {**({} if is_converted else known), **_stated_above(cells, roles)}
    missing = tuple(numeric_codes(match[1] for line in cells.preamble if (match := _NO_DATA.search(line))))
    for title, unit in zip(cells.header, units):
        scale = scales.get(title, Scale())
        stated = "" if ": " in unit else unit  # HOBO puts serial numbers in brackets
        scales[title] = replace(scale, unit=scale.unit or stated or IMPLIED_UNITS.get(title, ""), missing=missing)
    return _with_flags_apart(cells, scales)


def _unless_decimal(scales: Mapping[str, Scale], cells: Cells) -> dict[str, Scale]:
    """Leave out the scales of columns with decimals, which are in whole units already."""
    columns = zip(cells.header, cells.columns)
    decimal = {title for title, column in columns if title in scales and re.search(r"[.,]\d", " ".join(column.texts))}
    return {title: scale for title, scale in scales.items() if scale.factor == 1 or title not in decimal}


def _with_flags_apart(cells: Cells, scales: dict[str, Scale]) -> Cells:
    """Give a column of their own to the flags that share a cell with their readings."""
    for number, (title, column) in enumerate(zip(cells.header, cells.columns)):
        if title in FLAGGED_COLUMNS and all(re.fullmatch(FLAGGED_CELL, text) for text in column.texts if text):
            columns = [*cells.columns[:number], column.rewritten(lambda text: text[:-2]), *cells.columns[number + 1 :]]
            flags = column.rewritten(lambda text: text[-1:])
            cells = replace(cells, columns=columns).with_column(f"{title} ISD quality", flags)
            scales[title] = FLAGGED_COLUMNS[title]
    return replace(cells, scales={cells.source: scales})


def _stated_above(cells: Cells, roles: Mapping[str, int]) -> dict[str, Scale]:
    """The scales in a legend such as `TG: mean temperature in 0.1 C`, in lists, or in a single line `Unit: mm`."""
    scales = {}
    facts = facts_by_role(cells.preamble)
    if "unit" in facts:
        free = [title for column, title in enumerate(cells.header) if column not in roles.values()]
        measured = [
            title for title in free if len(free) == 1 or ("parameter" in facts and title == facts["parameter"][1])
        ]
        scales = dict.fromkeys(measured, Scale(facts["unit"][1]))
    legend = {
        match["name"]: Scale(
            match["unit"].strip(),
            float(match["factor"].replace(",", ".")),
            traces=tuple(map(float, _TRACE.findall(match.string))),
        )
        for match in filter(None, (_LEGEND.match(html.unescape(line)) for line in cells.preamble))
    }
    scales |= _unless_decimal(legend, cells)
    lists = {
        match[1]: re.split(r"\s*[,;]\s*|\s+", match[2].strip())
        for match in filter(None, map(_LIST.match, cells.preamble))
    }
    width = len(cells.header)
    factors, offsets = (numeric_codes(lists.get(name, ())) for name in ("units_multiplier", "units_offset"))
    if width in (len(factors), len(offsets), len(lists.get("units", ()))):
        for column, title in enumerate(cells.header):
            known = cells.layout.scales.get(title, Scale()) if cells.layout else Scale()
            factor = factors[column] if len(factors) == width else 1
            offset = offsets[column] if len(offsets) == width else 0
            unit = lists["units"][column] if len(lists.get("units", ())) == width else ""
            scales[title] = Scale(known.unit or unit, factor, offset)
    return scales


def _count_header_rows(rows: Sequence[Sequence[str]], roles: Mapping[str, int]) -> int:
    """Count the rows under the names that hold units, the USGS's formats, or a logger's words such as Avg."""
    if len(rows) < 2 or not (_is_formats(rows[0]) or _is_units(rows[0], roles)):
        return 0
    return 2 if len(rows) > 2 and not any(re.match(r"\W*\d", cell) for cell in _unnamed(rows[1], roles)) else 1


def _unnamed(row: Sequence[str], roles: Mapping[str, int]) -> list[str]:
    return [cell for column, cell in enumerate(row) if column != roles.get("id")]


def _is_units(row: Sequence[str], roles: Mapping[str, int]) -> bool:
    """Whether a row has words without digits where coordinates or times belong."""
    axes = [row[roles[role]] for role in AXES if role in roles]
    times = [row[roles[role]] for role in ("time", "year") if role in roles]
    others = _unnamed(row, roles)
    if re.search(r"\d", "".join(axes or times)) or any(re.fullmatch(r"[-+]?[\d.,]*\d", cell) for cell in others):
        return False
    nameless = "id" not in roles or not row[roles["id"]]
    return any(cell.lower() not in MISSING_WORDS - {"m"} for cell in (others if nameless or not axes else axes))


def _is_formats(row: Sequence[str]) -> bool:
    return all(re.fullmatch(r"\d+[sdn]", cell) for cell in row)
