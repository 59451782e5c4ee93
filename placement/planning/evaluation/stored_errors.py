"""The errors that a finished run expects of any network, from its folder alone."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError
from ...core.history import History
from ...core.lazy import lazy
from ...core.targets import Targets
from ...estimation.covariance import BlendedCovariance, ExpectedCovariance, KrigingCovariance
from ...estimation.estimator import Estimator
from ...estimation.weights import weighting_of
from ...geostat.variogram import Variogram
from ...interpolation.base import Interpolator
from ...interpolation.stored import State, restored
from ...runs.model import StoredModel, own_interpolator
from ...runs.places import Places
from ...runs.record_model import StoredRecords
from ...runs.run import Run
from ...runs.siting import Siting
from ...scoring.objective import Objective, measures_error, traits_of
from ...scoring.problem import Expectation, Problem, calibrated, problem_of
from ...scoring.scorecard import Scorecard
from ..results.front import in_unit
from .record_evaluation import problem_at, with_positions

_MOST_STEPS = 64  # of records, whose expected errors do not depend on them


@dataclass(frozen=True, eq=False)
class Positions:
    """On the run's grid."""

    x: Floats
    y: Floats
    heights: Floats
    """NaN where the run's own serve."""
    existing: Bools
    types: Ints | int = 0
    """Each one's position among the run's types."""

    @property
    def of_places(self) -> tuple[Floats, Floats, Floats, Bools]:
        """All but the types."""
        return self.x, self.y, self.heights, self.existing


@dataclass(frozen=True, eq=False)
class StoredErrors:
    """Its problems hold only the sites that a question needs, so that a large grid costs no more than a small one."""

    run: Run
    model: StoredModel | StoredRecords
    siting: Siting
    interpolator: Interpolator | None
    """A user's own, which no file can hold."""

    @lazy
    def settings(self) -> dict[str, Any]:
        """What a `Problem` takes from the study."""
        variogram = tomllib.loads(self.run.study)["variogram"]
        return {"unit": self.run.record.unit, "seed": self.run.record.seed, "variogram": variogram}

    @property
    def targets(self) -> Targets:
        """Among the model's sites."""
        return self.siting.errors.sample or self.model.sites.targets

    def problem(self, positions: Positions, targets: Targets | None = None) -> tuple[Problem, Ints]:
        """Modelled errors at some of the model's sites, by default its targets; and the positions as a layout there."""
        targets = targets or self.targets
        if isinstance(self.model, StoredModel):
            return self._on_grid(self.model, positions, targets)
        sites, index = with_positions(self.model, *positions.of_places, prices=self.siting.prices)
        problem = problem_at(self.model, sites, modelled=True, most_steps=_MOST_STEPS, **self.settings)
        return replace(problem, sample=(targets.sites, targets.weights)), sites.with_types(index, positions.types)

    @lazy
    def _outermost(self) -> Ints:
        """The cells that give a part of the sites the size and the corners of the whole."""
        sites = self.model.sites
        axes = (*sites.points[: sites.cells].T, sites.row[: sites.cells], sites.col[: sites.cells])
        return np.append(sites.corners, [end for axis in axes for end in (axis.argmin(), axis.argmax())])

    def _on_grid(self, model: StoredModel, positions: Positions, targets: Targets) -> tuple[Problem, Ints]:
        kept = np.union1d(targets.sites, self._outermost)
        places = Places.of(model, *positions.of_places).after(model.sites.take(kept, targets), kept)
        points = places.sites.points
        estimators = []
        for variable in model.variables:
            own = own_interpolator(variable.interpolator, self.interpolator, "The run")
            method = own or restored(places.carry_state(variable.interpolator or {}), points)
            estimators.append(variable.estimator(places.sites, method))
        expectation = None
        if self.siting.errors.modelled or (model.history is None and weighting_of(estimators[0]) is not None):
            states: Sequence[State | None] = self.siting.errors.covariances or [
                variable.covariance for variable in model.variables
            ]
            expectation = Expectation(tuple(_covariance(*pair, places) for pair in zip(states, estimators)))
        elif model.history is None:
            raise InputError("This run's history is too long to be kept, and its interpolator needs it. Use kriging.")
        problem = problem_of(
            _history_at(model, places),
            tuple(estimators),
            stations=model.stations,
            expectation=expectation,
            sample=(np.searchsorted(kept, targets.sites), targets.weights),
            _part_of=(model.sites.points, places.source),
            **self.settings,
        )
        return problem, places.sites.with_types(len(kept) + np.arange(len(positions.x)), positions.types)

    def shown(self, modelled: Floats) -> Floats:
        """From modelled mean squared errors to the RMSEs of the report."""
        basis = self.siting.errors
        squared = modelled if basis.calibration is None else modelled * basis.calibration.factor(modelled)
        return np.sqrt(np.maximum(squared, 0)) * basis.factor

    def on_scale(self, problem: Problem) -> Problem:
        """With the errors of the report, apart from `siting.errors.factor`."""
        calibration = self.siting.errors.calibration
        return problem if calibration is None else calibrated(problem, calibration)

    def scores(self, positions: Positions, objectives: list[Objective]) -> Floats:
        """As the report would show them. The objectives must be `expectable`."""
        problem, layout = self.problem(positions)
        scores = Scorecard(self.on_scale(problem), objectives).scores(np.sort(layout)[None])[0]
        return in_unit(scores, objectives, self.siting.errors.factor)


def expectable(objective: Objective) -> bool:
    """Whether `StoredErrors` scores it. The report shows the others as they are on the planning data."""
    return traits_of(objective).size is not None or (
        measures_error(objective) and traits_of(objective).needs_history is None
    )


def _covariance(state: State | None, estimator: Estimator, places: Places) -> ExpectedCovariance:
    if state is None:
        return KrigingCovariance(estimator)
    moved = places.carry_state(state)
    return BlendedCovariance(places.sites.points, moved["modes"], moved["deviation"], Variogram(**moved["variogram"]))


def _history_at(model: StoredModel, places: Places) -> History:
    """Where the history was too long to keep, each variable's mean stands in for it."""
    if model.history is not None:
        return places.carry_history(model.history)
    count = len(model.variables)
    means = np.array([variable.mean[places.source] / variable.scale for variable in model.variables])
    return History(means, np.full(count, 1 / count), np.arange(count))
