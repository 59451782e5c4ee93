"""The report's sentences and tables on station records."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..estimation.availability import SILENT
from ..runs.flags import KINDS, advice, finding, with_doubtful
from ..runs.record import Pick
from ..runs.run import Run
from ..runs.station_entries import FlagEntry, RecordsEntry, StationEntry
from .names import variable_names
from .table import TextTable
from .words import amount, counted, joined, number

_TOSS_UP = 0.325  # a convention: a third, as it shows in whole percent
_MATTERS = 1.1  # an error is also stated with the doubtful readings if they raise it by this factor
ON_READINGS = "They are errors against real readings, with the stations' outages as they happened."
AT_OTHER_STATIONS = (
    "Places without a station have no readings to check on. So this figure is the model's, corrected by how well it "
    "estimates stations that it was made without, at times that it had not seen."
)
ALLOWS_FOR_CHANGE = " It is widened for changes at the stations, the more so the more of them have opened or closed."
CLOSURES = (
    "A station that only some trial plans and near-best networks keep is a toss-up: another would do nearly as well. "
    "Near-best networks have as many stations, and at most 1% more error. The bias is the mean of estimate less "
    "reading in the last quarter of a station's record, had it closed before that. Extremes are its highest and "
    "lowest 5%."
)


def _entry(run: Run) -> RecordsEntry:
    assert run.record.records is not None
    return run.record.records


def provisos(pick: Pick) -> list[str]:
    """A warning if a network closes only stations that have stopped anyway."""
    closed = closed_stations(pick)
    if closed and all((entry.reporting or 0) < SILENT for entry in closed):
        return [
            "Every station that it closes has stopped giving usable readings already, so closing them loses nothing."
        ]
    return []


def doubts(run: Run, pick: Pick) -> list[str]:
    """The error with the doubtful readings too, for each variable in which they matter."""
    if run.record.records is None:
        return []
    scored = closed_stations(pick) if run.record.scored == "closed" else pick.stations
    names = variable_names(run)
    lines = []
    for one in pick.variables:
        count, error = with_doubtful(run.record.records, one.name, {entry.station for entry in scored}, one.error)
        if error > _MATTERS * one.error:
            lines.append(
                f"The error in {names[one.name]} leaves out {counted(count, 'doubtful reading')} (see flags.csv). "
                f"If screening has mistaken weather for faults, it is about {amount(error, one.unit)}."
            )
    return lines


def closed_stations(pick: Pick) -> list[StationEntry]:
    """The closed stations, with the hardest to estimate first, and those that have stopped anyway last."""
    closed = [entry for entry in pick.stations if entry.status == "closed"]
    return sorted(closed, key=lambda entry: (_has_stopped(entry), -next(iter(entry.errors.values()))))


def _has_stopped(entry: StationEntry) -> bool:
    return entry.reporting is not None and entry.reporting < SILENT


def network_stations(pick: Pick) -> list[StationEntry]:
    """The kept and the new stations, with the most missed first."""
    return [entry for entry in pick.stations if entry.status in ("kept", "new")]


def verdict(entry: StationEntry) -> str:
    """Say where the trial plans or the near-best networks often treat a station otherwise than this network does."""
    shares = [share for share in (entry.kept_in_trials, entry.kept_near_best) if share is not None]
    against = shares if entry.status == "closed" else [1 - share for share in shares]
    if _has_stopped(entry) or max(against, default=0) < _TOSS_UP:
        return ""
    if min(against) > 1 - _TOSS_UP:
        return f"most plans {'keep' if entry.status == 'closed' else 'close'} it"
    return "toss-up"


def estimates_of_closed(run: Run, pick: Pick) -> str:
    first = run.record.variables[0]
    name = variable_names(run)[first.name]
    every = closed_stations(pick)
    closed = [entry for entry in every if not _has_stopped(entry)] or every
    errors = [entry.errors[first.name] for entry in closed]
    if len(closed) == 1:
        text = f"The {name} at {closed[0].station} can be continued with an error of {amount(errors[0], first.unit)}."
    else:
        text = (
            f"The series of {len(closed):,} closed stations can be continued from the others. For half of them the "
            f"error in {name} should be below {amount(float(np.median(errors)), first.unit)}; the hardest is "
            f"{closed[0].station}, at {amount(errors[0], first.unit)}."
        )
    if stopped := len(every) - len(closed):
        text += f" Another {stopped:,} had stopped giving usable readings already."
    if toss_ups := sum(verdict(entry) == "toss-up" for entry in closed):
        text += f" {toss_ups:,} of the closures {'is a toss-up' if toss_ups == 1 else 'are toss-ups'}."
    return text


@dataclass(frozen=True)
class FaultRow:
    """All flags of one kind in one series, shown by the first of them."""

    flag: FlagEntry
    last: str
    readings: int


def fault_rows(flags: Sequence[FlagEntry]) -> list[FaultRow]:
    """The faults by series and kind, with the one that costs most readings first."""
    groups: dict[tuple[str, ...], list[FlagEntry]] = {}
    for flag in flags:
        groups.setdefault((flag.station, flag.variable, flag.kind, flag.suspicion), []).append(flag)
    rows = [FaultRow(own[0], own[-1].last, sum(flag.readings for flag in own)) for own in groups.values()]
    return sorted(rows, key=lambda row: -row.readings)


def fault_in_words(flag: FlagEntry) -> str:
    return f"{flag.kind.capitalize()}: {finding(flag)}. {advice(flag)}"


def fault_table(flags: Sequence[FlagEntry], variables: Mapping[str, str] | None = None) -> TextTable | None:
    """Tabulate the faults. If `variables` gives their titles, each row names its variable too."""
    rows = fault_rows(flags)
    columns = {
        "Station": [row.flag.station + (f", {variables[row.flag.variable]}" if variables else "") for row in rows],
        "Fault": [fault_in_words(row.flag) for row in rows],
        "Between": [day(row.flag.first) + f" and {day(row.last)}" * (row.last != row.flag.first) for row in rows],
        "Readings left out": [f"{row.readings:,}" for row in rows],
    }
    return TextTable.of("The faults", columns, ["Fault", "Between"]) if rows else None


def faults(run: Run) -> str:
    entry = _entry(run)
    if not entry.screened:
        return "The records were not screened, so a faulty sensor may have been kept for being hard to estimate."
    if not entry.flags:
        return f"Screening found no fault in the {counted(entry.readings, 'reading')}."
    stations = Counter(kind for kind, _ in {(flag.kind, flag.station) for flag in entry.flags})
    kinds = joined([f"{kind} ({counted(stations[kind], 'station')})" for kind in KINDS if kind in stations])
    rejected = sum(flag.readings for flag in entry.flags)
    return (
        f"Screening found: {kinds}. The plan leaves out {rejected:,} of the {counted(entry.readings, 'reading')} "
        f"({number(100 * rejected / entry.readings, 2)}%); your files are unchanged. flags.csv lists every finding."
    )


def method(run: Run) -> str:
    if run.record.scored == "closed":
        return (
            "An error is the root mean square of the difference between such estimates and the readings of the closed "
            "stations. A station that is often silent counts for less. Each network closes other stations, so "
            "networks and sizes are compared at all stations, with a kept one estimated from the other kept ones."
        )
    where = "at the targets" if run.record.scored == "targets" else "anywhere in the area"
    return (
        f"An error is the root mean square of the difference between such a map and what a station would read {where}."
    )


def caveats(run: Run) -> list[str]:
    lines = [
        "The figures hold while the stations keep their surroundings, their instruments and their record of outages. "
        "Faults in later readings add to them."
    ]
    if run.record.closed:
        lines.append(
            "Estimates are smoother than readings, and miss local extremes. A long or legally required series may be "
            "worth keeping for its own sake: name it with --existing."
        )
    if not run.recommended["existing"].all():
        lines.append("Check each new site's access, ownership and exposure on the ground.")
    return lines


def day(label: str) -> str:
    """A time label without a midnight that says nothing."""
    return label.removesuffix("T00:00:00").replace("T", " ")
