"""Choosing from a front."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.candidates import Layout
from ...limits.limit import ceiling
from ...search.archive import scaled

# These are conventions.
_MOST_GIVEN_UP = 0.015  # of a score
_LEAST_RETURN = 3  # times that share, in the error


def compromise(losses: Floats) -> int:
    """The row nearest to being best at everything."""
    return int((scaled(losses) ** 2).sum(axis=1).argmin())


def counts_of(layouts: Sequence[Layout]) -> Ints:
    return np.array([len(layout) for layout in layouts])


def best_per_count(counts: Ints | Floats, errors: Floats) -> Ints:
    """The row with the least error for each station count, fewest stations first."""
    return np.array([np.where(counts == count, errors, np.inf).argmin() for count in np.unique(counts)])


def best_within(budgets: Sequence[float], costs: Floats, errors: Floats) -> list[int]:
    """For each budget that buys any, the row with the least error."""
    within = [np.flatnonzero(costs <= ceiling(budget)) for budget in budgets]
    return [int(rows[errors[rows].argmin()]) for rows in within if len(rows)]


def knee(counts: Ints | Floats, errors: Floats) -> int:
    """The row where error against count bends most: the one farthest below the line between the curve's ends."""
    rows = best_per_count(counts, errors)
    rows = rows[errors[rows] <= np.minimum.accumulate(errors[rows])]
    bend = scaled(np.column_stack([counts[rows], errors[rows]])).sum(axis=1)
    return int(rows[bend.argmin()] if bend.min() < 1 - 1e-9 else rows[-1])


def with_cheap_accuracy(row: int, sizes: Floats, scores: Floats, errors: Floats) -> int:
    """A row, or one that is no larger and gives up a little of its score for much less error."""
    alike = (sizes <= sizes[row]) & (scores <= (1 + _MOST_GIVEN_UP) * scores[row])
    return int(np.where(alike, scores**_LEAST_RETURN * errors, np.inf).argmin())


def mutually_non_dominated(losses: Floats, first: Sequence[int]) -> list[int]:
    """Rows of which none beats another. Those of `first` are kept in their order while they can be."""
    kept: list[int] = []
    for row in dict.fromkeys([*first, *np.lexsort(losses.T[::-1]).tolist()]):
        no_worse = (losses[row] <= losses[kept]).all(axis=1)
        no_better = (losses[row] >= losses[kept]).all(axis=1)
        if np.isfinite(losses[row]).all() and (no_worse == no_better).all():
            kept.append(row)
    return kept
