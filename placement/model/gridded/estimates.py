"""Estimates and their standard errors from a run's stored model, and from whichever stations report."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...accuracy.truth import Modelled
from ...accuracy.weighted import WeightedErrors
from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError, note
from ...core.lazy import lazy
from ...core.progress import Progress
from ...core.targets import Targets
from ...core.threads import blocks, parallel_map
from ...estimation.columns import suited
from ...estimation.covariance import BlendedCovariance, ExpectedCovariance
from ...estimation.estimates import Estimates
from ...estimation.estimator import Estimator
from ...estimation.mappers import fill_map
from ...estimation.spread import Growth, StepErrors
from ...estimation.weights import Weighting, weighting_of
from ...geostat.sampling import thinned
from ...geostat.variogram import Variogram
from ...interpolation.base import name_of
from ...interpolation.kriging import without_trend
from ...interpolation.sample import Locations
from ..places import Places
from ..positions import Positions
from ..stored import MapRequest, StoredModel
from .variable import GridVariable, covariance_at

_AREA_SAMPLE = 400
_MOST_PATTERNS = 30  # of reporting stations, on which the readings are compared with the model
_LEAST_FOR_VARIOGRAM = 10  # stations
_LEAST_FOR_MISFIT = 20  # readings
# Chosen, not fitted.
_NOTABLE = 1.4  # times the expected leave-one-out error; networks of one plan differ by less


@dataclass(frozen=True, eq=False)
class _LinearEstimates:
    """The maps of a linear interpolator. `places` has the stations, the places to estimate and a sample of the map."""

    places: Places
    variable: GridVariable
    estimator: Estimator
    terrain_only: bool
    layout: Ints
    """The stations, with their types."""
    readings: Floats
    """Steps x stations, with NaN where a station is silent."""
    wanted: Ints
    area: Targets
    lacks_background: bool
    """Whether the run was planned with a background that these estimates do without."""

    @property
    def _weighting(self) -> Weighting:
        weighting = weighting_of(self.estimator)
        assert weighting is not None
        return weighting

    @lazy
    def _covariance(self) -> ExpectedCovariance:
        if self.terrain_only and self.readings.shape[1] >= _LEAST_FOR_VARIOGRAM:
            return self._covariance_of_readings()
        return covariance_at(self.places, self.variable.covariance, self.estimator)

    def _covariance_of_readings(self) -> ExpectedCovariance:
        """A run on terrain knows no weather, so the readings give the lapse rate and the variogram."""
        sites = self.places.sites
        stations = self.readings.shape[1]
        assert sites.elevation is not None
        heights = sites.elevation - sites.elevation[:stations].mean()
        readings = self.readings[np.isfinite(self.readings).any(axis=1)]
        residuals = without_trend(readings, heights[:stations])
        explained = np.nanmean(np.nanvar(readings, axis=1) - np.nanvar(residuals, axis=1))
        lapse = np.sqrt(max(explained, 0) / (heights[:stations].var() or 1))
        variogram = Variogram().fitted(sites.points[:stations], residuals)
        return BlendedCovariance(
            sites.points, lapse * heights[:, None], np.full(len(sites), variogram.sill**0.5), variogram
        )

    @lazy
    def _mean(self) -> Floats:
        mean = self.estimator.mean
        return np.zeros(len(self.places.sites)) if mean is None else mean

    @lazy
    def _departures(self) -> Floats:
        return self.readings / self.variable.scale - self._mean[: self.readings.shape[1]]

    def _patterns(self) -> Iterator[tuple[Bools, Ints]]:
        """Each set of stations that report together, and its steps; the commonest first."""
        patterns, which, counts = np.unique(np.isfinite(self.readings), axis=0, return_inverse=True, return_counts=True)
        for number in np.argsort(-counts, kind="stable"):
            if patterns[number].any():
                yield patterns[number], np.flatnonzero(which == number)

    @lazy
    def _modelled(self) -> WeightedErrors:
        return WeightedErrors(self._weighting, Modelled(self._covariance), self.area, self.estimator)

    def _calibration(self, reporting: Bools) -> float:
        """What the plan's checks multiply the modelled squared errors of these stations by."""
        modelled = self._modelled.of(self.layout[reporting][None]).over_map()
        return float(self.variable.calibration.factor(modelled)[0])

    def _misfit(self) -> tuple[float, int]:
        """The readings' squared leave-one-out errors over what the model expects, and how many there were."""
        seen = 0.0
        expected = 0.0
        count = 0
        for reporting, steps in list(self._patterns())[:_MOST_PATTERNS]:
            layout = self.layout[reporting][None]
            residuals, spare = self._weighting.leave_one_out(layout)
            if spare[0]:
                misses = self._departures[np.ix_(steps, reporting)] @ residuals[0].T
                seen += np.sum(misses**2)
                modelled = self._modelled.of(layout)
                as_checked = modelled.over_map()[0] * self.variable.leave_one_out_ratio
                expected += misses.size * max(modelled.leave_one_out()[0], as_checked) * self._calibration(reporting)
                count += misses.size
        return (float(seen / expected), count) if expected > 0 else (np.nan, 0)

    def spread(self, readings: Floats, name: str) -> StepErrors:
        """How the errors differ from step to step. Their usual size is the model's, so that it averages 1."""
        misses = np.full(self.readings.shape, np.nan)
        for reporting, steps in self._patterns():
            residuals, spare = self._weighting.leave_one_out(self.layout[reporting][None])
            if spare[0]:
                misses[np.ix_(steps, reporting)] = self._departures[np.ix_(steps, reporting)] @ residuals[0].T
        return StepErrors.relative(readings, misses * self.variable.scale, Growth.of(name, readings))

    def _inflation(self) -> float:
        """What the readings say the squared errors must be multiplied by."""
        misfit, count = self._misfit()
        if self.terrain_only:
            if not count:
                note("Too few stations report to tell the standard errors, since the run knows only the terrain.")
            return misfit
        if self.lacks_background and self.variable.background is not None:
            every = np.ones(len(self.layout), bool)
            with_it = float(self._modelled.of(self.layout[None]).over_map()[0]) * self._calibration(every)
            expected = 1 + self.variable.background.added_variance / max(with_it, 1e-300)
            return max(expected, misfit) if count >= _LEAST_FOR_MISFIT else expected
        if not count or misfit < _NOTABLE**2 * (1 + 3 * np.sqrt(2 / count)):  # three standard errors of chance
            return 1.0
        note(
            f"The readings differ from each other {np.sqrt(misfit):.2g} times as much as the run's model expects, "
            "so the standard errors were raised. The plan's accuracy does not hold for them."
        )
        return misfit

    def fill(self, values: Floats, errors: Floats, progress: Progress) -> None:
        """Write into steps x wanted places. A step with too few stations for the interpolator is left as it is."""
        stations = np.arange(self.readings.shape[1])
        scale = self.variable.scale
        inflation = self._inflation()
        patterns = [(on, steps, self._calibration(on) * inflation) for on, steps in self._patterns()]
        departures = np.nan_to_num(self._departures)
        mean = self._mean
        truth = Modelled(self._covariance)

        def fill_block(block: slice) -> None:
            sites = self.wanted[block]
            weights_of = self._weighting.toward(self.layout, sites)
            errors_of = truth.toward(stations, sites)
            for reporting, steps, factor in patterns:
                if (weights := weights_of(reporting)) is not None:
                    squared = errors_of(weights).clip(0) + self.estimator.noise_in(self.layout, weights)
                    values[steps, block] = (departures[steps] @ weights + mean[sites]) * scale
                    errors[steps, block] = np.sqrt(squared * factor) * scale

        parts = blocks(len(self.wanted), max(4096, 4 * len(stations)))
        for group in blocks(len(parts), 16):
            progress("Mapping", group.start, len(parts))
            parallel_map(fill_block, parts[group])


def estimate_on_grid(model: StoredModel, variable: GridVariable, request: MapRequest, estimates: Estimates) -> str:
    """Fill in the estimates at every step, and return the interpolator's name."""
    stations = request.stations
    sample = request.sample
    area = thinned(model.sites.targets, model.sites.points, _AREA_SAMPLE, 0)
    cells = Positions.at(model.sites.x[area.sites], model.sites.y[area.sites])
    places = Places.of(model, stations + request.wanted + cells)
    at_stations, at_wanted, at_cells = np.split(
        np.arange(len(places.sites)), np.cumsum([len(stations), len(request.wanted)])
    )
    estimator = variable.estimator(places, request.interpolator)
    method = estimator.interpolator
    explained = _explained(places, variable, request, at_stations, at_wanted)
    sample = replace(sample, values=sample.values - explained[0])
    spread = None
    if weighting_of(estimator) is not None:
        layout = places.sites.with_types(at_stations, stations.types)
        lacks_background = bool(variable.background and variable.background.weight) and request.background is None
        over_map = Targets(at_cells, area.weights)
        linear = _LinearEstimates(
            places,
            variable,
            estimator,
            model.terrain_only,
            layout,
            sample.values,
            at_wanted,
            over_map,
            lacks_background,
        )
        linear.fill(estimates.values, estimates.errors, request.progress)
        spread = linear.spread(request.sample.values, sample.name) if len(sample.values) > 1 else None
    else:
        elevation = places.sites.elevation
        heights = (None, None) if elevation is None else (elevation[at_stations], elevation[at_wanted])
        sample = replace(sample, elevation=heights[0])
        wanted = Locations(places.sites.points[at_wanted], heights[1])
        fill_map(suited(method, sample), sample, wanted, estimates, request.progress)
    estimates.values[:] += explained[1]
    if spread is not None:
        spread.scale(estimates)
    _fill_silent_steps(model, places, variable, at_wanted, estimates, name_of(method))
    return name_of(method)


def _explained(
    places: Places, variable: GridVariable, request: MapRequest, stations: Ints, wanted: Ints
) -> tuple[Floats | float, Floats | float]:
    """The weighted background's departures from its mean, at the stations and at the wanted places."""
    if request.background is None or variable.background is None or variable.background.values is None:
        return 0.0, 0.0
    mean = variable.background.values[0, places.source]
    return request.background[0] - mean[stations], request.background[1] - mean[wanted]


def _fill_silent_steps(
    model: StoredModel, places: Places, variable: GridVariable, wanted: Ints, estimates: Estimates, method: str
) -> None:
    """A step without an estimate gets the model's mean. On terrain alone, the other steps' mean stands in."""
    silent = np.isnan(estimates.values).all(axis=1)
    if not silent.any():
        return
    if not model.terrain_only:
        mean = places.carry(variable.mean[None])[0, wanted]
        spread = variable.spread[places.source[wanted]]
    elif silent.all():
        raise InputError(f"No step has enough stations for '{method}'. Add stations, or map without --run.")
    else:
        mapped = estimates.values[~silent]
        errors = estimates.errors[~silent]
        mean = mapped.mean(axis=0)
        spread = np.sqrt(mapped.var(axis=0) + (errors**2).mean(axis=0))
    estimates.values[silent] = mean
    estimates.errors[silent] = spread
    note(f"{silent.sum()} step(s) have too few readings for '{method}', and got the long-run mean.")
