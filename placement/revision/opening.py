"""Opening a run for revising. One of an earlier format gets what it lacks from its inputs."""

import tomllib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.errors import InputError, collect_notes, note
from ..interpolation.base import Interpolator
from ..limits.faults import guarded
from ..model.fitted import Findings
from ..model.loading import stored_model_of
from ..model.stored import StoredModel
from ..planning.evaluation.run_errors import inputs_again
from ..planning.sources.interpolators import given_interpolator
from ..planning.sources.loading import make_task
from ..planning.sources.source import Source
from ..planning.study.requirements import make_requirement
from ..planning.study.study import Study
from ..planning.study.study_file import plain_value
from ..runs.run import Run
from ..runs.siting import SITING, ErrorBasis, Siting
from ..scoring.scorecard import map_rmse
from .opened_run import OpenedRun


def open_run(
    run: Run, folder: Path | None, interpolator: Interpolator | None = None, require: Sequence[Any] = ()
) -> OpenedRun:
    """Open a run, which lies in `folder` if it was saved. The last two arguments are its Python objects."""
    name = "The plan" if folder is None else str(folder)
    given = _python_limits(run, require, name)
    if run.record.format_version < 5:
        return _from_inputs(run, folder, name, interpolator)
    if run.siting is None:
        raise InputError(f"{name} lacks its {SITING}. Restore it, or plan again.")
    model = stored_model_of(run, name)
    siting = Siting.read(run.siting, name)
    if lost := [spec for spec in siting.required if spec.startswith("<python ") and spec not in given]:
        raise InputError(
            f"{name} has the limit {lost[0]}, which no file can hold. In Python, give it again as require."
        )
    try:
        limits: list[Any] = [given[spec].pop() if spec in given else make_requirement(spec) for spec in siting.required]
    except InputError as error:
        raise InputError(f"{name} was planned with a plug-in's limit, so install that plug-in. {error}") from error
    interpolator = model.own_interpolator(interpolator, name)
    phasing = None if run.record.phases is None else run.record.phases.phasing
    return OpenedRun(run, folder, model, siting, interpolator, list(map(guarded, limits)), phasing)


def _python_limits(run: Run, require: Sequence[Any], name: str) -> dict[str, list[Any]]:
    """Sort the objects that were given again by what the run's study calls them."""
    planned = Counter(spec for spec in tomllib.loads(run.study).get("require", ()) if spec.startswith("<python "))
    given: dict[str, list[Any]] = {}
    for limit in require:
        given.setdefault(plain_value(limit, "require"), []).append(limit)
    if others := [spec for spec, objects in given.items() if len(objects) != planned[spec]]:
        raise InputError(
            f"{name} was planned with {planned[others[0]]} Python object(s) called {others[0]}. A revision keeps the "
            "limits of its run, so give only those again."
        )
    return given


def _from_inputs(run: Run, folder: Path | None, name: str, interpolator: Interpolator | None) -> OpenedRun:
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
    opened = OpenedRun(run, folder, model, siting)
    check = run.record.validation
    shown = check.planned.unseen if check.kind == "held-out" else None  # all that the first release measured
    shown = shown if expected is None else expected.map_errors[run.record.recommended - 1]
    if shown is None:
        return opened
    problem, layout = opened.errors.problem(opened.inventory.positions(opened.network(run.record.recommended)))
    factor = shown / (float(map_rmse(problem, layout[None])[0]) or 1.0)
    return OpenedRun(run, folder, model, replace(siting, errors=ErrorBasis(modelled, factor=factor)))


def _refitted(study: Study, domain: Source) -> StoredModel:
    """The first release stored no model."""
    with collect_notes():
        task = make_task(study, domain)
        model = task.fit(task.schedule.published, given_interpolator(study, domain))
        problem = task.problem(model)
        return model.stored(domain, Findings((), problem, problem, problem))
