"""The grid and the sites that a study and its stored model have in common."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats
from ..core.geometry import EARTH_RADIUS, Space
from ..core.grid import Grid
from ..core.lazy import lazy
from ..core.sites import Sites


@dataclass(frozen=True, eq=False)
class StudyArea:
    """A grid, the space in which its distances are true, and the sites on it."""

    grid: Grid
    space: Space
    sites: Sites

    def flatten(self, x: Floats, y: Floats) -> Floats:
        """Put places on the plane of the maps. An area too wide for a projection is drawn in the grid's coordinates."""
        if self.space.flat:
            return self.space.points(x, y)
        frame = self.grid.frame
        return np.stack([self.grid.adopt(x, y, frame, "")[0], y], axis=-1) * (frame.metres or np.radians(EARTH_RADIUS))

    @lazy
    def cell_tree(self) -> KDTree:
        return KDTree(self.sites.points[: self.sites.cells], balanced_tree=False)

    def layer(self, values: Floats | None) -> Floats:
        """Lay out a value for each site as rows x columns, with NaN where there is no cell."""
        sites = self.sites
        layer = np.full(self.grid.shape, np.nan)
        if values is not None:
            layer[sites.row[: sites.cells], sites.col[: sites.cells]] = values[: sites.cells]
        return layer
