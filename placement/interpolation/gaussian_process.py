"""A Gaussian process whose kernel is a mixture of terms, weighted by likelihood."""

import copy
from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Bools, Floats, known_places, known_steps
from ..core.errors import InputError, require_known
from ..core.quantities import is_amount
from ..geostat.mixture import TERMS
from ..geostat.neighbourhoods import Neighbourhoods
from ..geostat.series import Estimate, KrigedSeries
from .base import check_covariates
from .kriging import Kriging
from .process_learning import ProcessFit, learn_process

# The columns that describe a place.
_FEATURES = slice(None, -1)
_SCALE = -1  # the strength of its weather
_NAMES = (*TERMS, "covariate", "alike in covariate")


class GaussianProcess(Kriging):
    """Kriging with a covariance that is learnt by likelihood, from distance, direction of trend and covariates.

    On a series, the stations' means and each step's departures from them get a covariance each. For amounts such as
    rain, the departures are larger where the mean is.

    Parameters
    ----------
    covariates
        How many of the points' last columns are covariates and not position. Put elevation last. `compare`,
        `make_map` and `plan` set this themselves.
    weights
        Fix the variance of each of the kernel's terms, by its name. By default they are fitted.

    Examples
    --------
    >>> import numpy as np
    >>> from placement import GaussianProcess
    >>> points = np.random.default_rng(0).random((40, 3)) * [100, 100, 2000]
    >>> temperature = 20 - 0.0065 * points[:, 2] + 0.02 * points[:, 0]
    >>> GaussianProcess(covariates=1).fit(points, temperature).predict([[50, 50, 1000]]).round(1)
    array([14.5])
    """

    name = "gp"
    stationary = False
    takes_covariates = True
    guesses_covariates = True
    tunes_slowly = True
    keeps_amounts = True
    learnt: ProcessFit | None = None
    """What it has learnt, once it is settled."""
    _patterns = 0
    """How many columns between the position and the covariates hold a background's mean and modes."""
    _amounts: bool | None = None
    """Whether the values are like rain, if that is known beforehand."""

    def __init__(self, covariates: int = 0, weights: Mapping[str, float] | None = None) -> None:
        self.covariates = check_covariates(covariates)
        if weights is not None:
            if not isinstance(weights, Mapping):
                raise InputError("The weights of 'gp' can be fixed only in Python, by a dictionary. Drop them.")
            require_known("term", weights, _NAMES)
            if not all(0 <= weight < np.inf for weight in weights.values()) or not weights.get("nugget"):
                raise InputError("The weights of 'gp' must not be negative, and that of the nugget must be above 0.")
        self.weights = weights

    @property
    def extra_columns(self) -> int:
        return self._patterns + super().extra_columns

    def for_readings(self, *, amounts: bool, patterns: int) -> Self:
        """A copy that knows whether the values are like rain, and how many columns describe a background."""
        return self._with(_amounts=amounts, _patterns=patterns)

    def settled(self, points: Floats, fields: Floats) -> Self:
        """A copy that has learnt its covariance from some fields, unless it knows one already."""
        if self.learnt is not None:
            return copy.copy(self)
        dimensions = points.shape[1] - self.extra_columns
        amounts = not self.is_fixed and (is_amount("", fields) if self._amounts is None else self._amounts)
        learnt = learn_process(points, dimensions, self._patterns, fields, self.weights, amounts=amounts)
        return self._with(learnt=learnt, dimensions=dimensions, _amounts=amounts)

    def for_network(self, points: Floats, fields: Floats, stations: int) -> Self:
        """A plan maps each step by itself, so that the departures are not scaled."""
        return self._with(_amounts=False).settled(points, fields)

    @property
    def tunes(self) -> bool:
        return self.learnt is None

    @property
    def is_fixed(self) -> bool:
        return self.weights is not None

    @property
    def _fit(self) -> ProcessFit:
        assert self.learnt is not None, "it is not settled"
        return self.learnt

    @property
    def sill(self) -> float:
        return self._fit.variance

    def neighbour_count(self, stations: int) -> None:
        """Every station counts, however many there are."""

    def steps_together(self, points: Floats, values: Floats) -> Bools:
        return known_steps(values)

    def left_out(self, points: Floats, values: Floats, wanted: Bools) -> Estimate:
        stations = self.embed(points)
        positions = points[:, : self.dimensions]
        reporting = known_places(values)
        asked = np.flatnonzero(wanted & reporting)
        estimates, variances = np.full((2, *values.shape), np.nan)
        for used, own in Neighbourhoods.of(positions, reporting).around(positions[asked]):
            found = KrigedSeries(self, stations[used], values[:, used]).left_out()
            columns = np.searchsorted(used, asked[own])
            estimates[:, asked[own]] = found.value[:, columns]
            variances[:, asked[own]] = found.variance[:, columns] / self.sill
        return Estimate(estimates[:, wanted], variances[:, wanted])

    def _estimate(self, points: ArrayLike, *, variance: bool) -> Floats:
        found = super()._estimate(points, variance=variance)
        return found.clip(0) if self.settled_._amounts else found

    def embed(self, points: Floats) -> Floats:
        """A place is described by the mixture's features, and last by the strength of its weather."""
        features = self._fit.features(points)
        return np.column_stack([features, self._fit.scales(features)])

    def parts(self, a: Floats, b: Floats) -> Floats:
        parts = self._fit.mixture.between(a[:, _FEATURES], b[:, _FEATURES], self._fit.weights)
        parts[0] *= a[:, _SCALE, None] * b[:, _SCALE]
        return parts

    def own_parts(self, places: Floats) -> Floats:
        parts = self._fit.mixture.variances(places[:, _FEATURES], self._fit.weights)
        parts[0] *= places[:, _SCALE] ** 2
        return parts

    def kernel(self, a: Floats, b: Floats) -> Floats:
        return self._from_parts(a, b)

    def own_kernel(self, places: Floats) -> Floats:
        return self.own_parts(places).sum(axis=0)

    def weather_drift(self, places: Floats) -> Floats:
        """A step's common level is stronger where the weather is."""
        return places[:, _SCALE, None]
