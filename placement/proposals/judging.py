"""All that is found of some layouts, by the model, the limits and the checks of a plan for their size."""

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..auditing.reporting import Reporting
from ..core.arrays import Floats
from ..core.errors import InputError, collect_notes, listing, note
from ..core.progress import Progress
from ..io.tables.reading import is_station_source
from ..planning.design.task import Task
from ..planning.execution.assembly import assemble
from ..planning.execution.pipeline import plan_and_check
from ..planning.execution.runner import Runner
from ..planning.sources.loading import Inputs, load_source, make_task, task_on_listed_sites
from ..planning.sources.source import Source
from ..planning.sources.stations import StationSource
from ..planning.study.study import Study, limits_of
from ..revision.examining import error_rasters, outage_of
from ..revision.figures import Figures, ModelledErrors
from ..revision.inventory import coordinates
from ..revision.limits import LimitCheck
from ..revision.opened_run import OpenedRun
from ..runs.checkpoint import Checkpoint
from ..runs.entry import Interval
from ..runs.record import Outage
from ..runs.revision_entries import Station
from ..runs.run import Run
from ..scoring.problem import estimators_of
from .measuring import AtNewPlaces, AtStations, Evidence, HeldOut, Unchecked
from .placing import Proposal, Table, marked_existing, placed

_MOST_PLANS = 3
_LIMITS = ("budget", "per_zone", "min_spacing", "max_slope", "min_elevation", "max_elevation")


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

    @property
    def networks(self) -> list[Judged]:
        return [*self.layouts, *self.planned]

    def gains_over_first(self) -> list[tuple[float, Interval | None]]:
        """Each network's gain with its interval. A planned one has none, since it was planned on the scored steps."""
        gains = [self.evidence.gain(number, 0) for number in range(len(self.layouts))]
        return gains + [(1 - one.error / self.layouts[0].error, None) for one in self.planned]


@dataclass(frozen=True, eq=False)
class _Plan:
    task: Task
    figures: Figures
    interpolator: str
    notes: list[str]
    """The remarks on its inputs."""
    keeps_limits: bool

    @classmethod
    def of(cls, study: Study, progress: Progress, *, keeps_limits: bool) -> "_Plan":
        """A plan that need not keep the study's limits still applies them to other networks."""
        searched = study if keeps_limits else study.changed(**dict.fromkeys(_LIMITS), require=(), exclude=())
        inputs = Inputs.read(searched)
        task = make_task(searched, inputs.source)
        outcome = plan_and_check(task, inputs, Runner(Checkpoint(None, {}), progress))
        found = assemble(inputs, outcome, [])
        own = study.interpolator if found.model.needs_interpolator else None
        siting = found.siting if keeps_limits else load_source(study).siting(study, found.siting.errors)
        opened = OpenedRun(found.without_model, None, found.model, siting, own, limits_of(study))
        return cls(task, Figures(opened), outcome.choice.interpolator, inputs.notes, keeps_limits)

    def error(self, network: ModelledErrors) -> float:
        """The error that the plan's report would give a network, at the places where networks are compared."""
        return self.figures.common_error(network) or self.figures.error(network)

    def judged(
        self, name: str, stations: Sequence[Station], error: float, interval: Interval | None, stopped: set[str]
    ) -> Judged:
        """Put the model's outage and maps on the scale of the network's error."""
        opened = self.figures.opened
        reporting = _reporting(stations, stopped) or stations
        modelled = self.figures.modelled(reporting)
        factor = error / (self.error(modelled) or 1.0)
        outage = outage_of(self.figures, modelled, reporting)
        checked = opened.run.record.validation.expected_error
        raster, at_targets = error_rasters(opened, reporting)
        return Judged(
            name=name,
            stations=stations,
            error=error,
            interval=interval or (checked and checked.around(error)),
            outage=outage and outage.model_copy(update={"error": outage.error * factor}),
            cost=opened.inventory.placements(stations).cost if self.task.study.priced else None,
            breaches=[breach.reason for breach in LimitCheck(opened, (), stations).breaches()],
            places=opened.model.flatten(*coordinates(stations)),
            raster=raster * factor,
            at_targets=at_targets * factor,
        )

    def own_network(self, first: "_Plan", stopped: set[str]) -> Judged:
        """The plan's most accurate network. On records it is on the scale of the `first` plan, as the layouts are."""
        opened = self.figures.opened
        run = opened.run
        layout = min(run.front["layout"], key=lambda one: run.networks.common_error(one) or run.networks.error(one))
        stations = opened.network(layout)
        error = run.networks.common_error(layout) or run.networks.error(layout)
        if run.record.records is not None and self is not first:
            error = first.error(first.figures.modelled(stations))
        new = sum(not one.existing for one in stations)
        name = f"Planned, with {len(stations):,}" + f" ({new:,} new)" * (0 < new < len(stations))
        return self.judged(name, stations, error, None, stopped)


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
    if is_records and not builds and study.region is not None and study.targets is None:
        raise InputError("Layouts of recorded stations are scored at all of them. Drop --region, or give --targets.")
    sizes = [one.size for one in proposals if one.size[0] or (one.closes and not (is_records and builds))]
    first, *others = _plans(study, list(dict.fromkeys(sizes)), source, progress)
    note(*first.notes)
    progress("Scoring the layouts", 0, 1)
    stopped = _stopped(source, first)
    evidence = _evidence(first, source, proposals, stopped)
    with collect_notes():  # the plan has made the same remarks
        layouts = [
            first.judged(one.name, one.stations, float(error), evidence.interval(number), stopped)
            for number, (one, error) in enumerate(zip(proposals, evidence.errors))
        ]
        networks = [plan.own_network(first, stopped) for plan in (first, *others) if plan.keeps_limits]
    planned = {own.name: own for own in networks}
    return Judgement(layouts, list(planned.values()), evidence, first.figures.opened.run)


def _plans(study: Study, sizes: Sequence[tuple[int, int]], source: Source, progress: Progress) -> list[_Plan]:
    """Plan for each size, the largest first, or else for fewer stations. Failing both, a plan without limits serves."""
    if not sizes:
        raise InputError("Every layout is the network that stands today. Change one, or use placement audit.")
    if len(sizes) > _MOST_PLANS:
        note(f"The layouts have {len(sizes)} sizes, and plans were made for the first {_MOST_PLANS}.")

    standing = int(source.sites.existing.sum())

    def counts(new: int | str, closes: int) -> dict[str, Any]:
        return {"stations": None, "add": new or None, "close": closes or None} if standing else {"stations": new}

    def plan(settings: Mapping[str, Any], *, keeps_limits: bool = True) -> _Plan:
        with collect_notes():
            return _Plan.of(study.changed(**settings), progress, keeps_limits=keeps_limits)

    sizes = sorted(sizes[:_MOST_PLANS], key=lambda size: (size[1] - size[0], size))
    plans = []
    for new, closes in sizes:
        try:
            plans.append(plan(counts(new, closes)))
        except InputError as error:
            note(f"No plan of a layout's size keeps the limits. {error}")
            with suppress(InputError):  # the note has said why
                if new:
                    plans.append(plan(counts(f"1:{new - 1}", closes)))
                elif isinstance(source, StationSource):
                    plans.append(plan({"stations": f"1:{standing - closes - 1}"}))
    return plans or [plan(counts(*sizes[0]), keeps_limits=False)]


def _stopped(source: Source, plan: _Plan) -> set[str]:
    """The recorded stations that an audit would call stopped, in every variable."""
    if not isinstance(source, StationSource):
        return set()
    opened = plan.figures.opened
    recorded = opened.model.sites.cells + np.arange(len(source.stations))
    estimators = estimators_of(plan.figures.modelled(opened.standing()).problem)
    has_stopped = [
        Reporting.of(series, source.calendar).has_stopped(estimator.reliability.availability[recorded])
        for estimator, series in zip(estimators, source.observations.series)
    ]
    return set(itertools.compress(source.stations.names, np.all(has_stopped, axis=0)))


def _reporting(stations: Sequence[Station], stopped: set[str]) -> tuple[Station, ...]:
    """A station that has stopped will tell nothing later, whatever it told before."""
    return tuple(one for one in stations if not (one.existing and one.name in stopped))


def _evidence(plan: _Plan, source: Source, proposals: Sequence[Proposal], stopped: set[str]) -> Evidence:
    opened = plan.figures.opened
    if named := sorted({one.name for proposal in proposals for one in proposal.stations if one.existing} & stopped):
        note(f"These stations have stopped reporting, and count for nothing in any layout: {listing(named, 10)}.")
    proposals = [replace(one, stations=_reporting(one.stations, stopped)) for one in proposals]
    if silent := [one.name for one in proposals if not one.stations]:
        raise InputError(f"Every station of the layout {silent[0]} has stopped reporting. Keep one that has not.")
    modelled = np.array([plan.error(plan.figures.modelled(one.stations)) for one in proposals])
    _require_finite(modelled, proposals)
    kind = opened.run.record.validation.kind
    if kind == "other-stations":
        return AtNewPlaces.of(opened, modelled, proposals)
    if kind != "held-out":
        return Unchecked(modelled)
    folds = plan.task.schedule.folds
    found: Evidence
    if isinstance(source, StationSource):
        today = Proposal("today", _reporting(opened.standing(), stopped), None, 0)
        blocks = HeldOut.of(plan.task, folds, plan.interpolator, [*proposals, today])
        level = plan.error(plan.figures.modelled(today.stations)) / blocks.errors[-1]
        found = AtStations.of(blocks, level if 0 < level < np.inf else 1.0, proposals, len(plan.task.sites.targets))
    else:
        study = plan.task.study.changed(sites=[one.new for one in proposals if one.new is not None] or None)
        with collect_notes():  # the plan has made the same remarks
            task = task_on_listed_sites(study, load_source(study), len(proposals[0].stations))
        found = HeldOut.of(replace(task, interpolators=plan.task.interpolators), folds, plan.interpolator, proposals)
    _require_finite(found.errors, proposals)
    return found


def _require_finite(errors: Floats, proposals: Sequence[Proposal]) -> None:
    if failed := [one.name for one, error in zip(proposals, errors) if not math.isfinite(error)]:
        raise InputError(
            f"The layout {failed[0]} gives no map: too few of its stations report, or they are too close. Add one."
        )
