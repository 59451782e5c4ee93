"""Choosing the sites of new gateways by the networks that can be planned within their reach."""

from dataclasses import dataclass, field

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
_ROUNDS = 2
_TRIAL_STATIONS = 300  # in all the networks that are planned to compare the best sites for one gateway
_FEWEST_TRIALS = 6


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
    """Some sites for stations, in the same."""
    trial: TrialNetwork | None
    """Without a trial network on that sample, the most ground in reach decides."""
    seed: int
    _reach: dict[int, Bools] = field(default_factory=dict, init=False)
    _scores: dict[bytes, float] = field(default_factory=dict, init=False)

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

    def _score(self, served: Bools) -> float:
        if (key := served.tobytes()) not in self._scores:
            self._scores[key] = 0.0 if self.trial is None else self.trial.score(served)
        return self._scores[key]

    def _best(self, chosen: list[int], turn: int, offers: list[int]) -> int:
        """Find the best offer for one turn in the order of purchase. It stays with the site that it has in a tie.

        The offer is judged in the smallest network that buys it, and in the largest.
        """
        before, own, after = chosen[:turn], chosen[turn : turn + 1], chosen[turn + 1 :]
        offers = [*own, *(site for site in offers if site not in chosen)]
        fewest = max(self.network.least_new - turn - 1, 0)
        served = [self._served([*before, *after[:more]], offers) for more in {min(fewest, len(after)), len(after)}]
        ground = np.sum(served, axis=(0, 2))
        finalists = np.argsort(-ground, kind="stable")[:1]
        if self.trial is not None:
            most = max(_TRIAL_STATIONS // len(self.trial.layout), _FEWEST_TRIALS)
            detours = np.sum([self.trial.detours(one) for one in served], axis=0)
            finalists = np.append(np.lexsort((-ground, detours))[: most - most // 3], np.argsort(-ground)[: most // 3])

        def rank(row: int) -> tuple[int, float, int]:
            scores = np.array([self._score(one[row]) for one in served])
            return int(np.isinf(scores).sum()), scores[scores < np.inf].sum(), -ground[row]

        return offers[min(sorted({*range(len(own)), *finalists.tolist()}), key=rank)]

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

    def sites(self) -> list[int]:
        """Choose from all over the area, and then ever closer around the chosen. The order is that of purchase."""
        rng = np.random.default_rng([self.seed, 3])
        offers = self._spread_offers(rng)
        chosen: list[int] = []
        for turn in range(self.count):
            chosen.append(self._best(chosen, turn, offers))
        for _ in range(_ROUNDS if self.count > 1 else 0):
            for turn in range(self.count):
                chosen[turn] = self._best(chosen, turn, offers)
        nearest = max(2 * len(self.x) // _PATCHES, _NEARBY) if len(offers) < len(self.x) else 0
        while nearest > _NEARBY // _CLOSER:
            for turn in range(self.count):
                chosen[turn] = self._best(chosen, turn, self._offers_near(chosen[turn], max(nearest, _NEARBY), rng))
            nearest //= _CLOSER
        return chosen
