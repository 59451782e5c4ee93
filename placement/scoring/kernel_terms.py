"""The part of a `Problem` from which an objective can build a kriging system of its own."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.lazy import lazy
from ..core.threads import blocks
from ..estimation.estimator import Estimator
from ..estimation.lattice import Lattice
from ..interpolation.base import Interpolator
from ..interpolation.kernel_method import KernelMethod
from .geography import Geography


class KernelTerms(Geography):
    """The kernel and the drift of the first variable's interpolator, at a problem's sites."""

    interpolator: Interpolator
    _estimators: tuple[Estimator, ...]

    @property
    def columns(self) -> Floats:
        """Each site as the interpolator takes it."""
        return self._estimators[0].columns

    @property
    def method(self) -> KernelMethod | None:
        """The interpolator, if it has closed forms."""
        return self.interpolator if isinstance(self.interpolator, KernelMethod) else None

    def places(self, sites: Ints) -> Floats:
        """Some sites as the kernel takes them."""
        return self._estimators[0].places(sites)

    @property
    def drift(self) -> Floats:
        """The drift terms, sites x terms."""
        return self._estimators[0].drift

    @property
    def lattice(self) -> Lattice | None:
        """The kernel's look-up table, on a regular grid."""
        return self._estimators[0].lattice

    @lazy
    def mean_kernel(self) -> float:
        """The kernel between a cell and itself, averaged over the map."""
        assert self.method is not None
        own = [self.method.own_kernel(self.places(self.targets[part])) for part in blocks(len(self.targets), 50_000)]
        return float(np.concatenate(own) @ self.target_weights)

    def kernel(self, a: Ints, b: Ints) -> Floats:
        """The kernel between two sets of sites."""
        return self._estimators[0].kernel(a, b)
