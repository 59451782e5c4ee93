"""Moving a network's stations from a pool of candidates to any site, and adding some where they leave gaps."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from random import Random

import numpy as np

from ...core.arrays import Ints
from ...core.candidates import Layout
from ...core.errors import InputError
from ...estimation.error_model import Guide
from ...scoring.objective import traits_of
from ...scoring.problem import Problem, expecting
from ...scoring.scorecard import map_rmse
from ...search import exchange
from ...search.rules import Rules
from .search_setup import SearchSetup

# These trade time against error. They are chosen, not fitted.
_ROUNDS = 6
_MOST_ADDED = 12
_MOST_OFFERED = 2500  # sites in a round
_AROUND = 60  # sites for each station, at most
_SWEEPS = 3
_MOST_COVERED = 40_000  # targets


def refined(setup: SearchSetup, layout: Layout, planning: Problem) -> Layout:
    """Move stations among all sites, if the search had only a sample of them and the moves do better."""
    task = setup.task
    space = setup.space
    rules = task.rules.with_gateways(float(task.sites.gateway_cost_of(layout)))
    if _refines_coverage(setup):
        return nudged(rules, partial(_gaps_among, setup, planning), layout, Random(0))
    sampled = len(space.rules.candidates) < len(task.rules.candidates)
    if not (setup.refines and sampled and space.models_errors and task.goals.lead and task.seeks_least_error):
        return layout
    swept = layout
    sweeps = replace(space.sweeps(task.goals.lead), rules=rules)
    rng = Random(task.study.seed)
    for _ in range(_SWEEPS):
        swept = sweeps.sweep(swept, rng)
    modelled = expecting(planning.thinned(space.cells), space.covariances)
    before, after = map_rmse(modelled, [layout, swept])
    return swept if after < before else layout


def covering(setup: SearchSetup, layout: Layout, planning: Problem) -> list[Layout]:
    """Close the gaps that the best network for coverage leaves, since the search knew only a sample of the targets."""
    if not _refines_coverage(setup):
        return []
    best = refined(setup, layout, planning)
    pool = setup.space.rules.candidates.sites
    return [best, *without_gaps(setup.task.rules, pool, partial(_gaps_among, setup, planning), best)]


def _refines_coverage(setup: SearchSetup) -> bool:
    return setup.refines and traits_of(setup.task.goals.merit).reach is not None


def _gaps_among(setup: SearchSetup, planning: Problem, sites: Ints) -> Guide:
    gaps = setup.task.goals.merit.guide(replace(planning.thinned(_MOST_COVERED), _candidates=sites))
    if gaps is None:
        raise InputError(
            f"The objective '{setup.task.goals.merit.name}' has a reach but no guide. Let it return its `Gaps`."
        )
    return gaps


def nudged(rules: Rules, guide_among: Callable[[Ints], Guide | None], layout: Layout, rng: Random) -> Layout:
    """Each round offers the sites that are nearest to the stations, until no station moves."""
    candidates = rules.candidates
    for _ in range(_ROUNDS):
        if not (movable := candidates.movable(layout)):
            break
        purchases = None if candidates.purchase is None else candidates.purchase[movable]
        around = candidates.near(
            candidates.box[movable], purchases, int(np.clip(_MOST_OFFERED // len(movable), 9, _AROUND))
        )
        offered = np.union1d(around, layout)
        if (guide := guide_among(offered)) is None:
            break
        local = replace(rules, candidates=replace(candidates, sites=offered))
        before = layout
        layout = exchange.polish(local, guide, layout, 4 * len(movable), rng)
        if layout == before:
            break
    return layout


def without_gaps(rules: Rules, pool: Ints, gaps_among: Callable[[Ints], Guide], layout: Layout) -> list[Layout]:
    """Ever larger networks, until one leaves no gap or no station can be added. Each is nudged."""
    found: list[Layout] = []
    while len(layout) < rules.most and len(found) < _MOST_ADDED:
        offered = np.union1d(pool, layout)
        gaps = gaps_among(offered)
        local = replace(rules, candidates=replace(rules.candidates, sites=offered))
        site = exchange.best_site(local, gaps, list(layout), len(layout) + 1)
        changes = gaps(np.array(layout))
        if site is None or changes is None or not changes[np.searchsorted(offered, site)] < 0:
            break
        layout = nudged(rules, gaps_among, tuple(sorted((*layout, site))), Random(0))
        found.append(layout)
    return found
