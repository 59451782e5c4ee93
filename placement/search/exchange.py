"""The exchange step: one station at a time moves to the best site that the others leave."""

from collections.abc import Sequence
from random import Random

import numpy as np

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..core.geometry import distances
from ..core.stopping import go_on
from ..estimation.error_model import Guide, following
from .rules import Rules

# Chosen, not fitted.
_RUNNERS_UP = 40  # sites for a station, of which some are drawn, the better ones more often
_DRAWS = 5


def open_scores(rules: Rules, guide: Guide, layout: list[int], count: int, like: int | None) -> Floats | None:
    """The guide's score for adding each candidate to a partial layout; infinite where the rules forbid that.

    With types, only the same purchase as the station `like` is open. Else every move would buy the best type.
    """
    go_on()
    if (scores := guide(np.array(layout, dtype=int))) is None:
        return None
    sites = rules.candidates.sites
    purchase = rules.candidates.purchase
    if like is None or purchase is None:
        return np.where(rules.open_sites(layout, count), scores, np.inf)
    is_open = purchase[sites] == purchase[like]
    is_open[is_open] = rules.open_sites(layout, count, sites[is_open])
    return np.where(is_open, scores, np.inf)


def best_site(
    rules: Rules, guide: Guide, layout: list[int], count: int, rank: int = 0, like: int | None = None
) -> int | None:
    """The best allowed addition to a partial layout, or the one of that rank."""
    if (scores := open_scores(rules, guide, layout, count, like)) is None:
        return None
    best = int(scores.argmin() if rank == 0 else np.argsort(scores, kind="stable")[min(rank, len(scores) - 1)])
    return int(rules.candidates.sites[best]) if np.isfinite(scores[best]) else None


def grow(rules: Rules, guide: Guide, layout: Sequence[int], count: int) -> list[int]:
    """Add the best site until there are `count` stations, or none is left."""
    grown = list(layout)
    guide = following(guide)
    while len(grown) < count and (site := best_site(rules, guide, grown, count)) is not None:
        grown.append(site)
    return grown


def prune(rules: Rules, layout: Sequence[int], count: int) -> list[int]:
    """Drop the most crowded station, a new one if there is any, until at most `count` are left."""
    sites = list(layout)
    while len(sites) > count:
        movable = rules.candidates.movable(sites)
        spare = rules.can_spare(sites)
        movable = rules.candidates.movable(np.array(sites)[spare].tolist()) or movable
        movable = [site for site in movable if site not in rules.candidates.standing] or movable
        apart = np.sort(distances(rules.candidates.box[movable], rules.candidates.box[sites]), axis=1)
        sites.remove(movable[int(apart[:, 1].argmin())])
    return sites


def descend(rules: Rules, guide: Guide, layout: Sequence[int], order: Sequence[int], moves: int) -> Layout:
    """Move the stations in `order`, again and again, until none can do better or the moves are spent."""
    queue = list(order)
    guide = following(guide)
    moving = set(queue)
    others = [site for site in layout if site not in moving]
    settled = 0
    for _ in range(moves):
        if settled >= len(queue):
            break
        old = queue.pop(0)
        new = best_site(rules, guide, others + queue, len(layout), like=old)
        settled = settled + 1 if new in (old, None) else 1
        queue.append(old if new is None else new)
    return tuple(sorted(others + queue))


def polish(rules: Rules, guide: Guide, layout: Sequence[int], moves: int, rng: Random) -> Layout:
    """Move each movable station to its best site, in random order, until none can do better or the moves are spent."""
    movable = rules.candidates.movable(layout)
    return descend(rules, guide, layout, rng.sample(movable, len(movable)), moves)


def runners_up(rules: Rules, guide: Guide, layout: Layout, stations: int, rng: Random) -> list[Layout]:
    """Layouts in which one of some stations moves to a site that the guide ranks high, if not first.

    They cost little on the guide's objective, so they are where a gain on another is cheapest.
    """
    movable = rules.candidates.movable(layout)
    guide = following(guide)
    found = []
    for old in rng.sample(movable, min(stations, len(movable))):
        others = [site for site in layout if site != old]
        scores = open_scores(rules, guide, others, len(layout), old)
        if scores is None or not np.isfinite(scores).any():
            continue
        last = min(_RUNNERS_UP, len(scores)) - 1
        leading = np.flatnonzero(np.isfinite(scores) & (scores <= np.partition(scores, last)[last]))
        ranked = leading[np.argsort(scores[leading], kind="stable")]
        ranks = {int(len(ranked) * rng.random() ** 2) for _ in range(_DRAWS)}
        found += [tuple(sorted([*others, int(rules.candidates.sites[ranked[rank]])])) for rank in sorted(ranks)]
    return [moved for moved in found if rules.allows(moved)]


def rework(rules: Rules, guide: Guide, layout: Layout, moves: int, rng: Random) -> Layout:
    """Clear a neighbourhood and fill it again, which escapes what single moves cannot. The count may change by one."""
    movable = rules.candidates.movable(layout)
    if not movable:
        return layout
    guide = following(guide)
    centre = rules.candidates.box[rng.choice(movable)]
    near = sorted(movable, key=lambda site: ((rules.candidates.box[site] - centre) ** 2).sum())[: max(2, moves // 2)]
    cleared = near[: rng.randint(1, 3)]
    kept = [site for site in layout if site not in cleared]
    count = min(max(len(layout) + rng.randint(-1, 1), rules.least), rules.most)
    if len(kept) < count and (site := best_site(rules, guide, kept, count, rng.randrange(60))) is not None:
        kept.append(site)
    grown = grow(rules, guide, kept, count)
    if len(grown) != count:
        return layout
    added = [site for site in grown if site not in layout or site in cleared]
    reworked = descend(rules, guide, grown, near[len(cleared) :] + added, moves - len(added))
    return reworked if rules.allows(reworked) else layout
