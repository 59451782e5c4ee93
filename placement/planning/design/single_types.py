"""The finalists of a search with types. Those that buy a single type stay, so that mixes can be compared with them."""

from collections.abc import Sequence
from random import Random

import numpy as np

from ...core.candidates import Layout
from ...scoring.problem import Problem
from ...search.nsga import State
from ...search.retyping import like
from . import picks, refining
from .search_setup import SearchSetup
from .task import Task


def _types_bought(task: Task, layout: Layout) -> list[int]:
    return np.unique(task.sites.type_of(layout)[task.sites.is_bought(layout)]).tolist()


def buys_one_type(task: Task, layout: Layout) -> bool:
    """For its new stations and its upgrades together."""
    return len(_types_bought(task, layout)) == 1


def best_for_budgets(searched: SearchSetup, state: State) -> list[Layout]:
    """For each budget, the best network of all and of each type alone; the best of a single type comes last."""
    task = searched.task
    merits: dict[Layout, float] = {}
    if task.lead is not None:
        column = np.vstack([state.losses, state.archive.losses])[:, task.objectives.index(task.lead)]
        merits = dict(zip((*state.population, *state.archive.layouts), column.tolist()))
    if others := [layout for layout in (*searched.mixes.layouts, *state.archive.layouts) if layout not in merits]:
        merits |= dict(zip(others, searched.space.merits(others).tolist()))
    groups: dict[int | None, list[Layout]] = {None: [layout for layout in merits if np.isfinite(merits[layout])]}
    for layout in groups[None]:
        if len(types := _types_bought(task, layout)) == 1:
            groups.setdefault(types[0], []).append(layout)
    found = []
    for group in groups.values():
        rows = picks.best_within(searched.mixes.budgets, task.sizes_of(group), np.array([merits[one] for one in group]))
        found += [group[row] for row in rows]
    return sorted(set(found), key=lambda layout: (buys_one_type(task, layout), -merits[layout], layout))


def with_single_types(
    setup: SearchSetup, best: Sequence[Layout], finalists: Sequence[Layout], planning: Problem
) -> list[Layout]:
    """The finalists, and those of `best_for_budgets`. The best of a single type is refined as the best of all was.

    Where the checks have shown that searched sites lose to even spacing, the networks keep only their mixes.
    """
    task = setup.task
    if setup.trust.even:
        even = (like(layout, setup.space.rules, task.area, Random(task.study.seed)) for layout in best)
        return list(filter(None, even)) or list(finalists)
    refined = [refining.refined(setup, layout, planning) for layout in best[-1:] if buys_one_type(task, layout)]
    return [*finalists, *best, *refined]
