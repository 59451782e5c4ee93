"""The offset from UTC of each row's time, from a header or a column that names the zones."""

import re
from collections.abc import Sequence
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, detail, listing, note
from ..missing import NUMBER
from ..periods import DAY
from .column import Column, numbered
from .dates import UnreadableTime, clock_seconds, looks_like_date, zone_in
from .time_cells import TimeCells

ZONED = re.compile(r":\d\d.*([A-Z]{3}|[-+]\d\d|Z$)")
_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")
_WRITTEN = re.compile(r"[A-Z]{2,5}|(UTC|GMT)?\s*[-+]\d\d?(:?\d\d)?")
_OTHERWISE = "To keep them, give --as-written zones."
_UNKNOWN = "which is no known time zone. Write it like Europe/Rome or +01:00, or give --as-written zones"


def stated_offsets(own: TimeCells, written: Sequence[str], local: Floats, station: Ints) -> Floats | float:
    """Seconds east of Greenwich that each file's header states, or else a column of zones."""
    titles = [" ".join(parts) for parts in zip(*map(own.table.own_titles, own.used))]
    headers = own.table.by_file(titles)
    offsets = np.array([_offset_in(header) for header in headers.texts])
    if zoned := [f"'{header}'" for header, offset in zip(headers.texts, offsets) if abs(offset) > 0]:
        note(f"{own.table.source}: the times became UTC, by the zone in {listing(zoned, 5)}. {_OTHERWISE}")
    if len(offsets) == 1:
        return _in_column(own, written, local, station) if np.isnan(offsets[0]) else float(offsets[0])
    stated = headers.each(offsets)
    return np.where(np.isnan(stated), _in_column(own, written, local, station), stated)


def _offset_in(header: str) -> float:
    """The seconds east of Greenwich that a header states; NaN if it states none."""
    if (offset := zone_in(header)) is not None:
        return offset.total_seconds()
    return 0.0 if re.search(r"(?i)utc|gmt", header) else np.nan


def _in_column(own: TimeCells, written: Sequence[str], local: Floats, station: Ints) -> Floats | float:
    """The offsets in a column of zones, unless the times are in UTC already, or are days read at one local hour."""
    first = [own.cells.columns[column][0] for column in own.used]
    is_count = bool(written) and bool(NUMBER.fullmatch(written[0])) and not looks_like_date(written[0])
    if "zone" not in own.roles or is_count or any(map(ZONED.search, first)):
        return 0.0
    if np.ptp(local) > 0 and np.ptp(local % DAY) == 0:
        detail(f"{own.table.source}: all readings are at one local hour, so their times stay as written.")
        return 0.0
    column = own.roles["zone"]
    title = own.cells.header[column]
    try:
        offsets = _offsets(own.cells.columns[column], local, own.series(station))
    except UnreadableTime as error:
        if len(own.cells.columns[column].texts) > 1:
            raise InputError(f"{own.cells.place_of(error.text, column)}, {error.reason}.") from None
        detail(f"{own.table.source}: the zone '{error.text}' is not known, so the times stay as written.")
        return 0.0
    if offsets.any():
        note(f"{own.table.source}: the times became UTC, by the zones in '{title}'. {_OTHERWISE}")
    return offsets


def _offsets(zones: Column, local: Floats, series: Ints) -> Floats:
    """Seconds east of Greenwich at each row's local time. `series` numbers the rows that are one run of readings.

    Rows without a zone stay as they are. Of an hour that a run has twice, the first is in summer time.
    """
    written = [text for text in zones.texts if _WRITTEN.fullmatch(text) and not _is_count(text)]
    fixed = _named(written) if written else {}
    fixed |= {text: _counted(text) for text in zones.texts if _is_count(text)}
    offsets = zones.each([fixed.get(text, 0.0) for text in zones.texts])
    for code, text in enumerate(zones.texts):
        if text and text not in fixed:
            rows = np.flatnonzero(zones.codes == code)
            offsets[rows] = _by_rules(text, local[rows], series[rows])
    return offsets


def _named(zones: Sequence[str]) -> dict[str, float]:
    """The offsets of zones such as CET or +01:00."""
    midnights = {f"00:00 {'' if zone[0].isalpha() else 'UTC'}{zone}": zone for zone in zones}
    try:
        return {midnights[text]: -seconds for text, seconds in clock_seconds(list(midnights)).items()}
    except UnreadableTime as error:
        raise UnreadableTime(midnights[error.text], error.reason) from None


def _is_count(text: str) -> bool:
    """Whether a zone is a number of hours, minutes or seconds, and not written like +0530."""
    return bool(_NUMBER.fullmatch(text)) and not re.fullmatch(r"[-+](0\d|1[0-4])(00|30|45)", text)


def _counted(text: str) -> float:
    number = float(text.replace(",", "."))
    seconds = number * (3600 if abs(number) <= 14 else 60 if abs(number) <= 840 else 1)
    if seconds % 900 or abs(seconds) > 14 * 3600:
        raise UnreadableTime(text, _UNKNOWN)
    return seconds


def _by_rules(name: str, local: Floats, series: Ints) -> Floats:
    try:
        zone = ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise UnreadableTime(name, _UNKNOWN) from None
    is_first = ~pd.Series(numbered(series, local)).duplicated().to_numpy()
    clocks = pd.DatetimeIndex(local.astype("datetime64[s]"))
    moments = clocks.tz_localize(zone, ambiguous=is_first, nonexistent=pd.Timedelta(hours=1))
    return (clocks - moments.tz_convert(None)).total_seconds().to_numpy()
