"""Kernel values on a regular grid, where they depend only on the offset between two cells."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.geometry import extent
from ..core.sites import Sites
from ..interpolation.kernel_method import KernelMethod

_SPARSEST = 10  # grid cells for each cell in use; beyond that the table costs more than it saves


@dataclass(frozen=True, eq=False)
class Lattice:
    """The kernel between cells i and j is `table[starts[i] + offsets[j]]`."""

    table: Floats
    starts: Ints
    offsets: Ints

    @classmethod
    def of(cls, sites: Sites, method: KernelMethod) -> "Lattice | None":
        """The look-up table, if the cells are evenly spaced and the kernel depends on distance alone."""
        points = sites.points[: sites.cells]
        if not method.stationary or points.shape[1] != 2 or not len(points):
            return None
        row, col = (index[: sites.cells] - index[: sites.cells].min() for index in (sites.row, sites.col))
        rows, cols = int(row.max()) + 1, int(col.max()) + 1
        if rows * cols > _SPARSEST * len(points):
            return None
        step = np.ptp(points, axis=0) / np.maximum([cols - 1, rows - 1], 1)
        off_lattice = np.abs(points - points.min(axis=0) - step * np.column_stack([col, row]))
        if off_lattice.max() > 1e-11 * extent(points):
            return None
        apart = np.hypot(np.arange(1 - rows, rows)[:, None] * step[1], np.arange(1 - cols, cols) * step[0])
        offsets = row * apart.shape[1] + col
        centre = apart.size // 2  # the entry between a cell and itself
        return cls(method.radial(apart.ravel()), centre - offsets, offsets)

    def holds(self, sites: Ints) -> bool:
        return bool(sites.max() < len(self.offsets))
