"""Adding a study's limits on whole networks to the rules, and showing that they can be kept."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Ints
from ...core.candidates import Candidates, Layout
from ...core.errors import InputError, note
from ...limits.budget import Budget
from ...limits.limit import Limit
from ...limits.placements import Placements
from ...limits.quotas import ZoneQuota
from ...limits.renewal import Renewal
from ...limits.spacing import Spacing
from ...limits.station_types import OneTypePerSite
from ...model.domain import Domain
from ...search.feasibility import programmed
from ...search.rules import Rules
from ..inputs.equipping import require_affordable_types, type_limits, typed_candidates, within_type_limits
from ..study.study import MOST_STATIONS, Study, limits_of, most_cost, spacing_of
from .quotas import QuotaCheck

_MOST_PACKED = 40_000

_GREEDY_SUFFICES = (Spacing, Budget, Renewal, OneTypePerSite)  # with others, an integer program gets a try too


def plain_rules(domain: Domain, candidates: Candidates, least: int, most: int, *, buys: bool) -> Rules:
    """Offer the study's types at the candidates' sites, with the limits that come with those."""
    sites = domain.sites
    limits: list[Limit] = []
    if sites.equipment is not None:
        candidates = typed_candidates(sites, candidates, buys=buys)
        limits = type_limits(sites, candidates, [series.name for series in domain.observations.series])
    settled = np.isin(np.arange(len(sites)), domain.must_stay) if domain.only_keeps else sites.existing
    return Rules(candidates, least, most, tuple(limits), (), Placements(sites, candidates.price, settled))


def with_counting_limits(study: Study, domain: Domain, rules: Rules, staying: Ints, *, asked: bool) -> Rules:
    """Add the zones' quotas and the limits of `--require`, which hold whether or not stations are built."""
    zoning = domain.zoning
    zone_quota = [ZoneQuota(zoning=zoning)] if zoning is not None and zoning.has_quotas else []
    required = limits_of(study)
    rules = replace(rules, limits=(*rules.limits, *zone_quota, *required))
    fixed = rules.stations(rules.candidates.fixed)
    for quota in rules.area_quotas:
        least, most = QuotaCheck(quota, rules, staying).station_range(asked=asked)
        rules = replace(rules, least=least, most=most)
    for limit in required:
        fewest = len(fixed) + limit.lacking(fixed)
        if fewest > rules.most:
            raise InputError(
                f"{limit.explanation()} needs {fewest} stations, but the network may have only {rules.most}. "
                "Ask for more stations, or loosen that limit."
            )
        rules = replace(rules, least=max(rules.least, fewest))
    return rules


def with_limits(
    study: Study, domain: Domain, candidates: Candidates, least: int, most: int, renewal: Renewal | None = None
) -> Rules:
    sites = domain.sites
    wanted = most
    most = min(most, len(candidates))
    if most > MOST_STATIONS:
        raise InputError(
            f"A network may have up to {MOST_STATIONS:,} stations, not {wanted:,}. Plan the area in parts."
        )
    if not domain.space.metric and (study.max_slope is not None or str(study.min_spacing or 0)[-1].isalpha()):
        note("The grid does not state the unit of its coordinates; for spacing and slope they were taken as metres.")
    staying = np.array(candidates.fixed, int)
    rules = plain_rules(domain, candidates, least, most, buys=True)
    candidates = rules.candidates
    limits = rules.limits
    free_of_charge = len(candidates.fixed)
    paid_for = candidates
    if candidates.standing and not domain.only_keeps:  # stations may close, or be upgraded
        renewal = renewal or Renewal(kept=len(staying))
        limits = (renewal, *limits)
        free_of_charge = renewal.kept
        paid_for = replace(candidates, sites=np.setdiff1d(candidates.sites, candidates.standing))
    if distance := spacing_of(study):
        limits = (*limits, Spacing(distance=distance, describe=domain.space.describe))
    paid_for = within_type_limits(sites, paid_for)
    most = min(most, free_of_charge + len(paid_for.free))
    if most < least:
        raise InputError(
            f"The types allow only {len(paid_for.free)} new station(s), and {least - free_of_charge} are needed. "
            "Raise a type's max, or ask for fewer stations."
        )
    rules = with_counting_limits(
        study, domain, replace(rules, most=most, limits=limits), staying, asked=not study.open_ended
    )
    if (budget := most_cost(study)) is not None:
        require_affordable_types(sites, candidates, [series.name for series in domain.observations.series], budget)
        for quota in rules.area_quotas:
            QuotaCheck(quota, rules, staying).require_affordable(budget)
        affordable = _affordable(paid_for, budget, rules.least - free_of_charge, sites.least_gateway_cost)
        rules = replace(rules, most=min(rules.most, free_of_charge + affordable)).within(budget)
    if study.open_ended and rules.most == MOST_STATIONS:
        note(f"Networks have at most {MOST_STATIONS:,} stations, although the budget may buy more.")
    return shown_feasible(rules, 0 if study.open_ended else wanted, staying)


def _affordable(candidates: Candidates, limit: float, needed: int, gateway_cost: float) -> int:
    """Count the new stations that a budget can buy, and refuse one that buys too few."""
    budget = Budget.on(candidates, limit)
    affordable = budget.affordable(gateway_cost)
    if affordable >= needed:
        return affordable
    if not needed:
        raise InputError(f"{budget.explanation()} is below the {gateway_cost:g} that the gateways cost. Raise it.")
    below = f"{budget.explanation()} is below the {budget.cheapest[needed] + gateway_cost:g} that"
    gateways = f", with {gateway_cost:g} for gateways" if gateway_cost else ""
    if needed == 1:
        raise InputError(f"{below} the cheapest station costs{gateways}. Raise it.")
    raise InputError(
        f"{below} the {needed} cheapest new stations cost{gateways}. Raise the budget or ask for fewer stations."
    )


def shown_feasible(rules: Rules, wanted: int, staying: Ints) -> Rules:
    largest = rules.pooled(_MOST_PACKED, 0).densest()
    if not rules.allows(largest) and not all(isinstance(limit, _GREEDY_SUFFICES) for limit in rules.limits):
        spacings = [limit for limit in rules.limits if isinstance(limit, Spacing)]
        for quota, spacing in itertools.product(rules.area_quotas, spacings):
            QuotaCheck(quota, rules, staying).require_room(spacing)
        largest = programmed(rules) or largest
    limits = " and ".join(filter(None, (limit.explanation() for limit in rules.limits)))
    if not rules.allows(largest):
        size = f"of {rules.least} stations " if wanted else ""
        found = f"; the largest found has {len(largest)}" if len(rules.candidates.fixed) < len(largest) else ""
        remedy = "Ask for a smaller network or loosen that limit." if wanted else "Loosen that limit."
        demanding = [limit for limit in rules.limits if limit.lacking(rules.stations(()))]
        if len(demanding) > 1:
            remedy = "Several of them demand stations. Ask for a larger network, or loosen one of them."
        elif demanding and not isinstance(demanding[0], ZoneQuota):
            remedy = "Change the number of new stations, or loosen a limit."
        raise InputError(f"No layout {size}was found that keeps {limits} on the allowed sites{found}. {remedy}")
    if len(largest) < wanted:
        note(f"Networks have at most {len(largest)} stations: no more fit within {limits or 'the allowed sites'}.")
    return replace(rules, most=len(largest), known_layout=largest)


def require_kept(study: Study, rules: Rules, layouts: Sequence[Layout]) -> None:
    """Refuse a user's limit whose two answers disagree, so that no network that breaks it is published."""
    for limit, layout in itertools.product(limits_of(study), layouts):
        for breach in limit.breaches(rules.stations(layout)):
            raise InputError(
                f"The limit '{limit.name}' opened sites to a network that breaks it: {breach.reason} "
                "Make its open_sites as strict as its breaches."
            )
