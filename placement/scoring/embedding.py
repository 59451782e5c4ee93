"""The sites as an interpolator sees them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.threads import blocks
from ..interpolation.base import Interpolator, with_elevation
from ..interpolation.kernel_method import KernelMethod
from .lattice import Lattice
from .sites import Sites

_MOST_KEPT = 10_000_000


@dataclass(frozen=True, eq=False)
class Embedding:
    """It is costly on a large grid, so all problems with the same sites and interpolator share one."""

    sites: Sites
    interpolator: Interpolator

    @property
    def _method(self) -> KernelMethod:
        assert isinstance(self.interpolator, KernelMethod)
        return self.interpolator

    @cached_property
    def columns(self) -> Floats:
        """Each site as the interpolator takes it."""
        return with_elevation(self.interpolator, self.sites.points, self.sites.elevation)

    @cached_property
    def _places(self) -> Floats | None:
        width = self._method.embed(self.columns[:1]).size
        return self._method.embed(self.columns) if len(self.sites) * width <= _MOST_KEPT else None

    def places(self, sites: Ints) -> Floats:
        """Some sites as the kernel takes them."""
        if self._places is not None:
            return self._places.take(sites, axis=0)
        return self._method.embed_some(self.columns, sites.ravel()).reshape(*sites.shape, -1)

    @cached_property
    def drift(self) -> Floats:
        """The drift terms, sites x terms."""
        parts = (np.arange(part.start, part.stop) for part in blocks(len(self.sites), 50_000))
        return np.vstack([self._method.drift(self.places(part)) for part in parts])

    @cached_property
    def lattice(self) -> Lattice | None:
        """The kernel's look-up table, on a regular grid."""
        return Lattice.of(self.sites, self.interpolator) if isinstance(self.interpolator, KernelMethod) else None
