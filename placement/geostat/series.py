"""Kriging all steps of a series from one system, although other stations are silent at each."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..core.arrays import Floats, known_steps
from .gaps import gap_patterns
from .likelihood import means_and_levels
from .system import KrigingSystem, column_dots

# Chosen, not fitted.
_SLOW_WEATHER = 0.03  # the share of the departures' variance that no mean over a long period removes
_CHANGING_OFFSET = 0.03  # the share of an offset's variance that changes from step to step


@dataclass(frozen=True, eq=False)
class Estimate:
    """Kriged values and their variances."""

    value: Floats
    variance: Floats


class TwoPartKernel(Protocol):
    """A kernel in two parts: of the weather, which changes from step to step, and of offsets that last."""

    @property
    def sill(self) -> float:
        """The variance for which a kernel value of 1 stands."""

    def parts(self, a: Floats, b: Floats) -> Floats:
        """Both parts between two sets of places, stacked. The second is left out where nothing can last."""

    def own_parts(self, places: Floats) -> Floats:
        """Both parts between each place and itself."""

    def drift(self, places: Floats) -> Floats:
        """The drift terms of each place."""

    def weather_drift(self, places: Floats) -> Floats:
        """The drift terms of the weather, where it is kriged apart from what lasts."""


class _Toward(NamedTuple):
    kernel: Floats
    drift: Floats
    own: Floats


class _Fields:
    """Fields with gaps that share one kernel. Variances are in its units."""

    def __init__(self, among: Floats, drift: Floats, values: Floats, nuggets: Floats | None = None) -> None:
        """`nuggets` are variances that single stations have besides. A place at a station has its nugget too."""
        self._variances = np.diag(among)
        self._nuggets = nuggets if nuggets is not None and nuggets.any() else None
        self._among = among = among if nuggets is None else among + np.diag(nuggets)
        self._drift = drift
        self._system = KrigingSystem.single(among, drift)
        self._patterns = list(gap_patterns(values))
        self._values = values
        self._levels = np.zeros((len(values), 1))  # taken out, so that a constant field stays exactly constant
        if drift.size:
            reporting = known_steps(values)
            self._levels[~reporting] = np.nan
            if (drift[:, 0] == 1).all():
                self._levels[reporting] = np.nanmedian(values[reporting], axis=1, keepdims=True)
        self.filled = self._system.filled(values - self._levels)
        """The fields less their levels, with an estimate in each gap."""

    def _with_nuggets(self, toward: _Toward) -> _Toward:
        if self._nuggets is None:
            return toward
        differences = self._variances[:, None] + toward.own - 2 * toward.kernel
        shared = self._nuggets[:, None] * (differences < 1e-10 * toward.own)
        return _Toward(toward.kernel + shared, toward.drift, toward.own + shared.sum(axis=0))

    def at(self, toward: _Toward, precision: type = float) -> Estimate:
        system = self._system
        toward = self._with_nuggets(toward)
        solutions = system.inverse @ np.vstack([toward.kernel, toward.drift.T])
        weights = solutions[: system.stations]
        whole = (
            toward.own - column_dots(weights, toward.kernel) - column_dots(solutions[system.stations :], toward.drift.T)
        )
        variances = np.full((len(self.filled), len(whole)), np.nan)
        rounded: Floats = weights.astype(precision, copy=False)
        for silent, steps in self._patterns:
            if 2 * len(silent) <= system.stations:
                variances[steps] = whole + system.lost_without(silent, rounded)
            elif len(silent) < system.stations or not self._drift.size:  # the system of the rest is the smaller
                rest = np.delete(np.arange(system.stations), silent)
                own = KrigingSystem.single(self._among[np.ix_(rest, rest)], self._drift[rest])
                variances[steps] = toward.own - own.explained(toward.kernel[rest], toward.drift)
        return Estimate(self.filled @ weights + self._levels, variances.clip(0))

    def left_out(self) -> Estimate:
        _, residuals, variances = self._system.left_out(self._values - self._levels)
        return Estimate(self._values - residuals, variances)


class KrigedSeries:
    """The stations' departures over all steps, made ready to be carried to any place.

    Where stations have offsets that last, their means over the steps are kriged mostly with the offsets' covariance,
    and what is left of each step mostly with the weather's. With a drift, a step without readings has no estimate.
    """

    def __init__(
        self, covariance: TwoPartKernel, stations: Floats, departures: Floats, errors: Floats | None = None
    ) -> None:
        """Every station must have a reading. `errors` join the two parts of the kernel among the stations."""
        self._covariance = covariance
        self._stations = stations
        parts = covariance.parts(stations, stations)
        if errors is not None:
            parts = parts + errors
        self._reporting = known_steps(departures)
        self._means: _Fields | None = None
        self._in_step = np.ones(len(parts))
        """The shares of the kernel's parts with which single steps are kriged."""
        self._step_drift = covariance.drift
        if parts[1:].any() and self._reporting.sum() > 1:
            in_mean = 1 / self._reporting.sum() + _SLOW_WEATHER
            self._in_mean = np.array([in_mean, 1 - _CHANGING_OFFSET])
            self._in_step = 1 - self._in_mean
            self._step_drift = covariance.weather_drift
        among = np.tensordot(self._in_step, parts, 1)
        if self._in_step[0] < 1:
            means, doubts = _station_means(among, self._step_drift(stations), departures[self._reporting])
            of_means = np.tensordot(self._in_mean, parts, 1)
            self._means = _Fields(of_means, covariance.drift(stations), means[None], doubts)
            departures = departures - means
        self._steps = _Fields(among, self._step_drift(stations), departures)

    def at(self, places: Floats, precision: type = float) -> Estimate:
        """The departures at some places and their variances, as steps x places.

        What silent stations add to the variances takes most of the time, and may be found in single `precision`.
        """
        covariance = self._covariance
        parts, own = covariance.parts(self._stations, places), covariance.own_parts(places)

        def toward(shares: Floats, drift: Floats) -> _Toward:
            return _Toward(np.tensordot(shares, parts, 1), drift, shares @ own)

        steps = self._steps.at(toward(self._in_step, self._step_drift(places)), precision)
        means = None if self._means is None else self._means.at(toward(self._in_mean, covariance.drift(places)))
        return self._joined(steps, means)

    def left_out(self) -> Estimate:
        """Each departure as the other stations estimate it. It is NaN in gaps, and for a reading that stands alone."""
        return self._joined(self._steps.left_out(), None if self._means is None else self._means.left_out())

    def _joined(self, steps: Estimate, means: Estimate | None) -> Estimate:
        if means is None:
            return Estimate(steps.value, steps.variance * self._covariance.sill)
        value = steps.value + self._reporting[:, None] * means.value
        return Estimate(value, (steps.variance + means.variance) * self._covariance.sill)


def _station_means(among: Floats, drift: Floats, departures: Floats) -> tuple[Floats, Floats]:
    """Each station's mean over all steps with its gaps filled, and the variance that the filling adds to it."""
    system = KrigingSystem.single(among, drift)
    means = means_and_levels(departures)[0]
    means += system.filled(departures - means).mean(axis=0)
    if len(among) < 2:
        return means, np.zeros(1)
    return means, (1 / np.isfinite(departures).sum(axis=0) - 1 / len(departures)) / np.diag(system.station_block)
