"""Smaller and larger networks around a given one."""

from dataclasses import replace

import numpy as np

from ...core.candidates import Layout
from ...scoring.batch import Batch
from ...scoring.problem import Problem, narrowed
from ...search import exchange
from ...search.rules import Rules
from .task import Task


def other_sizes(task: Task, modelled: Problem, network: Layout, count: int) -> list[Layout]:
    """A plan that keeps one number of stations shows about `count` others, from a third of it to twice as many.

    They close the least missed stations, or keep the most useful others too. Limits on the whole network are ignored.
    """
    if not task.only_keeps or task.rules.least < task.rules.most:
        return []
    candidates = task.rules.candidates
    problem = narrowed(replace(modelled, searching=True), candidates.sites)
    least = max(len(network) // 3, len(candidates.fixed), 1)
    most = min(max(2 * len(network), len(network) + 5), len(candidates) - 1)
    sizes = np.unique(np.linspace(least, max(most, len(network)), count).round().astype(int)).tolist()
    found = []
    stations = list(network)
    for size in reversed([size for size in sizes if size < len(network)]):
        while len(stations) > size:
            missed = Batch(problem, np.array([stations])).map_error_after(np.eye(len(stations), dtype=bool)[None])[0]
            missed[np.isin(stations, candidates.fixed)] = np.inf
            closing = np.argsort(missed, kind="stable")[: min(1 + len(stations) // 40, len(stations) - size)]
            stations = np.delete(stations, closing).tolist()
        found.append(tuple(stations))
    guide = problem.error_guide
    assert guide is not None
    order = exchange.grow(Rules(candidates, 1, len(candidates)), guide, network, sizes[-1])
    return found[::-1] + [tuple(sorted(order[:size])) for size in sizes if size > len(network)]
