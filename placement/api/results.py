"""A finished plan as users hold it: saving it, loading it and writing its reports again."""

from collections.abc import Mapping
from pathlib import Path

from ..core.errors import InputError, WriteError
from ..core.progress import Progress, silent
from ..core.threads import using_workers
from ..io.files.access import PathLike
from ..report.files import files_of_featured, report_files
from ..report.revision import headline
from ..revision.offering import featuring
from ..runs.folder import Workspace, claim
from ..runs.ownership import update
from ..runs.run import Run, folder_of


class Plan(Run):
    """A Pareto front of networks, the recommended one among them, and the evidence for it.

    `plan`, `revise` and `load_run` return one. It displays itself in Jupyter.
    """

    def summary(self, layout: int | None = None) -> str:
        """The recommendation in a few plain sentences.

        Parameters
        ----------
        layout
            The number of another network to describe.

        Returns
        -------
        str
            The first paragraph of the report.
        """
        layout = layout or self.record.recommended
        return " ".join(headline(featuring(self, None, layout, only_figures=True), layout))

    def save(self, out: PathLike, *, overwrite: bool = False) -> None:
        """Write the run folder, with its reports.

        Parameters
        ----------
        out
            The folder.
        overwrite
            Whether to replace an earlier run there.
        """
        with claim(out, overwrite=overwrite) as workspace:
            self._publish(workspace)

    def _publish(
        self, workspace: Workspace, further: Mapping[str, bytes] | None = None, progress: Progress = silent
    ) -> None:
        """Write the run folder. A report that cannot be drawn does not cost the plan."""
        progress("Writing the report", 0, 1)
        files = {**self.data_files(), **(further or {})}
        try:
            files |= report_files(self, self.record.recommended)
        except Exception as error:
            workspace.publish(files)
            raise WriteError(
                f"The plan is saved in {workspace.folder}, but its report could not be drawn "
                f"({type(error).__name__}: {error}). To try again, give that folder to placement report."
            ) from error
        progress("Writing the report", 1, 1)
        workspace.publish(files)

    def __repr__(self) -> str:
        return f"<Plan of {len(self.front)} networks. {self.summary()}>"

    def _repr_html_(self) -> str:
        from ..report.page import notebook_html

        return notebook_html(self)


def load_run(folder: PathLike) -> Plan:
    """Read a run folder. Its inputs need not exist any more.

    Parameters
    ----------
    folder
        A run folder.

    Returns
    -------
    Plan
        The plan as it was saved.

    Examples
    --------
    >>> import placement
    >>> records = placement.datasets.hill_records(stations=12, days=60, faults=False)
    >>> plan = placement.plan(records, variable="temp", stations=4, holdout=0, out="four")
    >>> placement.load_run("four").summary() == plan.summary()
    True
    """
    return Plan.load(folder)


def rebuild_report(
    folder: PathLike,
    *,
    layout: int | None = None,
    weights: Mapping[str, float] | None = None,
    limits: Mapping[str, float] | None = None,
) -> int:
    """Write a run folder's reports again, for the recommended network or another.

    Another network is also written to the files `chosen.*`, and its reserves and tables to `networks/NUMBER`. The
    files `recommended.*` never change.

    Parameters
    ----------
    folder
        As in `load_run`.
    layout
        The number of the network to feature. By default, the recommended one.
    weights
        Instead of `layout`: how much each measure matters. The network with the least weighted sum is featured.
    limits
        Instead of `layout`: the worst value allowed for a measure.

    Returns
    -------
    int
        The number of the featured network.

    Examples
    --------
    >>> import placement
    >>> records = placement.datasets.hill_records(stations=12, days=60, faults=False)
    >>> plan = placement.plan(records, variable="temp", stations="3:8", holdout=0, out="sizes")
    >>> featured = placement.rebuild_report("sizes", limits={"stations": 3})
    >>> len(plan.network(featured))
    3
    """
    if layout is not None and (weights or limits):
        raise InputError("Choose either by --layout, or by --weight and --limit.")
    run = load_run(folder)
    root = Path(folder).expanduser()
    layout = run.choose(weights, limits) if layout is None else layout
    chosen = run.network_files(layout, "chosen")
    with using_workers(None):
        featured = featuring(run, root, layout)
    files = report_files(featured, layout)
    if layout != run.record.recommended:
        pick = featured.networks.pick(layout)
        files |= chosen | ({} if pick is None else folder_of(featured, pick))
    update(root, files, outdated={*chosen, *files_of_featured(run)})
    return layout
