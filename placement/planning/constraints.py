"""A study's limits as rules for the search. Impossible ones fail here, by name."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.errors import InputError, note
from ..core.geometry import parse_distance
from ..interpolation.spread import even_sample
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
        if sites.elevation is None:
            raise InputError("Limits on slope and elevation need the terrain. Give it with --elevation.")
        if study.max_slope is not None:
            limits["--max-slope"] = (slope(domain)[sites.row, sites.col] <= study.max_slope) & ~np.isnan(
                sites.elevation
            )
        if study.min_elevation is not None:
            limits["--min-elevation"] = sites.elevation >= study.min_elevation
        if study.max_elevation is not None:
            limits["--max-elevation"] = sites.elevation <= study.max_elevation
    if study.cost is not None:
        limits["--cost (missing there)"] = np.isfinite(sites.cost)
    return limits


def make_rules(study: Study, domain: Domain) -> Rules:
    """The rules over all allowed sites, with a witness that they can be kept."""
    sites = domain.sites
    existing = np.flatnonzero(sites.existing)
    if study.close is not None:
        if study.close >= len(existing):
            raise InputError(f"--close {study.close} would leave none of the {len(existing)} stations. Close fewer.")
        if study.min_spacing or study.exclude or study.budget is not None:
            note("Closing stations builds none, so the limits on new sites do not apply.")
        count = len(existing) - study.close
        return Rules(sites.points, sites.cost, existing, count, count, witness=tuple(existing[:count].tolist()))
    least, most = (int(str(study.stations).split(":")[end]) for end in (0, -1))
    if least < len(existing):
        raise InputError(
            f"--stations counts the {len(existing)} existing stations too, so it cannot be {least}. "
            f"Ask for at least {len(existing)}, or thin the network with --close."
        )
    allowed = (np.arange(len(sites)) >= sites.cells) == (study.sites is not None)
    cell = sites.row * sites.shape[1] + sites.col
    allowed &= ~sites.existing & (~np.isin(cell, cell[existing]) | (study.sites is not None))
    trail = [f"{allowed.sum():,} {'free cells with data' if study.sites is None else 'listed sites'}"]
    for flag, passes in _filters(study, domain).items():
        allowed &= passes
        trail.append(f"{allowed.sum():,} after {flag}")
    if least - len(existing) > allowed.sum():
        raise InputError(
            f"{least - len(existing):,} new stations do not fit: there are {', '.join(trail)}. "
            f"Ask for fewer stations{' or loosen a limit' * (len(trail) > 1)}."
        )
    if min(most, allowed.sum()) > MOST_STATIONS:
        raise InputError(f"A network may have up to {MOST_STATIONS:,} stations, not {most:,}. Plan the area in parts.")
    if not domain.space.metric and (study.max_slope is not None or str(study.min_spacing or 0)[-1].isalpha()):
        note("The grid does not state the unit of its coordinates; for spacing and slope they were taken as metres.")
    rules = Rules(
        sites.points,
        np.nan_to_num(sites.cost),
        np.flatnonzero(allowed | sites.existing),
        least,
        min(most, len(existing) + int(allowed.sum())),
        tuple(existing.tolist()),
        parse_distance(study.min_spacing or 0, "min_spacing"),
        np.inf if study.budget is None else study.budget,
    )
    return _witnessed(rules, most, domain)


def _witnessed(rules: Rules, wanted: int, domain: Domain) -> Rules:
    needed = np.sort(rules.cost[rules.free])[: rules.least - len(rules.fixed)].sum()
    if needed > rules.budget * (1 + 1e-12):
        raise InputError(
            f"--budget {rules.budget:g} is below the {needed:g} that the {rules.least - len(rules.fixed)} cheapest "
            "new stations cost. Raise the budget or ask for fewer stations."
        )
    witness = pooled(rules, _MOST_PACKED, 0).densest()
    limits = [f"--min-spacing {domain.space.describe(rules.spacing)}"] * (rules.spacing > 0)
    limits += [f"--budget {rules.budget:g}"] * (rules.budget < np.inf)
    if len(witness) < rules.least:
        raise InputError(
            f"No layout of {rules.least} stations was found that keeps {' and '.join(limits)} on the allowed sites; "
            f"the largest found has {len(witness)}. Ask for fewer stations or loosen that limit."
        )
    if len(witness) < wanted:
        note(f"Networks have at most {len(witness)} stations, as {' and '.join(limits) or 'the sites'} allow no more.")
    return replace(rules, most=len(witness), witness=witness)


def pooled(rules: Rules, size: int, seed: int) -> Rules:
    """The same rules over about `size` candidates: an even sample, the cheapest sites, and the witness."""
    if len(rules.free) <= size:
        return rules
    rng, cost = np.random.default_rng([seed, 2]), rules.cost[rules.free]
    parts = [(rules.free, size)]
    if np.ptp(cost):
        parts = [(rules.free, size * 3 // 4), (rules.free[cost <= np.quantile(cost, 0.1)], size // 4)]
        parts.append((rules.free[np.argsort(cost, kind="stable")[: rules.most]], rules.most))
    chosen = [among[even_sample(rules.points[among], count, rng)] for among, count in parts]
    return replace(rules, candidates=np.union1d(np.concatenate(chosen), (*rules.fixed, *rules.witness)).astype(int))
