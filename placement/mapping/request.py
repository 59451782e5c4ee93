"""What was read for a map, and what comes of making one."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..comparison.predictors import PredictorFiles, station_heights
from ..core.arrays import Floats
from ..core.errors import InputError, listing
from ..core.events import Event
from ..core.grid import Grid
from ..core.progress import Progress
from ..core.stations import Readings, Stations
from ..estimation.estimates import Estimates
from ..interpolation.base import Interpolator
from ..interpolation.sample import Sample
from ..io.grids.reading import GridOptions
from ..io.output.grid_files import GridTarget
from ..io.vectors.regions import ShapeSource
from .destinations import Destination, Origin


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """What was read for a map, and the settings that every way of making one needs."""

    stations: Stations
    series: Readings
    readings: Readings
    """The steps of the series that are to be mapped."""
    grid: Grid | None
    places: Stations | None
    interpolator: str | Interpolator | None
    variogram: str | None
    elevation: Any
    files: PredictorFiles
    variable: str | None
    region: ShapeSource | None
    grid_target: GridTarget | None
    table_target: Path | None
    progress: Progress
    grid_options: GridOptions | None
    event: Event | None

    def heights_of(self, stations: Stations) -> Floats | None:
        return station_heights(stations, self.elevation, self.grid_options)


@dataclass(frozen=True, eq=False)
class Made:
    """A map before it is written."""

    destination: Destination
    estimates: Estimates
    origin: Origin
    sample: Sample
    points: Floats
    """The positions of the estimated places, in the space of the sample's."""
    left_out: Callable[[], Estimates | None]
    """It estimates each reading from other stations, where that can be done with standard errors."""
    percentiles: Floats | None = None
    """Each place's threshold, where the event is set by a percentile of a run's history."""


def refuse_beside(flag: str, **others: Any) -> None:
    if given := [f"--{name.replace('_', '-')}" for name, value in others.items() if value is not None]:
        raise InputError(f"{listing(given)} cannot be used with {flag}. Drop {'it' if len(given) == 1 else 'them'}.")
