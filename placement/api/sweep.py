"""One study, planned for every combination of some settings."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.errors import InputError, collect_notes, listing
from ..core.progress import Progress, silent
from ..core.threads import using_workers
from ..io.files.access import PathLike, check_output, csv_text, write_text
from ..io.files.ledger import keeps_inputs
from ..planning.execution.pipeline import make_plan
from ..planning.execution.runner import Runner
from ..planning.sources.loading import Inputs, make_task
from ..planning.study.settings import SWEEPABLE
from ..planning.study.study import Study
from ..revision.phased_plan import in_phases
from ..runs.checkpoint import Checkpoint
from ..runs.folder import claim
from ..runs.run import Run
from .planning import UNSET, AnyInput, as_study, completed
from .results import Plan
from .resuming import finished_run

_MOST_VARIANTS = 1000


def _variant(by_job: Mapping[bool, Inputs], study: Study) -> Run:
    inputs = by_job[study.renews]
    with collect_notes() as notes:
        notes += inputs.notes
        runner = Runner(Checkpoint(None, {}), silent, study.seconds)
        task = make_task(study, inputs.source)
        return completed(in_phases(make_plan(task, inputs, runner, notes), task, inputs.source, runner), study)


def _row(run: Run) -> dict[str, Any]:
    check = run.record.validation
    even = check.baselines.get("k-means")
    return {
        "recommended_stations": len(run.recommended),
        "used_interpolator": run.record.interpolator.name,
        "planning_error": check.planned.planning,
        "unseen_error": check.planned.unseen,
        "even_error": even and (even.planning if even.unseen is None else even.unseen),
        "even_stations": check.even_stations,
        "expected_error": check.expected_error and check.expected_error.value,
        "gain_over_even": check.gain_over_even and check.gain_over_even.value,
    }


@keeps_inputs
def sweep(
    source: Study | AnyInput | Sequence[AnyInput],
    /,
    vary: Mapping[str, Sequence[Any]],
    *,
    out: PathLike | None = UNSET,
    overwrite: bool = UNSET,
    resume: bool = UNSET,
    workers: int | None = UNSET,
    scheduler: str | None = UNSET,
    progress: Progress = silent,
    **settings: Any,
) -> pd.DataFrame:
    """Plan one study for every combination of some settings.

    Parameters
    ----------
    source
        A study file.

        In Python it may also be a `Study`, grids or station records.
    vary
        A setting and the values to try, such as stations=10,20,30.

        The settings that do not change what is read can be varied: stations, close, add, move, interpolator, variogram,
        shrinkage, holdout, seed, budget, min_spacing, max_slope, min_elevation, max_elevation, new_gateways, min_links,
        population, generations and candidates. In Python, give a dictionary of lists.
    out
        The folder for sweep.csv, and for a run folder for each combination.
    overwrite
        Replace an earlier sweep in `out`.
    resume
        Keep the runs in `out` that are finished.
    workers, scheduler, progress
        As in `plan`.
    **settings
        Any other settings of `plan`, which all combinations share.

    Returns
    -------
    pandas.DataFrame
        A row for each combination, with the errors of its plan.

    Examples
    --------
    >>> import placement
    >>> records = placement.datasets.hill_records(stations=12, days=60, faults=False)
    >>> table = placement.sweep(records, {"stations": [3, 6]}, variable="temp", holdout=0)
    >>> table["stations"].tolist()
    [3, 6]
    """
    vary = {key.replace("-", "_"): list(values) for key, values in vary.items()}
    if fixed := [key for key in vary if key not in SWEEPABLE]:
        raise InputError(f"'{fixed[0]}' cannot be varied in a sweep. Choose from: {listing(SWEEPABLE)}.")
    combinations = [
        dict(zip(vary, values)) for values in itertools.islice(itertools.product(*vary.values()), _MOST_VARIANTS + 1)
    ]
    if not vary or not 0 < len(combinations) <= _MOST_VARIANTS:
        raise InputError(f"A sweep needs 1 to {_MOST_VARIANTS} combinations. Give them as --vary stations=10,20,30.")
    settings |= {"out": out, "overwrite": overwrite, "resume": resume, "workers": workers, "scheduler": scheduler}
    base = as_study(source, settings | combinations[0])
    studies = [base.changed(**combination) for combination in combinations]
    folders = [base.out and Path(base.out) / f"run-{number}" for number in range(1, len(studies) + 1)]
    if base.out is not None:
        for path in (base.out / "sweep.csv", *(folder / "run.json" for folder in folders if folder)):
            check_output(path, overwrite=base.overwrite or base.resume)
    with using_workers(base.workers):
        # Records have other sites and targets where stations are built than where they are only kept.
        jobs = {study.renews: study for study in studies}
        inputs = {renews: Inputs.read(study) for renews, study in jobs.items()}
        earlier = [
            finished_run(f, study, inputs[study.renews]) if base.resume and f else None
            for f, study in zip(folders, studies)
        ]
        runs: dict[int, Run] = {number: run for number, run in enumerate(earlier) if run is not None}
        pending = [number for number in range(len(studies)) if number not in runs]
        for number in pending:
            if (folder := folders[number]) is not None and folder.exists():
                with claim(folder, overwrite=True) as workspace:
                    workspace.require_free(inputs[studies[number].renews].source.tables)
        for number, run in zip(pending, _results(inputs, [studies[n] for n in pending], base.scheduler)):
            runs[number] = run
            if (folder := folders[number]) is not None:
                Plan(**vars(run)).save(folder, overwrite=True)
            progress("Planning variants", len(runs), len(studies))
    table = pd.DataFrame([{"run": n + 1} | combination | _row(runs[n]) for n, combination in enumerate(combinations)])
    if base.out is not None:
        write_text(base.out / "sweep.csv", csv_text(table))
    return table


def _results(inputs: Mapping[bool, Inputs], studies: Sequence[Study], scheduler: str | None) -> Iterator[Run]:
    if scheduler is None:
        yield from (_variant(inputs, study) for study in studies)
    else:
        from ..planning.execution.cluster import connect

        with connect(scheduler) as cluster:
            yield from cluster.map(_variant, {job: one.portable() for job, one in inputs.items()}, studies)
