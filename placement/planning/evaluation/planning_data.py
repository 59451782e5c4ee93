"""Any network on the steps that a finished run was planned on."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from ...core.arrays import Bools, Ints
from ...core.errors import InputError, collect_notes
from ...core.history import History
from ...core.lazy import lazy
from ...core.stations import Stations
from ...estimation.preparation import Preparation
from ...interpolation.base import Interpolator
from ...interpolation.stored import restored
from ...runs.model import StoredModel
from ...runs.places import Places, require_inside
from ...runs.record_model import StoredRecords
from ...runs.run import Run
from ...runs.siting import Siting
from ...scoring.problem import Problem, problem_of
from ..inputs.domain import Domain
from ..inputs.provenance import input_files
from ..inputs.record_domain import load_domain
from ..study.study import Study
from .record_evaluation import record_problem


def inputs_again(run: Run, folder: Path | None, why: str) -> tuple[Study, Domain]:
    """A run's study, and its inputs as they were. `why` says what they are needed for."""
    if folder is None:
        raise InputError(f"This plan {why}. Save it, and give its folder.")
    try:
        study = Study.load(folder / "study.toml")
        with collect_notes():
            domain = load_domain(study)
    except InputError as error:
        raise InputError(
            f"{folder} {why}, so its inputs are needed: {error} Put them back where its study.toml names them."
        ) from error
    if set(input_files(study, domain)) != set(run.record.inputs):
        raise InputError(f"The inputs of {folder} have changed since it was planned. Restore them, or plan again.")
    return study, domain


@dataclass(frozen=True, eq=False)
class PlanningData:
    """What `front.csv` was scored on."""

    run: Run
    folder: Path | None
    model: StoredModel | StoredRecords
    siting: Siting | None
    interpolator: Interpolator | None
    """A user's own, which no file can hold."""

    def problem(self, stations: Stations, stand: Bools, types: Ints | int) -> tuple[Problem, Ints]:
        """The problem, and each station's entry in a layout. `stand` marks the existing ones."""
        problem, sites = self._problem(stations, stand)
        return problem, problem.sites.with_types(sites, types)

    def _problem(self, stations: Stations, stand: Bools) -> tuple[Problem, Ints]:
        model = self.model
        record = self.run.record
        about = {"unit": record.unit, "seed": record.seed, "variogram": tomllib.loads(self.run.study)["variogram"]}
        if isinstance(model, StoredRecords):
            return record_problem(model, stations, stand, None if self.siting is None else self.siting.prices, **about)
        places = Places.of(model, stations.x, stations.y, stations.heights, stand)
        require_inside(stations, places.outside)
        extended, layout = places.after_own_sites()
        estimators = []
        for variable in model.variables:
            state = variable.scored_with or variable.interpolator or {}
            method = self.interpolator or restored(extended.carry_state(state), extended.sites.points)
            estimators.append(variable.estimator(extended.sites, method))
        history = extended.carry_history(self._history)
        return problem_of(history, tuple(estimators), stations=model.stations, **about), layout

    @lazy
    def _history(self) -> History:
        assert isinstance(self.model, StoredModel)
        if self.model.history is not None:
            return self.model.history
        _, domain = inputs_again(self.run, self.folder, "has a history that is too long to be kept with it")
        training = domain.observations.during([range(steps) for steps in self.model.steps])
        return Preparation.of(training, domain.sites).history(training)
