"""What screening's flags mean, in words and for a network's error."""

import math
from dataclasses import dataclass

from .station_entries import FlagEntry, RecordsEntry


@dataclass(frozen=True)
class _Kind:
    finding: str
    advice: str


KINDS = {
    "position": _Kind("stands elsewhere", "Correct its coordinates, and plan again."),
    "unit": _Kind("reads in another unit", "Convert these readings, and plan again."),
    "timing": _Kind("reads early or late", "Check its hour of reading and its time zone, and correct the dates."),
    "spike": _Kind("far from every neighbour", "Look these readings up in the station's log."),
    "stuck": _Kind("one value while its neighbours changed", "Check the sensor, and whether the value marks a gap."),
    "shift": _Kind("offset from its neighbours", "Look for a move or a change of sensor at that time."),
    "erratic": _Kind("does not follow its neighbours", "Check the sensor and the station's coordinates."),
    "duplicate": _Kind("repeats another station", "Find out which of the two made the readings."),
    "outage": _Kind("silent for long", "Add the readings, if they exist."),
}


def finding(flag: FlagEntry) -> str:
    """What is suspected of the station."""
    return f"repeats {flag.original}" if flag.original else flag.suspicion or KINDS[flag.kind].finding


def advice(flag: FlagEntry) -> str:
    return KINDS[flag.kind].advice


def with_doubtful(records: RecordsEntry, variable: str, stations: set[str], error: float) -> tuple[int, float]:
    """How many doubtful readings some stations have, and what an RMSE there comes to if those count too.

    A reading is doubtful if it was rejected although it might be weather. The network is taken to miss it by its
    departure from its neighbours' estimate, or by the usual error if that is more.
    """
    flags = [flag for flag in records.flags if flag.variable == variable and flag.station in stations]
    doubts = [(flag.readings, max(flag.departure, error)) for flag in flags if flag.departure is not None]
    doubtful = sum(count for count, _ in doubts)
    if not doubtful:
        return 0, error
    usable = sum(count for station, count in records.usable[variable].items() if station in stations)
    squares = usable * error**2 + sum(count * miss**2 for count, miss in doubts)
    return doubtful, math.sqrt(squares / (usable + doubtful))
