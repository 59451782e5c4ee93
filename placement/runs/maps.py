"""The pictures that a report needs, small enough to keep in the run folder."""

import dataclasses
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from ..core.arrays import Floats, Ints
from .arrays import pack_arrays, unpack_arrays


@dataclass(frozen=True, eq=False)
class Maps:
    """Rasters with their first row in the south, on a plane with equal scales on both axes."""

    extent: Floats
    """West, east, south, north."""
    terrain: Floats
    """NaN where unknown."""
    field: Floats
    """The first variable's mean; NaN outside the area."""
    barred: Floats
    """1 where no station may be built, else 0."""
    error_layouts: Ints
    errors: Floats
    """The RMSE at each pixel, for each of `error_layouts`."""
    stations: Floats
    """The position of each row of `layouts.csv`."""
    existing: Floats
    """The position of each existing station, for showing those that a layout gives up."""
    targets: Floats = dataclasses.field(default_factory=lambda: np.empty((0, 2)))
    """The position of each place where errors are measured, unless those are the cells."""
    target_errors: Floats = dataclasses.field(default_factory=lambda: np.empty((0, 0)))
    """The RMSE at each of them, for each of `error_layouts`; NaN where it does not count."""
    zones: Ints = dataclasses.field(default_factory=lambda: np.empty((0, 0), np.int16))
    """With zones: each pixel's position in the record's, or -1."""
    gaps: Ints = dataclasses.field(default_factory=lambda: np.empty((0, 0, 0), np.uint8))
    """With the objective `coverage`: 1 where no station is within its radius, for each of `error_layouts`."""

    def to_bytes(self) -> bytes:
        """The content of `maps.npz`."""
        return pack_arrays(vars(self))

    @classmethod
    def read(cls, path: Path) -> "Maps":
        """The inverse of `to_bytes`."""
        arrays = unpack_arrays(path.read_bytes())
        return cls(**{entry.name: arrays[entry.name] for entry in fields(cls) if entry.name in arrays})
