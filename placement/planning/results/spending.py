"""What networks with types spend their money on, and what each budget buys."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from ...core.arrays import Ints
from ...core.candidates import Layout
from ...core.sites import Sites
from ...limits.limit import ceiling
from ...runs.record import BudgetEntry, SingleType, Spending, TypeEntry, TypesEntry
from ...scoring.scorecard import Scorecard
from .front import Front
from .scale import ErrorScale, in_unit


def spending_of(sites: Sites, layout: Sequence[int] | Ints) -> Spending:
    bought = np.array(layout)[sites.is_bought(layout)]
    counts = np.bincount(sites.type_of(bought), minlength=sites.type_count)
    return Spending(
        bought={name: count for name, count in zip(sites.on_offer.names, counts.tolist()) if count},
        upgrades=int(sites.existing[sites.site_of(bought)].sum()),
        purchase=float(counts @ [one.price for one in sites.on_offer.types]),
        upkeep=float(counts @ sites.on_offer.upkeep),
        sites=float(sites.cost[sites.site_of(bought)].sum()),
        gateways=float(sites.gateway_cost_of(layout)),
    )


def types_entry(front: Front, published: Sequence[Layout], scale: ErrorScale) -> TypesEntry | None:
    """Describe what each published network and each budget buys, if the plan has types."""
    sites = front.design.setup.task.sites
    if sites.equipment is None:
        return None
    return TypesEntry(
        years=sites.equipment.years,
        types=[TypeEntry(**asdict(one)) for one in sites.equipment.types],
        spending=[spending_of(sites, layout) for layout in published],
        measure=front.design.setup.task.goals.merit.name,
        budgets=_budget_entries(front, scale),
    )


def _budget_entries(front: Front, scale: ErrorScale) -> list[BudgetEntry]:
    """A budget that buys nothing better than a smaller one is left out."""
    design = front.design
    task = front.design.setup.task
    sites = task.sites
    objective = task.goals.merit
    layouts: list[Layout] = [*front.layouts, *design.of_one_type]
    scores = in_unit(Scorecard(scale.problem, [objective]).scores(layouts), [objective], scale.factor)[:, 0]
    costs = task.sizing.of(layouts)
    spent = [spending_of(sites, layout) for layout in layouts]
    ranked = [row for row in np.argsort(scores, kind="stable").tolist() if np.isfinite(scores[row])]
    entries: dict[int, BudgetEntry] = {}
    for budget in design.buys.budgets:
        affordable = [row for row in ranked if costs[row] <= ceiling(budget)]
        best = next((row for row in affordable if row < len(front.layouts)), None)
        alone: dict[str, SingleType] = {}
        for row in affordable:
            if len(spent[row].bought) == 1:
                ((name, count),) = spent[row].bought.items()
                alone.setdefault(name, SingleType(type=name, bought=count, cost=costs[row], score=scores[row]))
        if best is not None:
            entries.setdefault(best, BudgetEntry(budget=budget, layout=best + 1, alone=list(alone.values())))
    return list(entries.values())
