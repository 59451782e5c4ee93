"""The sample of a finished run's sites among which the stations of phases are searched."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.candidates import Candidates
from ..core.errors import InputError
from ..core.lazy import lazy
from ..core.phasing import Phasing, unguided
from ..estimation.covariance import KrigingCovariance
from ..estimation.error_model import Guide, following
from ..geostat.sampling import thinned
from ..limits.budget import Budget
from ..limits.limit import Limit
from ..limits.placements import Placements
from ..runs.revision_entries import Station
from ..scoring.problem import Problem, estimators_of, expecting, narrowed
from ..scoring.scorecard import map_rmse
from ..search.nesting import Nest, NestedSearch
from ..search.rules import Rules
from .drafts import Draft
from .inventory import coordinates
from .subnetworks import cells_around

# These trade time against error. They are chosen, not fitted.
_MOST_SAMPLED = 1500  # sites, unless the stations are many
_SITES_PER_STATION = 6
_TARGETS = 2400
_TARGETS_PER_STATION = 12


def stays(station: Station) -> bool:
    """Whether the search must leave a station as it is."""
    return station.existing or station.pinned or station.by_hand


def sampled_spots(draft: Draft, stations: int) -> Ints:
    """Draw an even sample of the open spots, with the cheapest and with some of each zone, as a plan's search does."""
    opened = draft.opened
    spots = opened.offers.spots
    is_open = draft.limits.open_spots & ~spots.existing
    candidates = Candidates.of(np.flatnonzero(is_open), spots.points, spots.cost)
    rules = Rules(candidates, stations, stations, tuple(opened.limits()), (), opened.offers.placements)
    size = max(min(tomllib.loads(opened.run.study)["candidates"], _MOST_SAMPLED), _SITES_PER_STATION * stations)
    return rules.pooled(size, opened.run.record.seed, for_any_count=False).candidates.sites


def spots_around(draft: Draft, stations: Sequence[Station], reach: int, rng: np.random.Generator) -> Ints:
    """Open cells out to `reach` cells from some stations, or a sample of them."""
    opened = draft.opened
    row, col, _ = opened.grid.locate(*coordinates(stations))
    near = cells_around(opened, draft.limits.open_spots, row, col, reach)
    return np.sort(rng.permutation(near)[: max(_MOST_SAMPLED, _SITES_PER_STATION * len(stations))])


@dataclass(frozen=True, eq=False)
class Pool:
    """A draft's stations and further places. A candidate is one of those with a type."""

    draft: Draft
    places: tuple[Station, ...]
    """The draft's stations come first."""

    @classmethod
    def of(cls, draft: Draft, stations: Sequence[Station], spots: Ints) -> "Pool":
        """Offer the places of some stations, and those spots in whose cell none of them stands."""
        opened = draft.opened
        offered = opened.offers.spots
        places = {(one.x, one.y): one for one in draft.stations}
        for one in stations:
            places.setdefault((one.x, one.y), Station(name="", x=one.x, y=one.y, type=one.type))
        row, col, _ = opened.grid.locate(*coordinates(list(places.values())))
        taken = np.isin(offered.cell_of[spots], np.ravel_multi_index((row, col), opened.grid.shape))
        spots = spots[~taken | (spots >= offered.cells)]
        for x, y in zip(offered.x[spots].tolist(), offered.y[spots].tolist()):
            places.setdefault((x, y), Station(name="", x=x, y=y, type=offered.on_offer.names[0]))
        return cls(draft, tuple(places.values()))

    @lazy
    def _is_fixed(self) -> Bools:
        return np.array([stays(one) for one in self.places])

    @lazy
    def candidates(self) -> Placements:
        """A station that stays has only its own type, and any other place each type that is for sale."""
        own = self.draft.opened.inventory.placements(self.places)
        types = self.draft.opened.model.sites.on_offer.types
        for_sale = np.flatnonzero([one.most != 0 for one in types])
        free = own.site[~self._is_fixed] + len(own) * for_sale[:, None]
        return own.of(np.union1d(own.entries[self._is_fixed], free.ravel()))

    @lazy
    def _numbers(self) -> dict[tuple[float, float, str], int]:
        return {(one.x, one.y, one.type): number for number, one in enumerate(self._stations)}

    @lazy
    def _stations(self) -> list[Station]:
        names = self.draft.opened.model.sites.on_offer.names
        pairs = zip(self.candidates.site.tolist(), self.candidates.type.tolist())
        return [self.places[site].model_copy(update={"type": names[type]}) for site, type in pairs]

    def nest_of(self, stations: Sequence[Station]) -> Nest:
        """Those of some stations that are candidates, with their phases."""
        keys = {(one.x, one.y, one.type): one.phase for one in stations}
        return {self._numbers[key]: phase for key, phase in keys.items() if key in self._numbers}

    def stations_of(self, nest: Nest) -> list[Station]:
        return [self._stations[number].model_copy(update={"phase": phase}) for number, phase in sorted(nest.items())]

    @lazy
    def _scored(self) -> tuple[Problem, Ints]:
        """The problem that steers the search, and each candidate as an entry of its layouts.

        It has the weather that the plan was searched for, even where the report states errors on the history. Where
        the checks trust only even spacing, the variance of kriging steers.
        """
        opened = self.draft.opened
        record = opened.run.record
        errors = replace(opened.errors, basis=replace(opened.errors.basis, modelled=True))
        most = max(_TARGETS, _TARGETS_PER_STATION * len(self.draft.stations))
        targets = thinned(errors.targets, opened.model.sites.points, most, record.seed)
        problem, index = errors.problem(opened.inventory.positions(self.places), targets)
        if problem.method is None:
            raise InputError(unguided(record.interpolator.name))
        entries = problem.sites.with_types(problem.sites.site_of(index)[self.candidates.site], self.candidates.type)
        if record.search.trust == "even":
            problem = expecting(problem.kriged, tuple(map(KrigingCovariance, estimators_of(problem.kriged))))
        return replace(narrowed(problem, np.unique(entries)), searching=True), entries

    def errors(self, networks: Sequence[Sequence[int]]) -> Floats:
        """The squared error of each of some networks of candidates, on the scale of the report."""
        problem, entries = self._scored
        found = map_rmse(problem, [np.sort(entries[list(network)]).tolist() for network in networks]) ** 2
        return self.draft.opened.errors.shown(found) ** 2

    def search(self, phasing: Phasing, fixed: Sequence[Station], limits: Sequence[Limit]) -> NestedSearch:
        """Prepare a search in which some stations stay as they are."""
        problem, entries = self._scored
        if problem.error_guide is None:
            raise InputError(unguided(self.draft.opened.run.record.interpolator.name))
        equipment = self.draft.opened.model.sites.on_offer
        return NestedSearch(
            phasing,
            tuple(self._holding_back(limit) if isinstance(limit, Budget) else limit for limit in limits),
            equipment.yearly,
            self.candidates,
            self.nest_of(fixed),
            _AmongCandidates(problem.error_guide, entries, np.unique(entries, return_inverse=True)[1]),
            self.errors,
            equipment.number(self.draft.type_to_add()),
        )

    def _holding_back(self, budget: Budget) -> Budget:
        return Budget.at_prices(self.candidates.price[~self._is_fixed[self.candidates.site]], budget.most)


@dataclass(frozen=True, eq=False)
class _AmongCandidates:
    """A problem's guide, asked and answering by the positions of a pool's candidates."""

    guide: Guide
    entries: Ints
    columns: Ints

    def __call__(self, layout: Ints) -> Floats | None:
        scores = self.guide(self.entries[layout])
        return None if scores is None else scores[self.columns]

    def follow(self) -> Guide:
        return replace(self, guide=following(self.guide))
