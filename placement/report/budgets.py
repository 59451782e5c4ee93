"""What the report says of types of station, and of what each budget buys."""

import textwrap

import numpy as np
from matplotlib.figure import FigureBase
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..runs.record import BudgetEntry, Spending, TypeEntry, TypesEntry
from ..runs.run import Run
from .figures.style import INK, STAR, chart_axes, legend_above, short, type_look
from .measures import Measure, measures_of
from .words import amount, axis_label, counted, joined, money, number, signed_percent


def _entry(run: Run) -> TypesEntry:
    assert run.record.types is not None
    return run.record.types


def measure(run: Run) -> Measure:
    """The one that budgets are compared by."""
    return next(one for one in measures_of(run) if one.name == _entry(run).measure)


def mix(spending: Spending) -> str:
    """`2 reference and 30 low-cost`."""
    text = joined([f"{count:,} {name}" for name, count in spending.bought.items()] or ["nothing"])
    return f"{text} ({spending.upgrades:,} in place of existing equipment)" if spending.upgrades else text


def _upkeep(run: Run) -> str:
    years = _entry(run).years
    return f"{years:g} year{'' if years == 1 else 's'} of upkeep"


def purchase(run: Run, layout: int) -> list[str]:
    """A sentence on what a network buys and what that costs; none for a plan without types."""
    if run.record.types is None:
        return []
    spending = run.record.types.spending[layout - 1]
    if not spending.bought:
        return ["It buys nothing."]
    parts = {"to buy": spending.purchase, f"for {_upkeep(run)}": spending.upkeep, "for the sites": spending.sites}
    split = [f"{money(cost)} {use}" for use, cost in parts.items() if cost]
    text = f"It buys {mix(spending)} for {money(sum(parts.values()))}"
    return [f"{text}: {joined(split)}." if len(split) > 1 else f"{text}."]


def gain_of_mixing(run: Run) -> str:
    """What the trial plans showed."""
    gain = run.record.validation.gain_over_single_type
    if len(_entry(run).spending[run.record.recommended - 1].bought) < 2:
        return "The recommended network buys a single type."
    if gain is None:
        return "No check has confirmed that its mix beats a single type."
    if not gain.low and not gain.high:
        return "The trial plans bought a single type, so no gain from mixing is shown."
    change = f"{abs(gain.value):.1%} {'less' if gain.value >= 0 else 'more'}"
    shown = "" if gain.low > 0 else " So no gain from mixing is shown."
    return (
        f"On held-out steps, the trial plans had {change} error than the best single type for the same money "
        f"(90% interval of the change {signed_percent(-gain.high)} to {signed_percent(-gain.low)}).{shown}"
    )


def budget_table(run: Run) -> list[list[str]]:
    """With its header. The recommended network's row starts with a star."""
    entry = _entry(run)
    by = measure(run)
    uses = {"Purchase": "purchase", "Upkeep": "upkeep", "Sites": "sites"}
    uses = {title: use for title, use in uses.items() if any(getattr(one, use) for one in entry.spending)}

    def row(budget: BudgetEntry) -> list[str]:
        spending = entry.spending[budget.layout - 1]
        score = float(run.expected.loc[budget.layout, by.name])
        alone = ["none fits", "–", "–"]
        if budget.alone:
            best = budget.alone[0]
            change = signed_percent(score / best.score - 1) if best.score else "–"
            alone = [f"{best.bought:,} {best.type}, for {money(best.cost)}", number(best.score), change]
        star = "★\N{NO-BREAK SPACE}" if budget.layout == run.record.recommended else ""
        bought = f"{mix(spending)} (network {budget.layout})"
        costs = [money(getattr(spending, use)) for use in uses.values()]
        return [f"{star}{money(budget.budget)}", bought, *costs, number(score), *alone]

    error = axis_label(by.title, by.unit)
    return [
        ["Budget", "Best mix", *uses, error, "Best single type", "With that type", "Change by mixing"],
        *map(row, entry.budgets),
    ]


def type_table(run: Run) -> list[list[str]]:
    """The types as they were given, with its header."""
    units = {variable.name: variable.unit for variable in run.record.variables}

    def errors(given: dict[str, float]) -> str:
        shown = [(name, amount(error, units.get(name, ""))) for name, error in given.items()]
        return "; ".join(text if len(units) == 1 and name in units else f"{name} {text}" for name, text in shown) or "–"

    def row(one: TypeEntry) -> list[str]:
        name = one.name if one.most is None else f"{one.name} (at most {one.most:,})"
        return [name, money(one.price), money(one.yearly), errors(one.noise), errors(one.bias), errors(one.shared_bias)]

    header = ["Type", "Price", "Each year", "Noise", "Bias of a unit", "Shared bias"]
    return [header, *(row(one) for one in _entry(run).types if one.name)]


def method(run: Run) -> str:
    """How the types enter the figures."""
    entry = _entry(run)
    costs = f"Costs include {_upkeep(run)}, without discounting." if entry.years else "Costs leave out any upkeep."
    text = f"Each reading is weighed by the errors of its type, of {counted(len(type_table(run)) - 1, 'type')}. {costs}"
    if any(any(one.bias.values()) or any(one.shared_bias.values()) for one in entry.types):
        text += (
            " Errors are means over all the biases that the sensors could have. A real network keeps one set of them, "
            "which the error's interval allows for. The sensors' errors were taken as given, and not checked."
        )
    return text


def chart(figure: FigureBase, run: Run) -> None:
    """The best network for each cost, beside each type alone."""
    axes = chart_axes(figure, 0.18, 0.82, 0.93)
    entry = _entry(run)
    by = measure(run)
    points = np.column_stack([run.expected["cost"], run.expected[by.name]])
    best = points[np.lexsort(points.T[::-1])]
    best = best[best[:, 1] <= np.minimum.accumulate(best[:, 1])]
    axes.plot(*best.T, color=INK, lw=2, drawstyle="steps-post", label="Best mix")
    highest = best[0, 1]
    for position, one in enumerate(entry.types):
        own = sorted({(s.cost, s.score) for budget in entry.budgets for s in budget.alone if s.type == one.name})
        if own:
            axes.plot(*np.array(own).T, lw=1, ms=5, label=f"{short(one.name, 16)} only", **type_look(position))
            highest = max(highest, own[0][1])
    axes.plot(*points[run.record.recommended - 1], zorder=4, label="Recommended", **STAR)
    axes.set(xlabel="Cost", ylabel=textwrap.fill(short(by.label, 70), 36))
    axes.set_xlim(left=0)
    axes.set_ylim(0, 1.06 * min(highest, 4 * best[-1, 1] or highest) or 1)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: money(value)))
    legend_above(axes)
