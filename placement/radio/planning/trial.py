"""A trial network that tells which ground is worth reaching."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from random import Random

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.lazy import lazy
from ...core.telemetry import Telemetry
from ...core.threads import parallel_map
from ...estimation.error_model import Guide
from ...limits.limit import Breach, Limit
from ...limits.placements import Placements
from ...planning.design.finalists import Design, shared_sites
from ...planning.design.narrowing import best_within
from ...planning.design.procedure import Procedure
from ...planning.design.search_space import SearchSpace
from ...planning.design.task import Task
from ...scoring.problem import expecting
from ...scoring.scorecard import Scorecard
from ...search import exchange
from ...search.gateway_counts import brought_within

_PASSES = 3  # chosen, not fitted


class _OnSites(Limit):
    """New stations stand only on the marked sites."""

    name: str = "in-reach"
    marked: np.ndarray

    def open_sites(self, network: Placements, offers: Placements, to_come: int) -> Bools:
        return self.marked[offers.site] | offers.existing

    def breaches(self, network: Placements) -> list[Breach]:
        return [] if self.open_sites(network, network, 1).all() else [Breach("A station is out of reach.")]


@dataclass(frozen=True, eq=False)
class TrialNetwork:
    """A network that was planned without regard to links, on a sample of the sites."""

    design: Design
    _scores: dict[bytes, float] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, task: Task) -> "TrialNetwork":
        """Plan as the checks do, on the steps that the published plan is made on."""
        procedure = Procedure(task)
        period = task.schedule.published
        choice = procedure.default_choice()
        if len(task.interpolators) > 1 and (errors := procedure.try_interpolators(period)):
            choice = replace(choice, interpolator=min(errors, key=errors.__getitem__))
        model = procedure.model(period, task.interpolators[choice.interpolator])
        procedure.trial_task.require_suitable(choice.interpolator, model)
        return cls(procedure.trial(period, choice))

    @property
    def space(self) -> SearchSpace:
        return self.design.setup.space

    @lazy
    def sites(self) -> Ints:
        """The sample's sites for new stations. Arrays over sites have an entry for each of these."""
        sites = self.space.task.sites
        offered = np.unique(sites.site_of(self.space.rules.candidates.sites))
        return offered[~sites.existing[offered]]

    @property
    def places(self) -> tuple[Floats, Floats]:
        sites = self.space.task.sites
        return sites.x[self.sites], sites.y[self.sites]

    @lazy
    def _guide(self) -> Guide | None:
        return self.space.task.goals.merit.guide(self.space.scored)

    @lazy
    def _detours(self) -> Floats:
        """For each new station, by how much the network's score grows if it alone moves to each site."""
        if self._guide is None:
            return np.empty((0, len(self.sites)))
        rules = self.space.rules
        sites = self.space.task.sites
        offered = sites.site_of(rules.candidates.sites)
        network = self.design.network
        found = []
        for station in np.array(network)[~sites.existing[sites.site_of(network)]].tolist():
            others = [one for one in network if one != station]
            scores = exchange.open_scores(rules, self._guide, others, len(network), station)
            if scores is not None and np.isfinite(scores).any():
                by_site = np.full(len(sites), np.inf)
                np.minimum.at(by_site, offered, scores - scores.min())
                found.append(by_site[self.sites])
        return np.reshape(found, (len(found), len(self.sites)))

    def detours(self, reached: Bools) -> Floats:
        """Judge many sets of reached sites quickly, by what it costs to bring each station onto them in turn."""
        stranded = 10 * self._detours.max(where=self._detours < np.inf, initial=1e-100)
        total = np.zeros(len(reached))
        for own in self._detours:
            total += np.where(reached, own, np.inf).min(axis=1, initial=stranded)
        return total

    def score(self, reached: Bools) -> float:
        """The score of a network that is planned within some reached sites; infinite if none keeps the limits."""
        if (key := reached.tobytes()) not in self._scores:
            self._scores[key] = self._score(reached)
        return self._scores[key]

    def _score(self, reached: Bools) -> float:
        marked = np.zeros(len(self.space.task.sites), bool)
        marked[self.sites[reached]] = True
        rules = replace(self.space.rules, limits=(*self.space.rules.limits, _OnSites(marked=marked)))
        rng = Random(self.space.task.study.seed)
        if (layout := brought_within(rules, self.design.network, rng)) is None:
            return np.inf
        if self._guide is not None:
            layout = exchange.polish(rules, self._guide, layout, _PASSES * len(rules.candidates.movable(layout)), rng)
        return float(np.nan_to_num(self.space.merits([layout])[0], nan=np.inf, posinf=np.inf))

    def replanned(self, telemetries: Sequence[Telemetry]) -> Floats:
        """Score some sets of gateways with more care, by networks that are searched afresh on all their ground.

        Each set gets a row, with the scores for the fewest of its gateways and for all.
        """
        task = self.space.task
        offered = task.rules.candidates.sites
        grounds = []
        for telemetry in telemetries:
            costs = replace(task.sites, telemetry=telemetry).gateway_costs(offered)
            grounds += [offered[costs <= telemetry.least_cost], offered[costs < np.inf]]
        distinct = {ground.tobytes(): ground for ground in grounds}
        layouts = dict(zip(distinct, parallel_map(partial(best_within, self.design), distinct.values())))
        scores = dict.fromkeys(layouts.values(), np.inf)
        if found := [layout for layout in scores if layout is not None]:
            problem = self.design.planning
            if self.space.models_errors:
                problem = expecting(problem, self.space.covariances, shared_sites(found))
            scores.update(zip(found, Scorecard(problem, [task.goals.merit]).losses(found)[:, 0].tolist()))
        return np.reshape([scores[layouts[ground.tobytes()]] for ground in grounds], (-1, 2))
