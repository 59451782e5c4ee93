"""The report's sentences. Every number in them comes from the run."""

from ..runs.record import Interval, Pick
from ..runs.run import Run
from . import record_prose as records
from . import zones
from .baselines import checked, has_comparison, same_size
from .budgets import equipment_of
from .inputs import notes
from .measures import BASELINES, error_basis, error_title, error_unit, map_error, measures_of
from .words import amount, counted, distance, joined, number

_RULES = {
    "least-error": "The recommended network has the least error of all that the search found.",
    "knee": "The recommended size is the knee of the curve: up to it each station removes much error, beyond it less.",
    "compromise": "The recommended network is the one nearest to being best on every measure at once.",
    "first-objective": (
        "As in Susanto et al. (2016), the recommended network is the one that does best on the first objective."
    ),
    "only-objective": "The recommended network is the best that the search found on its objective.",
    "budget": "The recommended network is the best that the search found within the budget.",
    "cost-knee": "No budget was given, so the recommended cost is the knee of the curve: beyond it, money buys less.",
    "no-gaps": "The recommended network is the smallest that the search found to leave no gap.",
}
STOPS = {
    "stagnation": "it had stopped improving",
    "generations": "it reached its limit of generations",
    "interrupted": "it was interrupted",
    "time-limit": "its time was up",
}
_MOST_NAMED = 12
_GRID_LIMIT = "They are errors against the grid, and leave out the local effects that it does not resolve."
_WHERE = {"cells": "", "targets": " at the targets", "closed": " at the closed stations"}
_SCALES = {
    "checked": "All errors here are those to expect on later weather.",
    "modelled": "The errors here are the model's own estimates. No check has confirmed them.",
    "relative": "Errors here are relative, for generic weather: the recommended network's counts as 100.",
    "planning-data": "The errors here are those on the planning data. Expect more on new weather.",
}
_TRUST = {
    "generic": "On held-out steps, sites chosen for generic weather did better than sites chosen for this history, so "
    "the search planned for generic weather.",
    "even": "On held-out steps, searched sites did worse than evenly spaced ones, so even spacing is recommended.",
    "terrain": "The search planned for generic weather that depends on elevation, and not for the terrain's own shape.",
}


def subject(run: Run) -> str:
    if run.record.search.trust == "terrain":
        return "weather on this terrain"
    labels = [variable.label for variable in run.record.variables]
    return joined([label[0].lower() + label[1:] if label[1:2].islower() else label for label in labels])


def basis(run: Run) -> str:
    """The data on which the plan and its baselines are compared."""
    kinds = {"held-out": "held-out steps", "other-variables": "other variables", "other-stations": "other stations"}
    return kinds.get(run.record.validation.kind, "the planning data")


def size(run: Run, layout: int) -> str:
    stations = run.network(layout)
    kept = int(stations["existing"].sum())
    everything = len(run.maps.existing)
    if kept < everything:
        opening = f" and opening {len(stations) - kept}" if kept < len(stations) else ""
        return f"keeping {kept:,} of the {everything:,} stations{opening}"
    if kept:
        return f"{counted(len(stations), 'station')} ({kept} existing, {len(stations) - kept} new)"
    return counted(len(stations), "station")


def _in_range(error: float | None, interval: Interval | None, unit: str) -> str:
    if interval is None:
        return amount(error, unit, 2)
    digits = 3 if number(interval.low, 2) == number(interval.high, 2) else 2
    low, high = number(interval.low, digits), number(interval.high, digits)
    return f"{amount(interval.value, unit, digits)} (90% interval {low} to {high})"


def accuracy(run: Run) -> str:
    """The end of the sentence that recommends the network."""
    check = run.record.validation
    if check.kind == "none":
        return ""
    entries = [v for v in check.variables if (v.planning is None) == (check.kind == "other-variables")]
    if len(entries) == 1:
        mapped = entries[0].name if check.kind == "other-variables" else subject(run)
        error = map_error(run, run.record.recommended) if error_basis(run) == "checked" else checked(check.planned)
        verb = "map" if run.record.scored == "cells" else "estimate"
        error_range = _in_range(error, check.expected_error, check.unit)
        return f", which should {verb} {mapped}{_WHERE[run.record.scored]} with a typical error of {error_range}"
    errors = [f"{_in_range(v.unseen, v.expected, v.unit)} in {v.name}" for v in entries]
    made = "maps" if run.record.scored == "cells" else f"estimates{_WHERE[run.record.scored]}"
    return f", which should give {made} with a typical error of {joined(errors)}"


def _percent(share: float) -> float:
    """The size of a share in whole percent, or to one digit below 1%, so that a small gain does not read as none."""
    percent = abs(100 * share)
    return round(percent) if percent >= 1 else round(float(f"{percent:.1g}"), 3)


def _change(share: float) -> str:
    return f"{_percent(share):g}% {'less' if share >= 0 else 'more'}"


def _changes(gain: Interval) -> str:
    """The interval of a change whose direction is clear, in words."""
    least, most = sorted(_percent(share) for share in (gain.low, gain.high))
    if least == most:
        least, most = sorted(round(abs(100 * share), 1 if least >= 1 else 2) for share in (gain.low, gain.high))
    return f"90% interval {least:g} to {most:g}%"


def _may_give(gain: Interval) -> str:
    if max(abs(gain.low), abs(gain.high)) < 0.005:
        return "would give the same error"
    return f"may give anything from {_change(gain.low)} to {_change(gain.high)} error (90% interval)"


def gain(run: Run) -> str:
    check = run.record.validation
    found = check.gain_over_even
    count = len(run.recommended)
    if check.kind == "none" and not run.record.finished:
        return "The error on later weather, and any gain over even spacing, are not known yet."
    if check.kind == "none":
        unknown = "The error on real weather" if run.record.terrain_only else "The error on later weather"
        return f"{unknown}, and any gain over even spacing, cannot be known from these data."
    if check.kind == "other-stations":
        return records.gain(run)
    if not check.baselines and run.record.scored == "closed":
        return "The closed stations have too few readings for a comparison with even spacing."
    if "k-means" not in check.baselines:
        return "No evenly spaced network keeps the limits, so there is none to compare it with."
    if run.record.search.trust == "even":
        return "No gain over even spacing is shown: searched sites did worse in the checks, so these are evenly spaced."
    if found is None:
        return "No gain over even spacing is shown: a single check cannot tell a gain from chance."
    if found.high < 0:
        return f"The plan does not beat even spacing: it has {_change(found.value)} error ({_changes(found)})."
    if found.low <= 0:
        return f"No gain over even spacing is shown: the sites {_may_give(found)}."
    even = equipment_of(run).even_network()
    if check.baselines["k-means"].stations < check.planned.stations:
        even = "the evenly spaced stations that the budget buys"
    text = f"The sites give {_change(found.value)} error than {even} ({_changes(found)})"
    if check.even_stations is None or check.even_stations <= count:
        return f"{text}."
    needed = f"more than {check.even_stations:,}" if check.even_stations_exceeded else f"{check.even_stations:,}"
    these = "this one" if count == 1 else f"these {count:,}"
    return f"{text}; an evenly spaced network needs {needed} stations to match {these}."


def estimator_gain(run: Run) -> list[str]:
    """What the estimator gains over ordinary kriging, if it is another and that is known."""
    found = run.record.validation.gain_over_kriging
    used = run.record.interpolator
    if found is None:
        return []
    change = f"{_change(found.value)} error than ordinary kriging ({_changes(found)})"
    if found.high < 0:
        return [f"The way of mapping, {used.description}, gives {change}."]
    if found.low <= 0:
        return [f"No gain over ordinary kriging is shown for {used.description}: it {_may_give(found)}."]
    return [
        f"Apart from the sites, the way of mapping ({used.description}) gives {change}. To get that, map the readings "
        "with this plan's model."
    ]


def _steps_checked(run: Run) -> str:
    check = run.record.validation
    variable = max(run.record.variables, key=lambda v: v.held_out)
    if len(check.folds) > 1:
        return (
            f"These figures come from {len(check.folds)} trial plans. Each was made without one block of the "
            f"{variable.steps} time steps and scored on that block; the recommended network was planned the same way "
            "on all steps."
        )
    last = f"the last {variable.held_out}" if variable.held_out > 1 else "the last"
    steps = f"{last} of {variable.steps} time steps"
    if check.refitted:
        return (
            f"These figures come from a trial plan that was scored on {steps}, which it had never seen; "
            "the recommended network was then planned the same way on all steps."
        )
    return f"These figures were measured on {steps}, which played no part in choosing the sites."


def evidence(run: Run) -> str:
    check = run.record.validation
    if check.kind == "none":
        if run.record.search.trust == "terrain":
            return (
                "No independent check was possible, because the data is terrain alone. The sites suit generic weather "
                "that depends on elevation; expect them to do about as well as even spacing."
            )
        if run.record.terrain_only:
            return (
                "No independent check was possible: the sites were fitted to the terrain's own shape, not to weather."
            )
        if any(variable.steps == 1 for variable in run.record.variables):
            return "No independent check was possible, because a variable has a single time step."
        if not run.record.finished:
            return "The run was stopped before its check."
        if any(line.startswith("No check was possible") for line in run.record.notes):
            return "No independent check was possible; the notes say why."
        return "No time steps were held out for an independent check."
    limit = _GRID_LIMIT if run.record.records is None else records.ON_READINGS
    if check.kind == "other-stations":
        return records.AT_OTHER_STATIONS
    if check.kind == "other-variables":
        names = joined([variable.name for variable in check.variables if variable.planning is None])
        return f"These figures were measured on {names}, which played no part in the planning. {limit}"
    return f"{_steps_checked(run)} {limit}"


def how_to_adopt(run: Run, layout: int) -> str:
    """How to build a featured network instead of the recommended one, whose stations have the same names elsewhere."""
    return (
        f"The stations' zones, reserves and sheets are still those of network {run.record.recommended}, and so is any "
        f"revision. To build network {layout}, make it the plan first: placement revise DIR --layout {layout} --out NEW"
    )


def provisos(run: Run) -> list[str]:
    """Warnings of what the headline's error would otherwise hide."""
    if shared := run.record.targets_at_stations:
        targets = counted(len(run.maps.targets), "target")
        start = "That error is too low" if accuracy(run) else "The report's errors are too low"
        return [
            f"{start}: a station stands in the cell of {shared} of the {targets}, "
            "and the grid knows no differences within a cell. Only a station at the target itself would remove them."
        ]
    return records.provisos(run) if run.record.records is not None else []


def headline(run: Run, layout: int) -> list[str]:
    start = "We recommend" if run.record.finished else "This run is unfinished; so far we recommend"
    if layout == run.record.recommended:
        return [
            f"{start} {size(run, layout)}{accuracy(run)}.",
            *equipment_of(run).purchase(layout),
            *zones.figures(run, layout),
            *provisos(run),
            gain(run),
            *estimator_gain(run),
            evidence(run),
        ]
    own, usual = (amount(map_error(run, number), error_unit(run), 2) for number in (layout, run.record.recommended))
    return [
        f"You chose network {layout}: {size(run, layout)}. Its {error_title(run).lower()} is {own}, where that of the "
        f"recommended network {run.record.recommended} is {usual}.",
        *equipment_of(run).purchase(layout),
        f"The recommendation is {size(run, run.record.recommended)}{accuracy(run)}. {gain(run)}",
        *provisos(run),
        *estimator_gain(run),
        evidence(run),
    ]


def meaning_of_error(run: Run) -> str:
    if run.record.scored == "closed":
        return "The error is how far an estimate from the kept stations typically is from what a closed one would read."
    where = "anywhere in the area" if run.record.scored == "cells" else "at the targets"
    return f"The error is how far a map drawn from the stations typically is from the truth, {where}."


def closures(run: Run) -> str:
    names = run.record.closed
    if len(names) > _MOST_NAMED and run.record.records is not None:
        return f"The recommended network closes {len(names):,} stations. They are listed below, and in stations.csv."
    return f"The recommended network closes {', '.join(names)}."


def scale(run: Run) -> str:
    """What the errors in the tables and figures are."""
    return _SCALES[error_basis(run)]


def reason(run: Run) -> str:
    return _RULES[run.record.rule]


def beaten_by(run: Run) -> str:
    if not has_comparison(run):
        return "The plan could not be compared with simple networks on unseen data, so no gain over them is claimed."
    errors = same_size(run)
    better = [BASELINES[kind].lower() for kind, error in errors.items() if error < errors["planned"]]
    found = f"On {basis(run)}, no baseline of the same size did better than the plan."
    if better:
        found = f"On {basis(run)}, the plan does not beat every baseline. These did better: {joined(better)}."
    gain = run.record.validation.gain_over_even
    if gain is None or gain.low <= 0 <= gain.high:
        found += " The checks do not show that the difference from even spacing will last."
    return f"{found} Baselines keep the same limits and make their maps in the same way."


def outage(run: Run, pick: Pick) -> str:
    worst = pick.worst_outage
    unit = error_unit(run)
    if worst is None:
        return "No outage could be scored for this network."
    names = worst.stations if len(worst.stations) <= 8 else [*worst.stations[:6], f"{len(worst.stations) - 6} more"]
    return (
        f"Of outages in a square {distance(worst.size, run.record.metric)} wide, the worst takes out {joined(names)}. "
        f"The {error_title(run).lower()} then goes from {amount(map_error(run, pick.layout), unit, 2)} "
        f"to {amount(worst.error, unit, 2)}."
    )


def key_stations(run: Run, pick: Pick) -> str:
    steps = sorted(pick.build_order, key=lambda step: -(step.error_without or 0))[:3]
    named = [f"{step.station} ({amount(step.error_without, error_unit(run), 2)})" for step in steps]
    return f"Alone, the loss of these stations leaves the largest error: {joined(named)}."


def replications(run: Run) -> str:
    found = run.record.validation.replications
    if found is None:
        return "The plan was made once. Give --replications auto to see how much its result depends on chance."
    factor = map_error(run, run.record.recommended) / (found.errors[0] or 1)
    unit = error_unit(run)
    return (
        f"Over {len(found.errors)} seeds, the {error_title(run).lower()} averages {amount(found.mean * factor, unit)} "
        f"(95% confidence interval {number(found.low * factor)} to {number(found.high * factor)}). "
        f"An accuracy of 5% takes {found.needed} seeds."
    )


def method(run: Run) -> list[str]:
    search = run.record.search
    used = run.record.interpolator
    truth = "generic weather" if error_basis(run) == "relative" else "the grid, over its cells and steps"
    if run.record.scored == "targets":
        truth = f"{truth.partition(',')[0]}, at the targets"
    meaning = f"An error is the root mean square of the difference between such a map and {truth}."
    if run.record.records is not None:
        meaning = records.method(run)
    lines = [
        f"Maps are made from the stations by {used.description} ({used.name}). {used.reason} {meaning}",
        f"The search moved stations among {counted(search.candidates, 'candidate site')}, "
        f"scored {counted(search.evaluations, 'whole layout')}, and stopped after "
        f"{counted(search.generations, 'generation')} because {STOPS[search.stop]}. "
        f"The front keeps {counted(len(run.front), 'network')} that no other beats on every measure.",
    ]
    if search.trust in _TRUST:
        lines.append(_TRUST[search.trust])
    elif search.shrinkage and used.name != "anomaly":
        lines.append(
            f"To keep it from fitting accidents of the history, random weather made up {search.shrinkage:.0%} of the "
            "error that the search minimised."
        )
    if run.record.validation.kind == "other-stations":
        lines.append(
            "A 90% interval should hold the figure of a later period nine times in ten. It comes from how much the "
            "stations differ, so it cannot foresee places unlike all of them."
        )
    elif run.record.validation.expected_error is not None:
        lines.append(
            "A 90% interval should hold the figure of a later period, as long as the history, nine times in ten. "
            "It comes from how much blocks of the history differ, so it cannot foresee weather unlike all of them."
        )
    if noisy := [f"{amount(v.noise, v.unit)} in {v.name}" for v in run.record.variables if v.noise]:
        lines.append(f"The sites, the maps and all errors allow for sensor noise of {joined(noisy)}.")
    return [*lines, *equipment_of(run).method(), replications(run)]


def caveats(run: Run) -> list[str]:
    steps = max(variable.steps for variable in run.record.variables)
    unmodelled = "local effects" if equipment_of(run).models_noise() else "local effects and sensor noise"
    lines = [
        f"The grid stands in for the truth. Real stations also meet {unmodelled} that it does not resolve, so real "
        "errors will be larger, and a gain over even spacing smaller or absent.",
        "Check each site's access, ownership and exposure on the ground.",
    ]
    if error_basis(run) == "relative":
        lines[0] = "Generic weather stands in for the truth. Readings or gridded weather would give real figures."
    if run.record.records is not None:
        lines = records.caveats(run)
    if 1 < steps < 30:
        lines.append(f"The history has only {steps} time steps. Other seasons and weather may favour other sites.")
    if steps < 100 and any(measure.is_error_of_mean for measure in measures_of(run)):
        lines.append(
            "A time step gives only one mean. With so few steps, the error of a mean may be off by a factor of two or "
            "more, and sites that were chosen for it may do no better than sites chosen for the map."
        )
    if run.record.expected is None:
        lines.append("An earlier release made this run. Plan it again to get expected errors with intervals.")
    if not run.record.finished and run.record.revision is not None:
        lines.insert(0, "The plan that was revised is unfinished. Complete that with --resume, and revise it again.")
    elif not run.record.finished:
        lines.insert(0, "The run is unfinished. Repeat its command with --resume to complete it.")
    return [*lines, *notes(run)]
