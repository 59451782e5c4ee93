"""Longitudes and latitudes in decimal degrees east and north, however a table writes them."""

import re

import numpy as np

from ...core.arrays import Floats
from ...core.errors import note
from .column import Column
from .columns import words_of
from .numbers import MISSING_CODES
from .table import Table

_PACKED = re.compile(r"(?i)(?<![a-z])d{2,3}(?P<point>\.?)mm(?P<seconds>ss)?")
_LEAST_PACKED = 5  # different positions, to tell packed degrees by their digits alone
_SIDES = {"lon": ("E", "W", r"w|west|oeste|ouest"), "lat": ("N", "S", r"s|south|sur|sul|sud")}
_SIDE_WORD = re.compile(
    r"[nsew]{1,2}|(hemi|lat|lon|ind|north|south|east|west)\w*|hem|dir(ection)?|ref|side|sign|unnamed|\d+"
)
LIMITS = {"lon": 360, "lat": 90}


def read_degrees(table: Table, columns: dict[str, int]) -> tuple[Floats, Floats]:
    """Each row's longitude and latitude, from the columns for `lon` and `lat`; NaN where it gives none."""
    written = {axis: table.reader.read(column, angles=True)[0] for axis, column in columns.items()}
    numbers = {axis: np.where(np.isin(own, MISSING_CODES), np.nan, own) for axis, own in written.items()}
    cells = {axis: table.cells.columns[column] for axis, column in columns.items()}
    if "degrees" in table.options.as_written:
        return cells["lon"].each(numbers["lon"]), cells["lat"].each(numbers["lat"])
    described = {axis: _described(table, column) for axis, column in columns.items()}
    is_packed = _evidently_packed(numbers, [text for own in described.values() for text in own.texts])
    parts = {axis: _part_columns(table, column, numbers[axis]) for axis, column in columns.items()}
    if not all(parts.values()):
        parts = {axis: [] for axis in columns}
    sides = _side_columns(table, columns, parts)
    degrees = {}
    for axis, column in columns.items():
        forms = [_unpacked(table, column, numbers[axis], text, is_packed=is_packed) for text in described[axis].texts]
        own = np.array(forms)[described[axis].codes, cells[axis].codes]
        own = _with_parts(table, column, parts[axis], own)
        if axis in sides:
            _tell(table, table.cells.header[column], f"with the sign that '{table.cells.header[sides[axis]]}' gives")
            own = np.where(table.cells.columns[sides[axis]].where(_SIDES[axis][1].__eq__), -np.abs(own), own)
        degrees[axis] = _signed_by_title(table, axis, described[axis], own)
    return degrees["lon"], degrees["lat"]


def _tell(table: Table, title: str, how: str) -> None:
    note(f"{table.source}: '{title}' was read {how}. Otherwise give --as-written degrees.")


def _described(table: Table, column: int) -> Column:
    """The title and the unit that each row's file gives a column."""
    pairs = zip(table.own_titles(column), table.scales(column))
    return table.by_file([title if scale.unit in title else f"{title} ({scale.unit})" for title, scale in pairs])


def _from_digits(packed: Floats) -> Floats:
    """Degrees from numbers such as 583752 for 58:37:52; NaN where the minutes or the seconds are too many."""
    degrees, rest = np.divmod(np.abs(packed).round(6), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    return np.where(
        (minutes < 60) & (seconds <= 60), np.sign(packed) * (degrees + minutes / 60 + seconds / 3600), np.nan
    )


def _evidently_packed(numbers: dict[str, Floats], descriptions: list[str]) -> bool:
    """Whether packed degrees, minutes and seconds are the only reading of the digits that fits."""
    known = {axis: np.abs(own[np.isfinite(own)]) for axis, own in numbers.items()}
    lat = known["lat"]
    says_so = all(re.search(r"(?i)dms|gms", text) for text in descriptions)
    has_decimal = ((lat <= LIMITS["lat"]) & (lat % 1 > 0)).any()
    if has_decimal or lat.max(initial=0) < 10_000 or not (says_so or len(lat) >= _LEAST_PACKED):
        return False
    return all((_from_digits(own) <= LIMITS[axis]).all() for axis, own in known.items())


def _unpacked(table: Table, column: int, numbers: Floats, described: str, *, is_packed: bool) -> Floats:
    """Unpack degrees, minutes and seconds where the title says so, or where they are evidently packed."""
    form = _PACKED.search(described)
    is_spelled_out = any(re.search(r"\d[^\d.,]+\d", text) for text in table.cells.columns[column].texts[:50])
    if is_spelled_out or not (form or is_packed):
        return numbers
    _tell(table, described, "as packed degrees, minutes and seconds")
    if form and not form["point"] and not form["seconds"]:
        degrees, minutes = np.divmod(np.abs(numbers), 100)
        return np.where(minutes < 60, np.sign(numbers) * (degrees + minutes / 60), np.nan)
    return _from_digits(numbers * (10_000 if form and form["point"] else 1))


def _part_columns(table: Table, column: int, degrees: Floats) -> list[int]:
    """The columns of minutes and seconds that come right after one of whole degrees."""
    header = table.cells.header
    parts: list[int] = []
    for part, name in zip(range(column + 1, len(header)), ("min", "sec")):
        *others, last = words_of(header[part]) or [""]
        if not (last.startswith(name) and set(others) <= set(words_of(header[column]))):
            break
        parts.append(part)
    return [] if np.nansum(degrees % 1) else parts


def _with_parts(table: Table, column: int, parts: list[int], degrees: Floats) -> Floats:
    header = table.cells.header
    for part, size in zip(parts, (60, 3600)):
        negative = table.cells.columns[column].where(lambda text: text.startswith("-"))
        degrees = degrees + np.where(negative, -1, 1) * np.nan_to_num(table.numbers(part)[0]) / size
        table.placing.append(part)
        _tell(table, header[column], f"together with '{header[part]}'")
    return degrees


def _side_columns(table: Table, columns: dict[str, int], parts: dict[str, list[int]]) -> dict[str, int]:
    """The columns right after the degrees that put some west or south. One without its fellow needs a fitting title."""
    header = table.cells.header
    after = {axis: column + len(parts[axis]) + 1 for axis, column in columns.items()}
    texts = {axis: set(table.cells.columns[own].texts) - {""} for axis, own in after.items() if own < len(header)}
    lettered = [axis for axis, own in texts.items() if own and own <= set(_SIDES[axis][:2])]
    sides = {}
    for axis in (axis for axis in lettered if _SIDES[axis][1] in texts[axis]):
        title, own = header[after[axis]], header[columns[axis]]
        if len(lettered) == 2 or all(word in words_of(own) or _SIDE_WORD.fullmatch(word) for word in words_of(title)):
            sides[axis] = after[axis]
        else:
            note(f"{table.source}: if '{title}' gives the sign of '{own}', call it hemisphere.")
    return sides


def _signed_by_title(table: Table, axis: str, described: Column, degrees: Floats) -> Floats:
    """Make degrees west or south negative, in the files whose titles say that they are."""
    positive, negative, names = _SIDES[axis]
    for text in described.texts:
        words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())
        names_side = any(re.fullmatch(rf"(deg(rees?)?)?({names})", word) for word in words)
        explains_signs = {positive.lower(), "east", "north", "neg", "negative", "m"} & set(words)
        if not names_side or explains_signs or re.search(rf"(?i)[(\[ ]- ?{negative}|{negative}\w* ?[=:]? ?-\W*$", text):
            continue
        rows = described.where(text.__eq__)
        if not (degrees[rows] < 0).any():
            _tell(table, text, f"as degrees {'west' if axis == 'lon' else 'south'}")
            degrees = np.where(rows, -degrees, degrees)
    return degrees
