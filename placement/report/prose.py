"""The report's sentences. Every number in them comes from the run."""

from ..runs.record import Errors, Pick
from ..runs.run import Run
from .measures import BASELINES
from .words import amount, counted, distance, joined, number

_RULES = {
    "least-error": "The recommended network has the least map error of all that were kept.",
    "knee": "The recommended size is the knee of the curve: up to it each station removes much error, beyond it less.",
    "compromise": "The recommended network is the one nearest to being best on every measure at once.",
    "first-objective": "As in the paper, the recommended network is the one that does best on the first objective.",
}
STOPS = {
    "stagnation": "it had stopped improving",
    "generations": "it reached its limit of generations",
    "interrupted": "it was interrupted",
    "time-limit": "its time was up",
}


def checked(errors: Errors) -> float:
    """The error on unseen data where there is one."""
    return errors.planning if errors.unseen is None else errors.unseen


def subject(run: Run) -> str:
    """What the network measures."""
    labels = [variable.label for variable in run.record.variables]
    return joined([label[0].lower() + label[1:] if label[1:2].islower() else label for label in labels])


def basis(run: Run) -> str:
    """The data on which the plan and its baselines are compared."""
    kinds = {"held-out": "held-out steps", "other-variables": "other variables", "none": "the planning data"}
    return kinds[run.record.validation.kind]


def _size(run: Run, layout: int) -> str:
    stations = run.network(layout)
    kept, everything = int(stations["existing"].sum()), len(run.maps.existing)
    if kept < everything:
        return f"keeping {len(stations)} of the {everything} stations"
    if kept:
        return f"{counted(len(stations), 'station')} ({kept} existing, {len(stations) - kept} new)"
    return counted(len(stations), "station")


def _accuracy(run: Run) -> str:
    record, check = run.record, run.record.validation
    entries = [v for v in check.variables if (v.planning is None) == (check.kind == "other-variables")]
    errors = [(v, v.planning if v.unseen is None else v.unseen) for v in entries]
    if len(record.variables) == 1 and check.kind != "other-variables":
        return f"map {subject(run)} with a typical error of {amount(checked(check.planned), check.unit, 2)}"
    return "give maps with a typical error of " + joined([f"{amount(e, v.unit, 2)} in {v.name}" for v, e in errors])


def gain(run: Run) -> str:
    """The plan against even spacing, flattering or not."""
    check = run.record.validation
    even, count = check.baselines.get("k-means"), check.planned.stations
    if even is None:
        return "No evenly spaced network keeps the limits, so there is none to compare it with."
    ours, theirs = checked(check.planned), checked(even)
    percent = round(100 * abs(1 - ours / theirs)) if theirs > 1e-9 * ours else 0
    if percent == 0:
        return "The plan does not beat even spacing: both have about the same error."
    if ours > theirs:
        return f"The plan does not beat even spacing: its error is {percent}% higher with the same number of stations."
    text = f"That is {percent}% less error than {count} evenly spaced station{'s give' if count > 1 else ' gives'}"
    if check.even_stations is None or check.even_stations <= count:
        return f"{text}."
    needed = f"{'more than ' * check.even_stations_exceeded}{check.even_stations}"
    return f"{text}; an evenly spaced network needs {needed} stations to match these {count}."


def evidence(run: Run) -> str:
    """What was, or was not, checked on unseen data."""
    record, check = run.record, run.record.validation
    if check.kind == "other-variables":
        names = joined([variable.name for variable in check.variables if variable.planning is None])
        return f"These figures were measured on {names}, which played no part in the planning."
    if check.kind == "none":
        if all(variable.steps == 1 for variable in record.variables):
            start = "No independent check was possible, because the data has a single time step"
        else:
            start = "No time steps were held out for an independent check"
        return f"{start}: the figures come from the planning data and are likely to be optimistic."
    variable = max(record.variables, key=lambda v: v.held_out)
    steps = f"the last {variable.held_out} of {variable.steps} time steps".replace("last 1 of", "last of")
    if check.refitted:
        return (
            f"These figures come from a trial plan that was judged on {steps}, which it had never seen; "
            "the recommended network was then planned the same way on all steps."
        )
    return f"These figures were measured on {steps}, which played no part in choosing the sites."


def headline(run: Run, layout: int) -> list[str]:
    """Three sentences: what we recommend, what it gains, and what was checked."""
    record = run.record
    start = "We recommend" if record.finished else "This run is unfinished; so far we recommend"
    if layout == record.recommended:
        return [f"{start} {_size(run, layout)}, which should {_accuracy(run)}.", gain(run), evidence(run)]
    own, usual = (record.map_errors[number - 1] for number in (layout, record.recommended))
    return [
        f"You chose network {layout}: {_size(run, layout)}, with a map error of {amount(own, record.unit, 2)} on the "
        f"planning data, where the recommended network {record.recommended} has {amount(usual, record.unit, 2)}.",
        f"The recommendation is {_size(run, record.recommended)}, which should {_accuracy(run)}. {gain(run)}",
        evidence(run),
    ]


def reason(run: Run) -> str:
    """Why this network is the recommended one."""
    return _RULES[run.record.rule]


def beaten_by(run: Run) -> str:
    """Which baselines do better, if any."""
    check = run.record.validation
    better = [BASELINES[kind].lower() for kind, e in check.baselines.items() if checked(e) < checked(check.planned)]
    if better:
        return f"On {basis(run)}, the plan does not beat every baseline. These do better: {joined(better)}."
    return f"On {basis(run)}, no baseline of the same size does better than the plan."


def outage(run: Run, pick: Pick) -> str:
    """Which outage hurts a network most."""
    worst, record = pick.worst_outage, run.record
    if worst is None:
        return "No outage could be scored for this network."
    names = worst.stations if len(worst.stations) <= 8 else [*worst.stations[:6], f"{len(worst.stations) - 6} more"]
    return (
        f"Of outages in a square {distance(worst.size, record.metric)} wide, the worst takes out {joined(names)}. "
        f"The map error then goes from {amount(record.map_errors[pick.layout - 1], record.unit, 2)} "
        f"to {amount(worst.error, record.unit, 2)}."
    )


def key_stations(run: Run, pick: Pick) -> str:
    """Which stations a network can least do without."""
    steps = sorted(pick.build_order, key=lambda step: -(step.error_without or 0))[:3]
    named = [f"{step.station} ({amount(step.error_without, run.record.unit, 2)})" for step in steps]
    return f"Alone, the loss of these stations leaves the largest error: {joined(named)}."


def replications(run: Run) -> str:
    """How much the result depends on the seed."""
    found, unit = run.record.validation.replications, run.record.validation.unit
    if found is None:
        return "The search ran once. Give --replications auto to see how much its result depends on chance."
    return (
        f"Over {len(found.errors)} searches with different seeds, the error on {basis(run)} averages "
        f"{amount(found.mean, unit)} (95% confidence interval {number(found.low)} to {number(found.high)}). "
        f"An accuracy of 5% takes {found.needed} searches."
    )


def method(run: Run) -> list[str]:
    """How the plan was made."""
    search, used = run.record.search, run.record.interpolator
    lines = [
        f"Maps are made from the stations by {used.description} ({used.name}). {used.reason} "
        "An error is the root mean square of the difference between such a map and the grid, over all cells and steps.",
        f"A genetic search (NSGA-II) scored {counted(search.evaluations, 'layout')} drawn from "
        f"{counted(search.candidates, 'candidate site')}, and stopped after "
        f"{counted(search.generations, 'generation')} because {STOPS[search.stop]}. "
        f"The front keeps {counted(len(run.front), 'network')} that no other beats on every measure.",
    ]
    if search.shrinkage and used.name != "anomaly":
        lines.append(
            f"To keep it from fitting accidents of the history, random weather made up {search.shrinkage:.0%} of the "
            "error that the search minimised. The figures shown are for the real history alone."
        )
    return [*lines, replications(run)]


def caveats(run: Run) -> list[str]:
    """What a reader should keep in mind."""
    record, steps = run.record, max(variable.steps for variable in run.record.variables)
    lines = [
        "The grid stands in for the truth. Real stations also meet local effects and instrument noise that it lacks, "
        "so real errors will be larger.",
        "Sites are cells of the grid. Check access, ownership and exposure on the ground.",
    ]
    if 1 < steps < 30:
        lines.append(f"The history has only {steps} time steps. Other seasons and weather may favour other sites.")
    if record.interpolator.trials and record.validation.kind == "held-out":
        lines.append("The held-out steps also chose the interpolator, which flatters their figures slightly.")
    if record.interpolator.name == "anomaly":
        lines.append(
            "This interpolator learns the history, so its error on the planning steps is far too low to trust."
        )
    if not record.finished:
        lines.insert(0, "The run is unfinished. Repeat its command with --resume to complete it.")
    return [*lines, *record.notes]
