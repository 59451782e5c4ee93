"""A station time series into a netCDF cube, one step at a time."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from ..core.errors import InputError, collect_notes, note
from ..core.grid import Grid
from ..core.progress import Progress, silent
from ..core.stations import Readings
from ..core.threads import using_workers
from ..interpolation.bspline import ClusteredSpline, too_few
from ..interpolation.sample import Sample, check_bounds
from ..io.files.access import PathLike, atomic
from ..io.files.ledger import keeps_inputs
from ..io.grids.overlay import require_no_unit
from ..io.grids.reading import GridOptions, GridSource, read_template
from ..io.output.cf import in_written_order, netcdf_name, step_dimension, time_coordinates, to_dataset, unit_attribute
from ..io.output.grid_files import GridTarget, write_netcdf
from ..io.tables.options import TableOptions, averaging_repeats
from ..io.tables.reading import TableSource, read_stations
from ..io.vectors.regions import ShapeSource, template_cells
from .tracker import Tracker

_DIAGNOSTICS = {
    "readings": ("i4", "Stations that reported in the cluster"),
    "iterations": ("i4", "LSQR iterations"),
    "residuals": ("f8", "RMS misfit at the cluster's stations"),
    "regularised": ("i1", "1 where the cluster had too few stations for its coefficients"),
}


@dataclass(frozen=True, eq=False)
class Track:
    """What `track` returns: a cube that was written.

    Attributes
    ----------
    path
        Its file.
    steps
        How many maps it holds.
    clusters
        A row for each cluster: its order, and its mean readings, iterations, residual and share of regularised steps.
    notes
        How the inputs were treated.
    """

    path: Path
    steps: int
    clusters: pd.DataFrame
    notes: list[str]


def _skeleton(grid: Grid, series: Readings, orders: list[int]) -> xr.Dataset:
    """The cube's file without the variables that grow step by step."""
    data = to_dataset(grid, []).assign_coords(time_coordinates(series.times, series.calendar))
    data.coords["cluster"] = "cluster", np.arange(len(orders), dtype=np.int32), {"long_name": "Cluster of stations"}
    data["spline_order"] = "cluster", np.array(orders, np.int32), {"long_name": "Order of the cluster's spline"}
    data.attrs["title"] = f"{series.name}, tracked by splines"
    data.encoding["unlimited_dims"] = [step_dimension(series.times)]
    return data


def _cube_attributes(skeleton: xr.Dataset, series: Readings) -> dict[str, str]:
    auxiliary = " ".join(str(name) for name in skeleton.coords if name not in (*skeleton.dims, "crs"))
    attrs = {"long_name": series.label or series.name, "coordinates": auxiliary} | unit_attribute(series.unit)
    attrs["grid_mapping"] = "crs" if "crs" in skeleton.coords else ""
    return {key: value for key, value in attrs.items() if value}


@keeps_inputs
def track(
    readings: TableSource,
    like: GridSource,
    out: PathLike,
    *,
    variable: str | None = None,
    spline: ClusteredSpline | None = None,
    solver: Literal["lsqr", "direct"] = "lsqr",
    tolerance: float = 1e-4,
    region: ShapeSource | None = None,
    bounds: tuple[float, float] | None = None,
    overwrite: bool = False,
    grid_options: GridOptions | None = None,
    table_options: TableOptions | None = None,
    progress: Progress = silent,
) -> Track:
    """Turn a time series at stations into a cube of maps, with one step's map in memory at a time.

    Steps are put in order of time, and a step without readings stays missing. Repeated readings that no column tells
    apart are averaged.

    Parameters
    ----------
    readings
        A time series at stations.
    like
        A grid whose cells to estimate.
    out
        The netCDF file to write.
    variable
        The readings to track, if there are several.
    spline
        The splines to fit, if not the default ones.
    solver
        lsqr (the default) or direct.

        LSQR starts from the best combination of the last three steps. The direct solver factorises once for each set of
        reporting stations.
    tolerance
        The misfit at which LSQR stops, relative to the readings' spread. By default 1e-4.
    region
        As in `make_map`.
    bounds, overwrite
        As in `compare`.
    grid_options, table_options
        As in `inspect`.
    progress
        As in `plan`.

    Returns
    -------
    Track
        Where the cube is, and how each cluster did.

    Examples
    --------
    >>> import placement
    >>> records = placement.datasets.hill_records(days=5, faults=False)
    >>> placement.track(records, placement.datasets.hill_terrain(), "cube.nc", variable="temp").steps
    5
    """
    target = GridTarget(out, overwrite=overwrite)
    limits = check_bounds(bounds)
    if target.geotiff:
        raise InputError(f"{out}: a cube is written as netCDF. End the name in .nc.")
    with collect_notes() as notes, using_workers(None), atomic(target.path) as scratch:
        require_no_unit(grid_options)
        grid = read_template(like, (), grid_options)
        stations = read_stations(readings, averaging_repeats(table_options or TableOptions()))
        series = stations.variable(variable)
        cells = template_cells(grid, region)
        sample = Sample.of(stations, series, grid.space.points(*stations.place_near(grid)), None)
        tracker = Tracker(sample.points, spline, history=sample.values, solver=solver, tolerance=tolerance)
        orders = [order for order, _ in tracker.spline.choices]
        targets = grid.points[cells]
        skeleton = _skeleton(grid, series, orders)
        clock = step_dimension(series.times)
        write_netcdf(skeleton, scratch)
        sums = np.zeros((len(_DIAGNOSTICS), len(orders)))
        layer = np.full(grid.shape, np.nan, np.float32)
        with netCDF4.Dataset(scratch, "a") as file:
            cube = file.createVariable(
                netcdf_name(series.name, file.variables), "f4", (clock, *grid.storage.dims), fill_value=np.nan
            )
            cube.setncatts(_cube_attributes(skeleton, series))
            if "coordinates" in file.ncattrs():  # where xarray lists those that no variable of its own uses
                file.delncattr("coordinates")
            for name, (kind, meaning) in _DIAGNOSTICS.items():
                file.createVariable(f"cluster_{name}", kind, (clock, "cluster")).long_name = meaning
            for number, values in enumerate(sample.values):
                step = tracker.update(values)
                layer[cells] = tracker.predict(targets).clip(*limits)
                cube[number] = in_written_order(grid, layer)
                for row, name in enumerate(_DIAGNOSTICS):
                    file[f"cluster_{name}"][number] = getattr(step, name)
                    sums[row] += np.nan_to_num(getattr(step, name))
                progress("Tracking", number + 1, len(sample.values))
        empty = int(np.isnan(sample.values).all(axis=1).sum())
        if empty:
            note(f"{empty} step(s) have no readings and are left missing.")
        if sums[-1].any():
            note(too_few(int(np.count_nonzero(sums[-1])), len(orders)))
    table = pd.DataFrame(sums.T / (len(sample.values) - empty), columns=list(_DIAGNOSTICS))
    table.insert(0, "order", orders)
    return Track(target.path, len(sample.values), table.rename_axis("cluster").reset_index(), notes)
