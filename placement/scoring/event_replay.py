"""The chances that a network would have given at each step of a history, as `map --run` gives them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.events import Event, happens
from ..core.lazy import lazy
from ..estimation.amount_chances import AmountChances
from ..estimation.amounts import Amounts
from ..estimation.chances import chances
from ..estimation.estimates import Estimates
from ..estimation.spread import StepErrors
from ..estimation.weights import weighting_of
from ..interpolation.sample import Sample
from .problem import Problem, estimators_of, variables_of
from .site_weather import observed_at
from .thresholds import Thresholds, Weather, variable_of


@dataclass(frozen=True, eq=False)
class Forecasts:
    """The chances of an event and whether it came, both as steps x places."""

    chances: Floats
    came: Bools
    weights: Floats
    """How much each pair counts: about 1, or 0 where nothing is scored."""

    @property
    def brier(self) -> float:
        return float(np.sum(self.weights * (self.chances - self.came) ** 2) / max(self.weights.sum(), 1e-300))


@dataclass(frozen=True, eq=False)
class Replay:
    """One network's estimates of one variable in its own unit, beside what was observed."""

    readings: Floats
    misses: Floats
    """Each reading less its estimate from the other stations. Both are steps x stations, with NaN in gaps."""
    miss_errors: Floats | None
    """The standard errors that a model of station records gives those estimates."""
    estimates: Floats
    observed: Floats
    """These two are steps x places, and the second is NaN where nothing is scored."""
    place_weights: Floats
    stations: Floats
    places: Floats
    """These two are positions."""
    weather: Weather

    @lazy
    def _amounts(self) -> Amounts | None:
        if not self.weather.is_amount:
            return None
        count = len(self.stations)
        sample = Sample(("",) * count, self.stations, None, self.readings, np.arange(count), self.weather.name)
        return Amounts.of(sample, self.weather.readings)

    @lazy
    def _mapped(self) -> Floats:
        return self.estimates if self._amounts is None else self._amounts.kept(self.estimates, self.places)

    @lazy
    def weights(self) -> Floats:
        """How much each estimate counts: about 1, or 0 where nothing is scored."""
        return np.isfinite(self.observed) * self.place_weights / self.place_weights.mean()

    @lazy
    def rmse(self) -> Floats:
        """The error at each place, or 0 where nothing is scored."""
        squares = (self._mapped - self.observed) ** 2
        return np.sqrt(np.nansum(squares, axis=0) / np.isfinite(squares).sum(axis=0).clip(1))

    def summed(self, values: Floats) -> float:
        """Sum a value for each place over all the estimates that count."""
        return float(self.weights.sum(axis=0) @ values)

    def forecasts(self, event: Event, levels: Floats, errors: Floats, factor: float | None = None) -> Forecasts:
        """Give chances from each place's usual standard error, which then follows the weather as on a map.

        A model's `errors` come with the `factor` that a check multiplies their squares by. Measured ones have none.
        """
        if factor is None or self.miss_errors is None:
            spread = StepErrors.relative(self.readings, self.misses, self.weather.growth)
            errors = errors * np.sqrt(1 if factor is None else factor)
        else:
            left_out = Estimates(self.readings - self.misses, self.miss_errors)
            spread = StepErrors.of(self.readings, left_out, self.weather.growth, factor)
        found = Estimates(self._mapped, spread.errors(self.estimates, np.broadcast_to(errors, self.estimates.shape)))
        if (amounts := self._amounts) is None:
            given = chances(event, levels, found)
        else:
            left_out = Estimates(amounts.kept(spread.left_out.values, None), spread.errors_left_out())
            given = AmountChances.fit(event, amounts, self.readings, left_out).at(self.places, levels, found)
        return Forecasts(
            np.nan_to_num(given), happens(event, self.observed, levels), self.weights * np.isfinite(levels)
        )


class _Departures(NamedTuple):
    """What the stations read, in a problem's own units."""

    filled: Floats
    misses: Floats
    miss_errors: Floats | None
    means: Floats
    """The means at the targets."""


def replayed(problem: Problem, thresholds: Thresholds, layout: Ints) -> Replay | None:
    """Estimate a problem's history at the places of some thresholds. It is None if the network gives no map."""
    own = variable_of(problem, thresholds.event)
    (estimator,) = estimators_of(own)
    targets = thresholds.climate.targets
    layout = layout[estimator.measuring(layout)]
    weighting = weighting_of(estimator)
    assert weighting is not None
    weights = weighting.at(layout, targets.sites, unsolved=np.nan)
    if not len(layout) or np.isnan(weights).any():
        return None
    stations = own.sites.site_of(layout)
    departures = (_on_grid if estimator.outages is None else _on_records)(own, layout, targets.sites)
    scale = variables_of(own)[0].scale
    observed = observed_at(own, targets.sites)
    if own.sites.scores_closed:
        observed[:, np.isin(targets.sites, stations)] = np.nan
    return Replay(
        readings=observed_at(own, stations),
        misses=departures.misses * scale,
        miss_errors=None if departures.miss_errors is None else departures.miss_errors * scale,
        estimates=(departures.filled @ weights + departures.means) * scale,
        observed=observed,
        place_weights=targets.weights,
        stations=own.sites.points[stations],
        places=own.sites.points[targets.sites],
        weather=thresholds.weather,
    )


def _on_records(problem: Problem, layout: Ints, targets: Ints) -> _Departures:
    (estimator,) = estimators_of(problem)
    history = problem.history
    assert history.known is not None and history.times is not None
    stations = problem.sites.site_of(layout)
    departures = history.values[:, stations] - estimator.means_at(stations, history.times)
    system = estimator.systems(layout[None]).network(0)
    filled, misses, variances = system.left_out(np.where(history.known[:, stations], departures, np.nan))
    return _Departures(filled, misses, np.sqrt(variances * estimator.sill), estimator.means_at(targets, history.times))


def _on_grid(problem: Problem, layout: Ints, targets: Ints) -> _Departures:
    """The sensors' errors are drawn at random."""
    (estimator,) = estimators_of(problem)
    history = problem.history
    departures = history.departures(problem.sites.site_of(layout))
    if (noise := estimator.reading_errors(layout)).any():
        rng = np.random.default_rng(problem.seed)
        departures += rng.multivariate_normal(np.zeros(len(layout)), noise, len(departures), method="eigh")
    weighting = weighting_of(estimator)
    assert weighting is not None
    residuals, spare = weighting.leave_one_out(layout[None])
    misses = departures @ residuals[0].T if spare[0] else np.full(departures.shape, np.nan)
    means = np.zeros(len(targets)) if history.means is None else history.means[0, targets]
    if history.taken_off is not None:
        means = means + history.taken_off[:, targets]
    return _Departures(departures, misses, None, means)
