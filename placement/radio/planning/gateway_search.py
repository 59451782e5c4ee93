"""The search for sets of new gateways that allow a good network, or that reach the most ground."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Bools, Floats, Ints
from ...core.lazy import lazy
from ...geostat.sampling import even_sample
from ..network import RadioNetwork
from .trial import TrialNetwork

# These trade time against error. They are chosen, not fitted.
_PATCHES = 150  # each offers one site from anywhere in it, and its highest
_MOST_IN_PATCHES = 100_000  # sites
_NEARBY = 40  # sites that are tried around a gateway at a time
_CLOSER = 12  # each further try is among so many times fewer of the nearest sites
_ROUNDS = 3
_TRIAL_STATIONS = 300  # in all the networks that are planned to compare the best sites for one gateway
_FEWEST_TRIALS = 6

Rank: TypeAlias = tuple[int, float, int]


def rank_of(scores: Sequence[float], ground: int) -> Rank:
    """Rank gateways by how many of their networks fail, then by the others' scores, and then by their reach."""
    return scores.count(math.inf), sum(score for score in scores if score < math.inf), -ground


@dataclass(frozen=True, eq=False)
class GatewaySearch:
    """One gateway at a time takes the best site that the others leave. Sites are positions in `x` and `y`."""

    network: RadioNetwork
    """It has the existing gateways."""
    count: int
    x: Floats
    y: Floats
    """The sites for gateways are in the terrain's coordinates."""
    sample: tuple[Floats, Floats]
    """The sample of sites for stations is in the terrain's coordinates too."""
    seed: int
    _reach: dict[int, Bools] = field(default_factory=dict, init=False)

    def _in_reach_of(self, x: Floats, y: Floats) -> Bools:
        terrain, radio = self.network.terrain, self.network.radio
        return terrain.losses_from(*self.sample, terrain.ends(x, y), radio) <= radio.most_loss

    @lazy
    def _existing_links(self) -> Ints:
        return self._in_reach_of(self.network.masts.x, self.network.masts.y).sum(axis=0)

    def _reach_of(self, sites: list[int]) -> Bools:
        if fresh := [site for site in sites if site not in self._reach]:
            self._reach.update(zip(fresh, self._in_reach_of(self.x[fresh], self.y[fresh])))
        return np.array([self._reach[site] for site in sites], bool).reshape(len(sites), len(self.sample[0]))

    def _served(self, others: list[int], offers: list[int]) -> Bools:
        """The sample's sites that have their links with some gateways and each offer, as offers x sites."""
        links = self._existing_links + self._reach_of(others).sum(axis=0) + self._reach_of(offers)
        return links >= min(self.network.min_links, self.network.existing + len(others) + 1)

    def _ranked(
        self, chosen: list[int], turn: int, offers: list[int], trial: TrialNetwork | None
    ) -> dict[tuple[int, ...], Rank]:
        """Try the most promising offers in one turn of the order of purchase, after the site that has it now.

        An offer is judged in the smallest network that buys it, and in the largest.
        """
        before, own, after = chosen[:turn], chosen[turn : turn + 1], chosen[turn + 1 :]
        offers = [*own, *(site for site in offers if site not in chosen)]
        in_smallest = after[: max(self.network.least_new - turn - 1, 0)]
        served = [self._served([*before, *others], offers) for others in (in_smallest, after)]
        ground = np.sum(served, axis=(0, 2))
        promising = np.argsort(-ground, kind="stable")[:1]
        if trial is not None:
            most = max(_TRIAL_STATIONS // len(trial.design.network), _FEWEST_TRIALS)
            by_detours = np.lexsort((-ground, trial.detours(served[0]) + trial.detours(served[1])))
            promising = np.append(by_detours[: most - most // 3], np.argsort(-ground, kind="stable")[: most // 3])
        ranks = {}
        for row in sorted({*range(len(own)), *promising.tolist()}):
            scores = [] if trial is None else [trial.score(one[row]) for one in served]
            ranks[*before, offers[row], *after] = rank_of(scores, int(ground[row]))
        return ranks

    @lazy
    def _points(self) -> Floats:
        return self.network.terrain.grid.space.points(self.x, self.y)

    def _spread_offers(self, rng: np.random.Generator) -> list[int]:
        """All sites if they are few, and else some from each part of the area."""
        if len(self.x) <= 2 * _PATCHES + self.count:
            return list(range(len(self.x)))
        centres = even_sample(self._points, _PATCHES, rng)
        some = even_sample(self._points, _MOST_IN_PATCHES, rng)
        downhill = some[np.argsort(-self.network.terrain.ground_at(self.x[some], self.y[some]), kind="stable")]
        patches = KDTree(self._points[centres]).query(self._points[downhill])[1]
        return np.union1d(centres, downhill[np.unique(patches, return_index=True)[1]]).tolist()

    def _offers_near(self, site: int, nearest: int, rng: np.random.Generator) -> list[int]:
        gaps = np.linalg.norm(self._points - self._points[site], axis=1)
        near = np.sort(np.argpartition(gaps, nearest - 1)[:nearest])
        return np.unique(near[even_sample(self._points[near], _NEARBY, rng)]).tolist()

    def sets(self, trial: TrialNetwork | None) -> list[tuple[int, ...]]:
        """Find a good set of sites, and some runners-up from the whole area. Each is in the order of purchase.

        Without a trial network on the sample, the most ground in reach decides.
        """
        rng = np.random.default_rng([self.seed, 3])
        offers = self._spread_offers(rng)
        chosen: list[int] = []
        runners_up: dict[tuple[int, ...], Rank] = {}
        for turn in list(range(self.count)) * (_ROUNDS if self.count > 1 else 1):
            ranks = self._ranked(chosen, turn, offers, trial)
            chosen = list(min(ranks, key=ranks.__getitem__))
            runners_up |= ranks if len(chosen) == self.count else {}
        nearest = max(2 * len(self.x) // _PATCHES, _NEARBY) if len(offers) < len(self.x) else 0
        while nearest > _NEARBY // _CLOSER:
            for turn in range(self.count):
                ranks = self._ranked(chosen, turn, self._offers_near(chosen[turn], max(nearest, _NEARBY), rng), trial)
                chosen = list(min(ranks, key=ranks.__getitem__))
            nearest //= _CLOSER
        return list(dict.fromkeys([tuple(chosen), *sorted(runners_up, key=runners_up.__getitem__)]))
