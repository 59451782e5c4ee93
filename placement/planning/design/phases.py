"""What can be refused of a plan in phases before anything is searched."""

from collections.abc import Sequence

from ...core.errors import InputError, note
from ...core.phasing import BUDGET_WITHOUT_UPKEEP
from ...limits.phases import require_affordable
from ...model.domain import Domain
from ...scoring.objective import Objective, traits_of
from ...search.rules import Rules
from ..study.study import Study, phases_in


def require_phasable(study: Study, domain: Domain, rules: Rules, objectives: Sequence[Objective]) -> None:
    """Refuse other aims than the map's error, and a phase whose budget cannot buy what it must."""
    phases = phases_in(study)
    if not phases:
        return
    others = [one.name for one in objectives if not (traits_of(one).is_map_error or traits_of(one).size)]
    if others or not any(traits_of(one).is_map_error for one in objectives):
        named = others[0] if others else objectives[0].name
        raise InputError(f"Phases are planned for the map's error alone. Drop --objective {named}, or drop the phases.")
    existing = int(domain.sites.existing.sum())
    if study.stations not in (None, whole := existing + sum(study.phases)):
        raise InputError(f"--phases makes a network of {whole} stations, not {study.stations}. Drop --stations.")
    candidates = rules.candidates
    new = candidates.free[~domain.sites.existing[candidates.site_of(candidates.free)]]
    yearly = domain.sites.on_offer.yearly[domain.sites.type_of(new)]
    if study.budget is not None and not study.phase_budgets and study.phase_years and yearly.any():
        raise InputError(BUDGET_WITHOUT_UPKEEP)
    needed = [phase.stations or 0 for phase in phases]
    needed[0] = max(needed[0], int(not existing))
    least_yearly = min(yearly.tolist(), default=0.0)
    require_affordable(phases, needed, candidates.price[new], least_yearly, domain.sites.least_gateway_cost)
    if domain.sites.equipment is not None and existing:
        note("A plan in phases only adds stations, and upgrades no existing one.")
