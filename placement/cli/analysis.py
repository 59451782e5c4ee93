"""The commands that work with files and readings."""

import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import placement

from .app import ANALYSIS, command, print_json, print_table, say, say_notes
from .options import (
    Background,
    Bounds,
    Covariate,
    Elevation,
    Json,
    Overwrite,
    Region,
    Seed,
    Table,
    Time,
    Value,
    Variogram,
    argument,
    given,
    one_or_all,
    option,
    parse_bounds,
    reading,
    with_reading_flags,
    without,
)
from .progress import progress_bars


@command(ANALYSIS, calls=("inspect",))
@with_reading_flags
def inspect(
    source: Annotated[list[str], argument("FILE")],
    grids: dict[str, Any],
    tables: dict[str, Any],
    as_json: Json = False,
) -> None:
    """Show what was understood of a file."""
    with progress_bars():
        found = placement.inspect(
            source, **reading(grids, given(crs=grids.get("crs"), elevation_unit=grids.get("elevation_unit")) | tables)
        )
    say_notes(found.notes)
    if as_json:
        print_json(asdict(found))
        return
    size = f"{found.shape[0]} x {found.shape[1]} cells" if found.shape else f"{found.count:,}"
    left_out = f", {found.left_out} row(s) left out" if found.left_out else ""
    print(f"{found.kind.capitalize()}: {size}{left_out}")
    print(f"CRS: {found.crs or 'none'}")
    spans = {"x": found.x_range, "y": found.y_range, "Longitude": found.lon_range, "Latitude": found.lat_range}
    if (found.x_range, found.y_range) == (found.lon_range, found.lat_range):
        spans = without(spans, "x", "y")
    for name, span in spans.items():
        if span:
            print(f"{name}: {span[0]:.9g} to {span[1]:.9g}")
    if found.coordinates:
        print("Taken as: " + ", ".join(f"{role} = {name}" for role, name in found.coordinates.items()))
    if found.unreadable:
        print("Not numbers: " + "; ".join(found.unreadable.values()))
    rows = [
        (n, v.unit, v.steps, v.min, v.max, f"{v.missing:.1%}", ", ".join(v.axes)) for n, v in found.variables.items()
    ]
    if rows:
        print_table([("variable", "unit", "steps", "min", "max", "missing", "other axes"), *rows])
        longest = max(found.variables.values(), key=lambda variable: variable.steps)
        if longest.steps > 1:
            print(f"Time: {longest.first} to {longest.last}")
    print(f"\nNext: {found.command}")


@command(ANALYSIS, calls=("audit",))
@with_reading_flags
def audit(
    records: Annotated[list[str], argument("RECORDS")],
    out: Annotated[Path, option("DIR")],
    grids: dict[str, Any],
    tables: dict[str, Any],
    variable: Annotated[str | None, option("NAME")] = None,
    elevation: Elevation = None,
    region: Region = None,
    spacing: Annotated[str | None, option("DISTANCE")] = None,
    interval: Annotated[str | None, option("TIME")] = None,
    completeness: Annotated[float | None, option("SHARE")] = None,
    screen: Annotated[bool, option(flag="--screen/--no-screen")] = True,
    overwrite: Overwrite = False,
) -> None:
    """Report on a network as it stands: gaps, faults, redundant stations and weak places."""
    with progress_bars() as progress:
        found = placement.audit(
            records,
            variable=variable,
            elevation=one_or_all(elevation),
            region=region,
            spacing=spacing,
            interval=interval,
            completeness=completeness,
            screen=screen,
            out=out,
            overwrite=overwrite,
            progress=progress,
            **reading(without(grids, "missing"), without(tables, "resample")),
        )
    say_notes(found.notes)
    print(textwrap.fill(found.summary(), 100))
    for purpose, line in found.commands.items():
        print(f"\n{purpose}:\n  {line}")
    print(f"\nReport: {out / 'report.html'}")


@command(ANALYSIS, calls=("compare",))
@with_reading_flags
def compare(
    table: Table,
    grids: dict[str, Any],
    tables: dict[str, Any],
    value: Value = None,
    time: Time = None,
    interpolator: Annotated[list[str] | None, option("NAME")] = None,
    variogram: Variogram = None,
    scheme: Annotated[str | None, option("NAME")] = None,
    test: Annotated[str | None, option("TABLE")] = None,
    grid: Annotated[str | None, option("GRID")] = None,
    variable: Annotated[str | None, option("NAME")] = None,
    elevation: Annotated[list[str] | None, option("NAME|FILE")] = None,
    covariate: Covariate = None,
    background: Background = None,
    log: Annotated[bool, option(flag="--log")] = False,
    bounds: Bounds = None,
    seed: Seed = None,
    out: Annotated[Path | None, option("PATH")] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Find which interpolator to trust for some readings."""
    settings = given(
        value=value,
        time=time,
        interpolator=interpolator,
        variogram=variogram,
        scheme=scheme,
        test=test,
        grid=grid,
        variable=variable,
        elevation=one_or_all(elevation),
        covariate=covariate,
        background=one_or_all(background),
        bounds=parse_bounds(bounds),
        seed=seed,
        out=out,
    )
    tables = tables if grid else given(crs=grids.get("crs")) | tables
    with progress_bars() as progress:
        found = placement.compare(
            table, log=log, overwrite=overwrite, progress=progress, **settings, **reading(grids, tables)
        )
    say_notes(found.notes)
    trial = found.trial
    if as_json:
        about = {"value": trial.name, "unit": trial.unit, "verdict": found.verdict(), "notes": found.notes}
        print_json({"results": [asdict(result) for result in found.results]} | about)
        return
    unit = f" ({trial.unit})" if trial.unit else ""
    print(f"{trial.name}{unit}: {found.results[0].n:,} readings, by {trial.description}\n")
    rows = [("interpolator", "RMSE", "95% interval", "MAE", "95% interval", "bias", "95% interval")]
    for r in found.results:
        spans = [f"{low:.3g} to {high:.3g}" for low, high in (r.rmse_interval, r.mae_interval, r.bias_interval)]
        rows.append((r.interpolator, f"{r.rmse:.6g}", spans[0], f"{r.mae:.4g}", spans[1], f"{r.bias:.3g}", spans[2]))
    print_table(rows)
    print()
    print_table(_further_scores(found.results))
    print(f"\n{textwrap.fill(found.verdict(), 100)}")
    if out is not None:
        say(f"Wrote the report to {out}.")


def _further_scores(results: Sequence[Any]) -> list[Sequence[object]]:
    """The second table of a comparison, without the columns that no interpolator has."""
    columns = {
        "interpolator": [one.interpolator for one in results],
        "RMSE less the best's": [None, *("{:.2g} to {:.2g}".format(*one.behind_interval) for one in results[1:])],
    }
    for title, name, form in (
        ("in 95% band", "coverage", ".0%"),
        ("RMSE of top 5%", "high_rmse", ".4g"),
        ("wet found", "wet_found", ".0%"),
        ("false wet", "false_wet", ".0%"),
    ):
        values = [getattr(one, name) for one in results]
        columns[title] = [None if value is None else format(value, form) for value in values]
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    return [tuple(columns), *zip(*columns.values())]


@command(ANALYSIS, calls=("make_map",), name="map")
@with_reading_flags
def make_map(
    table: Table,
    out: Annotated[Path, option("FILE")],
    grids: dict[str, Any],
    tables: dict[str, Any],
    like: Annotated[str | None, option("GRID")] = None,
    at: Annotated[str | None, option("TABLE")] = None,
    run: Annotated[Path | None, option("DIR")] = None,
    value: Value = None,
    time: Time = None,
    interpolator: Annotated[str | None, option("NAME")] = None,
    variogram: Variogram = None,
    elevation: Elevation = None,
    covariate: Covariate = None,
    background: Background = None,
    variable: Annotated[str | None, option("NAME")] = None,
    strata: Annotated[str | None, option("FILE")] = None,
    region: Region = None,
    bounds: Bounds = None,
    below: Annotated[str | None, option("X")] = None,
    above: Annotated[str | None, option("X")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Interpolate readings onto a grid or at places, with their uncertainty."""
    settings = given(
        value=value,
        time=time,
        interpolator=interpolator,
        variogram=variogram,
        elevation=one_or_all(elevation),
        covariate=covariate,
        background=one_or_all(background),
        variable=variable,
        strata=strata,
        region=region,
        bounds=parse_bounds(bounds),
        below=below,
        above=above,
        out=out,
        overwrite=overwrite,
    )
    if like is None:  # then the only grid is the terrain, if there is one
        tables = given(crs=grids.get("crs")) | tables
        grids = without(grids, "crs", "resample", *([] if elevation else ["missing"]))
    with progress_bars() as progress:
        found = placement.make_map(table, like, at=at, run=run, progress=progress, **settings, **reading(grids, tables))
    say_notes(found.notes)
    *others, last = map(str, found.dataset.data_vars)
    if at:
        *others, last = ("value", "sd", "chance")[: len(others) + 1]
    written = f"{', '.join(others)} and {last}"
    print(f"Wrote {written} to {out}: {found.interpolator} from {found.stations:,} stations.")
