"""Surveys as users call them."""

from collections.abc import Sequence
from pathlib import Path

from ..core.threads import using_workers
from ..io.files import PathLike, atomic, check_output, csv_text, write_text
from ..io.grid_output import write_netcdf
from ..io.grids import GridOptions, GridSource
from ..io.regions import ShapeSource
from ..io.stations import TableOptions, TableSource
from ..survey.files import NextSites, Stratification, propose, share_out


def _outputs(out: PathLike | None, suffixes: Sequence[str], overwrite: bool) -> list[Path]:
    """The table, then the files beside it."""
    if out is None:
        return []
    table = check_output(out, overwrite=overwrite)
    return [table, *(check_output(table.with_name(table.stem + suffix), overwrite=overwrite) for suffix in suffixes)]


def _write(result: NextSites | Stratification, paths: list[Path]) -> None:
    from ..report.survey import survey_png

    with atomic(paths[1]) as picture:
        picture.write_bytes(survey_png(result.picture, classes=isinstance(result, Stratification)))
        if isinstance(result, Stratification):
            with atomic(paths[2]) as scratch:
                write_netcdf(result.parts, scratch)
        write_text(paths[0], csv_text(result.sites))


def next_sites(
    table: TableSource | None,
    like: GridSource,
    *,
    count: int = 1,
    value: str | None = None,
    tolerance: float | None = None,
    budget: int | None = None,
    region: ShapeSource | None = None,
    exclude: ShapeSource | Sequence[ShapeSource] = (),
    out: PathLike | None = None,
    overwrite: bool = False,
    grid_options: GridOptions | None = None,
    table_options: TableOptions | None = None,
) -> NextSites:
    """The next cells of `like` to measure, from the readings so far, in the order in which they were taken.

    Without a table, the first sites. `out` gets the sites as CSV, and a map beside it as `<name>.png`.
    """
    paths = _outputs(out, [".png"], overwrite)
    with using_workers(None):
        result = propose(table, like, count, value, tolerance, budget, region, exclude, grid_options, table_options)
    if paths:
        _write(result, paths)
    return result


def stratify(
    overview: GridSource,
    *,
    samples: int,
    variable: str | None = None,
    parts: int = 4,
    region: ShapeSource | None = None,
    exclude: ShapeSource | Sequence[ShapeSource] = (),
    seed: int = 0,
    out: PathLike | None = None,
    overwrite: bool = False,
    grid_options: GridOptions | None = None,
) -> Stratification:
    """Split an overview into homogeneous parts, and share the samples out among them.

    `out` gets the sites as CSV; beside it go a map, `<name>.png`, and the parts for `make_map`, `<name>.parts.nc`.
    """
    paths = _outputs(out, [".png", ".parts.nc"], overwrite)
    with using_workers(None):
        result = share_out(overview, samples, variable, parts, region, exclude, seed, grid_options)
    if paths:
        _write(result, paths)
    return result
