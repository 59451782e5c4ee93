"""Choosing from a front."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.candidates import Layout
from ...limits.limit import ceiling
from ...scoring.objective import Objective, traits_of
from ...search.archive import scaled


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


def mutually_non_dominated(losses: Floats, first: Sequence[int]) -> list[int]:
    """Rows of which none beats another. Those of `first` are kept in their order while they can be."""
    kept: list[int] = []
    for row in dict.fromkeys([*first, *np.lexsort(losses.T[::-1]).tolist()]):
        no_worse = (losses[row] <= losses[kept]).all(axis=1)
        no_better = (losses[row] >= losses[kept]).all(axis=1)
        if np.isfinite(losses[row]).all() and (no_worse == no_better).all():
            kept.append(row)
    return kept


def shortlist(
    layouts: Sequence[Layout],
    counts: Floats,
    losses: Floats,
    errors: Floats,
    objectives: Sequence[Objective],
    titles: Sequence[str],
    chosen: int,
) -> dict[int, list[str]]:
    """Up to five rows that differ in more than a station or so, each with what it is best at.

    `counts` are the networks' sizes: their stations or, where types are chosen, their costs.
    """
    wishes = [("Recommended", chosen)]
    if np.ptp(counts):
        wishes.append(("Leanest", int(best_per_count(counts, errors)[0])))
    wishes.append(("Most accurate", int(errors.argmin())))
    for column, traits in enumerate(map(traits_of, objectives)):
        among = counts == counts[chosen]  # else the largest network would win on every measure
        best = int(np.where(among, losses[:, column], np.inf).argmin())
        if traits.size != "stations" and not traits.is_map_error and np.ptp(losses[among, column]):
            role = traits.best_label or f"Best on {titles[column].lower()}"
            wishes.append((f"{role} of its size" if np.ptp(counts) else role, best))
    picked: dict[int, list[str]] = {}

    def differs(row: int) -> bool:
        own = set(layouts[row])
        return all(len(own ^ set(layouts[other])) > 0.2 * len(own) for other in picked)

    for role, row in wishes:
        if row in picked or (len(picked) < 5 and (differs(row) or role in ("Leanest", "Most accurate"))):
            picked.setdefault(row, []).append(role)
    if len(picked) < 5 and differs(row := compromise(losses)):
        picked[row] = ["Balanced"]
    points = scaled(losses)
    for row in np.argsort(-((points[:, None] - points[list(picked)]) ** 2).sum(axis=2).min(axis=1), kind="stable"):
        if len(picked) < 3 and differs(row):
            picked[int(row)] = ["Alternative"]
    return picked
