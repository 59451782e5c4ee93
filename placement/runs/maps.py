"""The pictures that a report needs, small enough to keep in the run folder."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from ..core.arrays import Floats, Ints
from .arrays import pack_arrays, unpack_arrays


@dataclass(frozen=True, eq=False)
class Maps:
    """Rasters with their first row in the south, on a plane with equal scales on both axes."""

    extent: Floats
    """The edges are in the order west, east, south, north."""
    terrain: Floats
    """The elevation, with NaN where it is unknown."""
    field: Floats
    """The first variable's mean; NaN outside the area."""
    barred: Floats
    """A pixel is 1 where no station may be built, else 0."""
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
    """The RMSE at each target, for each of `error_layouts`; NaN where it does not count."""
    zones: Ints = dataclasses.field(default_factory=lambda: np.empty((0, 0), np.int16))
    """Each pixel's position in `Record.zones`, or -1. Without zones it is empty."""
    gaps: Ints = dataclasses.field(default_factory=lambda: np.empty((0, 0, 0), np.uint8))
    """A pixel is 1 where no station is within the radius of `coverage`, for each of `error_layouts`."""
    choice_stations: Floats = dataclasses.field(default_factory=lambda: np.empty((0, 2)))
    """The position of each row of `choice_layouts.csv`."""
    event_places: Floats = dataclasses.field(default_factory=lambda: np.empty((0, 2)))
    missed: Floats = dataclasses.field(default_factory=lambda: np.empty((0, 0, 0), np.float32))
    """The share of the steps with a missed event, as `error_layouts` x `Record.events` x `event_places`."""
    phase_errors: Floats = dataclasses.field(default_factory=lambda: np.empty((0, 0, 0), np.float32))
    phase_target_errors: Floats = dataclasses.field(default_factory=lambda: np.empty((0, 0)))
    """These two are as `errors` and `target_errors`, after each phase."""

    def without(self, layouts: Sequence[int]) -> "Maps":
        """Leave out the networks beside the front, which have these numbers."""
        kept = ~np.isin(self.error_layouts, layouts)
        by_layout = {
            name: getattr(self, name) for name in ("error_layouts", "errors", "target_errors", "gaps", "missed")
        }
        rasters = {name: values[kept] for name, values in by_layout.items() if len(values)}
        return dataclasses.replace(self, choice_stations=np.empty((0, 2)), **rasters)

    def to_bytes(self) -> bytes:
        return pack_arrays(vars(self))

    @classmethod
    def read(cls, path: Path) -> "Maps":
        arrays = unpack_arrays(path.read_bytes())
        return cls(**{entry.name: arrays[entry.name] for entry in fields(cls) if entry.name in arrays})
