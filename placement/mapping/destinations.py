"""Where estimates are wanted, and how they are written: the cells of a grid, or the places of a table."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd
import xarray as xr

from ..core.arrays import Bools, Floats
from ..core.errors import InputError
from ..core.grid import Grid
from ..core.stations import Readings, Stations
from ..estimation.estimates import Estimates
from ..io.files.access import PathLike, check_output, csv_text, write_text
from ..io.output.cf import OutputLayer, netcdf_name, step_dimension, time_coordinates, to_dataset, unit_attribute
from ..io.output.grid_files import GridTarget


@dataclass(frozen=True)
class Origin:
    """What made a map."""

    name: str
    values: str
    errors: str
    """These two say in words what made the values and the standard errors."""
    was_chosen: bool = False
    """Whether cross-validation had a say, so that the command does not tell. A table then gets those words too."""


@dataclass(frozen=True, eq=False)
class Chances:
    """The chances of one event as steps x places."""

    values: Floats
    description: str


def _layers(
    estimates: Estimates, readings: Readings, origin: Origin, chances: Chances | None
) -> dict[str, OutputLayer]:
    """What a map holds as steps x places, by the column that a table has for each."""
    name = readings.name
    unit = {"units": readings.unit} if readings.unit else {}
    of_values = {"long_name": f"{name}, interpolated by {origin.name}", "comment": f"Made by {origin.values}."}
    of_errors = {"long_name": f"Standard error of {name}", "comment": f"Standard errors: {origin.errors}."}
    layers = {
        "value": OutputLayer(name, estimates.values, unit | of_values),
        "sd": OutputLayer(f"{name}_sd", estimates.errors, unit | of_errors),
    }
    if chances is not None:
        of_chances = {"units": "1", "long_name": chances.description}
        layers["chance"] = OutputLayer("chance_" if name == "chance" else "chance", chances.values, of_chances)
    return layers


class Destination(Protocol):
    """Some places, in a fixed order."""

    def room(self, steps: int) -> Estimates:
        """Make room for the estimates of so many steps."""

    def deliver(self, estimates: Estimates, readings: Readings, origin: Origin, chances: Chances | None) -> xr.Dataset:
        """Write the estimates if a file was asked for, and return them."""


@dataclass(frozen=True, eq=False)
class OnGrid:
    """Some cells of a grid."""

    grid: Grid
    cells: Bools
    target: GridTarget | None

    def room(self, steps: int) -> Estimates:
        """A series is kept in single precision."""
        return Estimates.empty(steps, int(self.cells.sum()), float if steps == 1 else np.float32)

    def _on_cells(self, values: Floats) -> Floats:
        if self.cells.all():
            return values.reshape(len(values), *self.grid.shape)
        maps = np.full((len(values), *self.grid.shape), np.nan, values.dtype)
        for layer, own in zip(maps, values):
            layer[self.cells] = own
        return maps

    def deliver(self, estimates: Estimates, readings: Readings, origin: Origin, chances: Chances | None) -> xr.Dataset:
        """The file is CF netCDF or GeoTIFF."""
        layers = []
        for layer in _layers(estimates, readings, origin, chances).values():
            maps = self._on_cells(layer.values)
            layers.append(replace(layer, values=maps if len(maps) > 1 else maps[0]))
        dataset = to_dataset(self.grid, layers, readings.times, readings.calendar)
        if self.target is not None:
            north_first = dataset.transpose(..., *self.grid.storage.dims)  # the only order that GDAL places rightly
            for array in north_first.data_vars.values():
                array.attrs = array.attrs | unit_attribute(array.attrs.get("units", ""))
            self.target.write(north_first, self.grid, layers, readings.times, readings.calendar)
        return dataset


def table_target(out: PathLike, *, overwrite: bool) -> Path:
    """Where a table will be written. Call it before the work, so that a bad name fails at once."""
    path = check_output(out, overwrite=overwrite)
    if path.suffix.lower() != ".csv":
        raise InputError(f"{out}: estimates at listed places are written as a table. End the name in .csv.")
    return path


@dataclass(frozen=True, eq=False)
class AtPlaces:
    """The rows of a table."""

    places: Stations
    target: Path | None

    def room(self, steps: int) -> Estimates:
        return Estimates.empty(steps, len(self.places), float)

    def deliver(self, estimates: Estimates, readings: Readings, origin: Origin, chances: Chances | None) -> xr.Dataset:
        """The file is CSV, with a row for each place and step."""
        names = list(self.places.names)
        steps = len(readings.times)
        layers = _layers(estimates, readings, origin, chances)
        if self.target is not None:
            columns = {"station": np.repeat(names, steps), "time": np.tile(readings.times, len(names))}
            table = pd.DataFrame(columns | {column: layer.values.T.ravel() for column, layer in layers.items()})
            if origin.was_chosen:
                table = table.assign(value_by=origin.values, sd_by=origin.errors)
            write_text(self.target, csv_text(table))
        coordinates: dict[str, Any] = {**time_coordinates(readings.times, readings.calendar), "station": names}
        dataset = xr.Dataset(coords=coordinates | {"x": ("station", self.places.x), "y": ("station", self.places.y)})
        name = netcdf_name(readings.name, dataset.coords)
        names_in_dataset = {"value": name, "sd": f"{name}_sd"}
        dims = step_dimension(readings.times), "station"
        for column, layer in layers.items():
            dataset[names_in_dataset.get(column, layer.name)] = dims, layer.values, dict(layer.attrs)
        return dataset
