"""Comparing layouts as users call it."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.errors import InputError, collect_notes, listing
from ..core.progress import Progress, silent
from ..core.settings import as_tuple
from ..core.threads import using_workers
from ..io.files.access import PathLike, csv_text, without_folders, write_text
from ..io.files.ledger import keeps_inputs
from ..io.tables.layouts import read_layouts
from ..io.tables.options import TableOptions, beside, for_places
from ..io.tables.reading import TableSource, is_station_source
from ..planning.evaluation.run_errors import inputs_again, refuse_beside_run
from ..planning.inputs.provenance import without_input_folders
from ..planning.study.study import Study, most_cost
from ..proposals.judging import Judged, Judgement, judge
from ..proposals.placing import Table
from ..report.proposal_prose import verdict
from ..runs.entry import Interval
from ..runs.ownership import paths_beside_no_run
from ..runs.run import Run
from .planning import AnyInput, as_study

_FILES = ("report.html", "comparison.csv")
_OF_A_SEARCH = (
    *("stations", "add", "close", "move", "objective", "preset", "types", "years", "validate", "validate_on"),
    *("replications", "refit", "resume", "scheduler", "time_limit", "room_tolerance", "sites"),
    *("phases", "phase_budgets", "phase_years"),
)


class LayoutComparison:
    """What `compare_layouts` returns. It displays itself in Jupyter.

    Attributes
    ----------
    table : pandas.DataFrame
        The content of comparison.csv: a row for each layout in the order given, and then for each planned network.
    unit : str
        The unit of the errors.
    interpolator : str
        The name of the interpolator that mapped them all.
    notes : list of str
        How the inputs were treated.
    """

    def __init__(self, judgement: Judgement, notes: list[str]) -> None:
        self._judgement = judgement
        rows = [_row(one, *gain) for one, gain in zip(judgement.networks, judgement.gains_over_first())]
        self.table = pd.DataFrame(rows)
        self.table.loc[len(judgement.layouts) :, "planned"] = True
        self.unit = judgement.run.record.unit
        self.interpolator = judgement.run.record.interpolator.name
        self.notes = notes

    def verdict(self) -> str:
        """Which layout is shown to be best, if any, and what a plan reaches."""
        return " ".join(verdict(self._judgement))

    def save(self, out: PathLike, *, overwrite: bool = False) -> Path:
        """Write the report and its table.

        Parameters
        ----------
        out
            The folder that gets report.html and comparison.csv.
        overwrite
            Whether to replace an earlier comparison.

        Returns
        -------
        pathlib.Path
            The report's file.
        """
        from ..report.proposals import proposals_html

        report, table = paths_beside_no_run(out, _FILES, overwrite=overwrite)
        write_text(report, proposals_html(self._judgement, self.notes))
        write_text(table, csv_text(self.table))
        return report

    def __repr__(self) -> str:
        return f"<LayoutComparison: {self.verdict()}>"

    def _repr_html_(self) -> str:
        from ..report.proposals import proposals_overview

        return proposals_overview(self._judgement)


def _row(network: Judged, gain: float, gain_interval: Interval | None) -> dict[str, Any]:
    def ends(prefix: str, interval: Interval | None) -> dict[str, float]:
        return {
            f"{prefix}{end}": float("nan") if interval is None else getattr(interval, end) for end in ("low", "high")
        }

    return {
        "name": network.name,
        "planned": False,
        "stations": len(network.stations),
        "expected_error": network.error,
        **ends("", network.interval),
        "gain_over_first": gain,
        **ends("gain_", gain_interval),
        "worst_outage": float("nan") if network.outage is None else network.outage.error,
        "cost": float("nan") if network.cost is None else network.cost,
        "broken_limits": " ".join(network.breaches),
    }


@keeps_inputs
def compare_layouts(
    source: Study | AnyInput | Sequence[AnyInput] | None,
    layouts: TableSource | Sequence[TableSource] | Mapping[str, TableSource],
    *,
    run: PathLike | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    **settings: Any,
) -> LayoutComparison:
    """Score several layouts on the same places and steps, mapped as a plan would map them, beside a planned one.

    Parameters
    ----------
    source
        The grids or the station records to score on; None if `run` is given.
    layouts
        Tables of stations, or a dictionary that names them. A table with a column "layout" holds several.

        If none has a station that stands already, each is an addition to those. Otherwise each is a whole network.
    run
        Take the data, the prices and the limits of this run folder's study.
    out
        Compare the layouts in a report, and write report.html and comparison.csv into this folder.
    overwrite
        Replace an earlier comparison in that folder.
    progress
        As in `plan`.
    **settings
        Those of `plan` for the data, the model, the prices and the limits.

    Returns
    -------
    LayoutComparison
        Each layout's error, gain over the first, worst outage, cost and broken limits.

    Examples
    --------
    >>> import pandas as pd
    >>> import placement
    >>> records = placement.datasets.hill_records(stations=12, days=60, faults=False)
    >>> kept = pd.DataFrame({"layout": list("aaabbb"), "station": ["H01", "H02", "H03", "H04", "H05", "H06"]})
    >>> placement.compare_layouts(records, kept, variable="temp").table["name"].tolist()
    ['a', 'b', 'Planned, with 3']
    """
    if refused := [f"--{key.replace('_', '-')}" for key in _OF_A_SEARCH if key in settings]:
        raise InputError(f"Layouts are compared by their map error, with one type of station. Drop {listing(refused)}.")
    if "zones" in settings and "per_zone" not in settings:
        raise InputError("In a comparison, --zones serves only for quotas. Give --per-zone too, or drop --zones.")
    if out is not None:
        paths_beside_no_run(out, _FILES, overwrite=overwrite)
    with collect_notes() as notes:
        study = _study(source, run, settings)
        options = settings.get("tables", TableOptions()) if run else study.tables
        is_records = any(map(is_station_source, study.grid))
        if not (is_records or study.existing is not None or study.targets is not None or study.background is not None):
            of_grids = TableOptions(missing=study.tables.missing)  # the other options are for the layouts
            study = study.changed(tables=of_grids, resample=study.grid_options.resample)
        with using_workers(study.workers):
            tables = _tables(layouts, for_places(options) if is_records else beside(options))
            judgement = judge(study, tables, progress)
    told = [without_folders(without_input_folders(line, study), as_tuple(layouts)) for line in dict.fromkeys(notes)]
    result = LayoutComparison(judgement, told)
    if out is not None:
        result.save(out, overwrite=overwrite)
    return result


def _study(source: Any, run: PathLike | None, settings: Mapping[str, Any]) -> Study:
    if run is None and source is None:
        raise InputError("Give a grid or station records, or a run folder with --run.")
    if run is None:
        study = as_study(source, {**settings, "stations": 1, "add": None, "close": None, "move": None})
    else:
        refuse_beside_run([key for key in settings if key != "tables"] + ["grid"] * (source is not None))
        study = inputs_again(Run.load(run), Path(run), "keeps no held-out steps to compare layouts on")[0]
    if study.types is not None:
        raise InputError("Layouts with --types cannot be compared yet. Score each on its own, with evaluate --run.")
    study = study.changed(
        phases=(),
        phase_budgets=(),
        phase_years=(),
        budget=most_cost(study),
        stations=1,
        add=None,
        close=None,
        move=None,
    )
    return study.changed(preset=None, validate=(), replications=1, refit=True, time_limit=None, out=None, resume=False)


def _tables(layouts: Any, options: TableOptions) -> dict[str, Table]:
    """Read the layouts, and name each after its file and its entry in the column `layout`."""
    given = list(layouts.items()) if isinstance(layouts, Mapping) else _named(as_tuple(layouts))
    if not given:
        raise InputError("Give the layouts to compare, each with --layout.")
    tables: dict[str, Table] = {}
    for name, table in given:
        for part, stations in read_layouts(table, options).items():
            is_enough = part and len(given) == 1
            tables[part if is_enough else f"{name}: {part}".removesuffix(": ")] = stations
    return tables


def _named(tables: Sequence[Any]) -> list[tuple[str, Any]]:
    """Name each table after its file. Names that would be alike get their folders, or else their numbers."""
    names = [Path(table).stem if isinstance(table, str | os.PathLike) else "layout" for table in tables]
    if len(set(names)) < len(names) and all(isinstance(table, str | os.PathLike) for table in tables):
        names = [f"{Path(table).absolute().parent.name}/{name}" for table, name in zip(tables, names)]
    counts = Counter(names)
    return [
        (name if counts[name] == 1 else f"{name} {number}", table)
        for number, (name, table) in enumerate(zip(names, tables), 1)
    ]
