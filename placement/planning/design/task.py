"""A study with its inputs read: all that stays the same in the published plan and in every check."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.lazy import lazy
from ...core.observations import Observations
from ...core.phasing import unguided
from ...core.sites import Sites
from ...core.targets import Targets
from ...geostat.sampling import even_sample, thinned_by_zone
from ...interpolation.base import Interpolator, least_stations, least_steps
from ...model.fitted import FieldModel, Training
from ...scoring.objective import Objective
from ...scoring.problem import Problem, expecting, problem_of
from ...search.rules import Rules
from ...validation.folds import Period
from ..study.presets import preset_of
from ..study.schedule import Schedule
from ..study.settings import FILE_KEYS
from ..study.study import Study, phases_in
from .goals import Goals
from .periods import PeriodObservations
from .samples import CELLS_PER_STATION, Subsamples
from .sizing import ByCost, ByCount

# The sizes below trade time against error. They are chosen, not fitted.
_MOST_TRIAL_VALUES = 2_000_000
_MOST_TRIAL_CELLS = 50_000
_SAMPLED_CELLS = 5000


@dataclass(frozen=True, eq=False)
class Task:
    """Nothing in a task was fitted to, or chosen by, the observed values, but for the sites of new gateways."""

    study: Study
    sites: Sites
    observations: Observations
    rules: Rules
    objectives: tuple[Objective, ...]
    interpolators: Mapping[str, Interpolator]
    """The interpolators to choose from, by name."""
    model_class: type[FieldModel]
    by_patches: bool = False
    """Whether the search takes the stations patch by patch, and not from one pool of candidates."""
    searched: Targets | None = None
    """Where the targets are a sample: another one to search on, so that no network is scored where it was fitted."""
    is_sample: bool = False
    """Whether the cells and the candidates are a sample already."""
    has_readings: bool = True
    """Whether every candidate and target has observations, so that networks can be scored on those."""
    only_keeps: bool = False
    """Whether networks are chosen among the existing stations."""
    leader: Objective | None = None
    """The objective that leads in place of the study's own, as when planning for an event has not paid."""

    @lazy
    def goals(self) -> Goals:
        return Goals(self.objectives, self.leader)

    @lazy
    def samples(self) -> Subsamples:
        return Subsamples(self.sites, self.rules, self.study.seed, self.searched, self.is_sample)

    @lazy
    def periods(self) -> PeriodObservations:
        return PeriodObservations(self.observations, self.sites)

    @property
    def schedule(self) -> Schedule:
        """Which steps are planned on, and which are held out."""
        return Schedule.of(self.study, self.observations.steps, min(map(least_steps, self.interpolators.values())))

    @property
    def chooses_types(self) -> bool:
        """Whether stations of some types are bought, so that the search has mixes of them to compare."""
        return self.rules.candidates.purchase is not None

    @lazy
    def sizing(self) -> ByCount:
        return (ByCost if self.chooses_types else ByCount)(self.study, self.samples)

    @property
    def seeks_least_error(self) -> bool:
        """Whether the recommendation is the most accurate network of its size that a search can find."""
        return self.goals.leads_by_map and preset_of(self.study).has_own_steps

    @property
    def chooses_trust(self) -> bool:
        """Whether folds decide how far to trust the history, down to recommending even spacing."""
        return self.seeks_least_error and not self.model_class.tunes_itself

    def fit(self, period: Period, interpolator: Interpolator) -> FieldModel:
        periods = self.periods
        training = Training(
            periods.during(period), self.sites, self.sizing.typical_count, self.study.seed, periods.ages(period)
        )
        return self.model_class.fit(training, interpolator)

    def problem(self, model: FieldModel, observations: Observations | None = None) -> Problem:
        """A model's errors on the steps that it was fitted to, or on other observations.

        Where some places have no readings, the errors are those that the model expects.
        """
        history = model.history if observations is None else model.preparation.history(observations)
        settings: dict[str, Any] = {
            "unit": self.observations.unit,
            "seed": self.study.seed,
            "variogram": self.study.variogram,
            "_variables": model.scaled_variables(self.observations),
        }
        problem = problem_of(history, model.estimators, stations=self.sizing.typical_count, **settings)
        return problem if self.has_readings else expecting(problem, model.covariances)

    def require_suitable(self, name: str, model: FieldModel) -> None:
        """Refuse a model that would ignore a setting, or that cannot score the smallest network."""
        if self.study.shrinkage is not None and not model.linear:
            raise InputError(
                f"--shrinkage does not work with the interpolator '{name}', which is scored on the history itself. "
                "Drop it, or use kriging, a thin-plate spline or idw."
            )
        problem = self.problem(model)
        smallest = self.rules.most if self.study.open_ended else self.rules.least  # smaller ones just score infinity
        if phases_in(self.study) and problem.method is None:
            raise InputError(unguided(name))
        first_phase = self.rules.most - sum(self.study.phases[1:])
        if self.study.phases and first_phase < (needed := least_stations(problem.interpolator)):
            raise InputError(
                f"The interpolator '{name}' needs at least {needed} stations, and the first phase has {first_phase}. "
                "Give it more with --phases, or choose another interpolator."
            )
        for objective in self.objectives:
            if smallest < (needed := objective.least_stations(problem)):
                remedy = "The budget buys no more. Raise it" if self.study.open_ended else "Ask for more"
                raise InputError(
                    f"'{objective.name}' with the interpolator '{name}' needs at least {needed} stations, "
                    f"not {smallest}. {remedy}, or choose another of either."
                )

    def for_trials(self) -> "Task":
        """Narrow the task to a sample of the cells and of the candidates, if it is too large to fit many times."""
        sites = self.sites
        sampled = max(_SAMPLED_CELLS, CELLS_PER_STATION * self.rules.most)
        small = sites.cells <= _MOST_TRIAL_CELLS and sites.cells * sum(self.observations.steps) <= _MOST_TRIAL_VALUES
        if self.is_sample or small or sites.cells <= 2 * sampled:
            return self
        pool = self.samples.pool(sampled)
        seed = self.study.seed
        sample = thinned_by_zone(sites.targets, sites, max(_SAMPLED_CELLS, self.samples.checked_cells), seed)
        other = thinned_by_zone(sites.targets, sites, 2 * sampled, seed + 1) if self.by_patches else sample
        kept = np.unique(
            np.concatenate([sample.sites, other.sites, sites.site_of(pool.candidates.sites), sites.corners])
        )
        if sites.listed is not None:  # the model is still fitted to the whole area
            kept = np.union1d(kept, even_sample(sites.points[: sites.cells], sampled, np.random.default_rng(0)))
        searched = None if other is sample else Targets(np.searchsorted(kept, other.sites), other.weights)
        observations = self.observations.at(kept)
        taken = sites.take(kept, sample)
        return replace(self, sites=taken, observations=observations, rules=pool.at(kept, taken), searched=searched)

    def with_seed(self, seed: int) -> "Task":
        return replace(self, study=self.study.model_copy(update={"seed": seed}))

    def portable(self) -> "Task":
        """Cut its ties to files, so that it can be sent to another machine."""
        return replace(self, study=self.study.model_copy(update=dict.fromkeys(FILE_KEYS)))
