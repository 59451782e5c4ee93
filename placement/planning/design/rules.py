"""The candidates and the counts of a study that builds, renews, keeps or closes stations."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Ints
from ...core.candidates import Candidates
from ...core.errors import InputError, note
from ...core.sites import Sites
from ...limits.faults import allowed_by
from ...limits.renewal import Renewal
from ...limits.site_rules import HasCost, InRegion
from ...model.domain import Domain
from ...search.rules import Rules
from ..study.study import Study, site_rules_of
from .limited import plain_rules, shown_feasible, with_counting_limits, with_limits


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
    allowed = _allowed_sites(study, domain, least - len(existing))
    return with_limits(study, domain, _candidates(sites, allowed | sites.existing, existing), least, most)


def _candidates(sites: Sites, allowed: Bools, fixed: Ints) -> Candidates:
    standing = np.setdiff1d(np.flatnonzero(allowed & sites.existing), fixed)
    prices = np.nan_to_num(sites.cost)
    return Candidates.of(np.flatnonzero(allowed), sites.points, prices, tuple(fixed.tolist()), tuple(standing.tolist()))


def _require_closable(flags: str, closing: int, existing: int, staying: int, least_left: int) -> None:
    if closing > existing - least_left:
        raise InputError(f"{flags} would close {closing} stations, but there are only {existing}. Close fewer.")
    if closing > existing - staying:
        raise InputError(
            f"{flags} would close {closing} of the {existing} stations, but {staying} must stay (--existing). "
            "Close fewer, or let more of them go."
        )


def _renewal_rules(study: Study, domain: Domain, existing: Ints) -> Rules:
    """These rules serve `--add` and `--move`."""
    sites = domain.sites
    counts = {"--close": study.close, "--move": study.move, "--add": study.add}
    flags = " ".join(f"{flag} {count}" for flag, count in counts.items() if count)
    closing = (study.close or 0) + (study.move or 0)
    staying = domain.must_stay
    _require_closable(flags, closing, len(existing), len(staying), 0)
    kept = len(existing) - closing
    least, most = (kept + (study.move or 0) + added for added in study.added_range)
    allowed = _allowed_sites(study, domain, least - kept) | sites.existing
    most = min(most, kept + int(allowed.sum()) - len(existing))
    if not closing:
        return with_limits(study, domain, _candidates(sites, allowed, existing), least, most)
    renewal = Renewal(kept=kept, flags=flags)
    return with_limits(study, domain, _candidates(sites, allowed, staying), least, most, renewal)


def _keeping_rules(study: Study, domain: Domain, existing: Ints, staying: Ints) -> Rules:
    """These rules choose among the stations of some records. Limits apply to those that are kept by choice."""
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
            f"The records have {count} stations, not counting any outside the region or with a wrong position. So "
            f"--stations {least} would close none. Keep fewer, or place new ones with --add."
        )
    if least < len(staying):
        raise InputError(f"{len(staying)} stations must stay (--existing), so --stations cannot be {least}. Keep more.")
    if most >= count and not study.open_ended:
        note(f"The records have {count} stations, so networks keep at most {count - 1}.")
    allowed, trail = _narrowed(study, domain, sites.existing, "stations", staying)
    if least > allowed.sum():
        raise InputError(f"{least:,} stations cannot be kept: there are {', '.join(trail)}. Loosen a limit.")
    return with_limits(study, domain, _candidates(sites, allowed, staying), least, min(most, count - 1))


def _closing_rules(study: Study, domain: Domain, existing: Ints) -> Rules:
    sites = domain.sites
    count = len(existing) - (study.close or 0)
    if count < 1:
        raise InputError(f"--close {study.close} would leave none of the {len(existing)} stations. Close fewer.")
    on_new_sites = [rule for rule in site_rules_of(study) if not isinstance(rule, InRegion | HasCost)]
    if on_new_sites or study.min_spacing is not None or study.budget is not None:
        note("Closing stations builds none, so the limits on new sites do not apply.")
    rules = plain_rules(domain, Candidates.of(existing, sites.points, sites.cost), count, count, buys=False)
    rules = with_counting_limits(study, domain, rules, existing[:0], asked=False)
    if rules.limits:
        return shown_feasible(replace(rules, candidates=replace(rules.candidates, standing=())), count, existing[:0])
    return replace(rules, known_layout=tuple(existing[:count].tolist()))


def _narrowed(study: Study, domain: Domain, allowed: Bools, what: str, exempt: Ints) -> tuple[Bools, list[str]]:
    """Apply the rules on sites to all but the `exempt` ones, and say how many are left after each."""
    trail = [f"{allowed.sum():,} {what}"]
    for rule in site_rules_of(study):
        allowed = allowed & allowed_by(rule, domain.surroundings())
        allowed[exempt] = True
        remark = " (missing there)" if isinstance(rule, HasCost) else ""
        trail.append(f"{allowed.sum():,} after {rule.explanation()}{remark}")
    return allowed, trail


def _allowed_sites(study: Study, domain: Domain, needed: int) -> Bools:
    sites = domain.sites
    offered, what = domain.offered, "listed sites"
    if study.sites is None:
        free_cells = (np.arange(len(sites)) < sites.cells) & ~domain.taken_cells()
        offered, what = offered | free_cells, "free cells with data"
    allowed, trail = _narrowed(study, domain, offered, what, np.empty(0, int))
    if sites.telemetry is not None:
        allowed[allowed] = sites.gateway_costs(np.flatnonzero(allowed)) < np.inf
        trail.append(f"{allowed.sum():,} with a link")
    if needed > allowed.sum():
        remedy = "Ask for fewer stations or loosen a limit." if len(trail) > 1 else "Ask for fewer stations."
        if len(trail) > 1 and sites.elevation is not None and np.isnan(sites.elevation[offered]).all():
            remedy += " None of them has an elevation: a limit on that needs the terrain, with --elevation."
        raise InputError(f"{needed:,} new stations do not fit: there are {', '.join(trail)}. {remedy}")
    return allowed
