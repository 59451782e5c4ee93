"""Comparing interpolators as users call it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..comparison.experiment import grid_experiment, table_experiment
from ..comparison.illustrations import Illustrations
from ..comparison.predictors import PredictorFiles
from ..comparison.ranking import Ranking, rank
from ..comparison.with_history import LEAST_SERIES
from ..core.errors import InputError, collect_notes, note
from ..core.progress import Progress, silent
from ..core.settings import as_tuple
from ..core.threads import using_workers
from ..interpolation.base import Interpolator
from ..interpolation.sample import check_bounds
from ..io.files.access import PathLike, check_output, csv_text, without_folders, write_text
from ..io.files.ledger import keeps_inputs
from ..io.grids.reading import GridOptions, GridSource
from ..io.suggestion import repeating
from ..io.tables.options import TableOptions, beside
from ..io.tables.reading import TableSource, read_stations


def _paths(out: PathLike, overwrite: bool) -> list[Path]:
    """The report's file, and for a folder those of the scores and of the residuals."""
    if Path(out).suffix.lower() in (".html", ".htm"):
        return [check_output(out, overwrite=overwrite)]
    return [
        check_output(Path(out) / name, overwrite=overwrite) for name in ("report.html", "scores.csv", "residuals.csv")
    ]


def _flat(scores: pd.DataFrame) -> pd.DataFrame:
    """The scores with a column for each end of an interval."""
    columns: dict[str, pd.Series] = {}
    for name, column in scores.items():
        if str(name).endswith("_interval"):
            stem = str(name).removesuffix("interval")
            columns |= {f"{stem}low": column.str[0], f"{stem}high": column.str[1]}
        else:
            columns[str(name)] = column.infer_objects()
    return pd.DataFrame(columns)


class Comparison(Ranking):
    """What `compare` returns: interpolators, best first, with the evidence. It displays itself in Jupyter."""

    def save(self, out: PathLike, *, overwrite: bool = False) -> Path:
        """Write the report.

        Parameters
        ----------
        out
            An HTML file, or a folder that gets report.html, scores.csv and residuals.csv.
        overwrite
            Whether to replace an earlier one.

        Returns
        -------
        pathlib.Path
            The report's file.
        """
        from ..report.comparison import comparison_html

        report, *tables = _paths(out, overwrite)
        with collect_notes():
            texts = {report: comparison_html(self, Illustrations.of(self))}
        if tables:
            texts |= {tables[0]: csv_text(_flat(self.table)), tables[1]: csv_text(self.residual_table)}
        for path, text in texts.items():
            write_text(path, text)
        return report

    def __repr__(self) -> str:
        return f"<Comparison: {self.verdict()}>"

    def _repr_html_(self) -> str:
        from ..report.comparison import comparison_table

        return comparison_table(self)


@keeps_inputs
def compare(
    table: TableSource,
    *,
    value: str | None = None,
    time: str | None = None,
    interpolator: str | Interpolator | Sequence[str | Interpolator] | Mapping[str, str | Interpolator] = (),
    variogram: str | None = None,
    scheme: str | None = None,
    test: TableSource | None = None,
    grid: GridSource | None = None,
    variable: str | None = None,
    elevation: GridSource | Sequence[GridSource] | None = None,
    covariate: GridSource | Sequence[GridSource] | None = None,
    background: GridSource | TableSource | Sequence[GridSource] | None = None,
    log: bool = False,
    bounds: tuple[float, float] | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    overwrite: bool = False,
    grid_options: GridOptions | None = None,
    table_options: TableOptions | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Score interpolators on readings that they have not seen, to find which one to trust.

    Parameters
    ----------
    table
        A table of stations with their readings.
    value
        The column of readings, if there are several.
    time
        Use only this step of a time series, such as 2024-03-31.
    interpolator
        An interpolator to score: gp, ok, ked, forest, anomaly, idw, idw-tuned, tps, nearest, bspline or pykrige.
        By default, the usual ones that suit the table.

        In Python, give a name, an object with `fit` and `predict` such as a scikit-learn regressor, a list of those, or
        a dictionary that labels them.
    variogram
        The model that kriging fits: exponential (the default), spherical, gaussian or matern. To fix its parameters,
        write it like spherical:psill=1,range=2km.
    scheme
        What to leave out in turn: loo (each station, the default), blocks (squares of stations), edges (the outermost
        stations) or nearest-distance (groups that are as far from the rest as the map's places are).
    test
        Instead of `scheme`: a second table of readings to score on.
    grid
        Let the stations read this grid, and score on its cells. The table then needs only their positions.
    variable
        The variable of that grid.
    elevation
        The heights for gp, ked and forest: a column, a variable of `grid`, or terrain files.
    covariate
        Something else that is known everywhere, for gp, ked and forest: a column, or a grid's FILE or FILE:VARIABLE.
    background
        A forecast, radar or satellite field: a grid in one file, several or a folder, or series at the stations. Its
        variable has the readings' name, unless given as FILE:VARIABLE. Interpolators are then scored with it and
        without, beside the background alone.
    log
        Compare on the logarithm of the values.
    bounds
        Clip the estimates to a least and a greatest value, such as 0:100, or 0: for rain.

        In Python, give a pair of numbers.
    seed
        The seed of the folds and of the intervals' resamples. By default 0.
    out
        Write a report to this HTML file, or write report.html, scores.csv and residuals.csv into this folder.
    overwrite
        Replace the output if it exists.
    grid_options, table_options
        As in `inspect`.
    progress
        As in `plan`.

    Returns
    -------
    Comparison
        The interpolators, best first, with their errors and intervals.

    Examples
    --------
    >>> import placement
    >>> records = placement.datasets.hill_records(days=5, faults=False)
    >>> found = placement.compare(records, value="temp", interpolator=["idw", "ked"])
    >>> found.table["interpolator"].tolist()
    ['ked', 'idw']
    """
    if test is not None and (scheme is not None or grid is not None):
        raise InputError("--test sets the readings to score on. Drop --scheme and --grid, or drop --test.")
    if seed < 0:
        raise InputError("--seed must not be negative.")
    if out is not None:
        _paths(out, overwrite)
    with collect_notes() as notes, using_workers(None):
        stations = read_stations(table, table_options)
        given = PredictorFiles(covariate, background, table_options, grid_options)
        if grid is None:
            others = None if test is None else read_stations(test, beside(table_options or TableOptions()))
            trial = table_experiment(
                stations,
                others,
                value or variable,
                time,
                elevation,
                scheme or "loo",
                grid_options,
                given,
            )
        else:
            trial = grid_experiment(stations, grid, variable or value, elevation, scheme, grid_options, given)
        if log:
            trial = replace(
                trial,
                name=f"log {trial.name}",
                unit="",
                train=trial.train.logarithm(),
                test=trial.test and trial.test.logarithm(),
            )
        if not as_tuple(interpolator) and len(trial.times) >= LEAST_SERIES and not trial.tests_cells:
            note("To fill gaps or continue closed stations, try --interpolator anomaly too. It learns from the series.")
        ranking = rank(trial, interpolator, variogram, scheme or "loo", check_bounds(bounds), seed, progress, notes)
    files = (
        table,
        test,
        grid,
        *as_tuple(background),
        *as_tuple(elevation),
        *as_tuple(covariate),
        table_options and table_options.positions,
    )
    settings = {
        "value": value,
        "time": time,
        "interpolator": list(interpolator.values()) if isinstance(interpolator, Mapping) else interpolator,
        "variogram": variogram,
        "scheme": scheme,
        "test": test,
        "grid": grid,
        "variable": variable,
        "elevation": elevation,
        "covariate": covariate,
        "background": background,
        "log": log,
        "bounds": bounds and ":".join(f"{end:g}" if math.isfinite(end) else "" for end in bounds),
        "seed": seed or None,
    }
    command = repeating("compare", table, settings, (grid_options, table_options), files)
    notes[:] = [without_folders(line, files) for line in notes]
    trial = replace(trial, description=without_folders(trial.description, files))
    result = Comparison(**vars(replace(ranking, trial=trial, command=command)))
    if out is not None:
        result.save(out, overwrite=overwrite)
    return result
