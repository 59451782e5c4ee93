"""Planning the phases of a draft together, and each of them alone to show what phasing costs."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from random import Random

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, note
from ..core.phasing import MOST_PHASED, STANDS, Phase, Phasing
from ..core.progress import Progress
from ..core.stopping import never
from ..limits.limit import Limit
from ..runs.revision_entries import Station
from ..search.nesting import NestedSearch
from .drafts import Draft
from .limits import LimitCheck
from .opened_run import OpenedRun
from .phase_figures import error_of, so_far
from .phase_pool import Pool, sampled_spots, spots_around, stays

# These trade time against error. They are chosen, not fitted.
_FIRST_ROUNDS = 40
_LAST_ROUNDS = 140
_FINE_ROUNDS = 40
_REFINEMENTS = 2
_MOST_WITH_ALL_ROUNDS = 40  # stations; a larger network has less luck to search out


def _scaled(rounds: int, stations: int) -> int:
    return round(rounds * min(1, _MOST_WITH_ALL_ROUNDS / max(stations, 1)))


@dataclass(frozen=True, eq=False)
class Solution:
    """The stations that a search has found for some phases under some limits."""

    phasing: Phasing
    limits: Sequence[Limit]
    fixed: Sequence[Station]
    stations: Sequence[Station]
    must_stop: Callable[[], bool]
    least_errors: Floats | None = None
    """Each phase's squared error if it is planned alone, once that is known."""

    def search_in(self, pool: Pool) -> NestedSearch:
        return replace(pool.search(self.phasing, self.fixed, self.limits), least_errors=self.least_errors)

    def searched(self, pool: Pool, networks: Sequence[Sequence[Station]], rounds: int, rng: Random) -> "Solution":
        """Search from its own stations, from other networks and from nothing. If none serves, it has no stations."""
        search = self.search_in(pool)
        starts = [pool.nest_of(self.stations), *search.starts([list(pool.nest_of(one)) for one in networks], rng)]
        starts = [nest for nest in starts if np.isfinite(search.loss(nest))]
        if not starts:
            return replace(self, stations=())
        rounds = _scaled(rounds, len(starts[0]) - len(self.fixed))
        return replace(self, stations=pool.stations_of(search.best(starts, rounds, rng, self.must_stop)))

    def refined(self, pool: Pool, rounds: int, rng: Random) -> "Solution":
        best = self.search_in(pool).best([pool.nest_of(self.stations)], rounds, rng, self.must_stop)
        return replace(self, stations=pool.stations_of(best))


def searched_phases(
    draft: Draft, networks: Sequence[Sequence[Station]], progress: Progress, must_stop: Callable[[], bool] = never
) -> tuple[Solution, dict[int, float]]:
    """Find the stations of the phases to come, and the error that each phase could have if planned alone.

    The draft's own stations and some further networks are the starts.
    """
    phasing = draft.opened.phasing
    assert phasing is not None
    rng = Random(f"{draft.opened.run.record.seed}/phases")
    to_come = range(phasing.built + 1, len(phasing) + 1)
    networks = [draft.stations, *networks]
    report = partial(progress, "Planning the phases")
    report(0, 4)
    count = max(sum(phase.stations or 0 for phase in phasing.phases), sum(not one.existing for one in draft.stations))
    spots = sampled_spots(draft, count)
    pool = Pool.of(draft, [*itertools.chain(*networks)], spots)
    fixed = [one for one in draft.stations if stays(one)]
    together = _together(
        pool, Solution(phasing, draft.opened.limits(), fixed, draft.stations, must_stop), networks, rng
    )
    report(1, 4)
    alone = [_alone(draft, together, phase).searched(pool, networks, _FIRST_ROUNDS, rng) for phase in to_come]
    report(2, 4)
    least_errors = np.ones(len(phasing))
    least_errors[phasing.built :] = pool.errors([list(pool.nest_of(one.stations)) for one in alone]).clip(1e-300)
    together = replace(together, least_errors=least_errors)
    together = together.searched(pool, [one.stations for one in alone], _LAST_ROUNDS, rng)
    together = _refined(draft, together, len(spots), rng)
    if sum(one.phase > STANDS for one in together.stations) == MOST_PHASED and phasing.phases[-1].stations is None:
        note(f"The phases add {MOST_PHASED} stations, which is the most, although their budgets may buy more.")
    report(3, 4)
    pool = Pool.of(draft, [station for one in (together, *alone) for station in one.stations], spots)
    free_errors = {}
    for phase, best in zip(to_come, alone):
        if must_stop():
            break
        if (task := _alone(draft, together, phase)).phasing != best.phasing:  # its money has changed since
            best = task.searched(pool, [best.stations], _FIRST_ROUNDS // 2, rng)
        free_errors[phase] = error_of(draft.opened, _refined(draft, best, len(spots), rng).stations)
    report(4, 4)
    return together, free_errors


def _together(pool: Pool, start: Solution, networks: Sequence[Sequence[Station]], rng: Random) -> Solution:
    """The limits that demand stations hold from the first phase that can meet them."""
    phasing = start.phasing
    limits = start.limits
    standing = pool.candidates.of(pool.candidates.entries[list(pool.nest_of(so_far(start.fixed, STANDS)))])
    demands = any(limit.lacking(standing) for limit in limits)
    for first in range(phasing.built + 1, len(phasing) + 1) if demands else [1]:
        start = replace(start, phasing=replace(phasing, quotas_from=first))
        if (found := start.searched(pool, networks, _FIRST_ROUNDS, rng)).stations:
            return found
    kept = [text for limit in limits if (text := limit.explanation())] + ["the phases' budgets"] * phasing.has_budgets
    raise InputError(
        f"No phases were found that {'keep ' + ' and '.join(kept) + ', and that ' if kept else ''}give a map from the "
        "first one on. Change the phases' counts, give them more money, or loosen a limit."
    )


def _money_alone(opened: OpenedRun, phasing: Phasing, phase: int, purchases: Floats, upkeep: Floats) -> float | None:
    """The money of a phase and those before it, less the upkeep that the earlier ones have paid.

    A phase without a budget has had what it spent. That limits nothing, unless there are types or a whole budget.
    """
    if not (phasing.has_budgets or opened.siting.budget is not None or opened.model.sites.type_count > 1):
        return None
    pairs = zip(phasing.phases[:phase], purchases + upkeep)
    had = sum(spent if one.built or one.budget is None else one.budget for one, spent in pairs)
    return float(had - upkeep[: phase - 1].sum())


def _alone(draft: Draft, together: Solution, phase: int) -> Solution:
    """The task of building a phase's network in one go, with its count and its money, and of paying its upkeep."""
    check = LimitCheck(replace(draft.opened, phasing=together.phasing), (), together.stations)
    (in_phases,) = check.in_phases()
    money = _money_alone(draft.opened, together.phasing, phase, *in_phases.spending(check.network))
    last = together.phasing.phases[phase - 1]

    def in_one_phase(stations: Sequence[Station]) -> list[Station]:
        return [one.model_copy(update={"phase": min(one.phase, 1)}) for one in so_far(stations, phase)]

    own = in_one_phase(together.stations)
    count = None if last.stations is None else sum(one.phase for one in own)
    limits = in_phases.applying(check.network, phase)
    return Solution(
        Phasing((Phase(count, money, last.years),)), limits, in_one_phase(together.fixed), own, together.must_stop
    )


def _refined(draft: Draft, solution: Solution, sampled: int, rng: Random) -> Solution:
    """Where the search had a sample of the cells, the stations move to any of those around them."""
    cells = draft.opened.offers.spots.cells
    rounds = _FINE_ROUNDS if len(solution.phasing) > 1 else 0  # a single phase starts from a plan that is refined
    for _ in range(_REFINEMENTS if cells > sampled else 0):
        movable = [one for one in solution.stations if not stays(one)]
        if not movable or solution.must_stop():
            break
        generator = np.random.default_rng(rng.getrandbits(64))
        near = spots_around(draft, movable, math.ceil(math.sqrt(cells / sampled)), generator)
        solution = solution.refined(Pool.of(draft, solution.stations, near), _scaled(rounds, len(movable)), rng)
    return solution
