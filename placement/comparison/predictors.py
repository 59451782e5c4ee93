"""The elevation, covariates and background that a comparison or a map draws on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, listing
from ..core.grid import Grid
from ..core.settings import as_tuple
from ..core.stations import Readings, Stations
from ..interpolation.base import Interpolator, name_of, takes_covariates
from ..interpolation.sample import Locations, Sample
from ..io.background.reading import Background, read_background, require_coverage
from ..io.background.steps import Timing
from ..io.covariates import Covariate
from ..io.files.access import file_of
from ..io.grids.overlay import Layer, require_no_unit
from ..io.grids.reading import GridOptions
from ..io.heights import column_heights
from ..io.tables.options import TableOptions


def terrain_layer(elevation: Any, options: GridOptions | None) -> Layer | None:
    """`elevation` as terrain, unless it is the name of a table's column or nothing."""
    if elevation is None or (isinstance(elevation, str) and file_of(elevation) is None):
        require_no_unit(options)
        return None
    return Layer.find(elevation, None, options or GridOptions())


def station_heights(stations: Stations, elevation: Any, options: GridOptions | None = None) -> Floats | None:
    """The stations' heights, from the table's own elevation column, another column, or a terrain grid."""
    terrain = terrain_layer(elevation, options)
    if terrain is None:
        return stations.elevation if elevation is None else column_heights(stations, elevation)
    heights = terrain.grid.sample(terrain.field.first(), *stations.coordinates_on(terrain.grid))
    if np.isnan(heights).all():
        stations.require_on(terrain.grid)
    stations.report_heights(heights)
    return heights


@dataclass(frozen=True, eq=False)
class PredictorFiles:
    """What was given as `--covariate` and as `--background`, and how files are read."""

    covariate: Any = None
    background: Any = None
    table_options: TableOptions | None = None
    grid_options: GridOptions | None = None

    def read(self, stations: Stations, series: Readings, used: Readings, like: Grid | None) -> "Predictors":
        """The whole `series` shows how the background's times are to be read, though only some steps are `used`."""
        covariates = [Covariate.find(one, stations, like) for one in as_tuple(self.covariate)]
        if any(one.is_column and one.name.casefold() == series.name.casefold() for one in covariates):
            raise InputError(f"--covariate names the readings themselves, '{series.name}'. Drop it.")
        if self.background is None:
            return Predictors(covariates, None)
        return Predictors(covariates, self.background_for(stations, series, used))

    def background_for(
        self, stations: Stations, series: Readings, used: Readings, timing: Timing | None = None
    ) -> Background:
        select = self.grid_options.select if self.grid_options else None
        background = read_background(self.background, stations, series, self.table_options, select, timing)
        return background.during(np.flatnonzero(np.isin(series.times, used.times)))


@dataclass(frozen=True, eq=False)
class Predictors:
    """Covariates and a background, which can be asked for at any places."""

    covariates: Sequence[Covariate]
    background: Background | None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(one.name for one in self.covariates)

    def at(self, places: Stations, points: Floats, elevation: Floats | None) -> Locations:
        covariates = np.column_stack([one.at(places) for one in self.covariates]) if self.covariates else None
        return Locations(points, elevation, covariates, None if self.background is None else self.background.at(places))

    def beside(self, sample: Sample, stations: Stations) -> Sample:
        """Add them to a sample that was made of some stations."""
        if not self.covariates and self.background is None:
            return sample
        own = self.at(stations.take(sample.rows), sample.points, sample.elevation)
        return replace(sample, covariates=own.covariates, background=own.background)

    def to_learn_from(self, sample: Sample, stations: Stations) -> Sample:
        """Add them to the sample that estimates, at whose stations they must be known and must differ."""
        sample = self.beside(sample, stations)
        for name, values in zip(self.names, () if sample.covariates is None else sample.covariates.T):
            if 2 * np.isfinite(values).sum() < len(values) or not np.nanmax(values) > np.nanmin(values):
                raise InputError(f"The covariate '{name}' is missing at most stations, or the same at all. Drop it.")
        if self.background is not None and sample.background is not None:
            require_coverage(self.background, sample.background, sample.values, sample.name)
        return sample


def require_covariates_used(covariates: Sequence[str], methods: Sequence[Interpolator]) -> None:
    if covariates and not any(map(takes_covariates, methods)):
        raise InputError(
            f"--covariate does not work with {listing(map(name_of, methods))}. Use gp, ked or forest, or drop it."
        )
