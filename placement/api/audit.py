"""Auditing a network as users call it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..auditing.standard import Standard
from ..auditing.state import State, state_of
from ..core.errors import InputError, collect_notes
from ..core.progress import Progress, silent
from ..core.settings import as_tuple
from ..core.threads import using_workers
from ..io.files.access import PathLike, csv_text, without_folders, write_text
from ..io.files.ledger import keeps_inputs
from ..io.grids.reading import GridOptions, GridSource
from ..io.suggestion import repeating
from ..io.tables.options import TableOptions
from ..io.tables.reading import TableSource, is_station_source
from ..io.vectors.regions import ShapeSource
from ..planning.sources.loading import load_source
from ..planning.sources.stations import StationSource
from ..planning.study.study import MOST_STATIONS, Study
from ..report.audit_prose import summary
from ..report.words import counted
from ..runs.ownership import paths_beside_no_run
from ..runs.tables import flag_table

_FILES = ("report.html", "stations.csv", "completeness.csv", "flags.csv")


class Audit:
    """What `audit` returns: the state of a network, in tables. It displays itself in Jupyter.

    Attributes
    ----------
    stations : pandas.DataFrame
        The content of stations.csv.
    completeness : pandas.DataFrame
        The share of its readings that each station has in each year, or in each month of a short record.
    flags : pandas.DataFrame
        The faults that screening found, as in a plan's flags.csv.
    weakest : pandas.DataFrame
        The places where the map errs most, with their errors and their nearest stations.
    bands : pandas.DataFrame or None
        The share of the area and the number of stations in each band of elevation; None without terrain.
    commands : dict
        The `plan` commands that follow from the audit, by what each is for.
    notes : list of str
        Remarks on the files.
    """

    def __init__(self, state: State, files: Sequence[Any]) -> None:
        self._state = state
        self._files = files
        self.stations: pd.DataFrame = state.stations.copy()
        self.completeness: pd.DataFrame = state.completeness.copy()
        self.flags: pd.DataFrame = flag_table(state.flags)
        self.weakest: pd.DataFrame = state.ground.weakest.copy()
        self.bands: pd.DataFrame | None = None if state.bands is None else state.bands.copy()
        self.commands = dict(state.commands)
        self.notes = list(state.notes)

    def summary(self) -> str:
        """The findings in a few sentences."""
        return " ".join(summary(self._state))

    def save(self, out: PathLike, *, overwrite: bool = False) -> Path:
        """Write the report and its tables.

        Parameters
        ----------
        out
            The folder that gets report.html, stations.csv, completeness.csv and flags.csv.
        overwrite
            Whether to replace an earlier audit.

        Returns
        -------
        pathlib.Path
            The report's file.
        """
        from ..report.audit import audit_html

        paths = paths_beside_no_run(out, _FILES, overwrite=overwrite)
        state = self._state
        commands = {purpose: without_folders(line, self._files) for purpose, line in state.commands.items()}
        notes = [without_folders(line, self._files) for line in state.notes]
        page = audit_html(replace(state, commands=commands, notes=notes))
        shares = ["completeness", "recent_completeness", "nearest_km"]
        tables = [
            state.stations.round(dict.fromkeys(shares, 4)),
            state.completeness.round(4).reset_index(),
            flag_table(state.flags),
        ]
        for path, text in zip(paths, [page, *map(csv_text, tables)]):
            write_text(path, text)
        return paths[0]

    def __repr__(self) -> str:
        return f"<Audit: {self.summary()}>"

    def _repr_html_(self) -> str:
        from ..report.audit import audit_overview

        return audit_overview(self._state)


@keeps_inputs
def audit(
    records: TableSource | Sequence[TableSource | GridSource],
    *,
    variable: str | None = None,
    elevation: GridSource | Sequence[GridSource] | None = None,
    region: ShapeSource | None = None,
    spacing: str | None = None,
    interval: str | None = None,
    completeness: float | None = None,
    screen: bool = True,
    out: PathLike | None = None,
    overwrite: bool = False,
    grid_options: GridOptions | None = None,
    table_options: TableOptions | None = None,
    progress: Progress = silent,
) -> Audit:
    """Report on a network as it stands: its gaps and faults, its redundant stations, and where its map is weakest.

    Parameters
    ----------
    records
        The station records, in one file or several. A grid among them gives the terrain.
    variable
        The variable to audit; by default the only one.
    elevation
        The terrain, which the bands of elevation need: a variable, a file, or the tiles of one. Or the records' column
        of heights.
    region
        The area that the network should serve: polygons, a mask file or a mask variable. By default, the terrain's
        cells, or else the land or water among the stations.
    spacing
        The spacing that the network should have at most, such as 30km. By default 200km, as in the WMO's GBON.

        A network's spacing is the square root of the area for each station that still reports.
    interval
        The longest time that should pass between a station's readings, such as 10min or 1d. By default 1h, as in GBON.
    completeness
        The share of its readings that each station should deliver. By default 0.8, as in GBON.
    screen
        As in `plan`.
    out
        Write report.html, stations.csv, completeness.csv and flags.csv into this folder.
    overwrite
        Replace an earlier audit in that folder.
    grid_options, table_options
        As in `inspect`.
    progress
        As in `plan`.

    Returns
    -------
    Audit
        The findings, as DataFrames.

    Examples
    --------
    >>> import placement
    >>> records = placement.datasets.hill_records(stations=12, days=60, faults=False)
    >>> found = placement.audit(records, variable="temp", interval="1d")
    >>> len(found.stations)
    12
    """
    sources = as_tuple(records)
    standard = Standard.of(spacing, interval, completeness)
    if len(as_tuple(variable)) > 1:
        raise InputError("An audit is of one variable. Make one for each.")
    if out is not None:
        paths_beside_no_run(out, _FILES, overwrite=overwrite)
    if not any(map(is_station_source, sources)):
        raise InputError(
            "An audit needs station records: a table with times, or a CF station file. To judge stations on a grid, "
            "use placement evaluate."
        )
    settings = {"variable": variable, "elevation": elevation, "region": region}
    study = Study(
        grid=sources,
        add=1,
        screen=screen,
        tables=table_options or TableOptions(),
        **dict(grid_options or ()),
        **settings,
    )
    with collect_notes() as notes, using_workers(None):
        source = load_source(study)
        assert isinstance(source, StationSource)
        state = state_of(study, source, standard, progress)
    commands = {
        purpose: repeating(
            "plan", sources, {**settings, "no-screen": not screen, **job}, (grid_options, table_options), ()
        )
        for purpose, job in _jobs(state).items()
    }
    files = (*sources, *as_tuple(elevation), region, study.tables.positions)
    result = Audit(replace(state, commands=commands, notes=notes), files)
    if out is not None:
        result.save(out, overwrite=overwrite)
    return result


def _jobs(state: State) -> dict[str, Mapping[str, Any]]:
    """The plans that follow from an audit, each with its settings."""
    stopped, spare = len(state.named("stopped")), len(state.named("redundant"))
    jobs: dict[str, Mapping[str, Any]] = {}
    if spare:
        purpose = f"Choose the best {counted(spare, 'station')} to close" + f", beside the {stopped} stopped" * bool(
            stopped
        )
        jobs[purpose] = {"region": None, "close": stopped + spare, "out": "fewer"}  # a region would leave some out
    if lost := state.stopped_inside:
        jobs[f"Find the best sites for {counted(lost, 'station')}, in place of the stopped"] = {
            "add": lost,
            "out": "replaced",
        }
    if 0 < state.shortfall <= MOST_STATIONS - len(state.stations):
        jobs[f"Add the {counted(state.shortfall, 'station')} that the spacing takes"] = {
            "add": state.shortfall,
            "out": "denser",
        }
    if state.bands is not None and state.bands["lacks_station"].any():
        heights = state.stations["elevation"]  # a plan counts the stopped stations in a band too
        limits = [
            f"elevation-band:above={above:g},below={below:g},least={heights.between(above, below, 'left').sum() + 1}"
            for above, below in state.bands[state.bands["lacks_station"]][["above", "below"]].to_numpy()
        ]
        jobs["Put a station into each band of elevation that lacks one"] = {
            "add": len(limits),
            "require": limits,
            "out": "every-height",
        }
    jobs["See what each further station would gain"] = {"add": "1:10", "out": "more"}
    return jobs
