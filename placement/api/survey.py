"""Surveys as users call them."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from ..core.errors import InputError
from ..core.threads import using_workers
from ..io.files.access import PathLike, atomic, check_output, csv_text, signature, write_text
from ..io.files.ledger import keeps_inputs
from ..io.grids.reading import GridOptions, GridSource
from ..io.output.grid_files import write_netcdf
from ..io.tables.options import TableOptions
from ..io.tables.reading import TableSource
from ..io.vectors.regions import ShapeSource
from ..survey.files import NextSites, Stratification, propose, share_out

_OWN_HEADER = re.compile(rb"station,x,y,(lon,lat,)?row,col\b")


def _outputs(out: PathLike | None, suffixes: Sequence[str], overwrite: bool) -> list[Path]:
    """Check the paths of the table and of the files beside it, and return them in that order."""
    if out is None:
        return []
    table = check_output(out, overwrite=overwrite)
    beside = [table.with_name(table.stem + suffix) for suffix in suffixes]
    is_earlier = table.exists() and _OWN_HEADER.match(signature(table, 200))
    if not is_earlier and (foreign := [path for path in beside if path.exists()]):
        raise InputError(f"{foreign[0]} would be replaced, and belongs to no earlier {table}. Choose another --out.")
    return [table, *(check_output(path, overwrite=overwrite) for path in beside)]


def _write(result: NextSites | Stratification, paths: list[Path]) -> None:
    from ..report.figures.survey import survey_png

    with atomic(paths[1]) as picture:
        picture.write_bytes(survey_png(result.picture, classes=isinstance(result, Stratification)))
        if isinstance(result, Stratification):
            with atomic(paths[2]) as scratch:
                write_netcdf(result.parts, scratch)
        write_text(paths[0], csv_text(result.sites))


@keeps_inputs
def next_sites(
    table: TableSource | None,
    like: GridSource,
    *,
    count: int = 1,
    value: str | None = None,
    tolerance: float | None = None,
    budget: int | None = None,
    method: Literal["auto", "kong"] = "auto",
    region: ShapeSource | None = None,
    exclude: ShapeSource | Sequence[ShapeSource] = (),
    out: PathLike | None = None,
    overwrite: bool = False,
    grid_options: GridOptions | None = None,
    table_options: TableOptions | None = None,
) -> NextSites:
    """Say where to measure next, from the readings so far.

    Parameters
    ----------
    table
        The readings so far, oldest first. Without any, the first sites are proposed.
    like
        A grid whose cells are the possible sites.
    count
        How many sites to propose. By default 1.
    value, overwrite
        As in `compare`.
    tolerance
        The error that the map may have. By default, a tenth of the readings' range.
    budget
        How many readings you mean to take in all. Give the same number each time, since the sites are laid out for it.
    method
        How sites are chosen. The default, auto, lays a lattice that grows denser where the readings show that this
        pays. kong is the method of Kong (2008).
    region
        The area to survey: polygons or a mask.
    exclude
        Ground on which not to measure: polygons or a mask.
    out
        The CSV file to write. A map goes beside it, as a PNG file.
    grid_options, table_options
        As in `inspect`.

    Returns
    -------
    NextSites
        The sites, and whether the map is probably good enough already.

    Examples
    --------
    >>> import placement
    >>> first = placement.next_sites(None, placement.datasets.hill_terrain(), count=16)
    >>> len(first.sites), first.target_met
    (16, False)
    """
    paths = _outputs(out, [".png"], overwrite)
    with using_workers(None):
        asked = count, value, tolerance, budget, method
        result = propose(table, like, *asked, region, exclude, grid_options, table_options)
    if paths:
        _write(result, paths)
    return result


@keeps_inputs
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
    """Split an overview into homogeneous parts, and share samples out among them, after Kong (2008).

    Parameters
    ----------
    overview
        A grid or a picture that shows how the field varies.
    samples
        How many sites to choose.
    variable
        The overview's variable, if there are several.
    parts
        How many kinds of ground to tell apart. By default 4.
    region, exclude
        As in `next_sites`.
    seed
        The seed of all random numbers. By default 0.
    out
        The CSV file to write. Beside it go a map, as a PNG file, and the parts, as a .parts.nc file.
    overwrite
        As in `compare`.
    grid_options
        As in `inspect`.

    Returns
    -------
    Stratification
        The sites and the parts.

    Examples
    --------
    >>> import placement
    >>> survey = placement.stratify(placement.datasets.hill_terrain(), samples=20, parts=3)
    >>> len(survey.sites), survey.sites["part"].nunique()
    (20, 3)
    """
    paths = _outputs(out, [".png", ".parts.nc"], overwrite)
    with using_workers(None):
        result = share_out(overview, samples, variable, parts, region, exclude, seed, grid_options)
    if paths:
        _write(result, paths)
    return result
