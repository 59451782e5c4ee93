"""The edits that concern a draft's phases: marking some as built, setting those to come, and planning them again."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np

from ..core.errors import InputError, note
from ..core.geometry import distances
from ..core.phasing import BUDGET_WITHOUT_UPKEEP, MOST_PHASED, MOST_PHASES, STANDS, Phasing, phases_of
from ..core.progress import Progress, silent
from ..limits.limit import ceiling
from ..limits.phases import require_affordable
from ..runs.revision_entries import Station
from . import moves
from .drafts import Draft
from .phase_figures import with_counts
from .phase_pool import stays
from .phase_search import searched_phases
from .resizing import within

_PLANNED_ROLES = ("map-error", "outage", "size", "cost")


def with_phasing(draft: Draft, phasing: Phasing) -> Draft:
    """Give a draft other phases. A station of a phase that is gone joins the last, and one that had none the first.

    The first phase buys the draft's gateways, and no phase any other.
    """
    stations = tuple(
        one if one.existing else one.model_copy(update={"phase": min(max(one.phase, 1), len(phasing))})
        for one in draft.stations
    )
    opened = draft.opened.with_gateways(draft.limits.network.gateway_cost)
    return replace(draft, opened=replace(opened, phasing=phasing), stations=stations)


def built_up_to(draft: Draft, last: int) -> Draft:
    """Mark the first phases as built and pin their stations. A later phase loses that mark, and its pins."""
    phasing = draft.opened.phasing
    if phasing is None:
        raise InputError("This plan has no phases, so --built means nothing. Mark built stations with --pin.")
    if not (isinstance(last, Integral) and 0 <= last <= len(phasing)):
        raise InputError(f"--built cannot be {last}. Give the last phase that is built, from 0 to {len(phasing)}.")
    phases = tuple(replace(one, built=number <= last) for number, one in enumerate(phasing.phases, 1))
    draft = with_phasing(draft, replace(phasing, phases=phases))
    for station in draft.stations:
        if STANDS < station.phase <= max(last, phasing.built):
            draft = draft.pinned(station.name, pin=station.phase <= last)
    return draft


def with_phases_to_come(
    draft: Draft, counts: Sequence[float], budgets: Sequence[float], years: Sequence[float], budget: float | None
) -> Draft:
    """Replace the phases that are not built, and perhaps the `budget` of the whole network.

    Their budgets and years stay unless they are given. New budgets without counts decide the counts.
    """
    if budgets and budget is not None:
        raise InputError("--phase-budgets sets the money of all phases to come. Drop --budget.")
    if budgets and draft.opened.siting.budget is not None:
        note(f"The phases' budgets replace the plan's budget of {draft.opened.siting.budget:,.0f}.")
    if budgets or budget is not None:
        draft = within(draft, budget)
    opened = draft.opened
    if opened.siting.only_keeps or draft.opened.run.networks.closed(draft.layout):
        raise InputError("Phases only add stations, and this plan closes some. Plan again with --phases.")
    if (draft.limits.network.existing & draft.limits.network.bought).any():
        raise InputError("Phases only add stations, and this plan upgrades some. Plan again with --phases.")
    phasing = with_counts(opened.phasing, draft.stations) if opened.phasing else Phasing(())
    built, old = phasing.phases[: phasing.built], phasing.phases[phasing.built :]
    kept = {"--phase-budgets": [one.budget for one in old], "--phase-years": [one.years for one in old]}
    if not (counts or budgets):
        counts = [one.stations for one in old if one.stations is not None]
    known = {flag: [value for value in values if value is not None] for flag, values in kept.items()}
    for flag, given in zip(known, (budgets, years)):
        if known[flag] and not given and len(counts or budgets or years) != len(old):
            raise InputError(f"The plan has {flag} for {len(old)} phase(s) to come. Give it again for the new phases.")
    if not (years or old) and any(one.years for one in built):
        raise InputError("The built phases have --phase-years. Give it for the new ones too, so that upkeep counts.")
    to_come = phases_of(counts, budgets or known["--phase-budgets"], years or known["--phase-years"])
    if budgets and opened.run.record.costs is None:
        raise InputError("This plan has no prices, so --phase-budgets would limit nothing. Give --phases.")
    if years and opened.model.sites.on_offer.years:
        raise InputError("The plan's prices include upkeep (--years), which --phase-years would count again. Drop it.")
    if opened.siting.budget is not None and years and opened.model.sites.on_offer.yearly.any():
        raise InputError(BUDGET_WITHOUT_UPKEEP)
    if len(built) + len(to_come) > MOST_PHASES:
        raise InputError(f"A plan may have up to {MOST_PHASES} phases, with the built ones. Join some of them.")
    return with_phasing(draft, Phasing((*built, *to_come)))


def replanned(draft: Draft, progress: Progress = silent) -> Draft:
    """Plan the phases that are not built again, around the stations that are pinned or placed by hand."""
    phasing = draft.opened.phasing
    assert phasing is not None
    if phasing.built == len(phasing):
        raise InputError("Every phase is built, so none can be planned again. Plan a further one with --phases.")
    _require_plannable(draft, phasing)
    together, free_errors = searched_phases(draft, (), progress)
    return replace(_with_stations(with_phasing(draft, together.phasing), together.stations), free_errors=free_errors)


def improved_or_replanned(draft: Draft, progress: Progress = silent) -> Draft:
    """Improve a network for all its phases, if it has any."""
    phasing = draft.opened.phasing
    if phasing is None:
        return moves.improved(draft, progress)
    return replanned(with_phasing(draft, with_counts(phasing, draft.stations)), progress)


def _require_plannable(draft: Draft, phasing: Phasing) -> None:
    if leading := next((one for one in draft.opened.run.record.objectives if one.role not in _PLANNED_ROLES), None):
        raise InputError(f"Phases are planned for the map's error alone, but this plan is for '{leading.name}' too.")
    if sum(not one.existing for one in draft.stations) > MOST_PHASED:
        raise InputError(f"Phases may add up to {MOST_PHASED} stations. Follow the column build_order instead.")
    fixed = [number for number, one in enumerate(draft.stations) if stays(one)]
    needed = []
    for number, phase in enumerate(phasing.phases, 1):
        held = sum(draft.stations[one].phase == number for one in fixed)
        needed.append(0 if phase.built or phase.stations is None else phase.stations - held)
        if needed[-1] < 0:
            raise InputError(
                f"Phase {number} has {held} stations that are pinned or placed by hand, but may add only "
                f"{phase.stations}. Give it more with --phases, or --unpin some."
            )
    limits = draft.limits
    (in_phases,) = limits.in_phases()
    staying = limits.network.of(limits.network.entries[fixed])
    spots = draft.opened.offers.spots
    for_sale = [one.most != 0 for one in spots.on_offer.types]
    prices = spots.cost[limits.open_spots & ~spots.existing] + spots.on_offer.costs[for_sale].min()
    if sum(needed) > (free := len(prices) - sum(not draft.stations[one].existing for one in fixed)):
        raise InputError(f"The phases to come need {sum(needed)} sites, and {max(free, 0)} are left. Ask for fewer.")
    yearly = spots.on_offer.yearly[for_sale].min()
    require_affordable(phasing.phases, needed, prices, yearly, staying.gateway_cost, in_phases.for_stations(staying))
    least = staying.cost + np.sort(prices)[: sum(needed)].sum()
    if (budget := draft.opened.siting.budget) is not None and least > ceiling(budget):
        raise InputError(f"These phases cost at least {least:,.2f}, but the budget is {budget:,.2f}. Raise --budget.")


def _with_stations(draft: Draft, stations: Sequence[Station]) -> Draft:
    """Edit a draft into another network. A station keeps its name on its site, or else on the nearest new one."""
    from scipy.optimize import linear_sum_assignment  # slow to load

    wanted = {(one.x, one.y): one for one in stations}
    present = {(one.x, one.y) for one in draft.stations}
    leaving = [one for one in draft.stations if (one.x, one.y) not in wanted]
    coming = [one for one in stations if (one.x, one.y) not in present]
    points = draft.opened.inventory.points_of
    apart = distances(points(leaving), points(coming)) if leaving and coming else np.empty((0, 0))
    pairs = linear_sum_assignment(apart)
    for old, new in zip(*pairs):
        draft = draft.moved(draft.index(leaving[old].name), coming[new].x, coming[new].y, "improved")
    for new in np.setdiff1d(range(len(coming)), pairs[1]).astype(int):
        draft = draft.added(coming[new].x, coming[new].y, by_hand=False)
    for old in np.setdiff1d(range(len(leaving)), pairs[0]).astype(int):
        draft = draft.removed(leaving[old].name)
    planned = (
        one.model_copy(update=wanted[one.x, one.y].model_dump(include={"type", "phase"})) for one in draft.stations
    )
    return replace(draft, stations=tuple(planned))
