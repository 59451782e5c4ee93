"""Longitudes and latitudes in decimal degrees east and north, however a table writes them."""

import re

import numpy as np

from ...core.arrays import Floats
from ...core.errors import note
from .columns import words_of
from .numbers import MISSING_CODES
from .table import Table

_PACKED = re.compile(r"(?i)(?<![a-z])d{2,3}(?P<point>\.?)mm(?P<seconds>ss)?")
_LEAST_PACKED = 5  # different positions, to tell packed degrees by their digits alone
_SIDES = {"lon": ("E", "W", r"w|west|oeste|ouest"), "lat": ("N", "S", r"s|south|sur|sul|sud")}
LIMITS = {"lon": 360, "lat": 90}


def read_degrees(table: Table, columns: dict[str, int]) -> tuple[Floats, Floats]:
    """Each row's longitude and latitude, from the columns for `lon` and `lat`; NaN where it gives none."""
    written = {axis: table.reader.read(column, angles=True)[0] for axis, column in columns.items()}
    distinct = {axis: np.where(np.isin(own, MISSING_CODES), np.nan, own) for axis, own in written.items()}
    as_written = "degrees" in table.options.as_written
    if not as_written:
        distinct = _unpacked(table, columns, distinct)
    degrees = {axis: table.cells.columns[column].each(distinct[axis]) for axis, column in columns.items()}
    if not as_written:
        degrees = {axis: _signed(table, axis, c, _with_parts(table, c, degrees[axis])) for axis, c in columns.items()}
    return degrees["lon"], degrees["lat"]


def _tell(table: Table, column: int, how: str) -> None:
    note(f"{table.source}: '{table.cells.header[column]}' was read {how}. Otherwise give --as-written degrees.")


def _described(table: Table, column: int) -> str:
    return f"{table.cells.header[column]} {table.scales(column)[0].unit}"


def _from_digits(packed: Floats) -> Floats:
    """Degrees from numbers such as 583752 for 58:37:52; NaN where the minutes or the seconds are too many."""
    degrees, rest = np.divmod(np.abs(packed).round(6), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    return np.where(
        (minutes < 60) & (seconds <= 60), np.sign(packed) * (degrees + minutes / 60 + seconds / 3600), np.nan
    )


def _unpacked(table: Table, columns: dict[str, int], numbers: dict[str, Floats]) -> dict[str, Floats]:
    """Unpack degrees, minutes and seconds where the titles say so, or where no other reading of the digits fits."""
    known = {axis: np.abs(own[np.isfinite(own)]) for axis, own in numbers.items()}
    says_so = all(re.search(r"(?i)dms|gms", _described(table, column)) for column in columns.values())
    evident = (says_so or len(known["lat"]) >= _LEAST_PACKED) and known["lat"].max(initial=0) >= 10_000
    evident = evident and all((_from_digits(own) <= LIMITS[axis]).all() for axis, own in known.items())
    unpacked = dict(numbers)
    for axis, column in columns.items():
        form = _PACKED.search(_described(table, column))
        is_spelled_out = any(re.search(r"\d[^\d.,]+\d", text) for text in table.cells.columns[column].texts[:50])
        if is_spelled_out or not (form or evident):
            continue
        own = numbers[axis] * (10_000 if form and form["point"] else 1)
        if form and not form["point"] and not form["seconds"]:
            degrees, minutes = np.divmod(np.abs(own), 100)
            unpacked[axis] = np.where(minutes < 60, np.sign(own) * (degrees + minutes / 60), np.nan)
        else:
            unpacked[axis] = _from_digits(own)
        _tell(table, column, "as packed degrees, minutes and seconds")
    return unpacked


def _with_parts(table: Table, column: int, degrees: Floats) -> Floats:
    """Add minutes and seconds that have columns of their own, right after whole degrees."""
    header = table.cells.header
    negative = table.cells.columns[column].where(lambda text: text.startswith("-"))
    for part, (name, size) in enumerate((("min", 60), ("sec", 3600)), start=column + 1):
        if part >= len(header) or not "".join(words_of(header[part])[-1:]).startswith(name):
            break
        is_akin = set(words_of(header[part])[:-1]) <= set(words_of(header[column]))
        if not is_akin or (name == "min" and np.nansum(degrees % 1)):
            break
        degrees = degrees + np.where(negative, -1, 1) * np.nan_to_num(table.numbers(part)[0]) / size
        table.placing.append(part)
        _tell(table, column, f"together with '{header[part]}'")
    return degrees


def _signed(table: Table, axis: str, column: int, degrees: Floats) -> Floats:
    """Make degrees west or south negative, where the title or the next column says that they are."""
    positive, negative, words = _SIDES[axis]
    after = column + 1
    while after in table.placing:
        after += 1
    if after < len(table.cells.header):
        sides = table.cells.columns[after]
        if negative in sides.texts and set(sides.texts) <= {positive, negative, ""}:
            _tell(table, column, f"with the sign that '{table.cells.header[after]}' gives")
            return np.where(sides.where(negative.__eq__), -np.abs(degrees), degrees)
    described = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _described(table, column)).lower())
    names_side = any(re.fullmatch(rf"(deg(rees?)?)?({words})", word) for word in described)
    explains_signs = bool({positive.lower(), "east", "north", "neg", "negative", "m"} & set(described))
    if names_side and not explains_signs and not (degrees < 0).any():
        _tell(table, column, f"as degrees {'west' if axis == 'lon' else 'south'}")
        return -degrees
    return degrees
