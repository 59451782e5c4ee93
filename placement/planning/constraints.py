"""A study's limits as rules for the search. Impossible ones fail here, by name."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.candidates import Candidates
from ..core.errors import InputError, note
from ..core.geometry import parse_distance
from ..core.sites import Sites
from ..search.constraints import Budget, Constraint, Spacing
from ..search.rules import Rules
from .domain import Domain
from .study import MOST_STATIONS, Study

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


def _filters(study: Study, domain: Domain) -> dict[str, Bools]:
    """For each limit on where to build, the sites that it allows."""
    sites, limits = domain.sites, {}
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
    if study.close is not None:
        return _closing_rules(study, sites, existing)
    least, most = study.station_range
    if least < len(existing):
        raise InputError(
            f"--stations counts the {len(existing)} existing stations too, so it cannot be {least}. "
            f"Ask for at least {len(existing)}, or thin the network with --close."
        )
    allowed = _allowed_sites(study, domain, least - len(existing))
    if min(most, allowed.sum()) > MOST_STATIONS:
        raise InputError(f"A network may have up to {MOST_STATIONS:,} stations, not {most:,}. Plan the area in parts.")
    candidates = Candidates.of(
        np.flatnonzero(allowed | sites.existing), sites.points, np.nan_to_num(sites.cost), tuple(existing.tolist())
    )
    if not domain.space.metric and (study.max_slope is not None or str(study.min_spacing or 0)[-1].isalpha()):
        note("The grid does not state the unit of its coordinates; for spacing and slope they were taken as metres.")
    constraints: list[Constraint] = []
    possible = min(most, len(candidates))
    if spacing := parse_distance(study.min_spacing or 0, "min_spacing"):
        constraints.append(Spacing(sites.points, spacing, domain.space.describe(spacing)))
    if study.budget is not None:
        budget = _budget(candidates, study.budget, least - len(existing))
        constraints.append(budget)
        possible = min(possible, len(existing) + budget.affordable)
    return _shown_feasible(Rules(candidates, least, possible, tuple(constraints)), most)


def _closing_rules(study: Study, sites: Sites, existing: Ints) -> Rules:
    count = len(existing) - (study.close or 0)
    if count < 1:
        raise InputError(f"--close {study.close} would leave none of the {len(existing)} stations. Close fewer.")
    limits = (study.min_spacing, study.budget, study.max_slope, study.min_elevation, study.max_elevation)
    if study.exclude or any(limit is not None for limit in limits):
        note("Closing stations builds none, so the limits on new sites do not apply.")
    return Rules(Candidates.of(existing, sites.points, sites.cost), count, count, (), tuple(existing[:count].tolist()))


def _allowed_sites(study: Study, domain: Domain, needed: int) -> Bools:
    """Where a new station may stand."""
    sites = domain.sites
    if study.sites is None:
        cell = sites.row * sites.shape[1] + sites.col
        allowed = (np.arange(len(sites)) < sites.cells) & ~np.isin(cell, cell[sites.existing])
        trail = [f"{allowed.sum():,} free cells with data"]
    else:
        allowed = (np.arange(len(sites)) >= sites.cells) & ~sites.existing
        trail = [f"{allowed.sum():,} listed sites"]
    for flag, passes in _filters(study, domain).items():
        allowed &= passes
        trail.append(f"{allowed.sum():,} after {flag}")
    if needed > allowed.sum():
        remedy = "Ask for fewer stations or loosen a limit." if len(trail) > 1 else "Ask for fewer stations."
        raise InputError(f"{needed:,} new stations do not fit: there are {', '.join(trail)}. {remedy}")
    return allowed


def _budget(candidates: Candidates, limit: float, needed: int) -> Budget:
    budget = Budget.on(candidates, limit)
    if budget.affordable < needed:
        raise InputError(
            f"{budget.explanation()} is below the {budget.cheapest[needed]:g} that the {needed} cheapest "
            "new stations cost. Raise the budget or ask for fewer stations."
        )
    return budget


def _shown_feasible(rules: Rules, wanted: int) -> Rules:
    largest = rules.pooled(_MOST_PACKED, 0).densest()
    limits = " and ".join(constraint.explanation() for constraint in rules.constraints)
    if len(largest) < rules.least:
        raise InputError(
            f"No layout of {rules.least} stations was found that keeps {limits} on the allowed sites; "
            f"the largest found has {len(largest)}. Ask for fewer stations or loosen that limit."
        )
    if len(largest) < wanted:
        note(f"Networks have at most {len(largest)} stations: no more fit within {limits or 'the allowed sites'}.")
    return replace(rules, most=len(largest), known_layout=largest)
