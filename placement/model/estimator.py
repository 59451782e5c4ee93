"""An interpolator with its parameters fixed, on the sites of a study."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.lazy import lazy
from ..core.sites import Sites
from ..core.threads import blocks
from ..interpolation.anomaly import AnomalyKriging
from ..interpolation.base import BuiltIn, Interpolator, with_elevation
from ..interpolation.kernel_method import KernelMethod
from ..interpolation.spread import even_sample
from ..interpolation.system import KrigingSystem
from .lattice import Lattice

_MOST_KEPT = 10_000_000
_FITTED_CELLS = 1500


@dataclass(frozen=True, eq=False)
class Estimator:
    """What turns the readings of one variable into a map. It is costly on a large grid, so problems share it."""

    sites: Sites
    interpolator: Interpolator
    noise: float = 0.0
    """The standard deviation of a reading's error."""

    @classmethod
    def fit(cls, sites: Sites, fields: Floats, interpolator: Interpolator, stations: int, noise: float) -> "Estimator":
        """Fix the free parameters to suit these fields (one a row) and networks of about this many stations."""
        if isinstance(interpolator, AnomalyKriging):
            learner = AnomalyKriging(interpolator.variogram, interpolator.shrinkage, stations)
            interpolator = learner.settled(sites.points, fields, sites.terrain)
        elif isinstance(interpolator, BuiltIn):
            some = even_sample(sites.points[: sites.cells], _FITTED_CELLS, np.random.default_rng(0))
            some = np.union1d(some, sites.corners)
            columns = with_elevation(interpolator, sites.points, sites.elevation)
            interpolator = interpolator.for_network(columns[some], fields[:, some].astype(float), stations)
        return cls(sites, interpolator.with_noise(noise) if isinstance(interpolator, BuiltIn) else interpolator, noise)

    @property
    def method(self) -> KernelMethod:
        """The interpolator, when it is known to have a kernel."""
        assert isinstance(self.interpolator, KernelMethod)
        return self.interpolator

    @property
    def least_stations(self) -> int:
        """The smallest network that gives a map."""
        return int(getattr(self.interpolator, "least_stations", 1))

    @lazy
    def columns(self) -> Floats:
        """Each site as the interpolator takes it."""
        return with_elevation(self.interpolator, self.sites.points, self.sites.elevation)

    @lazy
    def _places(self) -> Floats | None:
        width = self.method.embed_some(self.columns, np.zeros(1, int)).size
        if len(self.sites) * width > _MOST_KEPT:
            return None
        return self.method.embed_some(self.columns, np.arange(len(self.sites)))

    def places(self, sites: Ints) -> Floats:
        """Some sites as the kernel takes them."""
        if self._places is not None:
            return self._places.take(sites, axis=0)
        return self.method.embed_some(self.columns, sites.ravel()).reshape(*sites.shape, -1)

    def _at_every_site(self, term: Callable[[Floats], Floats]) -> Floats:
        parts = (np.arange(part.start, part.stop) for part in blocks(len(self.sites), 50_000))
        return np.concatenate([term(self.places(part)).copy() for part in parts])

    @lazy
    def drift(self) -> Floats:
        """The drift terms, sites x terms."""
        return self._at_every_site(self.method.drift)

    @lazy
    def mean(self) -> Floats | None:
        """The field from which the interpolator measures departures, if it has learnt one."""
        return self._at_every_site(self.method.offset) if isinstance(self.interpolator, AnomalyKriging) else None

    @lazy
    def lattice(self) -> Lattice | None:
        """The kernel's look-up table, on a regular grid."""
        return Lattice.of(self.sites, self.interpolator) if isinstance(self.interpolator, KernelMethod) else None

    def kernel(self, a: Ints, b: Ints) -> Floats:
        """The kernel between two sets of sites."""
        if self.lattice is not None and self.lattice.holds(a) and self.lattice.holds(b):
            return self.lattice.table.take(self.lattice.starts[a][:, None] + self.lattice.offsets[b])
        return self.method.kernel(self.places(a), self.places(b))

    def systems(self, layouts: Ints) -> KrigingSystem:
        """The system of each of some equally large layouts."""
        lattice = self.lattice
        if lattice is None or not lattice.holds(layouts):
            return self.method.systems(self.places(layouts))
        rows, columns = lattice.starts.take(layouts), lattice.offsets.take(layouts)
        return KrigingSystem.from_table(lattice.table, rows, columns, self.drift[layouts], self.method.ridge)
