"""The real grids that the accuracy benchmarks use. They are not bundled: PLACEMENT_DATA names their folder."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr


def data_folder() -> Path:
    """Of the reference data."""
    folder = os.environ.get("PLACEMENT_DATA")
    if not folder:
        sys.exit("Set PLACEMENT_DATA to the folder of the reference data; docs/development.md lists its files.")
    return Path(folder)


@dataclass(frozen=True)
class Case:
    """One variable of one grid, and how many leading steps a planner may see."""

    name: str
    file: str
    variable: str
    seen: int
    elevation: str = "elevation"

    def load(self) -> "Split":
        """The steps that a planner may see, and the later ones."""
        data = xr.load_dataset(data_folder() / "grids" / self.file)
        data = data[[name for name in (self.variable, self.elevation) if name in data]]
        time = data[self.variable].dims[0]
        valid = data[self.variable].notnull().all(time)
        if self.elevation in data:
            valid &= data[self.elevation].notnull()
        values = data[self.variable].transpose(time, ...).values[:, valid.values].astype(float)
        return Split(data.where(valid), time, values[: self.seen], values[self.seen :])


@dataclass(frozen=True)
class Split:
    """A case's grid, and its values at the cells that always have data."""

    data: xr.Dataset
    time: str
    seen: np.ndarray
    unseen: np.ndarray

    @property
    def early(self) -> xr.Dataset:
        """The grid with the steps that a planner may see."""
        return self.data.isel({self.time: slice(len(self.seen))})

    @property
    def late(self) -> xr.Dataset:
        """The grid with the other steps."""
        return self.data.isel({self.time: slice(len(self.seen), None)})


CASES = (
    Case("France, temperature", "se_france_arpege.nc", "t2m", 17),
    Case("France, humidity", "se_france_arpege.nc", "r", 17),
    Case("Laos, temperature", "laos_terraclimate.nc", "max_temp", 8),
    Case("Laos, rain", "laos_terraclimate.nc", "precipitation", 8),
    Case("US north-west, temperature", "nw_us_wfde5.nc", "tmp", 366, "elev"),
)
SEA = Case("Pacific, sea temperature", "pacific_sst_grid.nc", "sst", 232)
SHORT_CASES = (
    Case("Colorado, temperature", "colorado_ndfd.nc", "tmax", 2),
    Case("Lakes, temperature", "lakes_sierra_smrf.nc", "air_temp", 2),
)
