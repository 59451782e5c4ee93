"""The file in which `stratify` leaves an area's parts for `map`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.geometry import Space
from ...core.grid import Grid
from ..files.access import PathLike
from ..files.datasets import open_dataset
from ..files.formats import files_of_kind
from ..grids.reading import read_grid
from .cf import OutputLayer, to_dataset

PARTS_FORMAT = 2


@dataclass(frozen=True, eq=False)
class Parts:
    """Each cell's part (from 1; 0 outside the area) and overview value, and each part's variogram as text."""

    grid: Grid
    labels: Ints
    overview: Floats
    variograms: Mapping[int, str]
    version: int = PARTS_FORMAT

    @property
    def space(self) -> Space:
        """The space in which the variograms' distances were measured."""
        area = self.labels > 0
        around = Space.as_projected if self.version == 1 else Space.around
        return around(self.grid.frame, self.grid.x[area], self.grid.y[area])

    def to_dataset(self) -> xr.Dataset:
        """Describe the parts in a CF dataset, which also serves as the `--like` grid."""
        labels = OutputLayer("part", np.where(self.labels > 0, self.labels, np.nan).astype(np.float32))
        models = {f"variogram_{part}": model for part, model in self.variograms.items()}
        return to_dataset(self.grid, [labels, OutputLayer("overview", self.overview)]).assign_attrs(
            parts_format=np.int32(self.version), **models
        )

    @classmethod
    def read(cls, source: PathLike | xr.Dataset) -> "Parts":
        """Read the parts from the file or the dataset that `stratify` made."""
        if isinstance(source, xr.Dataset):
            attrs = source.attrs
            name = "The dataset"
        else:
            files = files_of_kind(source, "dataset")
            name = str(source)
            attrs = open_dataset(files[0]).attrs if files else {}
        if attrs.get("parts_format") not in range(1, PARTS_FORMAT + 1):
            raise InputError(
                f"{name} is not a parts file of this release. Give the .parts.nc file that stratify wrote."
            )
        grid = read_grid(source, ["part"])
        labels = np.nan_to_num(grid.variable("part").first()).astype(int)
        if not all(f"variogram_{part}" in attrs for part in np.unique(labels[labels > 0])):
            raise InputError(f"{name} lacks the variogram of a part. Run stratify again.")
        models = {part: attrs[f"variogram_{part}"] for part in np.unique(labels[labels > 0]).tolist()}
        return cls(grid, labels, grid.variable("overview").first(), models, int(attrs["parts_format"]))

    def at(self, grid: Grid, x: Floats, y: Floats) -> tuple[Ints, Floats]:
        """The part and the overview's value at places in a grid's coordinates."""
        own = self.grid.adopt(x, y, grid.frame, grid.source)
        labels, overview = (
            np.nan_to_num(self.grid.sample(layer, *own, smooth=False))
            for layer in (self.labels.astype(float), self.overview)
        )
        return labels.astype(int), overview
