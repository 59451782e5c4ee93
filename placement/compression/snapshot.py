"""What sender and receiver share: the stations' positions. And what only the sender has: the readings."""

import binascii
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError
from ..core.geometry import extent
from .covariance import Covariance

Surface: TypeAlias = Callable[[Floats], Floats]
"""A map, as a function of positions in the unit box."""
MOST_STATIONS = 3000
_GRAIN = 2**20


@dataclass(frozen=True, eq=False)
class Geometry:
    """A network's distinct positions in a unit box, in an order that does not depend on its table's."""

    box: Floats
    """Each station is the farthest from those before it, so that it can be predicted from all around."""
    station: Ints
    """For each given point, its row in `box`."""
    origin: Floats
    size: float
    fingerprint: int

    @classmethod
    def of(cls, points: Floats, written: Floats | None = None) -> "Geometry":
        """`written` are the coordinates that identify the network, where the points were projected from them."""
        is_table = points.ndim == 2 and points.shape[1] >= 2
        if not is_table or not 1 <= len(points) <= MOST_STATIONS or not np.isfinite(points).all():
            raise InputError(
                f"A message serves 1 to {MOST_STATIONS:,} stations, each with an x and a y. Split a larger network."
            )
        origin = points.min(axis=0)
        size = extent(points)
        whole, group = np.unique(
            np.rint((points - origin) / size * _GRAIN).astype(np.int64), axis=0, return_inverse=True
        )
        order = [0]
        gaps = np.full(len(whole), np.iinfo(np.int64).max)
        for _ in range(len(whole) - 1):
            gaps = np.minimum(gaps, ((whole - whole[order[-1]]) ** 2).sum(axis=1))
            order.append(int(gaps.argmax()))
        names = sorted({" ".join(f"{v + 0.0:.9g}" for v in row) for row in (points if written is None else written)})
        return cls(
            whole[order] / _GRAIN,
            np.argsort(order)[group],
            origin,
            size,
            binascii.crc32("\n".join(names).encode()) & 0xFFFF,
        )

    def to_box(self, points: Floats) -> Floats:
        return np.rint((points - self.origin) / self.size * _GRAIN) / _GRAIN

    def probes(self) -> Floats:
        """A lattice over the area that the stations cover, on which maps are compared."""
        if len(self.box) < 2:
            return self.box + 0.5
        side = int(np.clip(2 * np.sqrt(len(self.box)), 20, 50))
        axes = [(np.arange(side) + 0.5) / side * span for span in self.box.max(axis=0)]
        lattice = np.unique(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes)), axis=0)
        tree = KDTree(self.box)
        gaps = tree.query(lattice)[0]
        near = lattice[gaps <= max(2 * np.quantile(tree.query(self.box, k=2)[0][:, 1], 0.9), np.quantile(gaps, 0.1))]
        return near[:: len(near) // 2500 + 1]


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The readings of the stations that are present at one step, with the map that they give uncompressed."""

    geometry: Geometry
    present: Bools
    values: Floats
    probes: Floats

    @classmethod
    def of(cls, geometry: Geometry, values: Floats, probes: Floats | None = None) -> "Snapshot":
        """Readings at one position are averaged, and missing ones left out."""
        known = np.isfinite(values)
        counts, totals = (np.bincount(geometry.station[known], w, len(geometry.box)) for w in (None, values[known]))
        probes = geometry.probes() if probes is None else probes
        between = probes[KDTree(geometry.box).query(probes)[0] > 0]  # at a station, a map shows its noise too
        means = totals[counts > 0] / counts[counts > 0]
        return cls(geometry, counts > 0, means, between if len(between) else probes + 1e-3)

    @cached_property
    def points(self) -> Floats:
        return self.geometry.box[self.present]

    @cached_property
    def covariance(self) -> Covariance:
        return Covariance.fit(self.points, self.values)

    @cached_property
    def sill(self) -> float:
        """The most likely partial sill, which is the variance that the covariance's 1 stands for."""
        mean, coefficients = self.covariance.solve(self.points, self.values)
        return float((self.values - mean) @ coefficients) / max(1, len(self.points) - 1)

    @cached_property
    def reference(self) -> Floats:
        """The uncompressed map, kriged at the probes from all readings."""
        return self.covariance.krige(self.points, self.values, self.probes)

    @cached_property
    def spread(self) -> float:
        """The range of the readings; for equal ones, a sliver of their size."""
        return float(np.ptp(self.values)) or 1e-6 * abs(float(self.values[0])) or 1.0

    def error(self, surface: Surface) -> float:
        """The RMS difference between a decoded map and the uncompressed one."""
        return float(np.sqrt(np.mean((surface(self.probes) - self.reference) ** 2)))
