"""The commands that choose sites without a history."""

import textwrap
from typing import Annotated, Any

import placement

from .app import SURVEYS, command, say_notes
from .options import (
    Exclude,
    Like,
    Overwrite,
    Region,
    Seed,
    TableFile,
    Value,
    argument,
    given,
    option,
    reading,
    with_reading_flags,
)


@command(SURVEYS, calls=("next_sites",))
@with_reading_flags
def next_sites(
    like: Like,
    out: TableFile,
    grids: dict[str, Any],
    tables: dict[str, Any],
    table: Annotated[str | None, argument("TABLE")] = None,
    count: Annotated[int, option("K")] = 1,
    value: Value = None,
    tolerance: Annotated[float | None, option("ERROR")] = None,
    budget: Annotated[int | None, option("N")] = None,
    method: Annotated[str | None, option("auto|kong")] = None,
    region: Region = None,
    exclude: Exclude = None,
    overwrite: Overwrite = False,
) -> None:
    """Say where to measure next, from the readings so far."""
    settings = given(count=count, value=value, tolerance=tolerance, budget=budget, method=method)
    settings |= given(region=region, exclude=exclude)
    found = placement.next_sites(table, like, out=out, overwrite=overwrite, **settings, **reading(grids, tables))
    say_notes(found.notes)
    print(f"Wrote {len(found.sites)} site(s) to {out}, and a map to {out.with_suffix('.png')}.")
    print(textwrap.fill(found.verdict(), 100))


@command(SURVEYS, calls=("stratify",))
@with_reading_flags
def stratify(
    overview: Annotated[str, argument("OVERVIEW")],
    samples: Annotated[int, option("N")],
    out: TableFile,
    grids: dict[str, Any],
    variable: Annotated[str | None, option("NAME")] = None,
    parts: Annotated[int | None, option("N")] = None,
    region: Region = None,
    exclude: Exclude = None,
    seed: Seed = None,
    overwrite: Overwrite = False,
) -> None:
    """Share samples out among the parts of an overview."""
    settings = given(samples=samples, variable=variable, parts=parts, region=region, exclude=exclude, seed=seed)
    found = placement.stratify(overview, out=out, overwrite=overwrite, **settings, **reading(grids))
    say_notes(found.notes)
    shares = ", ".join(f"{count} in part {part}" for part, count in found.sites.groupby("part").size().items())
    parts_file = out.with_suffix(".parts.nc")
    print(f"Wrote {len(found.sites)} site(s) to {out} ({shares}), and a map to {out.with_suffix('.png')}.")
    print(f"With the readings added, map them with: --like {parts_file} --strata {parts_file}")
