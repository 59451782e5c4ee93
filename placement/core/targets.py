"""The places where estimates matter."""

from dataclasses import dataclass, field

import numpy as np

from .arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Targets:
    """Some of a study's sites, with weights that sum to one."""

    sites: Ints
    weights: Floats
    samples: dict[tuple[int, int, bool], "Targets"] = field(default_factory=dict, init=False, repr=False)
    """The samples that were drawn of them, by size, seed and whether they were drawn zone by zone."""

    @classmethod
    def of(cls, sites: Ints, weights: Floats) -> "Targets":
        """The weights may be on any scale. Sites without weight are left out."""
        counted = weights > 0
        return cls(sites[counted], weights[counted] / weights.sum())

    @classmethod
    def merged(cls, sites: Ints, weights: Floats) -> "Targets":
        """A site may occur several times, and its weights then add up."""
        distinct, which = np.unique(sites, return_inverse=True)
        return cls.of(distinct, np.bincount(which, weights).astype(float))

    def __len__(self) -> int:
        return len(self.sites)

    @classmethod
    def drawn(cls, sites: Ints) -> "Targets":
        """In a sample, a site weighs as much as it was drawn often."""
        distinct, repeats = np.unique(sites, return_counts=True)
        return cls(distinct, repeats / len(sites))
