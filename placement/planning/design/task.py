"""A study with its inputs read: all that stays the same in the published plan and in every check."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from random import Random
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.candidates import Layout
from ...core.errors import InputError
from ...core.lazy import lazy
from ...core.observations import Observations
from ...core.sites import Sites
from ...core.targets import Targets
from ...geostat.sampling import even_sample, thinned_by_zone
from ...interpolation.base import Interpolator
from ...interpolation.kernel_method import KernelMethod
from ...model.fitted import Model
from ...scoring.objective import Objective, traits_of
from ...scoring.problem import Problem, problem_of
from ...scoring.standard import MAP_ERROR
from ...search.mixes import PurchaseOptions
from ...search.retyping import like
from ...search.rules import Rules
from ...search.strategies import Stopping, Strategy, spread_counts
from ...validation.baselines import Baselines
from ...validation.folds import Period
from ..study.presets import preset_of
from ..study.settings import FILE_KEYS
from ..study.study import Study
from .budgets import budgets_of

# The sizes below trade time against error. They are chosen, not fitted.
CANDIDATES = 1500
_FULL_SEARCH = 100  # stations
_SWEEPS = 4
_SWEPT_SIZES = 6  # over a range of counts
MOST_SWEPT = 12
"""The most networks that a search by patches starts from, and the sizes over a wide range of counts."""
_MOST_TRIAL_VALUES = 2_000_000
_MOST_TRIAL_CELLS = 50_000
_SAMPLED_CELLS = 5000
_CHECKED_CELLS = (3000, 12_000)  # the fewest and the most
_CELLS_PER_STATION = 12
_TYPICAL_POOL = 700


def searches_by_patches(study: Study, rules: Rules, objectives: Sequence[Objective], method: object) -> bool:
    """Whether a plan on a grid has too many new stations for one pool of candidates, and guides to steer patches.

    It goes by the stations that the limits allow, which may be far fewer than those asked for.
    """
    guided = any(one.scores_map and type(one).guide is not Objective.guide for one in objectives)
    suitable = guided and isinstance(method, KernelMethod) and preset_of(study).has_own_steps
    suitable = suitable and not (study.close or study.move)
    existing = len({rules.candidates.site_of(one) for one in rules.candidates.fixed + rules.candidates.standing})
    return suitable and (rules.typical_most - existing > _FULL_SEARCH or rules.most - existing > 2 * _FULL_SEARCH)


def strategy_of(study: Study, rules: Rules | None = None, *, by_patches: bool = False) -> Strategy:
    """How a study searches. The `rules` set the defaults, so a resolved study needs none."""
    # A generation's cost grows with the cube of the stations, and what it adds to the exchange step shrinks.
    most = max(0 if rules is None else rules.most, _FULL_SEARCH)
    generations = max(8, round(Stopping().generations * (_FULL_SEARCH / most) ** 2))
    usual = preset_of(study).strategy or Strategy(stopping=Stopping(generations))
    if by_patches and rules is not None:
        sizes = 1
        if rules.least < rules.most:
            sizes = _SWEPT_SIZES if rules.most < 3 * rules.least else MOST_SWEPT
        usual = Strategy(population=sizes, stopping=Stopping(_SWEEPS))
    given = {key: value for key in ("generations", "patience") if (value := getattr(study, key)) is not None}
    return replace(usual, population=study.population or usual.population, stopping=replace(usual.stopping, **given))


@dataclass(frozen=True, eq=False)
class Task:
    """Nothing here was fitted to, or chosen by, the observed values."""

    study: Study
    sites: Sites
    observations: Observations
    rules: Rules
    objectives: tuple[Objective, ...]
    interpolators: Mapping[str, Interpolator]
    """Those to choose from, by name."""
    model_class: type[Model] = Model
    by_patches: bool = False
    """Whether the search takes the stations patch by patch, and not from one pool of candidates."""
    searched: Targets | None = None
    """Where the targets are a sample: another one to search on, so that no network is scored where it was fitted."""

    @property
    def checked_cells(self) -> int:
        """How many cells stand in for the map in trials."""
        return int(np.clip(_CELLS_PER_STATION * self.rules.most, *_CHECKED_CELLS))

    @property
    def swept_counts(self) -> list[int]:
        """The sizes of network that a search by patches improves: at least both ends of a range."""
        sizes = int(np.clip(self.study.population or _SWEPT_SIZES, 2, MOST_SWEPT))
        return sorted(set(spread_counts(self.rules, sizes)))

    @property
    def typical_count(self) -> int:
        """A network size for fitting and comparing estimators."""
        if self.chooses_types:
            return len(self.typical_network)
        return self.rules.typical_most if self.spends_budget else round(math.sqrt(self.rules.least * self.rules.most))

    @property
    def chooses_types(self) -> bool:
        """Whether stations of some types are bought. Networks are then told apart by cost, and not by count."""
        return self.rules.candidates.purchase is not None

    @property
    def spends_budget(self) -> bool:
        """Whether the recommendation is the best network within the budget, and not a knee."""
        return self.study.budget is not None and (self.study.open_ended or self.chooses_types)

    def sizes_of(self, layouts: Sequence[Layout]) -> Floats:
        """Each one's cost if types are chosen, else its stations."""
        if self.chooses_types:
            return np.array([float(f"{self.sites.price_of(layout).sum():.13g}") for layout in layouts])
        return np.array([len(layout) for layout in layouts])

    def market(self, rules: Rules) -> PurchaseOptions:
        """Where types are chosen: what can be bought under these rules."""
        assert self.sites.equipment is not None
        most = [rules.most if one.most is None else one.most for one in self.sites.equipment.types]
        return PurchaseOptions(rules, self.area, np.array(most))

    @lazy
    def typical_network(self) -> Layout:
        """Where types are chosen: one that owes nothing to the observations."""
        market = self.market(self.pool(_TYPICAL_POOL))
        budget = self.study.budget or budgets_of(market, None, (1.0,))[0]
        layout = market.layout(market.evenly_spent(budget))
        even = like(layout, market.rules, self.area, Random(0)) if layout else None
        return even or self.rules.known_layout

    @property
    def lead(self) -> Objective | None:
        """The objective that ranks networks of one size. Without one, their map error does."""
        leads = (objective for objective in self.objectives if traits_of(objective).may_lead)
        return self.map_objective or next(leads, None)

    @property
    def merit(self) -> Objective:
        """The leading objective, or else the map error."""
        return self.lead or MAP_ERROR

    @property
    def map_objective(self) -> Objective | None:
        """The objective that minimises the map error, if there is one."""
        return next((objective for objective in self.objectives if traits_of(objective).is_map_error), None)

    @property
    def seeks_least_error(self) -> bool:
        """Whether the recommendation is the most accurate network of its size that a search can find."""
        return self.map_objective is not None and preset_of(self.study).has_own_steps

    @lazy
    def area(self) -> Floats:
        """Points that cover the map, in the candidates' unit box, for designs from geometry."""
        sites = self.sites
        count = max(1500, _CELLS_PER_STATION * self.rules.most)
        if self.searched is not None and sites.listed is None:
            return self.rules.candidates.box[self.searched.sites]
        if sites.listed is not None and (len(sites.listed) >= 2 * self.rules.most or not sites.cells):
            return self._listed_area(count)
        if sites.cells <= count and sites.weight.min() > 0.8 * sites.weight.max():
            return self.rules.candidates.box[: sites.cells]
        cells = even_sample(sites.points[: sites.cells], count, np.random.default_rng(0), sites.weight)
        return self.rules.candidates.box[cells]

    def _listed_area(self, count: int) -> Floats:
        box = self.rules.candidates.box
        targets = self.sites.targets
        if len(targets) < 2 * self.rules.most and not self.sites.scores_closed:  # too few to spread a network over
            return box
        if not np.ptp(targets.weights):
            return box[targets.sites]
        return box[targets.sites[even_sample(box[targets.sites], count, np.random.default_rng(0), targets.weights)]]

    @lazy
    def baselines(self) -> Baselines:
        """The simple networks to compare with."""
        return Baselines(self.rules, self.area, self.study.seed)

    def baselines_for(self, model: Model) -> Baselines:
        """Those to compare a plan with that was made on this model."""
        return self.baselines

    @property
    def has_inner_folds(self) -> bool:
        """Whether the procedure tries its choices on folds within the steps that it plans on."""
        return True

    def other_sizes(self, modelled: Problem, network: Layout, count: int) -> list[Layout]:
        """About `count` smaller and larger networks to show beside a plan of one size."""
        return []

    def pool(self, candidates: int) -> Rules:
        """The rules over an even sample of the candidates. Large networks get a larger one."""
        return self.rules.pooled(max(candidates, min(6 * self.rules.most, 5000)), self.study.seed)

    @lazy
    def _periods(self) -> dict[Period, Observations]:
        return {}

    def during(self, period: Period) -> Observations:
        """The observations at some steps. Those with a block left out are a copy, which all interpolators share."""
        if period not in self._periods:
            self._periods[period] = self.observations.during(period.steps)
        return self._periods[period]

    def fit(self, period: Period, interpolator: Interpolator) -> Model:
        """The model of some steps."""
        return self.model_class.fit(self.during(period), self.sites, interpolator, self.typical_count, self.study.seed)

    def problem(self, model: Model, observations: Observations | None = None) -> Problem:
        """A model's errors on the steps that it was fitted to, or on other observations."""
        history = model.history if observations is None else model.preparation.history(observations)
        settings: dict[str, Any] = {
            "unit": self.observations.unit,
            "seed": self.study.seed,
            "variogram": self.study.variogram,
        }
        return problem_of(history, model.estimators, stations=self.typical_count, **settings)

    def require_suitable(self, name: str, model: Model) -> None:
        """Refuse a model that would ignore a setting, or that cannot score the smallest network."""
        if self.study.shrinkage is not None and not model.linear:
            raise InputError(
                f"--shrinkage does not work with the interpolator '{name}', which is scored on the history itself. "
                "Drop it, or use kriging, a thin-plate spline or idw."
            )
        problem = self.problem(model)
        smallest = self.rules.most if self.study.open_ended else self.rules.least  # smaller ones just score infinity
        for objective in self.objectives:
            if smallest < (needed := objective.least_stations(problem)):
                remedy = "The budget buys no more. Raise it" if self.study.open_ended else "Ask for more"
                raise InputError(
                    f"'{objective.name}' with the interpolator '{name}' needs at least {needed} stations, "
                    f"not {smallest}. {remedy}, or choose another of either."
                )

    def for_trials(self) -> "Task":
        """The same task on a sample of the cells and of the candidates, if it is too large to fit many times."""
        sites = self.sites
        sampled = max(_SAMPLED_CELLS, _CELLS_PER_STATION * self.rules.most)
        small = sites.cells <= _MOST_TRIAL_CELLS and sites.cells * sum(self.observations.steps) <= _MOST_TRIAL_VALUES
        if small or sites.cells <= 2 * sampled:
            return self
        pool = self.pool(sampled)
        seed = self.study.seed
        sample = thinned_by_zone(sites.targets, sites, max(_SAMPLED_CELLS, self.checked_cells), seed)
        other = thinned_by_zone(sites.targets, sites, 2 * sampled, seed + 1) if self.by_patches else sample
        kept = np.unique(
            np.concatenate([sample.sites, other.sites, sites.site_of(pool.candidates.sites), sites.corners])
        )
        if sites.listed is not None:  # the model is still fitted to the whole area
            kept = np.union1d(kept, even_sample(sites.points[: sites.cells], sampled, np.random.default_rng(0)))
        searched = None if other is sample else Targets(np.searchsorted(kept, other.sites), other.weights)
        observations = self.observations.at(kept)
        return replace(
            self, sites=sites.take(kept, sample), observations=observations, rules=pool.at(kept), searched=searched
        )

    def with_seed(self, seed: int) -> "Task":
        """For a replication."""
        return replace(self, study=self.study.model_copy(update={"seed": seed}))

    def portable(self) -> "Task":
        """Without its ties to files, for another machine."""
        return replace(self, study=self.study.model_copy(update=dict.fromkeys(FILE_KEYS)))
