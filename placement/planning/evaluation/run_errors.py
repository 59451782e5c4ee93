"""The errors that a finished run finds for any network, from its folder alone."""

import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...accuracy.event_climate import EventClimate
from ...core.arrays import Floats, Ints
from ...core.errors import InputError, collect_notes, listing
from ...core.events import Event
from ...core.lazy import lazy
from ...core.stations import Stations
from ...core.targets import Targets
from ...interpolation.base import Interpolator
from ...model.positions import Positions
from ...model.stored import RunContext, StoredModel
from ...runs.run import Run
from ...runs.siting import ErrorBasis
from ...scoring.event_scores import errors_at
from ...scoring.objective import Objective, measures_error, traits_of
from ...scoring.problem import Problem, calibrated
from ...scoring.scorecard import Scorecard
from ...scoring.thresholds import variable_of
from ..inputs.provenance import input_files
from ..results.scale import in_unit
from ..sources.loading import load_source
from ..sources.source import Source
from ..study.study import Study


def refuse_beside_run(settings: Iterable[str]) -> None:
    """Refuse any of these settings, since a run has its own."""
    if given := ["the grid" if key == "grid" else f"--{key.replace('_', '-')}" for key in settings]:
        raise InputError(f"--run brings its own data and settings. Drop {listing(given)}, or drop --run.")


def inputs_again(run: Run, folder: Path | None, why: str) -> tuple[Study, Source]:
    """Read a run's study and its inputs again. `why` says what they are needed for."""
    if folder is None:
        raise InputError(f"This plan {why}. Save it, and give its folder.")
    try:
        study = Study.load(folder / "study.toml")
        with collect_notes():
            domain = load_source(study)
    except InputError as error:
        raise InputError(
            f"{folder} {why}, so its inputs are needed: {error} Put them back where its study.toml names them."
        ) from error
    if input_files(study, domain) != run.record.inputs:
        raise InputError(f"The inputs of {folder} have changed since it was planned. Restore them, or plan again.")
    return study, domain


@dataclass(frozen=True, eq=False)
class RunErrors:
    """A run's stored model, with all that puts its errors on the scale of the report."""

    run: Run
    folder: Path | None
    model: StoredModel
    interpolator: Interpolator | None
    """A user's own interpolator, which no file can hold."""
    basis: ErrorBasis
    prices: Floats | None = None

    @lazy
    def _context(self) -> RunContext:
        record = self.run.record
        settings = {"unit": record.unit, "seed": record.seed, "variogram": tomllib.loads(self.run.study)["variogram"]}
        settings["_variables"] = self.model.scaled_variables
        return RunContext(self.basis, settings, self.prices, self.interpolator)

    @lazy
    def _with_history(self) -> StoredModel:
        why = "has a history that is too long to be kept with it"
        return self.model.with_history(lambda: inputs_again(self.run, self.folder, why)[1])

    @property
    def targets(self) -> Targets:
        return self.basis.sample or self.model.sites.targets

    @lazy
    def _climates(self) -> dict[Event, EventClimate]:
        return dict(self.basis.events)

    @property
    def _leading(self) -> Event | None:
        return next((one.event for one in self.run.record.events if one.leads), None)

    @lazy
    def steering_targets(self) -> Targets:
        """The targets by whose error stations move. In a plan for an event, those near its threshold count most."""
        return self.targets if self._leading is None else self._climates[self._leading].stressed

    def steering_problem(self, stations: Positions, targets: Targets | None = None) -> tuple[Problem, Ints]:
        """The problem by which stations move, at some of the steering targets or at all. An event has one variable."""
        problem, layout = self.problem(stations, targets or self.steering_targets)
        return problem if self._leading is None else variable_of(problem, self._leading), layout

    def of_event(self, stations: Positions, event: Event) -> tuple[EventClimate, Floats, Floats]:
        """A planned event's climate, a network's modelled errors at its targets, and how much each of those counts."""
        climate = self._climates[event]
        problem, layout = self.problem(stations, climate.targets)
        at_sites = replace(climate, targets=Targets(problem.targets, problem.target_weights))
        errors, counted = errors_at(problem, event, at_sites, np.sort(layout)[None])
        return climate, errors[0], counted[0]

    def problem(self, stations: Positions, targets: Targets | None = None) -> tuple[Problem, Ints]:
        """The modelled errors at some of the model's sites, by default its targets; and the stations as a layout."""
        return self.model.problem(stations, targets or self.targets, self._context)

    def planning_problem(self, table: Stations, stations: Positions) -> tuple[Problem, Ints]:
        """The problem of `front.csv`, and the stations as a layout."""
        return self._with_history.planning_problem(table, stations, self._context)

    def shown(self, modelled: Floats) -> Floats:
        """Turn modelled mean squared errors into the RMSEs of the report."""
        calibration = self.basis.calibration
        squared = modelled if calibration is None else modelled * calibration.factor(modelled)
        return np.sqrt(np.maximum(squared, 0)) * self.basis.factor

    def on_scale(self, problem: Problem) -> Problem:
        """Give a problem the errors of the report, apart from `basis.factor`."""
        return calibrated(problem, self.basis.calibration)

    def expected(self, stations: Positions, objectives: Sequence[Objective]) -> dict[str, float]:
        """Score a network as the report would, on those objectives for which the report states an expectation."""
        wanted = list(filter(_has_expectation, objectives))
        of_events = {}
        for one in objectives:
            if (event := traits_of(one).event) and event in self._climates:
                climate, errors, counted = self.of_event(stations, event)
                of_events[one.name] = float(climate.expected(climate.modelled(errors, counted), len(stations)))
        problem, layout = self.problem(stations)
        scores = Scorecard(self.on_scale(problem), wanted).scores(np.sort(layout)[None])[0]
        return dict(zip((one.name for one in wanted), in_unit(scores, wanted, self.basis.factor).tolist())) | of_events


def _has_expectation(objective: Objective) -> bool:
    traits = traits_of(objective)
    is_modelled = measures_error(objective) and traits.needs_history is None and traits.event is None
    return traits.size is not None or is_modelled
