"""What the report says of a network that is built in phases."""

from ..runs.revision_entries import PhasesEntry
from ..runs.run import Run
from .measures import error_title, error_unit, pick_of
from .names import variable_names
from .table import TextTable
from .words import amount, axis_label, between, change, counted, joined, money, rounded, some

_MOST_NAMED = 30
_MOSTLY = 0.75  # of a budget
CHECKED_IN_ONE_GO = (
    "These figures come from networks that were planned in one go, and scored on time steps that they had never seen. "
    "The model carries their errors over to the sites of each phase."
)


def _entry(run: Run) -> PhasesEntry:
    assert run.record.phases is not None
    return run.record.phases


def new_stations(run: Run, phase: int) -> list[str]:
    """The names of the stations that a phase adds, in the order of building."""
    own = {one.name for one in _entry(run).stations if one.phase == phase}
    return [step.station for step in pick_of(run, 1).build_order if step.station in own]


def phases_with_sheets(run: Run) -> list[int]:
    """The phases that have stations still to be built."""
    stations = [] if run.record.phases is None else run.record.phases.stations
    return sorted({one.phase for one in stations if not (one.existing or one.pinned)})


def sheets_name(phase: int) -> str:
    return f"phases/{phase}/station-sheets.html"


def summary(run: Run) -> list[str]:
    """The sentences on the phases for the top of a report. A run without phases gets none."""
    if (entry := run.record.phases) is None:
        return []
    added = [f"{len(new_stations(run, number)):,}" for number in range(1, len(entry.figures) + 1)]
    errors = [amount(one.error, error_unit(run)) for one in entry.figures]
    text = f"It is built in {counted(len(added), 'phase')} of {joined(added)} new stations"
    if run.record.costs is not None:
        text += f", which cost {joined([money(one.cost) for one in entry.figures])}"
    if upkeep := entry.upkeep:
        text += f". That is {money(sum(one.cost for one in entry.figures))} in all, of which {money(upkeep)} is upkeep"
    text += f". Phase by phase, the {error_title(run).lower()} is {joined(errors)}."
    if built := entry.phasing.built:
        text += " Phase 1 is built." if built == 1 else f" Phases 1 to {built} are built."
    return [text, *_unspent(entry), *_price_of_phasing(entry)]


def _unspent(entry: PhasesEntry) -> list[str]:
    """Name the phases whose money decides their counts, and that leave much of it."""
    left = [
        f"{money(phase.budget - own.cost)} in phase {number}"
        for number, (phase, own) in enumerate(zip(entry.phasing.phases, entry.figures), 1)
        if phase.budget and phase.stations is None and not phase.built and own.cost < _MOSTLY * phase.budget
    ]
    upkeep = " Later phases must be able to pay the upkeep of all that is bought." if entry.upkeep else ""
    return [f"Much money is not spent: {joined(left)}.{upkeep}"] if left else []


def _price_of_phasing(entry: PhasesEntry) -> list[str]:
    pairs = list(enumerate(entry.figures, 1))[entry.phasing.built :]
    prices = {number: one.error / one.free_error - 1 for number, one in pairs if one.free_error}
    if not prices or len(entry.figures) == 1:
        return []
    worst = max(prices, key=prices.__getitem__)
    if prices[worst] < 0.005:
        return ["No phase would have noticeably less error if it were planned alone."]
    return [
        f"Building in phases has its highest price in phase {worst}: {prices[worst]:.0%} more error than a network "
        "that is planned for that phase alone."
    ]


def _names(entry: PhasesEntry) -> list[str]:
    return [f"{number}{' (built)' * phase.built}" for number, phase in enumerate(entry.phasing.phases, 1)]


def building_table(run: Run) -> TextTable:
    entry = _entry(run)
    phases = entry.phasing.phases
    has_upkeep = entry.upkeep > 0
    columns = {
        "Phase": _names(entry),
        "Years": ["–" if phase.years is None else rounded(phase.years, 3) for phase in phases],
        "New stations": [f"{len(new_stations(run, number)):,}" for number in range(1, len(phases) + 1)],
        "Purchases": [money(one.purchases) for one in entry.figures if has_upkeep],
        "Upkeep": [money(one.upkeep) for one in entry.figures if has_upkeep],
        "Cost": [money(one.cost) for one in entry.figures if run.record.costs is not None],
        "Budget": ["–" if phase.budget is None else money(phase.budget) for phase in phases],
    }
    return TextTable.of("What each phase builds", columns)


def _by_variable(run: Run) -> dict[str, list[str]]:
    names = variable_names(run)
    variables = pick_of(run, 1).variables
    return {
        axis_label(f"In {names[one.name]}", one.unit): [
            amount(own.by_variable[one.name]) for own in _entry(run).figures
        ]
        for one in (variables if len(variables) > 1 else ())
    }


def error_table(run: Run) -> TextTable:
    entry = _entry(run)
    figures = entry.figures
    columns = {
        "Phase": _names(entry),
        "Stations so far": [f"{one.stations:,}" for one in figures],
        axis_label(error_title(run), error_unit(run)): [amount(one.error) for one in figures],
        "90% interval": [between(one.interval) for one in figures],
        **_by_variable(run),
        "Error if planned alone": [amount(one.free_error) for one in figures],
        "Price of phasing": [change(one.free_error or 0, one.error) for one in figures],
    }
    return TextTable.of("The network after each phase", columns)


def meaning(run: Run) -> str:
    """How the table is to be read."""
    entry = _entry(run)
    phasing = entry.phasing
    weighed = "for as long as it lasts" if phasing.phases[-1].years else "alike"
    alone = "the money so far" if phasing.has_budgets else "as many stations"
    sentences = [
        f"The phases were planned together, and each counts {weighed}. “Planned alone” is the best network found with "
        f"{alone}, without regard to the other phases. The price of phasing is the error that this regard adds."
    ]
    is_compared = any(one.free_error for one in entry.figures[phasing.built :])
    if is_compared and any(one.pinned and not one.existing for one in entry.stations):
        sentences.append("For the phases to come, that network has the stations that are built too.")
    if phasing.has_budgets:
        sentences.append("Money that a phase leaves does not carry over.")
    if entry.upkeep > 0:
        sentences.append("Each phase pays its years' upkeep of all stations bought so far, without discounting.")
    elif run.record.types is not None and run.record.types.years:
        sentences.append("A station's upkeep is paid in the phase that buys it.")
    if phasing.quotas_from > phasing.built + 1:
        sentences.append(
            f"The limits that demand stations, such as the least in each zone, are met from phase "
            f"{phasing.quotas_from} on: no way was found to meet them earlier."
        )
    return " ".join(sentences)


def to_build(run: Run, phase: int) -> str:
    """Name the stations of a phase."""
    names = new_stations(run, phase)
    return f"Phase {phase} adds {some(names, _MOST_NAMED)}." if names else f"Phase {phase} adds no station."


def caption(run: Run, phase: int) -> str:
    figures = _entry(run).figures[phase - 1]
    return (
        f"After phase {phase}: {counted(figures.stations, 'station')}, error {amount(figures.error, error_unit(run))}"
    )
