"""The time of day of each row, from a column beside the dates."""

import re

from ...core.arrays import Floats, Ints
from ...core.errors import note
from ..periods import DAY
from .column import numbered
from .dates import (
    clock_seconds,
    has_time_of_day,
)
from .time_cells import CLOCK, TimeCells


def time_of_day(own: TimeCells, stamp: int | None, step: Ints, station: Ints) -> Floats | float:
    """Seconds to add to each row's date, if that is a whole day."""
    if stamp is not None and any(map(has_time_of_day, own.cells.columns[stamp].texts)):
        return 0.0
    first = own.cells.row(0)
    others = [column for column in own.named if column not in own.used and own.is_clock(column)]
    others.sort(key=lambda column: own.qualifiers(column) != own.qualifiers(stamp))
    clocks = [column for column in others if CLOCK.fullmatch(first[column])]
    if _counts(own, "hour", 24):
        clocks.append(own.roles["hour"])
    clocks += others
    if not clocks:
        return 0.0
    if _is_observation_hour(own, clocks[0], step, station):
        note(
            f"{own.table.source}: each station has one reading a day, which keeps its date whatever the hour in "
            f"'{own.cells.header[clocks[0]]}'. Otherwise give --as-written hours."
        )
        return 0.0
    written = own.cells.columns[clocks[0]].texts
    if clocks[0] in others and all(re.fullmatch(r"0([.,]\d+)?", text) for text in written):  # shares of a day
        return own.numbers(clocks[0], lambda texts: {t: round(float(t.replace(",", ".")) * DAY) for t in texts})
    seconds = own.numbers(clocks[0], clock_seconds)
    if _counts(own, "minute", 59) and not (seconds % 3600).any():
        seconds += 60 * own.whole_numbers("minute")
    return seconds


def _counts(own: TimeCells, part: str, most: int) -> bool:
    """Whether a column holds this part of the time. One with a short name, such as HR, must prove it."""
    if part not in own.roles or not own.is_short(own.roles[part]):
        return part in own.roles
    return all(text.isdecimal() and int(text) <= most for text in own.cells.columns[own.roles[part]].texts)


def _is_observation_hour(own: TimeCells, column: int, step: Ints, station: Ints) -> bool:
    """Whether a column only tells at what hour each day's one reading was taken, which differs or is 2400."""
    hours = own.cells.columns[column].texts
    if "hours" in own.table.options.as_written or not (len(hours) > 1 or hours[0].startswith("24")):
        return False
    series = own.series(station)
    if 3 * (numbered(series, own.cells.columns[column].codes).max() + 1) > len(step):  # a station keeps its hour
        return False
    return bool(numbered(series, step).max() + 1 == len(step))
