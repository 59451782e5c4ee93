"""The commands that fill gaps, compress readings and track fields."""

from pathlib import Path
from typing import Annotated, Any

import placement

from .app import METHODS, command, print_table, say_notes
from .options import (
    Bounds,
    GridFile,
    Like,
    Overwrite,
    Region,
    Table,
    TableFile,
    Time,
    Value,
    argument,
    given,
    option,
    parse_bounds,
    reading,
    with_reading_flags,
)
from .progress import progress_bars


@command(METHODS, calls=("recover",))
def recover(
    grid: Annotated[str, argument("GRID")],
    out: GridFile,
    variable: Annotated[str | None, option("NAME")] = None,
    method: Annotated[str | None, option("NAME")] = None,
    space_time: Annotated[bool | None, option(flag="--space-time/--per-step")] = None,
    mask: Annotated[str | None, option("NAME|FILE")] = None,
    noise: Annotated[float, option("SD")] = 0.0,
    bounds: Bounds = None,
    crs: Annotated[str | None, option("CRS")] = None,
    missing: Annotated[list[str] | None, option("CODE")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Fill the gaps of a grid."""
    settings = given(
        variable=variable,
        method=method,
        space_time=space_time,
        mask=mask,
        bounds=parse_bounds(bounds),
        crs=crs,
        missing=missing,
    )
    with progress_bars() as progress:
        found = placement.recover(grid, noise=noise, out=out, overwrite=overwrite, progress=progress, **settings)
    say_notes(found.notes)
    if len(found.trials) > 1:
        print_table([("method", "RMSE on hidden blocks"), *sorted(found.trials.items(), key=lambda trial: trial[1])])
    how = f" by {found.method}" if found.method else ""
    if found.method and found.space_time:
        how += " (space-time)"
    print(f"Filled {found.filled:,} value(s) of {found.variable}{how}, and wrote {out}.")
    if found.expected_error is not None:
        print(f"Expected error of a filled value (RMSE): {found.expected_error:.3g} {found.unit}".rstrip())


@command(METHODS, calls=("compress",))
@with_reading_flags
def compress(
    table: Table,
    out: Annotated[Path, option("MESSAGE")],
    tables: dict[str, Any],
    value: Value = None,
    time: Time = None,
    max_bytes: Annotated[int | None, option("B")] = None,
    tolerance: Annotated[float | None, option("RMS")] = None,
    codec: Annotated[str | None, option("NAME")] = None,
    position_bits: Annotated[int | None, option("N")] = None,
    optimiser: Annotated[str | None, option("greedy|paper")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Pack readings into a short message."""
    settings = given(
        value=value,
        time=time,
        max_bytes=max_bytes,
        tolerance=tolerance,
        codec=codec,
        position_bits=position_bits,
        optimiser=optimiser,
        out=out,
        overwrite=overwrite,
    )
    message = placement.compress(table, **settings, **reading(tables=tables))
    print(
        f"Wrote {len(message)} bytes to {out} with the codec {message.codec}.",
        f"The map changes by {message.error:.3g} (RMS).",
    )


@command(METHODS, calls=("decompress",))
@with_reading_flags
def decompress(
    message: Annotated[Path, argument("MESSAGE")],
    network: Annotated[str, option("TABLE")],
    out: TableFile,
    tables: dict[str, Any],
    at: Annotated[str | None, option("TABLE")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Turn a message back into values."""
    table = placement.decompress(message, network, at, out=out, overwrite=overwrite, **reading(tables=tables))
    print(f"Wrote {len(table):,} value(s) to {out}.")


@command(METHODS, calls=("track", "ClusteredSpline"))
@with_reading_flags
def track(
    readings: Annotated[str, argument("READINGS")],
    like: Like,
    out: Annotated[Path, option("FILE")],
    grids: dict[str, Any],
    tables: dict[str, Any],
    variable: Annotated[str | None, option("NAME")] = None,
    order: Annotated[int | None, option("N")] = None,
    spacing: Annotated[str | None, option("D")] = None,
    clusters: Annotated[str | None, option("2x2")] = None,
    solver: Annotated[str | None, option("NAME")] = None,
    tolerance: Annotated[float | None, option("T")] = None,
    region: Region = None,
    bounds: Bounds = None,
    overwrite: Overwrite = False,
) -> None:
    """Turn a station time series into a cube of maps."""
    spline = placement.ClusteredSpline(**given(order=order, spacing=spacing, clusters=clusters))
    settings = given(
        variable=variable,
        spline=spline,
        solver=solver,
        tolerance=tolerance,
        region=region,
        bounds=parse_bounds(bounds),
        overwrite=overwrite,
    )
    with progress_bars() as progress:
        found = placement.track(readings, like, out, progress=progress, **settings, **reading(grids, tables))
    say_notes(found.notes)
    print(
        f"Wrote {found.steps:,} step(s) to {out}.",
        f"Means per step, for {min(20, len(found.clusters))} of {len(found.clusters)} cluster(s):",
    )
    print_table([list(found.clusters.columns), *found.clusters.head(20).itertuples(index=False)])
