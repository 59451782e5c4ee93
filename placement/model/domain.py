"""A study's inputs, read and brought onto one set of sites."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.observations import Observations
from ..io.vectors.zoning import Zoning
from ..limits.surroundings import Surroundings
from .area import StudyArea


@dataclass(frozen=True, eq=False, kw_only=True)
class Domain(StudyArea):
    """The sites of a study, their weather, and what decides where stations may stand."""

    observations: Observations
    other_variables: Observations | None
    """The variables of `--validate`."""
    terrain: Floats | None
    """The elevation as rows x columns, also outside the area."""
    area: Bools
    """The cells that a map shows, as rows x columns."""
    excluded: Bools
    """The cells in an exclusion zone, as rows x columns."""
    region: Bools
    """For each site, whether it lies in the region."""
    buildable: Bools
    """For each site, whether it lies outside every exclusion zone."""
    offered: Bools
    """For each site, whether a new station may stand there although it is no cell."""
    road_distance: Floats | None
    """For each site, the distance to the nearest road."""
    slope: Floats | None
    """For each site, the terrain's steepness in degrees, if a rule may ask for it."""
    zoning: Zoning | None
    must_stay: Ints
    """The existing stations that no network may close."""
    only_keeps: bool = False
    """Whether networks are chosen among the existing stations, which must then keep the limits themselves."""
    patterns: Mapping[str, Floats] = field(default_factory=dict)
    """For each variable with a gridded history beside its records: the mean and the modes, as layers on the grid."""

    def portable(self) -> Self:
        """Cut its ties to open files, so that it can be stored or sent to another machine."""
        return replace(self, grid=replace(self.grid, fields={}))

    def taken_cells(self) -> Bools:
        """For each site, whether it is a cell in which an existing station stands."""
        sites = self.sites
        existing = np.flatnonzero(sites.existing)
        on_grid = existing[self.grid.locate(sites.x[existing], sites.y[existing])[2]]
        return (np.arange(len(sites)) < sites.cells) & np.isin(sites.cell_of, sites.cell_of[on_grid])

    def surroundings(self) -> Surroundings:
        return Surroundings(self.sites, self.slope, self.road_distance, self.region, ~self.buildable)

    @property
    def further_arrays(self) -> list[Floats]:
        """What else was read for it, for the checksum of inputs that are no files."""
        return []

    def place_fields(self) -> dict[str, Any]:
        """The fields that a stored model takes over."""
        return {"grid": self.portable().grid, "space": self.space, "sites": self.sites}
