"""The sentences and tables of an audit."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from ..auditing.closures import TOLERATED
from ..auditing.state import FEW_STEPS, QUIET_STEPS, State
from ..io.periods import DAY
from .record_prose import day
from .table import TextTable
from .words import amount, axis_label, change, counted, distance, joined, number, percent, rounded, some, with_interval

_SLACK = 1.05  # readings come a little early or late
_NOTICEABLE = 0.1
_LETTERS = "ABCDEFGH"


def _cells(values: Iterable[float], write: Callable[[float], str] = number) -> list[str]:
    return ["–" if pd.isna(value) else write(value) for value in values]


def _share(value: float) -> str:
    """Round down, so that a record with a gap never shows as complete."""
    return percent(np.floor(100 * value + 1e-9) / 100)


def _kilometres(value: float) -> str:
    return distance(1000 * value)


def _every(seconds: float) -> str:
    size, noun = next(
        one for one in ((DAY, "day"), (3600, "hour"), (60, "minute"), (0.5, "second")) if seconds >= one[0]
    )
    count = rounded(seconds / max(size, 1), 3)
    return f"every {noun}" if count == "1" else f"every {count} {noun}s"


def summary(state: State) -> list[str]:
    """The findings, with the state of the stations first."""
    lines = [headline(state)]
    if (as_read := state.series.unscreened) is not None:
        sends = state.completeness.index[np.isfinite(as_read[-QUIET_STEPS:]).any(axis=0)]
        if mendable := [name for name in state.named("stopped") if name in sends]:
            lines.append(f"Still sending readings, but faulty ones: {some(mendable)}. Try to mend before you replace.")
    lately = state.series.times[-QUIET_STEPS:]
    if quiet := state.reporting["station"][~state.reporting["last_reading"].isin(lately)].tolist():
        lines.append(f"Silent since before {day(lately[0])}, and not yet counted as stopped: {some(quiet)}.")
    if state.ground.stations < len(state.reporting):
        lines.append(
            f"The area holds {state.ground.stations:,} of the {len(state.reporting):,}. The spacing, the map and the "
            "bands of elevation are those of the area; the other findings are of all stations."
        )
    if state.missed_by_all >= _NOTICEABLE:
        lines.append(
            f"At {percent(state.missed_by_all)} of the time steps no station has a reading, which counts against all. "
            "If the network runs only in some seasons or years, audit one of those with --period."
        )
    if faulty := list(dict.fromkeys(flag.station for flag in state.flags if flag.kind != "outage")):
        lines.append(f"Screening found faults at {counted(len(faulty), 'station')}: {some(faulty)}.")
    ground = state.ground
    lines.append(
        f"Maps from these stations should have a typical error of "
        f"{with_interval(ground.error, ground.interval, state.series.unit)}."
    )
    if state.bands is None and state.stations["elevation"].notna().any():
        lines[-1] += " Part of that comes from not knowing the terrain, which you can give with --elevation."
    lines.append(redundancy(state))
    if state.bands is not None and state.bands["lacks_station"].any():
        lines.append(bands(state))
    return [*lines, against_standard(state)]


def headline(state: State) -> str:
    text = f"{len(state.reporting):,} of the {counted(len(state.stations), 'station')} still give usable readings."
    for status, one, many in (
        ("stopped", "has stopped doing so", "have stopped doing so"),
        ("misplaced", "has wrong coordinates", "have wrong coordinates"),
        ("merged", "shares another's position", "share another's position"),
    ):
        if names := state.named(status):
            text += f" {len(names):,} {one if len(names) == 1 else many}: {some(names)}."
    return text


def redundancy(state: State) -> str:
    names = state.named("redundant")
    if (steps := len(state.series.times)) < FEW_STEPS:
        return (
            f"The records have only {steps} steps. That is too few to find most faults, or to call a station redundant."
        )
    if not names:
        return "No station is redundant."
    found = state.redundancy
    who = (
        f"{names[0]} is redundant. Without it"
        if len(names) == 1
        else f"{len(names):,} stations are redundant: {some(names)}. Without them"
    )
    return (
        f"{who}, the error of estimating each of today's stations from the other kept ones goes from "
        f"{number(found.before)} to {amount(found.after, state.series.unit)} ({change(found.before, found.after)})."
    )


REDUNDANT = (
    "A station is called redundant if the others estimate it at least as well as they do a typical station, and if "
    f"closing all such stations raises that error by at most {percent(TOLERATED)}. Of two that repeat each other, one "
    "stays. This goes by one variable, and not by a station's other duties: a long or legally required series may be "
    "worth keeping for its own sake."
)


def bands(state: State) -> str:
    if state.bands is None:
        return "The bands of elevation need the terrain. Give it with --elevation."
    lacking = state.bands[state.bands["lacks_station"]]
    if lacking.empty:
        return "Every band of elevation that holds 1% of the area or more has a station."
    heights = joined(_band_names(lacking))
    return f"No station reports from {heights}, which is {percent(lacking['area'].sum(), 1)} of the area."


def _band_names(table: pd.DataFrame) -> list[str]:
    return [f"{above:,.0f} to {below:,.0f} m" for above, below in zip(table["above"], table["below"])]


def _requirements(state: State) -> dict[str, tuple[str, str, bool | None]]:
    """For each figure of the standard: what it asks, what the records show, and whether it is met, if they can tell."""
    standard = state.standard
    ground = state.ground
    count = len(state.reporting)
    spacing: tuple[str, bool | None] = ("unknown, as the coordinates have no known unit", None)
    if np.isfinite(ground.square_metres):
        on_area = f"{counted(ground.stations, 'station')} on {rounded(float(f'{ground.square_metres / 1e6:.2g}'))} km²"
        spacing = (
            f"{distance(ground.spacing, digits=3)}: {on_area}" if ground.stations else on_area,
            not state.shortfall,
        )
    often = int((state.intervals <= _SLACK * standard.interval).sum())
    interval: tuple[str, bool | None] = (f"{often:,} of {count:,} stations", often == count)
    if np.isnan(state.intervals).all():
        interval = ("unknown, as the records have no dates", None)
    elif not often:
        interval = (f"these records have a reading {_every(float(state.intervals.min()))} at best", None)
    short = state.reporting["station"][state.reporting["recent_completeness"] < standard.completeness - 1e-9].tolist()
    return {
        "spacing": (f"at most {distance(standard.spacing, digits=3)}", *spacing),
        "interval": (f"a reading {_every(standard.interval)}", *interval),
        "completeness": (
            f"{rounded(100 * standard.completeness, 3)}% of readings usable",
            f"{count - len(short):,} of {count:,} stations" + (f"; not {some(short)}" if short else ""),
            not short,
        ),
    }


def against_standard(state: State) -> str:
    given = state.standard.given
    source = "your figures" if len(given) == 3 else "your figures and GBON's" if given else "the WMO's GBON figures"
    outcomes = {name: met for name, (*_, met) in _requirements(state).items()}
    parts = [
        words.format(joined(names))
        for outcome, words in ((True, "meets the {}"), (False, "misses the {}"), (None, "cannot be judged on the {}"))
        if (names := [name for name, met in outcomes.items() if met is outcome])
    ]
    return f"Against {source}, the network {'; it '.join(parts)}."


def standard_table(state: State) -> TextTable:
    verdicts = {True: "met", False: "not met", None: "not shown"}
    rows = [
        (name.capitalize(), f"{asked} ({'yours' if name in state.standard.given else 'GBON'})", found, verdicts[met])
        for name, (asked, found, met) in _requirements(state).items()
    ]
    header = ["Figure", "Asked for", "Found", "Verdict"]
    return TextTable("The stations that still report, against the standard", header, rows, header)


def station_table(state: State) -> TextTable:
    table = state.stations.sort_values("error_if_closed", ascending=False, kind="stable")
    columns = {
        "Station": table["station"].tolist(),
        "Status": [
            f"no usable reading after {day(last)}" if status == "stopped" and last else status
            for status, last in zip(table["status"], table["last_reading"])
        ],
        "Complete": _cells(table["completeness"], _share),
        "Usable in the last year": _cells(table["recent_completeness"], _share),
        axis_label("Error if closed", state.series.unit): _cells(table["error_if_closed"]),
        "Elevation (m)": _cells(table["elevation"], "{:,.0f}".format),
        "Nearest that reports": _cells(table["nearest_km"], _kilometres),
    }
    return TextTable.of("Every station, with the hardest to estimate first", columns, ["Status"])


def estimates(state: State) -> str:
    errors = state.reporting.set_index("station")["error_if_closed"].dropna()
    if errors.empty:
        return "The stations share too few time steps to estimate one from the others."
    unit = state.series.unit
    return (
        f"If one station closed, the others could continue its series. For half of the stations the error would be "
        f"below {amount(errors.median(), unit)}. The hardest to replace is {errors.idxmax()}, at "
        f"{amount(errors.max(), unit)}."
    )


def redundant_table(state: State) -> TextTable | None:
    table = state.stations[state.stations["status"] == "redundant"].sort_values("error_if_redundant_closed")
    unit = state.series.unit
    columns = {
        "Station": table["station"].tolist(),
        axis_label("Error if it alone closes", unit): _cells(table["error_if_closed"]),
        axis_label("Error if all these close", unit): _cells(table["error_if_redundant_closed"]),
        "Nearest today": table["nearest"].tolist(),
        "Distance": _cells(table["nearest_km"], _kilometres),
    }
    return TextTable.of("The redundant stations", columns, ["Nearest today"]) if len(table) else None


def weak_names(state: State) -> list[str]:
    return list(_LETTERS[: len(state.ground.weakest)])


def weakest_table(state: State) -> TextTable:
    table = state.ground.weakest
    axes = {"Longitude": "lon", "Latitude": "lat"} if "lon" in table else {"x": "x", "y": "y"}
    columns = {
        "Place": weak_names(state),
        **{
            title: _cells(table[name], ("{:.3f}" if "lon" in table else "{:.7g}").format)
            for title, name in axes.items()
        },
        "Elevation (m)": _cells(table["elevation"], "{:,.0f}".format),
        axis_label("Error", state.series.unit): _cells(table["error"]),
        "Nearest station": table["nearest"].tolist(),
        "Distance": _cells(table["nearest_km"], _kilometres),
    }
    return TextTable.of("The weakest places", columns, ["Nearest station"])


def band_table(state: State) -> TextTable | None:
    if state.bands is None:
        return None
    table = state.bands[::-1]
    columns = {
        "Elevation": _band_names(table),
        "Share of the area": [percent(share, 1) for share in table["area"]],
        "Stations that report": [f"{count:,}" for count in table["stations"]],
    }
    return TextTable.of("The bands of elevation", columns)
