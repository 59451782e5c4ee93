"""The report's sentences. Every number in them comes from the run."""

from ..core.observations import POOLED_UNIT
from ..interpolation.cycles import lacks_season, longest_gap
from ..runs.record import Pick
from ..runs.run import Run, folder_name
from . import events, phases, zones
from . import gain_prose as gains
from . import record_prose as records
from .budgets import equipment_of
from .inputs import notes
from .link_chapter import link_chapter
from .measures import (
    compared_title,
    error_basis,
    error_title,
    error_unit,
    has_common_errors,
    map_error,
    measures_of,
    objectives_conflict,
    pick_of,
)
from .names import shortened, variable_names
from .words import amount, change, counted, distance, given, joined, number, percent, some, with_interval

_RULES = {
    "least-error": "Of the networks of its size that the search found, the recommended one has the least error.",
    "knee": "The recommended size is the knee of the curve: up to it each station removes much error, beyond it less.",
    "compromise": "The recommended network is the one nearest to being best on every measure at once.",
    "first-objective": (
        "As in Susanto et al. (2016), the recommended network is the one that does best on the first objective."
    ),
    "only-objective": "The recommended network is the best that the search found on its objective.",
    "budget": "The recommended network is the best that the search found within the budget.",
    "cost-knee": "No budget was given, so the recommended cost is the knee of the curve: beyond it, money buys less.",
    "best-warnings": (
        "The recommended network gives the best warnings found, or nearly so with much less error in its estimates."
    ),
    "no-gaps": "The recommended network is the smallest that the search found to leave no gap.",
}
STOPS = {
    "stagnation": "it had stopped improving",
    "generations": "it reached its limit of generations",
    "interrupted": "it was interrupted",
    "time-limit": "its time was up",
}
_MOST_NAMED = 12
_MOST_NAMED_MISSING = 9  # months; beyond that, those with weather are named
_LONGEST_NAME = 40
_GRID_LIMIT = "They are errors against the grid, and leave out the local effects that it does not resolve."
_CONFLICTING = {
    "size": "the number of stations (--stations MIN:MAX)",
    "cost": "the cost of sites (--cost or --road-cost)",
    "outage": "the worst outage (--objective block-loss:case=worst)",
    "coverage": "the area left uncovered (--objective coverage:radius=D)",
}
_RECENT_FIRST = (
    " Recent blocks count most. The figures are carried over to the stations that report today, and allow for drift."
)
_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
_WHERE = {"cells": "", "targets": " at the targets", "closed": " at the closed stations"}
_SCALES = {
    "checked": "All errors here are those to expect on later weather.",
    "modelled": "The errors here are the model's own estimates. No check has confirmed them.",
    "relative": "Errors here are relative, for generic weather: the recommended network's counts as 100.",
    "planning-data": "The errors here are those on the planning data. Expect more on new weather.",
}
_OVER_VARIABLES = (
    " An error over all variables is in standard deviations: each variable's error counts as a share of how much that "
    "variable differs from place to place."
)
_TRUST = {
    "generic": "On held-out steps, sites chosen for generic weather did better than sites chosen for this history, so "
    "the search planned for generic weather.",
    "even": "On held-out steps, searched sites did worse than evenly spaced ones, so even spacing is recommended.",
    "terrain": "The search planned for generic weather that depends on elevation, and not for the terrain's own shape.",
}


def subject(run: Run) -> str:
    if run.record.search.trust == "terrain":
        return "weather on this terrain"
    names = variable_names(run)
    return joined([names[variable.name] for variable in run.record.variables])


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


def accuracy(run: Run, pick: Pick) -> str:
    """The end of the sentence that names a network."""
    check = run.record.validation
    names = variable_names(run)
    where = _WHERE[run.record.scored]
    if check.kind == "none" or (not pick.variables and error_basis(run) != "checked"):
        return ""
    if len(pick.variables) > 1:
        errors = [f"{with_interval(v.error, v.interval, v.unit)} in {names[v.name]}" for v in pick.variables]
        made = "maps" if run.record.scored == "cells" else f"estimates{where}"
        return f", which should give {made} with a typical error of {joined(errors)}"
    mapped = (
        joined([names[one.name] for one in check.headline_variables])
        if check.kind == "other-variables"
        else subject(run)
    )
    error = map_error(run, pick.layout) if error_basis(run) == "checked" else pick.variables[0].error
    verb = "map" if run.record.scored == "cells" else "estimate"
    return (
        f", which should {verb} {mapped}{where} with a typical error of "
        f"{with_interval(error, pick.interval, check.unit)}"
    )


def beside_today(run: Run, pick: Pick) -> list[str]:
    """How a network compares with the existing stations, at places that are the same for both."""
    unit = error_unit(run)
    own = run.networks.compared_error(pick.layout)
    common = has_common_errors(run)
    scored = f"At all {len(run.maps.existing):,} stations, each estimated from the other kept ones, its error is"
    if not pick.today or (run.record.scored == "closed" and not common):
        return [f"{scored} {amount(own, unit)}."] if common else []
    share = own / pick.today - 1
    if common:
        return [f"{scored} {amount(own, unit)}, where today's network has {amount(pick.today, unit)}."]
    if abs(share) < 0.01:
        return ["By the model, the change gains next to nothing: today's error is within 1% of that."]
    if error_basis(run) == "relative":
        return [
            f"For generic weather, it has {abs(share):.0%} {'more' if share > 0 else 'less'} error than today's "
            "network."
        ]
    errors = f"from {amount(pick.today, unit)} today to {amount(own, unit)}"
    return [f"By the model, the error {'rises' if share > 0 else 'falls'} by {abs(share):.0%}, {errors}."]


def _steps_checked(run: Run) -> str:
    check = run.record.validation
    variable = max(run.record.variables, key=lambda v: v.held_out)
    if run.record.phases is not None:
        return phases.CHECKED_IN_ONE_GO
    if len(check.folds) > 1:
        return (
            f"These figures come from {len(check.folds)} trial plans. Each was made without one block of the "
            f"{variable.steps} time steps and scored on that block; the recommended network was planned the same way "
            f"on all steps.{_RECENT_FIRST if run.record.records and run.record.validation.by_size else ''}"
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
        names = joined([variable_names(run)[variable.name] for variable in check.headline_variables])
        return f"These figures were measured on {names}, which played no part in the planning. {limit}"
    return f"{_steps_checked(run)} {limit}"


def how_to_adopt(run: Run, layout: int) -> str:
    """How to build a featured network instead of the recommended one, whose stations have the same names elsewhere."""
    return (
        f"The files of network {layout} are chosen.* and those in {folder_name(layout)}. To map with it or to change "
        f"it, make it the plan: placement revise DIR --layout {layout} --out NEW"
    )


def conditions(run: Run, layout: int) -> list[str]:
    """What a network's expected error takes for granted."""
    ratios = [one.without_background for one in run.record.variables if one.without_background]
    with_background = [
        "The plan's errors are those of maps with the background. Without it, evenly spread networks had "
        f"{percent(ratio - 1)} more error."
        for ratio in ratios
    ]
    links = link_chapter(run, layout)
    return [*(links.statements() if links else ()), *with_background, *_missing_season(run)]


def _missing_season(run: Run) -> list[str]:
    gaps = [longest_gap(one.months) for one in run.record.variables if lacks_season(one.months)]
    if not gaps or run.record.terrain_only:
        return []
    gap = max(gaps, key=len)
    lack = f"no weather from {_MONTHS[gap[0] - 1]} to {_MONTHS[gap[-1] - 1]}. In those months"
    if len(gap) > _MOST_NAMED_MISSING:
        lack = (
            f"weather of {joined([name for month, name in enumerate(_MONTHS, 1) if month not in gap])} only. In other "
            "months"
        )
    return [f"The history has {lack} the error may be quite another, and other sites may serve better."]


def _at_sea(pick: Pick) -> list[str]:
    if not pick.at_sea:
        return []
    stand = "seems" if len(pick.at_sea) == 1 else "seem"
    return [
        f"{counted(len(pick.at_sea), 'site')} ({some(pick.at_sea)}) {stand} to be in the sea, where the terrain is "
        "flat at sea level. To build on land only, plan again with --min-elevation 1; to map only the land, give "
        "--region."
    ]


def provisos(run: Run, pick: Pick) -> list[str]:
    """Warnings of what a network's error would otherwise hide."""
    found = []
    if (shared := run.record.targets_at_stations) and pick.layout == run.record.recommended:
        targets = counted(len(run.maps.targets), "target")
        start = "That error is too low" if accuracy(run, pick) else "The report's errors are too low"
        found = [
            f"{start}: a station stands in the cell of {shared} of the {targets}, "
            "and the grid knows no differences within a cell. Only a station at the target itself would remove them."
        ]
    elif shared:
        found = ["The errors are too low where a station stands in a target's cell, since a cell is all alike."]
    return [*found, *records.provisos(pick), *_at_sea(pick)]


def description(run: Run, pick: Pick, start: str) -> list[str]:
    """The sentences that any network gets, from its own figures."""
    first = f"{start} {size(run, pick.layout)}{accuracy(run, pick)}."
    if pick.layout != run.record.recommended and not accuracy(run, pick):
        first += f" Its {error_title(run).lower()} is {amount(map_error(run, pick.layout), error_unit(run))}."
    return [
        first,
        *equipment_of(run).purchase(pick.layout),
        *phases.summary(run),
        *zones.figures(run, pick.layout),
        *provisos(run, pick),
        *events.figures(run, pick),
        *gains.rule_caveat(run, pick.layout),
        *beside_today(run, pick),
        *records.doubts(run, pick),
    ]


def beside_recommended(run: Run, layout: int) -> str:
    usual = run.record.recommended
    unit = error_unit(run)
    own, its = (run.networks.compared_error(number) for number in (layout, usual))
    text = f"The recommended network {usual} has {counted(len(run.recommended), 'station')} and an error of "
    text += amount(its, unit) + " at all stations" * has_common_errors(run)
    text += f", so this one's differs by {change(its, own)}." if its else "."
    if has_common_errors(run):
        text += f" At its own closed stations the recommended one has {amount(map_error(run, usual), unit)}."
    return text


def headline(run: Run, layout: int) -> list[str]:
    pick = pick_of(run, layout)
    if layout != run.record.recommended:
        own = [*description(run, pick, f"You chose network {layout}:"), beside_recommended(run, layout)]
        return [*own, *conditions(run, layout), *gains.estimator_gain(run), evidence(run)]
    start = "We recommend" if run.record.finished else "This run is unfinished; so far we recommend"
    if run.record.phases is not None:  # no trial has compared these sites with others
        return [*description(run, pick, start), *conditions(run, layout), *gains.estimator_gain(run), evidence(run)]
    return [
        *description(run, pick, start),
        *events.verdicts(run),
        *conditions(run, layout),
        gains.gain(run),
        *gains.other_spacing(run),
        *gains.series_gain(run),
        *gains.winning_rule(run),
        *gains.estimator_gain(run),
        evidence(run),
    ]


def meaning_of_error(run: Run) -> str:
    if run.record.scored == "closed":
        return "The error is how far an estimate from the kept stations typically is from what a closed one would read."
    where = "anywhere in the area" if run.record.scored == "cells" else "at the targets"
    return f"The error is how far a map drawn from the stations typically is from the truth, {where}."


def closures(run: Run, pick: Pick) -> str:
    names = run.networks.closed(pick.layout)
    network = "The recommended network" if pick.layout == run.record.recommended else f"Network {pick.layout}"
    if len(names) > _MOST_NAMED and pick.stations:
        return f"{network} closes {len(names):,} stations. They are listed below, and in its stations.csv."
    return f"{network} closes {', '.join(names)}." if names else ""


def conflict(run: Run) -> str:
    """Say so if the objectives leave nothing to choose, and name some that would."""
    measures = measures_of(run)[: len(run.record.objectives)]
    if len(measures) < 2 or objectives_conflict(run) or not run.record.finished:
        return ""
    titles = joined([measure.title if measure.role == "event" else measure.title.lower() for measure in measures])
    roles = {measure.role for measure in measures}
    others = [text for role, text in _CONFLICTING.items() if role not in roles or role == "outage"]
    differences = " The choices differ in other ways." if run.record.others else ""
    return (
        f"The search's objectives were {titles}. These do not conflict here: one of its networks is best on each, or "
        f"within 3% of the best.{differences} Whoever runs the plan can ask for a trade-off with {'; '.join(others)}."
    )


def scale(run: Run) -> str:
    """What the errors in the tables and figures are."""
    return _SCALES[error_basis(run)] + _OVER_VARIABLES * (error_unit(run) == POOLED_UNIT)


def reason(run: Run) -> str:
    text = _RULES[run.record.rule]
    return text.replace("least error", "least error at its closed stations") if run.record.scored == "closed" else text


def outage(run: Run, pick: Pick) -> str:
    worst = pick.worst_outage
    unit = error_unit(run)
    if worst is None:
        return f"No outage could be scored for network {pick.layout}."
    names = shortened(run.network(pick.layout)["station"], _LONGEST_NAME)
    return (
        f"Of {'all outages' if worst.of_all else 'the outages tried'} in a square "
        f"{distance(worst.size, run.record.metric)} wide, the worst for network {pick.layout} takes out "
        f"{some([names[name] for name in worst.stations])}. Its {compared_title(run).lower()} then goes from "
        f"{amount(run.networks.compared_error(pick.layout), unit)} to {amount(worst.error, unit)}."
    )


def key_stations(run: Run, pick: Pick) -> str:
    """Name the most missed stations. On records they are the first of their table, which has the figures."""
    names = shortened(run.network(pick.layout)["station"], _LONGEST_NAME)
    if run.record.records is not None:
        named = [names[one.station] for one in records.network_stations(pick)[:3]]
        return f"Alone, these stations are missed most: {joined(named)}." if named else ""
    steps = sorted(pick.build_order, key=lambda step: -(step.error_without or 0))[:3]
    named = [f"{names[step.station]} ({amount(step.error_without, error_unit(run))})" for step in steps]
    return f"Alone, the loss of these stations leaves the largest error: {joined(named)}." if named else ""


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
    result = f"The front keeps {counted(len(run.front), 'network')} that no other beats on every measure."
    if run.record.phases is not None:
        result = "From its best networks, a second search then moved stations between sites and between phases."
    lines = [
        f"Maps are made from the stations by {used.description} ({used.name}). {used.reason} {meaning}",
        f"The search moved stations among {counted(search.candidates, 'candidate site')}, "
        f"scored {counted(search.evaluations, 'whole layout')}, and stopped after "
        f"{counted(search.generations, 'generation')} because {STOPS[search.stop]}. {result}",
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
            + (records.ALLOWS_FOR_CHANGE if run.record.records and run.record.validation.by_size else "")
        )
    if len({variable.weight for variable in run.record.variables}) > 1:
        weights = [f"{variable_names(run)[one.name]} {one.weight:g}" for one in run.record.variables]
        lines.append(f"The variables' squared errors count with these weights: {joined(weights)}.")
    if noisy := [f"{given(v.noise, v.unit)} in {variable_names(run)[v.name]}" for v in run.record.variables if v.noise]:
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
