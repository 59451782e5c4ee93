"""Opening a run for revising. One of an earlier format gets what it lacks from its inputs."""

from dataclasses import replace
from pathlib import Path

from ..core.errors import InputError, collect_notes, note
from ..interpolation.base import Interpolator
from ..model.fitted import Findings
from ..model.loading import stored_model_of
from ..model.stored import StoredModel
from ..planning.evaluation.run_errors import inputs_again
from ..planning.execution.pipeline import schedule_of
from ..planning.sources.interpolators import given_interpolator
from ..planning.sources.loading import make_task
from ..planning.sources.source import Source
from ..planning.study.study import Study
from ..runs.run import Run
from ..runs.siting import SITING, ErrorBasis, Siting
from ..scoring.scorecard import map_rmse
from .ground import Ground


def open_ground(run: Run, folder: Path | None, interpolator: Interpolator | None = None) -> Ground:
    """`folder` is where the run lies, if it was saved."""
    name = "The plan" if folder is None else str(folder)
    if run.record.format_version < 5:
        return _from_inputs(run, folder, name, interpolator)
    if run.siting is None:
        raise InputError(f"{name} lacks its {SITING}. Restore it, or plan again.")
    model = stored_model_of(run, name)
    return Ground(run, folder, model, Siting.read(run.siting, name), model.own_interpolator(interpolator, name))


def _from_inputs(run: Run, folder: Path | None, name: str, interpolator: Interpolator | None) -> Ground:
    if interpolator is not None:
        raise InputError(
            f"{name} is from an earlier release, and can be revised only with a built-in interpolator. "
            "Drop the interpolator, or plan again with it."
        )
    study, domain = inputs_again(run, folder, "is from an earlier release, which stored too little for revising it")
    note(f"{name} is from an earlier release, so its limits were read from its inputs again.")
    if run.record.expected is None:
        study = study.changed(
            interpolator=run.record.interpolator.name if study.interpolator == "auto" else study.interpolator
        )
        run = replace(run, model=_refitted(study, domain).to_bytes())
    model = stored_model_of(run, name)
    expected = run.record.expected
    modelled = run.record.interpolator.name == "anomaly" if expected is None else expected.basis != "planning-data"
    siting = domain.siting(study, ErrorBasis(modelled))
    ground = Ground(run, folder, model, siting)
    check = run.record.validation
    shown = check.planned.unseen if check.kind == "held-out" else None  # all that the first release measured
    shown = shown if expected is None else expected.map_errors[run.record.recommended - 1]
    if shown is None:
        return ground
    problem, layout = ground.errors.problem(ground.positions(ground.network(run.record.recommended)))
    factor = shown / (float(map_rmse(problem, layout[None])[0]) or 1.0)
    return Ground(run, folder, model, replace(siting, errors=ErrorBasis(modelled, factor=factor)))


def _refitted(study: Study, domain: Source) -> StoredModel:
    """The first release stored no model."""
    with collect_notes():
        task = make_task(study, domain)
        model = task.fit(schedule_of(task).published, given_interpolator(study, domain))
        problem = task.problem(model)
        return model.stored(domain, Findings((), problem, problem, problem))
