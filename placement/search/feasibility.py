"""Allowed layouts where building them station by station fails: by an integer program, or by listing them all."""

import itertools
import math

import numpy as np

from ..core.candidates import Layout
from ..limits.limit import Inequalities, ceiling
from .rules import Rules

_PROGRAM_SITES = 300
_MOST_NODES = 500  # a limit on time would make the result depend on the machine
_MOST_VISITED = 4  # partial layouts for each one that may be listed


def programmed(rules: Rules) -> Layout | None:
    """The largest layout that an integer program finds among a sample of the candidates."""
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to load, and rarely needed

    pool = rules.pooled(_PROGRAM_SITES, 0)
    among = pool.candidates.sites
    rows: list[Inequalities] = [(np.ones((1, len(among))), rules.least, rules.most)]
    rows += filter(None, (limit.linear(rules.stations(among)) for limit in rules.limits))
    found = milp(
        -np.ones(len(among)),
        integrality=np.ones(len(among)),
        bounds=Bounds(np.isin(among, rules.candidates.fixed), 1),
        constraints=[LinearConstraint(*row) for row in rows],
        options={"node_limit": _MOST_NODES},
    )
    layout = () if found.x is None else tuple(among[found.x > 0.5].tolist())
    return layout if rules.allows(layout) else None


def every_layout(rules: Rules, most: int) -> list[Layout]:
    """All allowed layouts; none if there may be more than `most`."""
    if rules.candidates.types > 1:
        return _every_typed_layout(rules, most)
    fixed = rules.candidates.fixed
    free = rules.candidates.free
    sizes = range(rules.least - len(fixed), rules.most - len(fixed) + 1)
    if any(total > most for total in itertools.accumulate(math.comb(len(free), size) for size in sizes)):
        return []
    every = (tuple(sorted((*fixed, *new))) for size in sizes for new in itertools.combinations(free.tolist(), size))
    return [layout for layout in every if rules.allows(layout)]


def _every_typed_layout(rules: Rules, most: int) -> list[Layout]:
    """Site by site, each with one of its types or with none. What is too large or too dear goes no further."""
    candidates = rules.candidates
    budget = ceiling(rules.budget.most) if rules.budget else np.inf
    site_of = candidates.site_of(candidates.free)
    partial = [(candidates.fixed, 0.0)]
    sites = np.unique(site_of)
    if len(sites) > math.isqrt(2 * most) and rules.most > len(candidates.fixed) + 1:
        return []
    for to_come, site in zip(reversed(range(len(sites))), sites):
        options = [(entry, candidates.price[entry]) for entry in candidates.free[site_of == site].tolist()]
        grown = [((*layout, entry), cost + price) for layout, cost in partial for entry, price in options]
        partial = [
            (layout, cost)
            for layout, cost in (*partial, *grown)
            if cost <= budget and rules.least - to_come <= len(layout) <= rules.most
        ]
        if len(partial) > _MOST_VISITED * most:
            return []
    found = [tuple(sorted(layout)) for layout, _ in partial if rules.allows(layout)]
    return found if len(found) <= most else []
