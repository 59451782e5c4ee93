"""What a plan from records says of each station: its worth, how surely it is kept, and what closing it would cost."""

from collections.abc import Sequence
from dataclasses import replace
from random import Random

import numpy as np

from ..core.candidates import Candidates, Layout
from ..core.sites import Sites
from ..estimation.error_model import following
from ..limits.budget import Budget
from ..limits.placements import Placements
from ..limits.station_types import TypeQuota
from ..runs.record import VariableFigures
from ..runs.revision_entries import Station
from ..runs.station_entries import StationEntry
from ..scoring.problem import Problem, narrowed
from ..scoring.scorecard import map_rmse
from ..search.exchange import open_scores
from ..search.rules import Rules
from .figures import ModelledErrors
from .opened_run import OpenedRun

_NEAR_BEST = 0.01  # a convention: the share of error by which a near-best network may be worse than the best

# These are chosen, not fitted.
_STEPS_PER_STATION = 24
_PASSES = 4  # over all stations; in the last of them, some stray
_STRAYING = 0.4
_STEPS = (240, 1200)  # the fewest and the most of the walk among near-best networks
_MOST_WALKED = 1500  # recorded stations


def station_entries_of(
    opened: OpenedRun, stations: Sequence[Station], modelled: ModelledErrors, variables: Sequence[VariableFigures]
) -> list[StationEntry]:
    """The rows of `stations.csv` for one network, with errors on the scale of its `variables`."""
    records = opened.run.record.records
    assert records is not None
    problem = modelled.problem
    sites = problem.sites
    own = {one.name: one.error for one in variables}
    factors = {
        one.name: own[one.name] / error if one.name in own and error > 0 else one.scale
        for one, error in zip(opened.model.variables, modelled.stated.tolist())
    }
    entries = opened.model.rank_stations(
        problem,
        dict(zip(modelled.layout, (one.name for one in stations))),
        lambda index: opened.tables.place_columns(sites.x[index], sites.y[index]),
        factors,
    )
    in_trials = records.kept_in_trials.get(len(stations))
    near_best = _kept_near_best(opened, modelled)
    found = []
    for site, entry in entries.items():
        if entry.status != "new":
            kept = None if in_trials is None else in_trials.get(entry.station, 0.0)
            entry = entry.model_copy(update={"kept_in_trials": kept, "kept_near_best": near_best.get(site)})
        found.append(entry)
    return found + [one for one in records.stations if one.status == "merged"]


def _kept_near_best(opened: OpenedRun, modelled: ModelledErrors) -> dict[int, float]:
    """For each existing station, the share of the near-best networks of this size that keep it."""
    sites = modelled.problem.sites
    existing = np.flatnonzero(sites.existing)
    if sites.equipment is not None or len(existing) > _MOST_WALKED or np.isin(existing, modelled.layout).all():
        return {}
    start = _start(opened, modelled.layout)
    if start not in opened.near_best:
        rules = _swapping_rules(opened, sites, start)
        problem = narrowed(replace(modelled.problem, searching=True), rules.candidates.sites)
        visited = _walk(rules, problem, start)
        errors = map_rmse(problem, visited)
        near_best = np.array(visited)[errors <= errors.min() * (1 + _NEAR_BEST)]
        shares = np.bincount(near_best.ravel(), minlength=len(sites)) / len(near_best)
        opened.near_best[start] = dict(zip(existing.tolist(), shares[existing].round(2).tolist()))
    return opened.near_best[start]


def _start(opened: OpenedRun, layout: Layout) -> Layout:
    """Where stations are only kept, the run's best network of this size is the start, so that a size has one answer."""
    leader = opened.run.networks.leaders().get(len(layout))
    if leader is None or not opened.siting.only_keeps:
        return tuple(sorted(layout))
    return tuple(sorted(opened.inventory.listed_site(one.x, one.y) or 0 for one in opened.network(leader)))


def _walk(rules: Rules, problem: Problem, start: Layout) -> list[Layout]:
    """Visit good networks by swaps of a kept station for a closed one.

    A swap goes to any network that is near-best, or else to the best. Now and then some go anywhere, since good
    networks may differ in several stations with only poor ones between them.
    """
    assert problem.error_guide is not None
    guide = following(problem.error_guide)
    layout = list(start)
    least = float(map_rmse(problem, [start])[0]) ** 2
    visited = {start}
    movable = len(rules.candidates.movable(layout))
    rng = Random(0)
    for step in range(int(np.clip(_STEPS_PER_STATION * movable, *_STEPS)) if movable else 0):
        old = rules.candidates.movable(layout)[0]
        others = [site for site in layout if site != old]
        errors = open_scores(rules, guide, others, len(layout), None)
        if errors is None or not np.isfinite(errors).any():
            layout = [*others, old]
            continue
        strays = step // movable % _PASSES == _PASSES - 1 and rng.random() < _STRAYING
        ceiling = np.finfo(float).max if strays else max(least * (1 + _NEAR_BEST) ** 2, errors.min())
        row = rng.choice(np.flatnonzero(errors <= ceiling).tolist())
        layout = [*others, int(rules.candidates.sites[row])]
        visited.add(tuple(sorted(layout)))
        least = min(least, max(errors[row], 0))
    return sorted(visited)


def _swapping_rules(opened: OpenedRun, sites: Sites, layout: Layout) -> Rules:
    """The run's limits, for networks that differ from one only in which existing stations they keep."""
    offers = opened.offers
    spots = offers.spots
    offered = offers.open_spots(()) & spots.existing
    free = np.array(list(map(opened.inventory.listed_site, spots.x[offered].tolist(), spots.y[offered].tolist())), int)
    fixed = np.setdiff1d(layout, free)
    prices = np.nan_to_num(sites.cost)
    candidates = Candidates.of(np.union1d(free, layout).astype(int), sites.points, prices, tuple(fixed.tolist()))
    settled = np.isin(np.arange(len(sites)), fixed) & sites.existing if opened.siting.only_keeps else sites.existing
    limits = tuple(limit for limit in opened.limits() if not isinstance(limit, Budget | TypeQuota))
    return Rules(candidates, len(layout), len(layout), limits, (), Placements(sites, prices, settled))
