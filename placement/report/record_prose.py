"""The report's sentences and tables on station records."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..estimation.availability import SILENT
from ..runs.record import FlagEntry, RecordsEntry, StationEntry
from ..runs.run import Run
from .measures import error_unit, map_error
from .words import amount, counted, joined

ON_READINGS = "They are errors against real readings, with the stations' outages as they happened."
AT_OTHER_STATIONS = (
    "Places without a station have no readings to check on. So this figure is the model's, corrected by how well it "
    "estimates stations that it was made without, at times that it had not seen."
)
KINDS = {
    "spike": "far from every neighbour",
    "stuck": "one value while its neighbours changed",
    "shift": "offset from its neighbours",
    "erratic": "does not follow its neighbours",
    "duplicate": "repeats another station",
    "outage": "silent for long",
}


def _entry(run: Run) -> RecordsEntry:
    assert run.record.records is not None
    return run.record.records


def gain(run: Run) -> str:
    unmeasured = "A gain over even spacing cannot be measured, since some of the places have no readings."
    present = _entry(run).present_error
    planned = map_error(run, run.record.recommended)
    if not present:
        return unmeasured
    share = 1 - planned / present
    unit = error_unit(run)
    if abs(share) < 0.01:
        return f"By the model, the change gains next to nothing: today's error is within 1% of that. {unmeasured}"
    errors = f"from {amount(present, unit)} today to {amount(planned, unit)}"
    return f"By the model, the error {'falls' if share > 0 else 'rises'} by {abs(share):.0%}, {errors}. {unmeasured}"


def provisos(run: Run) -> list[str]:
    """A warning if a plan closes only stations that have stopped anyway."""
    closed = closed_stations(run)
    if closed and all((entry.reporting or 0) < SILENT for entry in closed):
        return [
            "Every station that it closes has stopped giving usable readings already, so closing them loses nothing."
        ]
    return []


def closed_stations(run: Run) -> list[StationEntry]:
    """The closed stations, with the hardest to estimate first."""
    closed = [entry for entry in _entry(run).stations if entry.status == "closed"]
    return sorted(closed, key=lambda entry: -next(iter(entry.errors.values())))


def network_stations(run: Run) -> list[StationEntry]:
    """The kept and the new stations, with the most missed first."""
    return [entry for entry in _entry(run).stations if entry.status in ("kept", "new")]


def errors_of(run: Run, entry: StationEntry) -> str:
    variables = run.record.variables
    named = len(variables) > 1
    return ", ".join(amount(entry.errors[v.name], v.unit, 2) + (f" in {v.name}" if named else "") for v in variables)


def estimates_of_closed(run: Run) -> str:
    first = run.record.variables[0]
    closed = closed_stations(run)
    errors = [entry.errors[first.name] for entry in closed]
    if len(closed) == 1:
        return f"The series of {closed[0].station} can be continued with an error of {errors_of(run, closed[0])}."
    return (
        f"The series of the {len(closed):,} closed stations can be continued from the others. For half of them the "
        f"error in {first.name} should be below {amount(float(np.median(errors)), first.unit, 2)}; the hardest is "
        f"{closed[0].station}, at {amount(errors[0], first.unit, 2)}."
    )


@dataclass(frozen=True)
class FaultRow:
    """All flags of one kind in one series, shown by the first of them."""

    flag: FlagEntry
    last: str
    readings: int


def fault_rows(run: Run) -> list[FaultRow]:
    """The faults by series and kind, with the one that costs most readings first."""
    groups: dict[tuple[str, str, str], list[FlagEntry]] = {}
    for flag in _entry(run).flags:
        groups.setdefault((flag.station, flag.variable, flag.kind), []).append(flag)
    rows = [FaultRow(own[0], own[-1].last, sum(flag.readings for flag in own)) for own in groups.values()]
    return sorted(rows, key=lambda row: -row.readings)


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
        f"({rejected / entry.readings:.2%}); your files are unchanged. flags.csv lists every finding."
    )


def method(run: Run) -> str:
    if run.record.scored == "closed":
        return (
            "An error is the root mean square of the difference between such estimates and the readings of the closed "
            "stations. A station that is often silent counts for less."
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
