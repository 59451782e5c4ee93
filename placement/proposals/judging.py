"""All that is found of some layouts, by the model, the limits and the checks of a plan for their size."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, collect_notes, note
from ..core.progress import Progress
from ..estimation.availability import SILENT
from ..io.tables.reading import is_station_source
from ..planning.design.task import Task
from ..planning.execution.assembly import assemble
from ..planning.execution.pipeline import plan_and_check, schedule_of
from ..planning.execution.runner import Runner
from ..planning.sources.loading import Inputs, load_source, make_task, task_on_listed_sites
from ..planning.study.study import Study, limits_of
from ..revision.examining import error_rasters, outage_of
from ..revision.figures import Figures, ModelledErrors
from ..revision.inventory import coordinates
from ..revision.limits import LimitCheck
from ..revision.opened_run import OpenedRun
from ..runs.checkpoint import Checkpoint
from ..runs.record import Interval, Outage, Station
from ..runs.run import Run
from ..scoring.problem import estimators_of
from .measuring import AtNewPlaces, AtStations, Evidence, HeldOut, Unchecked
from .placing import Proposal, Table, marked_existing, placed

_MOST_PLANS = 3


@dataclass(frozen=True, eq=False)
class Judged:
    """The figures of one network."""

    name: str
    stations: Sequence[Station]
    error: float
    interval: Interval | None
    outage: Outage | None
    cost: float | None
    breaches: list[str]
    places: Floats
    """Its stations' positions on the maps."""
    raster: Floats
    at_targets: Floats
    """Its error at each pixel of the maps, and at each listed target."""


@dataclass(frozen=True, eq=False)
class Judgement:
    layouts: list[Judged]
    planned: list[Judged]
    """What plans reach with as many stations."""
    evidence: Evidence
    run: Run
    """The first of those plans, whose model and maps serve for all."""


@dataclass(frozen=True, eq=False)
class _Plan:
    task: Task
    figures: Figures
    interpolator: str
    notes: list[str]
    """The remarks on its inputs."""

    @classmethod
    def of(cls, study: Study, progress: Progress) -> "_Plan":
        inputs = Inputs.read(study)
        task = make_task(study, inputs.source)
        outcome = plan_and_check(task, inputs, Runner(Checkpoint(None, {}), progress))
        found = assemble(inputs, outcome, [])
        own = study.interpolator if found.model.needs_interpolator else None
        opened = OpenedRun(found.without_model, None, found.model, found.siting, own, limits_of(study))
        return cls(task, Figures(opened), outcome.choice.interpolator, inputs.notes)

    def error(self, network: ModelledErrors) -> float:
        """The error that the plan's report would give a network, at the places where networks are compared."""
        return self.figures.common_error(network) or self.figures.error(network)

    def judged(self, name: str, stations: Sequence[Station], error: float, interval: Interval | None) -> Judged:
        """Put the model's outage and maps on the scale of the network's error."""
        opened = self.figures.opened
        modelled = self.figures.modelled(stations)
        factor = error / (self.error(modelled) or 1.0)
        outage = outage_of(self.figures, modelled, stations)
        checked = opened.run.record.validation.expected_error
        raster, at_targets = error_rasters(opened, stations)
        return Judged(
            name=name,
            stations=stations,
            error=error,
            interval=interval or (checked and checked.around(error)),
            outage=outage and outage.model_copy(update={"error": outage.error * factor}),
            cost=float(opened.inventory.placements(stations).price.sum()) if self.task.study.priced else None,
            breaches=[breach.reason for breach in LimitCheck(opened, (), stations).breaches()],
            places=opened.model.flatten(*coordinates(stations)),
            raster=raster * factor,
            at_targets=at_targets * factor,
        )

    def own_network(self) -> Judged:
        """The plan's most accurate network."""
        opened = self.figures.opened
        run = opened.run
        layout = min(run.front["layout"], key=lambda one: run.networks.common_error(one) or run.networks.error(one))
        stations = opened.network(layout)
        error = run.networks.common_error(layout) or run.networks.error(layout)
        return self.judged(f"Planned, with {len(stations):,}", stations, error, None)


def judge(study: Study, tables: Mapping[str, Table], progress: Progress) -> Judgement:
    """The study's own counts and objectives play no part."""
    study = study.changed(objective="field-rmse", stations=1, add=None, close=None, move=None)
    is_records = any(map(is_station_source, study.grid))
    if not is_records and study.existing is None and (existing := marked_existing(tables)):
        study = study.changed(existing=existing)
    with collect_notes():  # the plan reads them again, and tells of them
        source = load_source(study.changed(stations=None, add=1) if is_records else study)
    proposals = placed(tables, source)
    builds = any(one.new is not None for one in proposals)
    if is_records and not builds and study.region is not None:
        raise InputError("Layouts of recorded stations are scored at all of them. Drop --region, or give --targets.")
    sizes = [one.size for one in proposals if one.size[0] or (one.closes and not (is_records and builds))]
    first, *others = _plans(study, list(dict.fromkeys(sizes)), bool(source.sites.existing.any()), progress)
    note(*first.notes)
    progress("Scoring the layouts", 0, 1)
    with collect_notes():  # the plan has made the same remarks
        evidence = _evidence(first, proposals, is_records=is_records)
        layouts = [
            first.judged(one.name, one.stations, float(error), evidence.interval(number))
            for number, (one, error) in enumerate(zip(proposals, evidence.errors))
        ]
        planned = [plan.own_network() for plan in (first, *others)]
    return Judgement(layouts, planned, evidence, first.figures.opened.run)


def _plans(study: Study, sizes: Sequence[tuple[int, int]], has_standing: bool, progress: Progress) -> list[_Plan]:
    """Plan for each size. Where the limits allow no network of that size, plan the best smaller one."""
    if not sizes:
        raise InputError("Every layout is the network that stands today. Change one, or use placement audit.")
    if len(sizes) > _MOST_PLANS:
        note(f"The layouts have {len(sizes)} sizes, and plans were made for the first {_MOST_PLANS}.")

    def plan(new: int | str, closes: int) -> _Plan:
        counts = {"stations": None, "add": new or None, "close": closes or None} if has_standing else {"stations": new}
        with collect_notes():
            return _Plan.of(study.changed(**counts), progress)

    plans = []
    for new, closes in sizes[:_MOST_PLANS]:
        try:
            plans.append(plan(new, closes))
        except InputError as error:
            if new < 2:
                raise
            plans.append(plan(f"1:{new - 1}", closes))
            note(f"No plan with {new} new stations keeps the limits, so the planned network has fewer. {error}")
    return plans


def _evidence(plan: _Plan, proposals: Sequence[Proposal], *, is_records: bool) -> Evidence:
    opened = plan.figures.opened
    modelled = np.array([plan.error(plan.figures.modelled(one.stations)) for one in proposals])
    _require_finite(modelled, proposals)
    kind = opened.run.record.validation.kind
    if kind == "other-stations":
        return AtNewPlaces.of(opened, modelled, proposals)
    if kind != "held-out":
        return Unchecked(modelled)
    folds = schedule_of(plan.task).folds
    if is_records:
        estimators = estimators_of(plan.figures.modelled(proposals[0].stations).problem)
        stopped = np.flatnonzero(np.max([one.reliability.availability for one in estimators], axis=0) < SILENT)
        found = HeldOut.of(plan.task, folds, plan.interpolator, proposals, stopped.tolist())
        return AtStations.of(found, modelled, proposals, len(plan.task.sites.targets))
    study = plan.task.study.changed(sites=[one.new for one in proposals if one.new is not None] or None)
    task = task_on_listed_sites(study, load_source(study), len(proposals[0].stations))
    task = replace(task, interpolators=plan.task.interpolators)
    found = HeldOut.of(task, folds, plan.interpolator, proposals)
    _require_finite(found.errors, proposals)
    return found


def _require_finite(errors: Floats, proposals: Sequence[Proposal]) -> None:
    if failed := [one.name for one, error in zip(proposals, errors) if not math.isfinite(error)]:
        raise InputError(
            f"The layout {failed[0]} gives no map: its stations are too few or too close. Add or move one."
        )
