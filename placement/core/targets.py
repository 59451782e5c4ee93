"""The places where estimates matter."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Targets:
    """Some of a study's sites, with weights that sum to one."""

    sites: Ints
    weights: Floats

    @classmethod
    def of(cls, sites: Ints, weights: Floats) -> "Targets":
        """From weights on any scale. Sites without weight are left out."""
        counted = weights > 0
        return cls(sites[counted], weights[counted] / weights.sum())

    @classmethod
    def merged(cls, sites: Ints, weights: Floats) -> "Targets":
        """Like `of`, where a site may occur several times. Its weights add up."""
        distinct, which = np.unique(sites, return_inverse=True)
        return cls.of(distinct, np.bincount(which, weights).astype(float))

    def __len__(self) -> int:
        return len(self.sites)

    @classmethod
    def drawn(cls, sites: Ints) -> "Targets":
        """From a sample, in which a site weighs as much as it was drawn often."""
        distinct, repeats = np.unique(sites, return_counts=True)
        return cls(distinct, repeats / len(sites))
