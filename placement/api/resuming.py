"""What resuming does with a run folder whose plan has ended."""

import tomllib
from pathlib import Path

from .. import __version__
from ..core.errors import InputError, collect_notes
from ..io.files.ledger import off_the_ledger
from ..planning.inputs.provenance import identity, with_earlier_defaults
from ..planning.sources.loading import Inputs, make_task
from ..planning.study.study import Study
from ..report.files import report_files
from ..runs.checkpoint import require_same
from ..runs.ownership import is_run_folder, lost_files, update
from ..runs.run import read_record, read_study
from .results import Plan


def _restore(plan: Plan, folder: Path, lost: list[str]) -> None:
    """Make an earlier release's missing files from its run, since this release would plan other networks."""
    layout = plan.record.recommended
    usual = [*plan.network_files(layout, "recommended")]
    if plan.room is not None:
        usual += [*plan.room.files(), "station-sheets.html"]
    if plan.record.records is not None:
        usual += ["stations.csv", "flags.csv"] if plan.record.records.screened else ["stations.csv"]
    if not all((folder / name).exists() for name in (*lost, *usual, "figures")):
        files = plan.data_files() | report_files(plan, layout)
        wanted = [name for name in files if name in (*lost, *usual) or name.startswith("figures/")]
        update(folder, {name: files[name] for name in wanted if not (folder / name).exists()}, ())


def finished_run(folder: Path, study: Study, inputs: Inputs) -> Plan | None:
    """The run in a folder, if there is one that is finished and whole. It must be of this study."""
    if not is_run_folder(folder):
        return None
    if gone := [name for name in ("run.json", "study.toml") if not (folder / name).is_file()]:
        raise InputError(
            f"{folder} has lost {gone[0]}, so it may hold another plan. Restore that file, or start afresh with "
            "--overwrite in place of --resume."
        )
    record, saved = read_record(folder), read_study(folder)
    before = identity(tomllib.loads(saved), record.inputs) | {"placement": record.versions["placement"]}
    with collect_notes():  # the run holds the same remarks
        now = identity(make_task(with_earlier_defaults(study, before), inputs.source).study.plain(), inputs.files)
    require_same(before, now, folder, record.format_version)
    lost = lost_files(folder)
    if not record.finished or (lost and record.versions["placement"] == __version__):
        return None
    with off_the_ledger():
        plan = Plan.load(folder)
        if record.versions["placement"] != __version__:
            _restore(plan, folder, lost)
    return plan
