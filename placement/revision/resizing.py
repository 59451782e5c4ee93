"""Giving a network under revision more stations, fewer, or another budget."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, note
from ..core.phasing import BUDGET_WITHOUT_UPKEEP
from ..core.progress import Progress, silent
from ..limits.limit import ceiling
from ..runs.revision_entries import Station
from ..scoring.batch import Batch
from .drafts import Draft
from .moves import moved_for_the_better, with_best_addition
from .subnetworks import modelled_error


def within(draft: Draft, budget: float | None) -> Draft:
    opened = draft.opened
    return replace(draft, opened=replace(opened, siting=replace(opened.siting, budget=budget)))


def _cost(draft: Draft) -> float:
    return draft.limits.network.cost


def with_room_for(draft: Draft, budget: float) -> Draft:
    """Make room for edits under a new budget. A lower one holds only once `fitted_to` has been called."""
    if not 0 <= budget < np.inf:
        raise InputError(f"--budget cannot be {budget:g}. Give a sum of money that is not negative.")
    if draft.opened.run.record.costs is None:
        raise InputError(
            "This plan has no prices, so --budget would limit nothing. Change its size with --add or --remove, or plan "
            "again with --station-cost."
        )
    phases = () if draft.opened.phasing is None else draft.opened.phasing.phases
    if any(phase.budget is not None and not phase.built for phase in phases):
        raise InputError("Each phase to come has a budget of its own. Drop --budget, and give --phase-budgets.")
    if any(phase.years for phase in phases) and draft.opened.model.sites.on_offer.yearly.any():
        raise InputError(BUDGET_WITHOUT_UPKEEP)
    return within(draft, max(budget, _cost(draft)))


def fitted_to(
    draft: Draft, budget: float | None, added: int, spared: Collection[str], progress: Progress = silent
) -> Draft:
    """Add some stations, or else give up as many as a new budget demands, but none that is named in `spared`."""
    if budget is not None:
        draft = within(draft, budget)
    if added:
        return _with_more(draft, added, progress)
    return (
        draft if budget is None else _cut_to_budget(draft, {draft.stations[draft.index(name)].name for name in spared})
    )


def _cut_to_budget(draft: Draft, spared: Collection[str]) -> Draft:
    """Give up the stations that do least for their price, until the rest keep the budget.

    Those that are pinned or placed by hand stay, and so do those that another limit needs.
    """
    budget = draft.opened.siting.budget
    count = len(draft.stations)
    advice = _on_fewer_gateways(draft)
    while budget is not None and _cost(draft) > ceiling(budget):
        prices = draft.limits.network.price
        ranked = np.argsort(_losses(draft) / prices.clip(1e-300), kind="stable").tolist()
        stations = [draft.stations[number] for number in ranked if prices[number] > 0]
        free = [one for one in stations if _may_go(one, draft) and one.name not in spared]
        offers = (draft.removed(one.name) for one in free if len(draft.stations) > 1)
        smaller = next((less for less in offers if _keeps_other_limits(less, draft)), None)
        if smaller is None:
            why = "The other limits or the map need all of them. Raise the budget, or plan again."
            if len(free) < len(stations):
                why = "Some are pinned, placed by hand or given a type. Raise the budget, or --remove some."
            if draft.opened.phasing is not None and draft.opened.phasing.built:
                why = "Those of the built phases are among them. Raise the budget, or give a lower --built."
            gateway_cost = draft.limits.network.gateway_cost
            gateways = f" with {gateway_cost:,.2f} for gateways" if gateway_cost else ""
            cost = f"The stations that must stay cost {_cost(draft):,.2f}{gateways}, but --budget is {budget:,.2f}."
            raise InputError(" ".join([cost, why, *advice]))
        draft = smaller
    if len(draft.stations) < count:
        note(*advice)
    return draft


def _on_fewer_gateways(draft: Draft) -> list[str]:
    if draft.limits.network.gateway_cost <= draft.opened.model.sites.least_gateway_cost:
        return []
    return [
        "--budget picks the stations to give up without regard to their gateways. One of the plan's networks with "
        "fewer gateways may be better for that money: start from it with --layout."
    ]


def _may_go(station: Station, draft: Draft) -> bool:
    """An existing station may close only in a plan that chooses among those."""
    return not (station.pinned or station.by_hand) and (draft.opened.siting.only_keeps or not station.existing)


def _losses(draft: Draft) -> Floats:
    """By how much the squared error grows without each station."""
    problem, layout = draft.opened.errors.steering_problem(draft.opened.inventory.positions(draft.stations))
    network = Batch(problem, layout[None])
    return network.map_error_after(np.eye(len(layout), dtype=bool)[None])[0] - network.map_error()[0]


def _keeps_other_limits(smaller: Draft, draft: Draft) -> bool:
    before, after = (len(within(one, None).limits.breaches()) for one in (draft, smaller))
    return after <= before and np.isfinite(modelled_error(smaller.opened, smaller.stations))


def _with_more(draft: Draft, count: int, progress: Progress = silent) -> Draft:
    """Add the best stations one by one, with money held back for those to come. Then the added ones settle."""
    budget = draft.opened.siting.budget
    first = len(draft.stations)
    for added in range(count):
        held_back = 0.0 if budget is None else _least_cost(draft, count - added - 1)
        if budget is not None and (least := _cost(draft) + _least_cost(draft, count - added)) > ceiling(budget):
            raise InputError(
                f"With {count} more station(s) the network costs at least {least:,.2f}, but the budget is "
                f"{budget:,.2f}. Raise it with --budget, add fewer, or --remove some."
            )
        try:
            draft = with_best_addition(within(draft, budget and budget - held_back), "", progress)
        except InputError as error:
            if not added:
                raise
            raise InputError(f"Only {added} of the {count} stations fit, so give --add {added}. {error}") from None
    return moved_for_the_better(within(draft, budget), range(first, len(draft.stations)), progress)


def _least_cost(draft: Draft, count: int) -> float:
    """What so many further stations cost on the cheapest free sites, of the type that is added."""
    opened = draft.opened
    spots = opened.offers.spots
    type = draft.type_to_add()
    free = within(draft, None).limits.allow(np.arange(len(spots)), existing=opened.siting.only_keeps, type=type)
    of_sites = np.sort(spots.cost[free])[:count].sum()
    return float(of_sites + count * spots.on_offer.costs[spots.on_offer.number(type)])


def note_unspent(draft: Draft) -> None:
    """Say so if the budget would buy a further station."""
    budget = draft.opened.siting.budget
    if budget is not None and 0 < _least_cost(draft, 1) <= ceiling(budget) - _cost(draft):
        note(f"{budget - _cost(draft):,.0f} of the budget is not spent. To buy more stations, give --add N.")
