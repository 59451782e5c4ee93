"""Filling the gaps of a gridded file."""

import importlib.util
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..core.arrays import Bools, Floats
from ..core.errors import InputError, collect_notes, note, require_known
from ..core.grid import Field, Grid
from ..core.progress import Progress, silent
from ..core.threads import using_workers
from ..io.files.access import PathLike
from ..io.files.ledger import keeps_inputs
from ..io.grids.reading import GridOptions, GridSource, open_stored
from ..io.output.cf import OutputLayer, with_decoded_times
from ..io.output.grid_files import GridTarget, with_layers
from ..io.vectors.regions import ShapeSource, read_area
from .methods import METHODS, fill_cube
from .trial import trial_errors

MOST_VALUES = 200_000_000


@dataclass(frozen=True, eq=False)
class Recovery:
    """What `recover` returns: a variable with its gaps filled.

    Attributes
    ----------
    dataset
        The input, with the variable filled and `<variable>_filled` marking where.
    variable, unit
        The variable's name and unit.
    filled
        How many values were filled.
    method
        The one that filled them; None when there was nothing to fill.
    space_time
        Whether the steps informed each other.
    expected_error
        The RMSE on blocks that were hidden for a trial.
    trials
        That RMSE for each method that was tried.
    notes
        How the inputs were treated.
    """

    dataset: xr.Dataset
    variable: str
    unit: str
    filled: int
    method: str | None
    space_time: bool
    expected_error: float | None
    trials: dict[str, float]
    notes: list[str]


def _wanted(cubes: Floats, mask: ShapeSource | None, grid: Grid) -> Bools:
    if mask is not None:
        return read_area(mask, grid, "mask")
    if cubes.shape[1] > 1:
        return np.asarray(np.isfinite(cubes).any(axis=(0, 1)))
    if np.isnan(cubes).any():
        note("With one step and no --mask, empty cells such as sea cannot be told from gaps; all were filled.")
    return np.ones(grid.shape, bool)


def _choices(method: str | None, space_time: bool | None, steps: int) -> list[tuple[str, bool]]:
    usable = [name for name in METHODS if name != "wavelet" or importlib.util.find_spec("pywt")]
    names = usable if method is None else [method]
    require_known("recovery method", names, METHODS)
    ways = [False]
    if steps > 1:
        ways = [False, True] if space_time is None else [space_time]
    return [(name, joint) for name in names for joint in ways]


def _bridge(cube: Floats, present: Bools, wanted: Bools) -> None:
    """Steps without any data become the straight line between the steps around them."""
    have = np.flatnonzero(present)
    for step in np.flatnonzero(~present):
        before, after = have[np.clip(np.searchsorted(have, step) + np.array([-1, 0]), 0, len(have) - 1)]
        share = (step - before) / (after - before) if after > before else 0.0
        cube[step] = np.where(wanted, (1 - share) * cube[before] + share * cube[after], np.nan)
    if not present.all():
        note(f"{(~present).sum()} step(s) without any data were interpolated in time; the expected error omits them.")


def _read(field: Field, grid: Grid) -> Floats:
    """Read a field as levels x steps x rows x columns."""
    if field.circular:
        raise InputError(f"'{field.name}' is a direction, which cannot be averaged. Fill its components instead.")
    if field.steps * field.layers * grid.x.size > MOST_VALUES:
        raise InputError(f"{grid.source}: '{field.name}' has over {MOST_VALUES:,} values. Split the file in time.")
    values = field.read(np.arange(field.steps)).astype(float)
    if np.isnan(values).all():
        raise InputError(f"{grid.source}: every value of '{field.name}' is missing, so there is nothing to fill from.")
    return values.reshape(field.steps, -1, *grid.shape).swapaxes(0, 1)


@keeps_inputs
def recover(
    grid: GridSource,
    *,
    variable: str | None = None,
    method: str | None = None,
    space_time: bool | None = None,
    mask: ShapeSource | None = None,
    noise: float = 0.0,
    bounds: tuple[float, float] | None = None,
    crs: str | None = None,
    missing: list[str | float] | tuple[str | float, ...] = (),
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Recovery:
    """Fill the gaps of a grid. Known values, and cells that never have any, stay as they are.

    Parameters
    ----------
    grid
        A grid with gaps.
    variable
        The variable to fill, if there are several.
    method
        dct, wavelet, hybrid, knn or kriging. By default, the best on blocks of known cells that are hidden for a trial.
    space_time
        Whether the steps inform each other. By default, both ways are tried.
    mask
        The cells that should have data, as a mask or polygons. By default, those that have data at some step.

        A single step needs a mask to tell sea from gaps.
    noise
        The standard deviation of the known values' errors. The sparse methods fit them only this closely. By default 0.
    bounds, overwrite
        As in `compare`.
    crs, missing
        As in `GridOptions`.
    out
        The netCDF or GeoTIFF file to write.
    progress
        As in `plan`.

    Returns
    -------
    Recovery
        The filled grid, and the error to expect of a filled value.

    Examples
    --------
    >>> import placement
    >>> field = placement.datasets.diffusion_field(size=20, steps=4)
    >>> field[2, 5:9, 5:9] = float("nan")
    >>> placement.recover(field, method="kriging").filled
    16
    """
    if not noise >= 0 or (bounds and not bounds[0] <= bounds[1]):
        raise InputError("--noise must be 0 or more, and --bounds must be LOW:HIGH with the lower one first.")
    target = None if out is None else GridTarget(out, overwrite=overwrite)
    with collect_notes() as notes, using_workers(None):
        stored, *others = open_stored(
            grid, [variable] if variable else [], GridOptions(crs=crs, missing=tuple(map(str, missing)))
        )
        if others:
            raise InputError(f"{grid} holds several grids, and one is filled at a time. Unpack it, and name one.")
        cells = stored.grid()
        field = cells.variable(variable, any_axes=True)
        cubes = _read(field, cells)
        wanted = _wanted(cubes, mask, cells)
        choices = _choices(method, space_time, field.steps)
        gaps = np.isnan(cubes)
        present = np.asarray(np.isfinite(cubes).any(axis=(2, 3)))
        counts = ((gaps & wanted).sum(axis=(2, 3)) * present).sum(axis=1)
        errors: dict[tuple[str, bool], float] = {}
        worst = counts.argmax()
        if counts.any():
            errors = trial_errors(cubes[worst][present[worst]], wanted, cells.points, choices, noise, progress)
        choice = min(errors, key=errors.__getitem__, default=choices[0])
        for number, (cube, have) in enumerate(zip(cubes, present)):
            progress("Filling", number, len(cubes))
            if have.any():
                cube[have] = fill_cube(cube[have], wanted, cells.points, *choice, noise)
                _bridge(cube, have, wanted)
        filled = gaps & np.isfinite(cubes)
        if bounds:
            cubes[filled] = cubes[filled].clip(*bounds)
        flag = {
            "long_name": f"Whether {field.name} was filled",
            "flag_meanings": "original filled",
            "flag_values": np.array([0, 1], np.int8),
            "method": choice[0],
        }
        layers = [
            OutputLayer(field.name, cubes.swapaxes(0, 1), {"ancillary_variables": f"{field.name}_filled"}),
            OutputLayer(f"{field.name}_filled", filled.swapaxes(0, 1).astype(np.int8), flag),
        ]
        dataset = with_layers(grid, cells, field, layers)
        if target is not None:
            target.write(dataset, cells, layers, field.times, field.calendar)
    return Recovery(
        dataset=with_decoded_times(dataset),
        variable=field.name,
        unit=field.unit,
        filled=int(filled.sum()),
        method=choice[0] if counts.any() else None,
        space_time=choice[1],
        expected_error=errors.get(choice),
        trials={f"{name} (space-time)" if joint else name: error for (name, joint), error in errors.items()},
        notes=notes,
    )
