"""The report's sentences on what the recommended network gains over simpler ways of planning and of mapping."""

from ..runs.entry import Interval
from ..runs.networks import as_shown, differ
from ..runs.run import Run
from .baselines import has_comparison, same_size
from .budgets import equipment_of
from .measures import BASELINES, has_common_errors
from .words import joined

_SPACINGS = ("k-means", "minimax", "maximin")
_RIVALS = {
    "ok": "ordinary kriging",
    "ked": "kriging with elevation",
    "departures": "kriging of the departures from each place's mean, with one variogram for the whole area",
}


def basis(run: Run) -> str:
    """The data on which the plan and its baselines are compared."""
    kinds = {"held-out": "held-out steps", "other-variables": "other variables", "other-stations": "other stations"}
    return kinds.get(run.record.validation.kind, "the planning data")


def _named(kind: str) -> str:
    """A baseline's name within a sentence."""
    return BASELINES[kind][0].lower() + BASELINES[kind][1:]


def _percent(share: float) -> float:
    """The size of a share in whole percent, or to one digit below 1%, so that a small gain does not read as none."""
    percent = abs(100 * share)
    return round(percent) if percent >= 1 else round(float(f"{percent:.1g}"), 3)


def less_or_more(share: float, less: str = "less", more: str = "more") -> str:
    """Word the share by which one figure is below another, as in `5% less`."""
    return f"{_percent(share):g}% {less if share >= 0 else more}"


def _changes(gain: Interval) -> str:
    """The interval of a change whose direction is clear, in words."""
    least, most = sorted(_percent(share) for share in (gain.low, gain.high))
    if least == most:
        least, most = sorted(round(abs(100 * share), 1 if least >= 1 else 2) for share in (gain.low, gain.high))
    return f"90% interval {least:g} to {most:g}%"


def _may_give(gain: Interval) -> str:
    if max(abs(gain.low), abs(gain.high)) < 0.005:
        return "would give the same error"
    return f"may give anything from {less_or_more(gain.low)} to {less_or_more(gain.high)} error (90% interval)"


def _why_unknown(run: Run) -> str:
    check = run.record.validation
    if check.kind == "none" and not run.record.finished:
        return "The error on later weather, and any gain over even spacing, are not known yet."
    if check.kind == "none":
        unknown = "The error on real weather" if run.record.terrain_only else "The error on later weather"
        return f"{unknown}, and any gain over even spacing, cannot be known from these data."
    if check.kind == "other-stations":
        return "A gain over even spacing cannot be measured, since some of the places have no readings."
    if not check.baselines and run.record.scored == "closed":
        return "The closed stations have too few readings for a comparison with even spacing."
    if "k-means" not in check.baselines:
        return "No evenly spaced network keeps the limits, so there is none to compare it with."
    if run.record.search.trust == "even":
        return "No gain over even spacing is shown: searched sites did worse in the checks, so these are evenly spaced."
    return (
        ""
        if check.gain_over_even
        else "No gain over even spacing is shown: a single check cannot tell a gain from chance."
    )


def gain(run: Run) -> str:
    check = run.record.validation
    found = check.gain_over_even
    count = len(run.recommended)
    if (unknown := _why_unknown(run)) or found is None:
        return unknown
    where = " at all stations" if has_common_errors(run) else ""
    if found.high < 0:
        return (
            f"The plan does not beat even spacing{where}: it has {less_or_more(found.value)} error ({_changes(found)})."
        )
    if found.low <= 0:
        return f"No gain over even spacing is shown{where}: the sites {_may_give(found)}."
    even = equipment_of(run).even_network()
    if check.baselines["k-means"].stations < check.planned.stations:
        even = "the evenly spaced stations that the budget buys"
    text = f"The sites give {less_or_more(found.value)} error{where} than {even} ({_changes(found)})"
    if check.even_stations is None or check.even_stations <= count:
        return f"{text}."
    these = "this one" if count == 1 else f"these {count:,}"
    if check.even_stations_exceeded:
        return f"{text}; no evenly spaced network of up to {check.even_stations:,} stations matched {these}."
    return f"{text}; an evenly spaced network needs {check.even_stations:,} stations to match {these}."


def series_gain(run: Run) -> list[str]:
    """What a plan gains for the series that it must continue, by keeping the stations that are hardest to replace."""
    found = run.record.validation.gain_in_series
    if found is None or _why_unknown(run) or any(one.leads for one in run.record.events):
        return []
    aim = "The plan keeps the stations that are hardest to replace"
    if found.low <= 0:
        return [
            f"{aim}, but the checks do not show that its closed series are continued better than with even spacing."
        ]
    return [
        f"{aim}, so the series that it closes can be continued with {less_or_more(found.value)} error than those "
        f"that even spacing would close ({_changes(found)})."
    ]


def estimator_gain(run: Run) -> list[str]:
    """What the estimator gains over the best of the usual ways of mapping, if it is another and that is known."""
    check = run.record.validation
    found = check.gain_over_practice
    if found is None or check.practice is None:
        return []
    rival = f"the best usual way, which is {_RIVALS[check.practice]}"
    if run.record.records is not None and run.record.variables[0].without_background:
        rival += ", without the background"
    if found.high < 0:
        return [f"This plan's way of mapping gives {less_or_more(found.value)} error ({_changes(found)}) than {rival}."]
    if found.low <= 0:
        return [f"This plan's way of mapping shows no gain over {rival}: it {_may_give(found)}."]
    return [
        f"Apart from the sites, this plan's way of mapping gives {less_or_more(found.value)} error "
        f"({_changes(found)}) than {rival}. To get that, map the readings with this plan's model."
    ]


def winning_rule(run: Run) -> list[str]:
    """A sentence on the baseline that is offered because it beat the search in the trials."""
    other = next((one for one in run.record.others if one.rule), None)
    if other is None:
        return []
    errors = same_size(run)
    lead = less_or_more(1 - errors[other.rule] / errors["planned"])
    return [
        f"In the trials, a simple rule had {lead} error than the search: {_named(other.rule)}. That rule's network is "
        f"offered as network {other.layout}."
    ]


def rule_caveat(run: Run, only: int | None = None) -> list[str]:
    """A warning for each offered network that a simple rule made, or only for the one of that number."""
    where = " at all stations" if has_common_errors(run) else ""
    return [
        f"The errors of network {one.layout} are scaled to how its rule, {_named(one.rule)}, did in the trials. Its "
        f"lead over the recommended network{where} may be luck, so do not count on it to save stations."
        for one in run.record.others
        if one.rule and only in (None, one.layout)
    ]


def other_spacing(run: Run) -> list[str]:
    """Say so where another way of spacing stations evenly leaves the plan much less of a gain than k-means does."""
    gain = run.record.validation.gain_over_even
    if gain is None or gain.low <= 0 or _why_unknown(run):
        return []
    errors = same_size(run)
    best = min((kind for kind in _SPACINGS if kind in errors), key=errors.__getitem__)
    if not differ(errors[best], errors["k-means"]):
        return []
    lead = less_or_more(1 - errors["planned"] / errors[best])
    return [f"Against the best way of spacing stations evenly, which here is {_named(best)}, they give {lead} error."]


def beaten_by(run: Run) -> str:
    if not has_comparison(run):
        return "The plan could not be compared with simple networks on unseen data, so no gain over them is claimed."
    errors = same_size(run)
    better = [_named(kind) for kind, error in errors.items() if as_shown(error) < as_shown(errors["planned"])]
    plan = f"the recommended network, {run.record.recommended}"
    found = f"On {basis(run)}, no baseline of the same size did better than {plan}."
    if better:
        found = f"On {basis(run)}, {plan}, does not beat every baseline. These did better: {joined(better)}."
    gain = run.record.validation.gain_over_even
    if gain is None or gain.low <= 0 <= gain.high:
        found += " The checks do not show that the difference from even spacing will last."
    return (
        f"{found} Baselines keep the same limits, make their maps in the same way, and are scored at the same places."
    )
