"""The search for nested networks: each phase adds stations to those of the phase before.

It lowers a mean of the phases' errors, weighted by how long each lasts. That is the geometric mean at first. Once it is
known what each phase could reach alone, those that fall furthest short count most.

One station at a time moves to the site that is best for all phases in which it stands, or trades its phase with a
later one. Then a few stations are cleared and placed again, for some rounds.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.lazy import lazy
from ..core.phasing import MOST_PHASED, STANDS, Phasing
from ..core.stopping import Stopped, go_on, stoppable
from ..estimation.error_model import Guide, following
from ..limits.budget import Budget
from ..limits.limit import Limit
from ..limits.phases import InPhases
from ..limits.placements import Placements

Nest = dict[int, int]
"""The phase of each station of a network, by its position among the candidates."""

# These trade time against error. They are chosen, not fitted.
_THRIFTS = (0.0, 0.5, 1.0, 2.0, 1e9)  # a site's gain is divided by its price to this power; the last buys the cheapest
_EVENNESS = 8  # a phase with 4% more RMSE than it could have counts about twice as much as one with none
_WANDER = 0.04  # at first, a nest whose loss is this far above the best is reworked too; at the end, none is
_MOST_TRADES = 5000
_UPHILL = 0.05  # the share of the trades that are made although they overspend more
_PASSES = 6
_MOST_CLEARED = 4
_MOST_RESETTLED = 8
_SHARE_DRAWN = 0.01  # of the candidates, among which a cleared station takes the best
_LEAST_GAIN = 1e-7


@dataclass(frozen=True, eq=False)
class NestedSearch:
    """A search for the stations of some phases. It keeps its guides' state, so it must stay in one thread."""

    phasing: Phasing
    limits: tuple[Limit, ...]
    """The limits on the whole network."""
    yearly: Floats
    """A year's upkeep of each type."""
    candidates: Placements
    fixed: Mapping[int, int]
    """The stations that keep their sites and their phases."""
    guide: Guide
    errors: Callable[[Sequence[Sequence[int]]], Floats]
    """Gives the mean squared error of each of some networks."""
    usual_type: int
    """What is bought where no budget weighs one type against another."""
    least_errors: Floats | None = None
    """Each phase's error if it is planned alone, once that is known."""

    @lazy
    def _guides(self) -> list[Guide]:
        return [following(self.guide) for _ in self.phasing.phases]

    @lazy
    def _weights(self) -> Floats:
        years = np.array([0.0 if phase.built else phase.years or 1.0 for phase in self.phasing.phases])
        return years / years.sum()

    @lazy
    def _has_budget(self) -> bool:
        return self.phasing.has_budgets or any(isinstance(limit, Budget) for limit in self.limits)

    @lazy
    def _is_free(self) -> Bools:
        return ~np.isin(self.candidates.site, self.candidates.site[list(self.fixed)])

    @lazy
    def _thrifts(self) -> tuple[float, ...]:
        prices_differ = len(np.unique(self.candidates.price[self._is_free])) > 1
        return _THRIFTS if self._has_budget and prices_differ else _THRIFTS[:1]

    def _network(self, stations: Iterable[int]) -> Placements:
        return self.candidates.of(self.candidates.entries[list(stations)])

    def _in_phases(self, nest: Nest, joining: int = 1, held_back: float = 0.0) -> InPhases:
        phase_at = np.zeros(self.candidates.site_count, int)
        phase_at[self.candidates.site[list(nest)]] = list(nest.values())
        return InPhases(
            phasing=self.phasing,
            limits=self.limits,
            yearly=self.yearly,
            phase_at=phase_at,
            joining=joining,
            held_back=held_back,
        )

    def _lacking(self, nest: Nest) -> list[int]:
        """How many stations each phase still needs. One without a count needs none."""
        counts = np.bincount(list(nest.values()), minlength=len(self.phasing) + 1)[1:].tolist()
        return [
            0 if phase.built or phase.stations is None else phase.stations - count
            for phase, count in zip(self.phasing.phases, counts)
        ]

    def allows(self, nest: Nest) -> bool:
        """Whether every phase has its count and keeps its limits."""
        network = self._network(nest)
        limits = (*self.limits, self._in_phases(nest))
        return not any(self._lacking(nest)) and not any(one for limit in limits for one in limit.breaches(network))

    def _phase_errors(self, nest: Nest) -> Floats:
        networks = [_so_far(nest, phase) for phase in range(1, len(self.phasing) + 1)]
        return np.maximum(self.errors(networks), 1e-300) if networks[0] else np.full(len(networks), np.inf)

    def loss(self, nest: Nest) -> float:
        """What the search lowers. It is infinite if a limit is broken, or if some phase gives no map."""
        errors = self._phase_errors(nest) if self.allows(nest) else np.array([np.inf])
        return self._loss_and_slopes(errors)[0] if np.isfinite(errors).all() else np.inf

    def _loss_and_slopes(self, errors: Floats) -> tuple[float, Floats]:
        """The loss of the phases' errors, and by how much it grows with each of them."""
        if self.least_errors is None:
            return float(self._weights @ np.log(errors)), self._weights / errors
        terms = self._weights * (errors / self.least_errors) ** _EVENNESS
        return float(np.log(terms.sum()) / _EVENNESS), terms / terms.sum() / errors

    def _changes(self, nest: Nest, first: int, last: int) -> Floats | None:
        """Phases x candidates: the change in each phase's error on adding each candidate to it."""
        changes = [self._guides[phase - 1](np.array(_so_far(nest, phase), int)) for phase in range(first, last + 1)]
        return None if any(one is None for one in changes) else np.array(changes)

    def _like(self, type: int) -> Bools:
        """Without a budget a station keeps its type, or else every move would buy the best one."""
        return self._is_free & (self._has_budget | (self.candidates.type == type))

    def _open(self, nest: Nest, phase: int, to_come: int = 1, held_back: float = 0.0) -> Bools:
        network = self._network(nest)
        is_open = np.ones(self.candidates.site_count, bool)
        is_open[network.site] = False
        is_open = is_open[self.candidates.site]
        for limit in (*self.limits, self._in_phases(nest, phase, held_back)):
            is_open &= limit.open_sites(network, self.candidates, to_come)
        return is_open

    def _needs(self, nest: Nest, phase: int) -> tuple[int, Ints]:
        """How many stations the limits still demand, and how many of those limits each candidate would serve."""
        network = self._network(_so_far(nest, max(phase, self.phasing.quotas_from)))
        needs = [(limit, count) for limit in self.limits if (count := limit.lacking(network))]
        served = np.zeros(len(self.candidates), int)
        for limit, count in needs:
            served += limit.open_sites(network, self.candidates, count)
        return sum(count for _, count in needs), served

    def _addition(self, nest: Nest, phase: int, wanted: Bools, thrift: float, rng: Random) -> int | None:
        """The best further station of a phase for its price. Those that the limits demand come first."""
        lacking = self._lacking(nest)
        prices = self.candidates.price
        needed, served = self._needs(nest, phase)
        held_back = max(lacking[phase - 1] - 1, 0) * prices[self._is_free].min(initial=prices.max())
        offers = np.flatnonzero(wanted & self._open(nest, phase, sum(lacking) or needed + 1, held_back))
        if not len(offers):
            return None
        offers = offers[served[offers] == served[offers].max()]
        gains = self._gains(nest, phase)
        if gains is None:  # the stations are too few for a map
            gains = np.random.default_rng(rng.getrandbits(64)).random(len(prices))
        with np.errstate(divide="ignore"):
            merits = np.log(gains[offers].clip(1e-300)) - thrift * np.log(prices[offers].clip(1e-300))
        return int(offers[merits.argmax()])

    def _gains(self, nest: Nest, phase: int) -> Floats | None:
        """What each candidate would take off the errors. Some guides give the new error, and not its change."""
        last = max([phase, *nest.values()])
        if (changes := self._changes(nest, phase, last)) is None or not np.isfinite(changes).all(axis=0).any():
            return None
        scores = self._weights[phase - 1 : last] @ changes
        finite = scores[np.isfinite(scores)]
        return (0.0 if finite.min() < 0 else finite.max()) - scores

    def _filled(self, nest: Nest, wanted: Bools, thrift: float, rng: Random, phases: Iterable[int] = ()) -> Nest:
        """Add stations to some phases or to all, until each has its count or has spent its money."""
        nest = dict(nest)
        most = MOST_PHASED + list(self.fixed.values()).count(STANDS)
        for phase in phases or range(self.phasing.built + 1, len(self.phasing) + 1):
            has_count = self.phasing.phases[phase - 1].stations is not None
            while self._lacking(nest)[phase - 1] > 0 if has_count else len(nest) < most:
                if (station := self._addition(nest, phase, wanted, thrift, rng)) is None:
                    break
                nest[station] = phase
        return nest

    def _moved(self, nest: Nest, station: int, worth: Floats) -> Nest:
        """Move a station to its best site, or trade its phase with a later station. `worth` weighs the phases."""
        go_on()
        phase = nest[station]
        others = {one: own for one, own in nest.items() if one != station}
        changes = self._changes(others, phase, len(self.phasing))
        if changes is None or not np.isfinite(changes[:, station]).all():
            return nest
        changes = worth[phase - 1 :, None] * (changes - changes[:, station, None])
        moves = np.where(self._like(self.candidates.type[station]) & self._open(others, phase), changes.sum(0), np.inf)
        options = [(moves.min(), {int(moves.argmin()): phase})]
        for later, own in others.items():
            if own > phase and later not in self.fixed:
                options.append((changes[: own - phase, later].sum(), {later: phase, station: own}))
        for change, placed in sorted(options, key=lambda option: option[0]):
            if change < -_LEAST_GAIN and (len(placed) == 1 or self.allows(others | placed)):
                return others | placed
        return nest

    def _settled(self, nest: Nest, rng: Random, among: Collection[int] | None = None) -> Nest:
        """Move some stations or all, until none can do better."""
        waiting = [one for one in nest if one not in self.fixed and (among is None or one in among)]
        staying = nest.keys() - waiting
        for _ in range(_PASSES):
            errors = self._phase_errors(nest)
            if not np.isfinite(errors).all():
                break
            before = nest
            for station in rng.sample(waiting, len(waiting)):
                nest = self._moved(nest, station, self._loss_and_slopes(errors)[1])
            if nest is before:
                break
            waiting = [one for one in nest if one not in staying]
        return nest

    def _reworked(self, nest: Nest, rng: Random) -> Nest:
        """Clear a few stations, near each other or not, and place them again. One gets few sites to choose from."""
        movable = [one for one in nest if one not in self.fixed]
        points = self.candidates.points
        centre = points[rng.choice(movable)]
        near = sorted(movable, key=lambda one: np.sum((points[one] - centre) ** 2))
        count = min(rng.randint(1, _MOST_CLEARED), len(movable))
        cleared = near[:count] if rng.random() < 0.6 else rng.sample(movable, count)
        reworked = {one: own for one, own in nest.items() if one not in cleared}
        thrift = rng.choice(self._thrifts[:-1] or self._thrifts)
        a_few = np.zeros(len(self.candidates), bool)
        a_few[rng.sample(range(len(a_few)), math.ceil(_SHARE_DRAWN * len(a_few)))] = True
        for station in rng.sample(cleared, count):
            wanted = self._like(self.candidates.type[station]) & (a_few | (station != cleared[0]))
            if (new := self._addition(reworked, nest[station], wanted, thrift, rng)) is not None:
                reworked[new] = nest[station]
        anything = self._like(self.usual_type)
        reworked = self._filled(reworked, anything, thrift, rng)
        moving = {*near[:_MOST_RESETTLED], *(reworked.keys() - nest.keys())}
        return self._filled(self._settled(reworked, rng, moving), anything, thrift, rng)

    def starts(self, networks: Sequence[Sequence[int]], rng: Random) -> list[Nest]:
        """Share out the stations of each of some networks among the phases, and build up others from nothing."""
        anything = self._like(self.usual_type)
        found = []
        for network in (*networks, ()):
            own = self._is_free & np.isin(np.arange(len(self.candidates)), network)
            for thrift in self._thrifts[: 3 if network else None]:
                nest = dict(self.fixed)
                for phase in range(self.phasing.built + 1, len(self.phasing) + 1):
                    nest = self._filled(self._filled(nest, own, thrift, rng, [phase]), anything, thrift, rng, [phase])
                found.append(nest)
        is_tight = self.phasing.has_budgets and any(self._lacking(dict(self.fixed)))
        return [*found, self._cheapest(rng)] if is_tight else found

    def _cheapest(self, rng: Random) -> Nest:
        """Buy the cheapest stations for all counts, and trade their phases until each budget holds, if that can be."""
        phases = self.phasing.phases
        unlimited = replace(self.phasing, phases=tuple(replace(phase, budget=np.inf) for phase in phases))
        nest = replace(self, phasing=unlimited)._filled(dict(self.fixed), self._is_free, _THRIFTS[-1], rng)
        movable = [one for one in nest if one not in self.fixed]

        def excess(own: Nest) -> float:
            return float(self._in_phases(own).overspent(self._network(own)).sum())

        least = excess(nest)
        for _ in range(_MOST_TRADES if len(movable) > 1 else 0):
            if not least:
                break
            first, second = rng.sample(movable, 2)
            traded = nest | {first: nest[second], second: nest[first]}
            if (own := excess(traded)) <= least or rng.random() < _UPHILL:
                nest, least = traded, own
        return nest

    def best(self, starts: Sequence[Nest], rounds: int, rng: Random, must_stop: Callable[[], bool]) -> Nest:
        """Improve some allowed nests, and rework the best for some rounds. A run that must stop gets what is ready."""
        best, least = min(((nest, self.loss(nest)) for nest in starts), key=lambda pair: pair[1])
        with suppress(Stopped), stoppable(must_stop):
            for nest in (self._settled(start, rng) for start in starts):
                if (loss := self.loss(nest)) < least - _LEAST_GAIN:
                    best, least = nest, loss
            present = best
            for done in range(rounds if len(best) > len(self.fixed) else 0):
                nest = self._reworked(present, rng)
                if (loss := self.loss(nest)) < least + _WANDER * (1 - done / rounds) and len(nest) > len(self.fixed):
                    present = nest
                if loss < least - _LEAST_GAIN:
                    best, least = nest, loss
            if rounds and self.loss(nest := self._settled(best, rng)) < least:
                best = nest
        return best


def _so_far(nest: Nest, phase: int) -> list[int]:
    return [station for station, own in nest.items() if own <= phase]
