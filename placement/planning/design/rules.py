"""A study's limits as rules for the search. Impossible ones fail here, by name."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.candidates import Candidates
from ...core.errors import InputError, note
from ...core.geometry import parse_distance
from ...core.sites import Sites
from ...model.domain import Domain
from ...search.constraints import Budget, Constraint, Renewal, Spacing
from ...search.feasibility import programmed
from ...search.quotas import Quota
from ...search.rules import Rules
from ..inputs.equipping import require_affordable_types, type_constraints, typed_candidates, within_type_limits
from ..study.study import MOST_STATIONS, Study
from .quotas import Quotas

_MOST_PACKED = 40_000


def slope(domain: Domain) -> Floats:
    """The terrain's steepness in degrees, rows x columns. Beside missing cells it is taken from one side."""
    assert domain.terrain is not None
    rises = []
    for axis in (0, 1):
        run = np.linalg.norm(np.diff(domain.grid.points, axis=axis), axis=-1)
        steps = np.moveaxis(np.diff(domain.terrain, axis=axis) / run, axis, 0)
        edge = np.full((1, steps.shape[1]), np.nan)
        both = np.array([np.vstack([edge, steps]), np.vstack([steps, edge])])
        rises.append(np.moveaxis(np.nansum(both, axis=0) / np.maximum(np.isfinite(both).sum(axis=0), 1), 0, axis))
    return np.degrees(np.arctan(np.hypot(*rises)))


def site_filters(study: Study, domain: Domain) -> dict[str, Bools]:
    """For each limit on where to build, the sites that it allows."""
    sites = domain.sites
    limits = {}
    if study.region is not None:
        limits["--region"] = domain.region
    if study.exclude:
        limits["--exclude"] = domain.buildable
    if any(limit is not None for limit in (study.max_slope, study.min_elevation, study.max_elevation)):
        if sites.elevation is None or (study.max_slope is not None and domain.terrain is None):
            raise InputError("Limits on slope and elevation need the terrain. Give it with --elevation.")
        if study.max_slope is not None:
            gentle = slope(domain)[sites.row, sites.col] <= study.max_slope
            limits["--max-slope"] = gentle & ~np.isnan(sites.elevation)
        if study.min_elevation is not None:
            limits["--min-elevation"] = sites.elevation >= study.min_elevation
        if study.max_elevation is not None:
            limits["--max-elevation"] = sites.elevation <= study.max_elevation
    if study.cost is not None:
        limits["--cost (missing there)"] = np.isfinite(sites.cost)
    return limits


def make_rules(study: Study, domain: Domain) -> Rules:
    """The rules over all allowed sites, with a layout that shows that they can be kept."""
    sites = domain.sites
    existing = np.flatnonzero(sites.existing)
    if study.renews:
        return _renewal_rules(study, domain, existing)
    if domain.only_keeps:
        return _keeping_rules(study, domain, existing, domain.must_stay)
    if study.close is not None:
        return _closing_rules(study, domain, existing)
    least, most = study.station_range
    least = max(least, len(existing)) if study.open_ended else least
    if least < len(existing):
        raise InputError(
            f"--stations counts the {len(existing)} existing stations too, so it cannot be {least}. "
            f"Ask for at least {len(existing)}, or thin the network with --close."
        )
    allowed = allowed_sites(study, domain, least - len(existing))
    return _with_limits(study, domain, _candidates(sites, allowed | sites.existing, existing), least, most)


def _candidates(sites: Sites, allowed: Bools, fixed: Ints) -> Candidates:
    standing = np.setdiff1d(np.flatnonzero(allowed & sites.existing), fixed)
    prices = np.nan_to_num(sites.cost)
    return Candidates.of(np.flatnonzero(allowed), sites.points, prices, tuple(fixed.tolist()), tuple(standing.tolist()))


def _with_limits(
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
    candidates, constraints = _with_types(domain, candidates, buys=True)
    if candidates.standing and (renewal is not None or sites.equipment is not None):
        renewal = renewal or Renewal(sites.existing, len(staying), "")
        renewal = replace(renewal, existing=np.tile(renewal.existing, candidates.types))
        constraints.insert(0, renewal)
    if distance := parse_distance(study.min_spacing or 0, "min_spacing"):
        points = np.tile(sites.points, (candidates.types, 1))
        built = None if renewal is None else renewal.existing
        constraints.append(Spacing(points, distance, domain.space.describe(distance), built))
    free_of_charge = len(candidates.fixed)
    paid_for = candidates
    if renewal is not None:
        free_of_charge = renewal.kept
        paid_for = replace(candidates, sites=np.setdiff1d(candidates.sites, candidates.standing))
    paid_for = within_type_limits(sites, paid_for)
    most = min(most, free_of_charge + len(paid_for.free))
    if most < least:
        raise InputError(
            f"The types allow only {len(paid_for.free)} new station(s), and {least - free_of_charge} are needed. "
            "Raise a type's max, or ask for fewer stations."
        )
    if (quotas := _quotas(domain, candidates, staying)) is not None:
        least, most = quotas.station_range(least, most, asked=not study.open_ended)
        constraints.append(quotas.constraint)
    if study.budget is not None:
        require_affordable_types(
            sites, candidates, [series.name for series in domain.observations.series], study.budget
        )
        if quotas is not None:
            quotas.require_affordable(study.budget)
        most = min(most, free_of_charge + _budget(paid_for, study.budget, least - free_of_charge).affordable)
        constraints.append(Budget.on(candidates, study.budget))
    if study.open_ended and most == MOST_STATIONS:
        note(f"Networks have at most {MOST_STATIONS:,} stations, although the budget may buy more.")
    return _shown_feasible(
        Rules(candidates, least, most, tuple(constraints)), 0 if study.open_ended else wanted, quotas
    )


def _with_types(domain: Domain, candidates: Candidates, *, buys: bool) -> tuple[Candidates, list[Constraint]]:
    if domain.sites.equipment is None:
        return candidates, []
    typed = typed_candidates(domain.sites, candidates, buys=buys)
    return typed, type_constraints(domain.sites, typed, [series.name for series in domain.observations.series])


def _quotas(domain: Domain, candidates: Candidates, staying: Ints) -> Quotas | None:
    zoning = domain.zoning
    return Quotas(zoning, domain.sites, candidates, staying) if zoning is not None and zoning.has_quotas else None


def _require_closable(flags: str, closing: int, existing: int, staying: int, least_left: int) -> None:
    if closing > existing - least_left:
        raise InputError(f"{flags} would close {closing} stations, but there are only {existing}. Close fewer.")
    if closing > existing - staying:
        raise InputError(
            f"{flags} would close {closing} of the {existing} stations, but {staying} must stay (--existing). "
            "Close fewer, or let more of them go."
        )


def _renewal_rules(study: Study, domain: Domain, existing: Ints) -> Rules:
    """For `--add` and `--move`."""
    sites = domain.sites
    counts = {"--close": study.close, "--move": study.move, "--add": study.add}
    flags = " ".join(f"{flag} {count}" for flag, count in counts.items() if count)
    closing = (study.close or 0) + (study.move or 0)
    staying = domain.must_stay
    _require_closable(flags, closing, len(existing), len(staying), 0)
    kept = len(existing) - closing
    least, most = (kept + (study.move or 0) + added for added in study.added_range)
    allowed = allowed_sites(study, domain, least - kept) | sites.existing
    most = min(most, kept + int(allowed.sum()) - len(existing))
    if not closing:
        return _with_limits(study, domain, _candidates(sites, allowed, existing), least, most)
    renewal = Renewal(sites.existing, kept, flags)
    return _with_limits(study, domain, _candidates(sites, allowed, staying), least, most, renewal)


def _keeping_rules(study: Study, domain: Domain, existing: Ints, staying: Ints) -> Rules:
    """For choosing among the stations of some records. Limits apply to those that are kept by choice."""
    sites = domain.sites
    count = len(existing)
    least, most = study.station_range
    least = max(least, len(staying)) if study.open_ended else least
    if study.close is not None:
        if study.close == count:
            raise InputError(f"--close {count} would leave none of the {count} stations. Close fewer.")
        _require_closable(f"--close {study.close}", study.close, count, len(staying), 1)
        least = most = count - study.close
    if least >= count:
        raise InputError(
            f"The records have {count} stations, so --stations {least} would close none. Keep fewer, or place new "
            "ones with --add."
        )
    if least < len(staying):
        raise InputError(f"{len(staying)} stations must stay (--existing), so --stations cannot be {least}. Keep more.")
    if most >= count and not study.open_ended:
        note(f"The records have {count} stations, so networks keep at most {count - 1}.")
    allowed = sites.existing.copy()
    trail = [f"{count:,} stations"]
    for flag, passes in site_filters(study, domain).items():
        allowed &= passes
        allowed[staying] = True
        trail.append(f"{allowed.sum():,} after {flag}")
    if least > allowed.sum():
        raise InputError(f"{least:,} stations cannot be kept: there are {', '.join(trail)}. Loosen a limit.")
    return _with_limits(study, domain, _candidates(sites, allowed, staying), least, min(most, count - 1))


def _closing_rules(study: Study, domain: Domain, existing: Ints) -> Rules:
    sites = domain.sites
    count = len(existing) - (study.close or 0)
    if count < 1:
        raise InputError(f"--close {study.close} would leave none of the {len(existing)} stations. Close fewer.")
    limits = (study.min_spacing, study.budget, study.max_slope, study.min_elevation, study.max_elevation)
    if study.exclude or any(limit is not None for limit in limits):
        note("Closing stations builds none, so the limits on new sites do not apply.")
    candidates, constraints = _with_types(domain, Candidates.of(existing, sites.points, sites.cost), buys=False)
    if (quotas := _quotas(domain, candidates, existing[:0])) is not None:
        quotas.station_range(count, count, asked=False)
        constraints.append(quotas.constraint)
    if constraints:
        return _shown_feasible(Rules(replace(candidates, standing=()), count, count, tuple(constraints)), count, quotas)
    return Rules(candidates, count, count, (), tuple(existing[:count].tolist()))


def allowed_sites(study: Study, domain: Domain, needed: int) -> Bools:
    """Where a new station may stand."""
    sites = domain.sites
    if study.sites is None:
        allowed = domain.offered | ((np.arange(len(sites)) < sites.cells) & ~domain.taken_cells())
        trail = [f"{allowed.sum():,} free cells with data"]
    else:
        allowed = domain.offered.copy()
        trail = [f"{allowed.sum():,} listed sites"]
    for flag, passes in site_filters(study, domain).items():
        allowed &= passes
        trail.append(f"{allowed.sum():,} after {flag}")
    if needed > allowed.sum():
        remedy = "Ask for fewer stations or loosen a limit." if len(trail) > 1 else "Ask for fewer stations."
        raise InputError(f"{needed:,} new stations do not fit: there are {', '.join(trail)}. {remedy}")
    return allowed


def _budget(candidates: Candidates, limit: float, needed: int) -> Budget:
    budget = Budget.on(candidates, limit)
    if budget.affordable < needed == 1:
        raise InputError(
            f"{budget.explanation()} is below the {budget.cheapest[1]:g} that the cheapest station costs. Raise it."
        )
    if budget.affordable < needed:
        raise InputError(
            f"{budget.explanation()} is below the {budget.cheapest[needed]:g} that the {needed} cheapest "
            "new stations cost. Raise the budget or ask for fewer stations."
        )
    return budget


def _shown_feasible(rules: Rules, wanted: int, quotas: Quotas | None) -> Rules:
    largest = rules.pooled(_MOST_PACKED, 0).densest()
    if not rules.allows(largest) and any(isinstance(constraint, Quota) for constraint in rules.constraints):
        for spacing in (constraint for constraint in rules.constraints if isinstance(constraint, Spacing)):
            if quotas is not None:
                quotas.require_room(spacing)
        largest = programmed(rules) or largest
    limits = " and ".join(filter(None, (constraint.explanation() for constraint in rules.constraints)))
    if not rules.allows(largest):
        size = f"of {rules.least} stations " if wanted else ""
        found = f"; the largest found has {len(largest)}" if len(rules.candidates.fixed) < len(largest) else ""
        raise InputError(
            f"No layout {size}was found that keeps {limits} on the allowed sites{found}. "
            f"{'Ask for a smaller network or loosen' if wanted else 'Loosen'} that limit."
        )
    if len(largest) < wanted:
        note(f"Networks have at most {len(largest)} stations: no more fit within {limits or 'the allowed sites'}.")
    return replace(rules, most=len(largest), known_layout=largest)
