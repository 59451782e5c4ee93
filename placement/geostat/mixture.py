"""A covariance for any two places: a weighted sum of fixed terms, whose weights are fitted by likelihood.

A place's features are its position in sizes of the network, its standardised elevation, the standardised mean of a
gridded history or a background there, the modes of that, and any further covariates. Features that are not known are
zero. The terms and their order are part of the run folder's format, since it stores their weights. Weights may stop
short of the last term.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.arrays import Floats
from ..core.geometry import distances
from ..core.lazy import lazy
from ..core.threads import blocks

POSITION = slice(0, 3)
ELEVATION = 3
CLIMATE = 4
FIRST_MODE = 5
"""The columns of the features."""
_LEVELLING = 0.7  # standard deviations of elevation, beyond which a lapse rate that levels off has little left
_AT_ONCE = 20_000  # pairs of places; few enough for the processor's cache


def matern(u: Floats) -> Floats:
    """The Matérn correlation with smoothness 3/2."""
    return (1 + u) * np.exp(-u)


class _Pairs:
    """Each place of one set with each of another; or, without another, each place with itself."""

    def __init__(self, a: Floats, b: Floats | None, covariates: int) -> None:
        self._a = a
        self._b = b
        self.modes = slice(FIRST_MODE, a.shape[1] - covariates)

    def both(self, column: int) -> tuple[Floats, Floats]:
        own = self._a[:, column]
        return (own, own) if self._b is None else (own[:, None], self._b[:, column])

    def product(self, columns: slice) -> Floats:
        own = self._a[:, columns]
        return (own**2).sum(axis=1) if self._b is None else own @ self._b[:, columns].T

    def distance(self, columns: slice) -> Floats:
        return np.zeros(len(self._a)) if self._b is None else distances(self._a[:, columns], self._b[:, columns])

    @lazy
    def apart(self) -> Floats:
        return self.distance(POSITION)

    def rough(self, reach: float) -> Floats:
        return np.exp(self.apart * (-1 / reach))

    def smooth(self, reach: float) -> Floats:
        return matern(self.apart * (1 / reach))

    def linear(self, column: int) -> Floats:
        return np.multiply(*self.both(column))

    def alike(self, column: int, reach: float) -> Floats:
        return np.exp(np.abs(np.subtract(*self.both(column))) * (-1 / reach))

    @lazy
    def lowland(self) -> Floats:
        """A lapse rate that levels off, so that what holds among the stations is not carried up to a summit."""
        one, other = (_LEVELLING * np.tanh(heights / _LEVELLING) for heights in self.both(ELEVATION))
        return one * other

    def alike_in_modes(self) -> Floats:
        """Places whose gridded weather behaves alike count as close. Without modes it is zero."""
        count = self.modes.stop - self.modes.start
        return np.exp(self.distance(self.modes) / -np.sqrt(2 * count)) if count else np.zeros_like(self.apart)


_Term = Callable[[_Pairs], Floats]
_TERMS: dict[str, _Term] = {
    "nugget": lambda pairs: (pairs.apart == 0).astype(float),
    "constant": lambda pairs: np.ones_like(pairs.apart),
    "rough, near": lambda pairs: pairs.rough(0.03),
    "rough, middle": lambda pairs: pairs.rough(0.15),
    "rough, far": lambda pairs: pairs.rough(1.0),
    "smooth, nearest": lambda pairs: pairs.smooth(0.03),
    "smooth, near": lambda pairs: pairs.smooth(0.08),
    "smooth, middle": lambda pairs: pairs.smooth(0.2),
    "smooth, far": lambda pairs: pairs.smooth(0.5),
    "trend": lambda pairs: pairs.product(POSITION),
    "lapse rate": lambda pairs: pairs.linear(ELEVATION),
    "regional lapse rate": lambda pairs: pairs.linear(ELEVATION) * pairs.smooth(0.2),
    "alike in height, far": lambda pairs: pairs.alike(ELEVATION, 2.0) * pairs.rough(0.5),
    "alike in height, near": lambda pairs: pairs.alike(ELEVATION, 1.0) * pairs.smooth(0.08),
    "gridded mean": lambda pairs: pairs.linear(CLIMATE),
    "gridded modes": lambda pairs: pairs.product(pairs.modes),
    "lowland lapse rate": lambda pairs: pairs.lowland,
    "regional lowland lapse rate": lambda pairs: pairs.lowland * pairs.smooth(0.5),
    "alike in modes": _Pairs.alike_in_modes,
}
TERMS = tuple(_TERMS)
SLOPES = ("lapse rate", "lowland lapse rate", "gridded mean", "covariate")
"""The terms that are a slope on one feature."""
NUGGET, CONSTANT, LAPSE_RATE = (TERMS.index(name) for name in ("nugget", "constant", "lapse rate"))


@dataclass(frozen=True)
class Mixture:
    """The terms for places whose last features are so many further covariates. Each of those has two terms."""

    covariates: int = 0

    @lazy
    def _terms(self) -> list[tuple[str, _Term]]:
        terms = list(_TERMS.items())
        for column in range(-self.covariates, 0):
            terms.append(("covariate", partial(_Pairs.linear, column=column)))
            terms.append(("alike in covariate", partial(_Pairs.alike, column=column, reach=2.0)))
        return terms

    def weights(self, named: Mapping[str, float]) -> Floats:
        """Put weights that are given by name into the order of the terms. Those not named are zero."""
        return np.array([named.get(name, 0.0) for name, _ in self._terms])

    def terms_among(self, places: Floats) -> Floats:
        """Each term, as terms x places x places."""
        pairs = _Pairs(places, places, self.covariates)
        return np.array([term(pairs) for _, term in self._terms])

    def _summed(self, pairs: _Pairs, weights: Floats) -> Floats:
        used = np.flatnonzero(weights.any(axis=0))
        return np.tensordot(weights[:, used], np.array([self._terms[number][1](pairs) for number in used]), 1)

    def between(self, a: Floats, b: Floats, weights: Floats) -> Floats:
        """The covariance between two sets of places, under each row of weights."""
        total = np.empty((len(weights), len(a), len(b)))
        for rows in blocks(len(a), _AT_ONCE // max(len(b), 1)):
            total[:, rows] = self._summed(_Pairs(a[rows], b, self.covariates), weights)
        return total

    def variances(self, places: Floats, weights: Floats) -> Floats:
        """The diagonal of `between(places, places, weights)`."""
        return self._summed(_Pairs(places, None, self.covariates), weights)
