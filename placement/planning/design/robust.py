"""The network of a given size that suffers least from its worst outage."""

from random import Random

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.candidates import Layout
from ...estimation.error_model import Guide
from ...recovery.outages import fullest_blocks
from ...scoring.batch import Batch
from ...scoring.scorecard import common_rmse
from ...search import exchange
from ...search.rules import Rules
from .search_setup import SearchSetup

OUTAGE_SIZE = 0.4  # of the area's longer side; a convention, and not a measured size of outages

# These trade time against error. They are chosen, not fitted.
_ROUNDS = 40
_PATIENCE = 8
_MOVED = 4  # stations that are tried in a round
_SITES = 4  # for each of them
_MAP_WEIGHT = 0.5  # of the error on an ordinary day, beside that after the worst outages
_SOFTNESS = 12  # a power mean, so that a gain in the second worst outage is told from none


def _blocks(batch: Batch) -> Bools:
    return fullest_blocks(batch.problem.sites.points[batch.layouts], OUTAGE_SIZE * batch.problem.size)


def outages_of(batch: Batch) -> tuple[Bools, Floats]:
    """The outages among which each layout has its worst, and the squared error after each."""
    lost = _blocks(batch)
    return lost, batch.map_error_after(lost)


def outages_at_all_stations(batch: Batch) -> tuple[Bools, Floats]:
    """The same outages, scored at every recorded station. The dark ones then count too."""
    problem = batch.problem
    lost = _blocks(batch)
    left = [layout[~dark] for layout, outages in zip(batch.typed_layouts, lost) for dark in outages]
    errors = np.full(len(left), np.inf)
    rows = [row for row, stations in enumerate(left) if len(stations)]
    errors[rows] = common_rmse(problem, [left[row].tolist() for row in rows]) ** 2
    return lost, np.where(np.isfinite(errors), errors, problem.blank_error).reshape(lost.shape[:2])


def worst_outage_error(batch: Batch) -> Floats:
    """Each layout's RMSE after its worst outage, at places that are the same for all."""
    _, errors = outages_at_all_stations(batch) if batch.problem.sites.scores_closed else outages_of(batch)
    return np.sqrt(errors.max(axis=1))


def _loss(batch: Batch) -> Floats:
    worst_three = np.sqrt(np.sort(outages_of(batch)[1], axis=1)[:, -3:])
    with np.errstate(all="ignore"):
        soft = np.mean((worst_three / worst_three[:, -1:]) ** _SOFTNESS, axis=1) ** (1 / _SOFTNESS) * worst_three[:, -1]
    return np.nan_to_num(soft + _MAP_WEIGHT * np.sqrt(batch.map_error()), nan=np.inf)


def robust_network(setup: SearchSetup, start: Layout) -> Layout | None:
    """Move one station at a time to where it best stands in for those of the worst outages."""
    problem = setup.space.scored
    rules = setup.space.rules
    guide = problem.error_guide
    if guide is None or not rules.candidates.movable(start):
        return None
    rng = Random(f"{setup.task.study.seed}/robust")
    layout = start
    least = _loss(Batch(problem, np.array([layout])))[0]
    idle = 0
    for _ in range(_ROUNDS):
        lost, errors = outages_of(Batch(problem, np.array([layout])))
        outage = lost[0, rng.choice(np.argsort(errors[0], kind="stable")[-3:].tolist())]
        moves = _moves(rules, guide, layout, np.array(layout)[outage].tolist(), rng)
        losses = _loss(Batch(problem, np.array(moves))) if moves else np.array([np.inf])
        idle += 1
        if losses.min() < least:
            layout, least, idle = moves[losses.argmin()], losses.min(), 0
        if idle == _PATIENCE:
            break
    return layout


def _moves(rules: Rules, guide: Guide, layout: Layout, dark: list[int], rng: Random) -> list[Layout]:
    """Layouts in which one station goes to a site that is good while some others are dark, or good anyway."""
    movable = rules.candidates.movable(layout)
    found = exchange.runners_up(rules, guide, layout, 2, rng)
    for old in rng.sample(movable, min(_MOVED, len(movable))):
        others = [site for site in layout if site != old]
        scores = guide(np.array([site for site in others if site not in dark], dtype=int))
        if scores is not None:
            scores = np.where(rules.open_sites(others, len(layout)), scores, np.inf)
            ranked = np.argsort(scores, kind="stable")[: np.count_nonzero(np.isfinite(scores))]
            ranks = {int(0.3 * len(ranked) * rng.random() ** 2) for _ in range(_SITES if len(ranked) else 0)}
            found += [tuple(sorted([*others, int(rules.candidates.sites[ranked[rank]])])) for rank in sorted(ranks)]
    return [moved for moved in dict.fromkeys(found) if rules.allows(moved)]
