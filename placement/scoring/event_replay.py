"""The chances that a network would have given at each step of a history, as `map --run` gives them."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.events import Event, happens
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
    estimates: Floats
    observed: Floats
    """These two are steps x places, and the second is NaN where nothing is scored."""
    place_weights: Floats
    wet_nearby: Floats | None = None
    """For an amount: the share of the gauges near each estimate that are wet."""

    def as_mapped(self, weather: Weather, stations: Floats, places: Floats) -> "Replay":
        """Treat the estimates of an amount as a map does, given the positions of the stations and of the places."""
        if not weather.is_amount:
            return self
        sample = Sample(("",) * len(stations), stations, None, self.readings, np.arange(len(stations)), weather.name)
        amounts = Amounts.of(sample, weather.readings)
        return replace(self, estimates=amounts.kept(self.estimates, places), wet_nearby=amounts.wet_nearby(places))

    @property
    def rmse(self) -> Floats:
        """The error at each place, or 0 where nothing is scored."""
        squares = (self.estimates - self.observed) ** 2
        return np.sqrt(np.nansum(squares, axis=0) / np.isfinite(squares).sum(axis=0).clip(1))

    def forecasts(self, event: Event, levels: Floats, weather: Weather, errors: Floats) -> Forecasts:
        """Give chances by standard errors with the pattern of `errors`, scaled as a plan's check scales them."""
        scored = np.isfinite(self.observed + levels)
        weights = scored * self.place_weights / self.place_weights.mean()
        totals = weights.sum(axis=0)
        errors = errors * np.sqrt((totals @ self.rmse**2) / max(totals @ errors**2, 1e-300))
        spread = StepErrors.relative(self.readings, self.misses, weather.growth)
        by_step = spread.errors(self.estimates, np.broadcast_to(errors, self.estimates.shape))
        found = chances(event, levels, Estimates(self.estimates, by_step), self.wet_nearby)
        return Forecasts(np.nan_to_num(found), happens(event, self.observed, levels), weights)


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
    departures, misses, means = (_on_grid if estimator.outages is None else _on_records)(own, layout, targets.sites)
    scale = variables_of(own)[0].scale
    estimates = (departures @ weights + means) * scale
    observed = observed_at(own, targets.sites)
    if own.sites.scores_closed:
        observed[:, np.isin(targets.sites, stations)] = np.nan
    found = Replay(observed_at(own, stations), misses * scale, estimates, observed, targets.weights)
    return found.as_mapped(thresholds.weather, own.sites.points[stations], own.sites.points[targets.sites])


def _on_records(problem: Problem, layout: Ints, targets: Ints) -> tuple[Floats, Floats, Floats]:
    """The stations' departures with their gaps filled, the stations' misses, and the means at the targets."""
    (estimator,) = estimators_of(problem)
    history = problem.history
    assert history.known is not None and history.times is not None
    stations = problem.sites.site_of(layout)
    departures = history.values[:, stations] - estimator.means_at(stations, history.times)
    system = estimator.systems(layout[None]).network(0)
    filled, misses, _ = system.left_out(np.where(history.known[:, stations], departures, np.nan))
    return filled, misses, estimator.means_at(targets, history.times)


def _on_grid(problem: Problem, layout: Ints, targets: Ints) -> tuple[Floats, Floats, Floats]:
    """The same on a grid, where the sensors' errors are drawn at random."""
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
    return departures, misses, means if history.taken_off is None else means + history.taken_off[:, targets]
