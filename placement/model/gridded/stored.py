"""The stored model of a plan from gridded weather or terrain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError
from ...core.history import History
from ...core.lazy import lazy
from ...core.stations import Stations
from ...core.targets import Targets
from ...estimation.estimates import Estimates
from ...estimation.preparation import Preparation
from ...estimation.weights import weighting_of
from ...interpolation.stored import StoredState
from ...runs.common_schemas import BACKGROUND, CALIBRATION
from ...runs.schema import COMPACT, Key, each, schema
from ...scoring.problem import Expectation, Problem, problem_of
from ..domain import Domain
from ..places import Places, require_inside
from ..positions import Positions
from ..stored import MapRequest, RunContext, StoredModel
from .estimates import estimate_on_grid
from .variable import GridVariable, covariance_at

_VARIABLE = schema(
    GridVariable,
    *("name", "unit", "scale", "noise", "interpolator", "mean", "spread", "never_negative", "covariance"),
    Key("calibration", CALIBRATION),
    "leave_one_out_ratio",
    "scored_with",
    Key("background", BACKGROUND, optional=True),
)

_HISTORY = schema(
    History,
    Key("values", COMPACT),
    "weights",
    "variable",
    "means",
    "known",
    "times",
    Key("taken_off", COMPACT, optional=True),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredGridModel(StoredModel):
    """The model of a grid carries each site's history, mean and modes to the places that are asked about."""

    variables: tuple[GridVariable, ...]
    steps: list[int]
    """How many of each variable's first steps it was fitted to."""
    history: History | None
    """The history is None if it was too long to be kept."""

    content = schema(
        dict, Key("variables", each(_VARIABLE)), "stations", "steps", "terrain_only", Key("history", _HISTORY)
    )

    @property
    def needs_interpolator(self) -> bool:
        return self.variables[0].interpolator is None

    def floor(self, variable: int) -> float:
        return 0.0 if self.variables[variable].never_negative and not self.terrain_only else -np.inf

    @lazy
    def _outermost(self) -> Ints:
        """The cells that give a part of the sites the size and the corners of the whole."""
        sites = self.sites
        axes = (*sites.points[: sites.cells].T, sites.row[: sites.cells], sites.col[: sites.cells])
        return np.append(sites.corners, [end for axis in axes for end in (axis.argmin(), axis.argmax())])

    def problem(self, stations: Positions, targets: Targets, run: RunContext) -> tuple[Problem, Ints]:
        """The problem holds only the sites in question, so that a large grid costs no more than a small one."""
        kept = np.union1d(targets.sites, self._outermost)
        places = Places.of(self, stations).after(self.sites.take(kept, targets), kept)
        estimators = tuple(variable.estimator(places, run.interpolator) for variable in self.variables)
        expectation = None
        if run.errors.modelled or (self.history is None and weighting_of(estimators[0]) is not None):
            states: Sequence[StoredState | None] = run.errors.covariances or [
                variable.covariance for variable in self.variables
            ]
            expectation = Expectation(tuple(covariance_at(places, *pair) for pair in zip(states, estimators)))
        elif self.history is None:
            raise InputError("This run's history is too long to be kept, and its interpolator needs it. Use kriging.")
        problem = problem_of(
            self._history_at(places),
            estimators,
            stations=self.stations,
            expectation=expectation,
            sample=(np.searchsorted(kept, targets.sites), targets.weights),
            _part_of=(self.sites.points, places.source),
            **run.settings,
        )
        return problem, places.sites.with_types(len(kept) + np.arange(len(stations)), stations.types)

    def _history_at(self, places: Places) -> History:
        """Where the history was too long to keep, each variable's mean stands in for it."""
        if self.history is not None:
            return places.carry_history(self.history)
        count = len(self.variables)
        means = np.array([variable.mean[places.source] / variable.scale for variable in self.variables])
        return History(means, np.full(count, 1 / count), np.arange(count))

    def planning_problem(self, table: Stations, stations: Positions, run: RunContext) -> tuple[Problem, Ints]:
        places = Places.of(self, stations)
        require_inside(table, places.outside)
        extended, index = places.after_own_sites()
        estimators = tuple(one.estimator(extended, run.interpolator, one.scored_with) for one in self.variables)
        problem = problem_of(self._history_at(extended), estimators, stations=self.stations, **run.settings)
        return problem, extended.sites.with_types(index, stations.types)

    def with_history(self, read_inputs: Callable[[], Domain]) -> Self:
        if self.history is not None:
            return self
        domain = read_inputs()
        training = domain.observations.during([range(steps) for steps in self.steps])
        return replace(self, history=Preparation.of(training, domain.sites).history(training))

    def why_unusable_outside(self, variable: int) -> str:
        learnt_a_mean = (self.variables[variable].interpolator or {}).get("mean") is not None
        return "have no history, being outside the run's area" if learnt_a_mean else ""

    def estimate(self, request: MapRequest, estimates: Estimates) -> str:
        return estimate_on_grid(self, self.variables[request.variable], request, estimates)
