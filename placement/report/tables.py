"""The tables of a plan's report."""

from collections.abc import Sequence

from ..runs.entry import Interval
from ..runs.networks import AT_ALL_STATIONS
from ..runs.record import FIRST_WITH_CHOICES, BuildStep, Pick
from ..runs.run import Run
from ..runs.station_entries import StationEntry
from . import events, sheets
from . import record_prose as records
from .link_chapter import link_chapter
from .measures import common_title, error_title, error_unit, has_common_errors, measures_to_choose_by
from .names import capitalised, variable_names
from .table import TextTable
from .words import amount, axis_label, between, by_margin, change, money, percent, signed, signed_percent

_INTERVAL = "90% interval"
_STATUS = "Kept or new"


def choices(run: Run, picks: Sequence[Pick], featured: int) -> TextTable:
    """Some networks on every measure, each with its own figures."""
    networks = run.networks
    unit = error_unit(run)
    layouts = [pick.layout for pick in picks]
    measures = sorted(
        measures_to_choose_by(run),
        key=lambda one: (
            not one.counts_stations,
            one.role != "cost",
            one.role != "map-error",
            one.name != AT_ALL_STATIONS,
        ),
    )
    columns = {"Network": [f"{pick.layout}: {pick.roles[0]}" for pick in picks]}
    chapters = filter(None, (link_chapter(run, layout) for layout in layouts))
    columns["Gateways"] = [str(len(chapter.gateways()[0])) for chapter in chapters]
    for measure in measures:
        title = axis_label(measure.title, measure.unit, "higher" if measure.better == "higher" else "")
        values = networks.figures.loc[layouts, measure.name].tolist()
        columns[f"{title}, {measure.name}" if title in columns else title] = list(map(measure.text, values))
        if measure.role == "map-error":
            columns[_INTERVAL] = [between(pick.interval) for pick in picks]
        elif measure.margin is not None:
            columns[f"{measure.title}, {_INTERVAL}"] = [between(by_margin(value, measure.margin)) for value in values]
    columns |= events.choice_columns(run, picks)
    worst = "Map error" if run.record.scored == "cells" else "Error" + " at all stations" * has_common_errors(run)
    worst += " after the worst outage"
    if (
        not all(pick.worst_outage is None or pick.worst_outage.of_all for pick in picks)
        and run.record.format_version < FIRST_WITH_CHOICES
    ):
        worst += " tried"
    columns.setdefault(
        axis_label(worst, unit), [amount(pick.worst_outage.error if pick.worst_outage else None) for pick in picks]
    )
    return TextTable.of("The networks on offer", columns, lead=layouts.index(featured) if featured in layouts else None)


def variables(run: Run, pick: Pick) -> TextTable | None:
    """A network's error in each variable, beside today's."""
    if len(pick.variables) < 2:
        return None
    names = variable_names(run)
    own = pick.variables
    compared = [one.common or one.error for one in own]
    gains = {
        one.name: one.gain_over_even for one in run.record.validation.variables if pick.layout == run.record.recommended
    }
    columns = {
        "Variable": [axis_label(capitalised(names[one.name]), one.unit) for one in own],
        error_title(run) + " at its closed stations" * (run.record.scored == "closed"): [
            amount(one.error) for one in own
        ],
        _INTERVAL: [between(one.interval) for one in own],
        common_title(run): [amount(one.common) for one in own],
        "Today's error" + " at all stations" * has_common_errors(run): [amount(one.today) for one in own],
        "Change from today": [change(one.today or 0, error) for one, error in zip(own, compared)],
        f"Change from even spacing ({_INTERVAL})": [_change_in(gains.get(one.name)) for one in own],
    }
    return TextTable.of(f"Network {pick.layout}, variable by variable", columns)


def _change_in(gain: Interval | None) -> str:
    if gain is None:
        return "–"
    return f"{signed_percent(-gain.value)} ({signed_percent(-gain.high)} to {signed_percent(-gain.low)})"


def trials(run: Run) -> TextTable | None:
    check = run.record.validation
    folds = check.folds
    if len(folds) < 2 or not (check.baselines or run.record.records is None):
        return None
    own = "At its closed stations" if run.record.scored == "closed" else "Its error"
    even = "Even spacing, at all stations" if has_common_errors(run) else "Even spacing"
    columns = {
        "Steps held out": [records.day(one.first) + f" to {records.day(one.last)}" * (one.steps > 1) for one in folds],
        "Stations": [f"{one.stations:,}" for one in folds],
        own: [amount(one.error, check.unit) for one in folds],
        "At all stations": [amount(one.common, check.unit) for one in folds],
        even: [amount(one.even, check.unit) for one in folds],
    }
    return TextTable.of("The trial plans, each on the steps that it never saw", columns)


def to_build(run: Run, pick: Pick) -> list[BuildStep]:
    return pick.build_order[int(run.network(pick.layout)["existing"].sum()) :]


def build_order(run: Run, pick: Pick) -> TextTable | None:
    """On records the existing stations have a table of their own, which also says how much each is missed."""
    on_records = run.record.records is not None
    unit = error_unit(run)
    existing = len(pick.build_order) - len(to_build(run, pick))
    steps = list(enumerate(pick.build_order, 1))[existing * on_records :]
    if not steps:
        return None
    several = len(run.front) > 1
    stations = run.network(pick.layout).set_index("station")
    types, phases, prices = (dict(stations.get(column, {})) for column in ("type", "phase", "price"))
    columns = {
        "Order and station": [f"{n}. {step.station}{' (existing)' * (n <= existing)}" for n, step in steps],
        "Phase": [str(phases.get(step.station) or "") for _, step in steps],
        "Type": [types.get(step.station, "") for _, step in steps],
        "Price": [money(price) if (price := prices.get(step.station)) else "" for _, step in steps],
        f"{error_title(run)} once built": [amount(step.error if n >= existing else None, unit) for n, step in steps],
        "If it alone fails": [amount(None if on_records else step.error_without, unit) for _, step in steps],
        "Good networks with a site nearby": [percent(step.recurrence if several else None) for _, step in steps],
    }
    return TextTable.of(f"Build order of network {pick.layout}", columns, ["Type"])


def _support(run: Run, entries: Sequence[StationEntry]) -> dict[str, list[str]]:
    count = len(run.record.validation.folds)
    return {
        "Kept in trial plans": [
            "–" if one.kept_in_trials is None else f"{round(one.kept_in_trials * count)} of {count}" for one in entries
        ],
        "Kept in near-best networks": [percent(one.kept_near_best) for one in entries],
    }


def _station_name(entry: StationEntry) -> str:
    return f"{entry.station} ({verdict})" if (verdict := records.verdict(entry)) else entry.station


def closed_stations(run: Run, pick: Pick) -> TextTable | None:
    closed = records.closed_stations(pick)
    if not closed:
        return None
    names = variable_names(run)
    several = len(run.record.variables) > 1
    columns = {"Station": list(map(_station_name, closed))}
    for one in run.record.variables:
        title = f"Expected error in {names[one.name]}" if several else "Expected error"
        columns[axis_label(title, one.unit)] = [amount(entry.errors[one.name]) for entry in closed]
    columns |= _support(run, closed) | {
        "Estimated mostly from": [", ".join(one.estimated_from) for one in closed],
        "Expected to report": [percent(one.reporting) for one in closed],
    }
    caption = f"The stations that network {pick.layout} closes, the hardest to estimate first"
    return TextTable.of(caption, columns, ["Estimated mostly from"])


def network_stations(run: Run, pick: Pick) -> TextTable | None:
    own = records.network_stations(pick)
    if not own:
        return None
    columns: dict[str, list[str]] = {
        "Station": list(map(_station_name, own)),
        _STATUS: [one.status for one in own] if any(one.status == "new" for one in own) else [],
        "Its loss raises the error by": [signed_percent(one.error_increase or 0) for one in own],
        **_support(run, own),
        "Expected to report": [percent(one.reporting) for one in own],
    }
    caption = f"The stations of network {pick.layout}, the most missed first"
    if run.record.scored == "closed":
        caption += ". The error here is summed over the closed stations' series and the lost station's own"
    return TextTable.of(caption, columns, [_STATUS])


def if_closed(run: Run, pick: Pick) -> list[TextTable]:
    """For each variable, what becomes of each station's series without the station."""
    found = []
    for variable in run.record.variables:
        entries = [*records.closed_stations(pick), *records.network_stations(pick)]
        entries = [one for one in entries if variable.name in one.if_closed]
        own = [one.if_closed[variable.name] for one in entries]
        columns = {
            "Station": [f"{one.station} ({one.status})" for one in entries],
            "Error": [amount(one.error) for one in own],
            "Bias": [signed(one.bias) for one in own],
            "Error on high extremes": [amount(one.high_error) for one in own],
            "Bias on high extremes": [signed(one.high_bias) for one in own],
            "Error on low extremes": [amount(one.low_error) for one in own],
            "Bias on low extremes": [signed(one.low_bias) for one in own],
        }
        what = axis_label(variable_names(run)[variable.name], variable.unit)
        found += [TextTable.of(f"If a station closes in network {pick.layout}: its {what}", columns)] if own else []
    return found


def faults(run: Run) -> TextTable | None:
    assert run.record.records is not None
    return records.fault_table(run.record.records.flags, variable_names(run) if len(run.record.variables) > 1 else None)


def room(run: Run, layout: int) -> TextTable:
    own = sheets.sheets_of(run, layout)
    reserves = [sheet.room.reserves for sheet in own]
    columns = {
        "Station": [sheet.room.station for sheet in own],
        "Its zone": [sheets.zone_size(run, sheet.room) for sheet in own],
        "Best reserve": [sheet.way_to(0) if sheet.room.reserves else "none" for sheet in own],
        "Change in error there": [signed_percent(one[0].error_increase) if one else "–" for one in reserves],
    }
    return TextTable.of(f"The stations of network {layout} that are still to be built", columns)
