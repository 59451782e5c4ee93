"""The sentences of a revised plan's report."""

from ..runs.networks import AT_ALL_STATIONS
from ..runs.revision_entries import Change, RevisionEntry
from ..runs.run import Run
from . import budgets, prose
from .measures import Measure, error_title, error_unit, map_error, measures_of, pick_of
from .table import TextTable
from .words import amount, change, counted, distance, joined, money

_CAUSES = {
    "rejected": "Its site was rejected",
    "excluded": "Its site was excluded",
    "crowded": "Too close to another station",
    "placed": "Placed by hand",
    "improved": "Moved to lower the error",
    "added": "Added",
    "removed": "Removed",
    "retyped": "Another type",
    "rephased": "Built in another phase",
}
_MOST_NAMED = 6


def _entry(run: Run) -> RevisionEntry:
    assert run.record.revision is not None
    return run.record.revision


def _upkeep(run: Run) -> float:
    return 0.0 if run.record.phases is None else run.record.phases.upkeep


def _some(names: list[str]) -> str:
    return joined(names) if len(names) <= _MOST_NAMED else counted(len(names), "station")


def _what_changed(run: Run) -> str:
    entry = _entry(run)
    groups = {
        "moves": [one.former for one in entry.changes if one.distance is not None],
        "adds": [one.station for one in entry.changes if one.cause == "added" and one.distance is None],
        "removes": [one.station for one in entry.changes if one.cause == "removed"],
        "changes the type of": budgets.retyped(entry.changes),
        "changes the phase of": [one.station for one in entry.changes if one.cause == "rephased"],
        "pins": entry.pinned,
        "unpins": entry.unpinned,
    }
    deeds = [f"{verb} {_some(names)}" for verb, names in groups.items() if names]
    if entry.exclusions:
        deeds.append(f"excludes {counted(entry.exclusions, 'area')}")
    unmoved = len(entry.stations) - len(groups["moves"]) - len(groups["adds"])
    stay = ""
    if unmoved == len(entry.stations) and not groups["removes"]:
        stay = "No station moves."
    elif unmoved:
        stay = f"{counted(unmoved, 'other station')} did not move."
    done = "; it ".join(deeds) or f"keeps network {entry.layout} as it is"
    return f"Revision {entry.number} {done}. {stay}".strip()


def _what_it_cost(run: Run) -> str:
    entry = _entry(run)
    unit = error_unit(run)
    title = error_title(run).lower()
    before, after = entry.before[run.networks.column("map-error")], map_error(run, 1)
    text = f"The {title} stays at {amount(after, unit)}."
    if entry.changes:
        text = f"The {title} goes from {amount(before, unit)} to {amount(after, unit)} ({change(before, after)})."
    if entry.changes and (earlier := entry.before.get(AT_ALL_STATIONS)) and (now := run.networks.common_error(1)):
        text += (
            " That is at the closed stations, which have changed too. At all stations, by which networks compare, it "
            f"goes from {amount(earlier, unit)} to {amount(now, unit)} ({change(earlier, now)})."
        )
    if entry.number > 1:
        text += f" Since the first plan it has changed by {change(entry.first_error, after)}."
    if run.record.costs is not None:
        before, after = entry.before[run.networks.column("cost")], run.record.costs[0]
        before, after = before + entry.upkeep_before, after + _upkeep(run)
        cost = "cost with upkeep" if entry.upkeep_before or _upkeep(run) else "cost"
        text += (
            f" The {cost} stays at {money(after)}"
            if money(before) == money(after)
            else f" The {cost} goes from {money(before)} to {money(after)}"
        )
        text += "." if entry.budget is None else f", within a budget of {money(entry.budget)}."
    for measure in (one for one in measures_of(run) if one.role == "event" and entry.changes):
        before, after = entry.before[measure.name], float(run.expected.loc[1, measure.name])
        text += f" The {measure.title} goes from {amount(before)} to {amount(after)} ({change(before, after)})."
    return text


def headline(run: Run, layout: int) -> list[str]:
    """A revision's says what changed, what that cost, and what to expect now. Any other run's is its recommendation."""
    if run.record.revision is None:
        return prose.headline(run, layout)
    own = prose.description(run, pick_of(run, 1), "The plan now recommends")
    return [_what_changed(run), _what_it_cost(run), *own, *prose.conditions(run, 1)]


def basis(run: Run) -> str:
    """Where a revision's figures come from."""
    entry = _entry(run)
    start = f"This revision starts from network {entry.layout} of {entry.parent or 'the plan before it'}."
    if run.record.validation.kind == "none":
        return f"{start} {prose.scale(run)} {prose.evidence(run)}"
    return (
        f"{start} The changes are scored by the first plan's model, on the scale of that plan's check. "
        "The check was not repeated: the first plan's report describes it."
    )


def _change_row(run: Run, one: Change) -> list[str]:
    name = one.station if one.former in ("", one.station) else f"{one.station}, in place of {one.former}"
    why = _CAUSES[one.cause] + budgets.change_of_type(one)
    return [name, why, "–" if one.distance is None else distance(one.distance, run.record.metric)]


def changes_table(run: Run) -> TextTable:
    rows = [_change_row(run, one) for one in _entry(run).changes]
    return TextTable("Changes", ["Station", "Why", "Moved by"], rows, ["Why"])


def cost_table(run: Run) -> TextTable:
    def row(measure: Measure) -> list[str]:
        before, after = _entry(run).before[measure.name], float(run.expected.loc[1, measure.name])
        return [measure.title, measure.amount(before), measure.amount(after), change(before, after)]

    rows = list(map(row, measures_of(run)))
    if (before := _entry(run).upkeep_before) or _upkeep(run):
        rows.append(["Upkeep, on top of that cost", money(before), money(_upkeep(run)), change(before, _upkeep(run))])
    return TextTable("Before and after", ["Measure", "Before", "After", "Change"], rows)
