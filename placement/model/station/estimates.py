"""Estimates and their standard errors from the model of a plan from station records."""

from collections.abc import Callable, Sequence

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import listing, note
from ...core.threads import blocks, parallel_map
from ...estimation.estimates import Estimates
from ...estimation.sensors import Sensors
from ...geostat.system import KrigingSystem, column_dots
from ...interpolation.cycles import cycle_terms
from ...interpolation.features import station_at
from ...interpolation.record_kriging import RecordKriging
from ..area import StudyArea
from ..positions import Positions
from ..stored import MapRequest
from .variable import RecordVariable

# Chosen, not fitted.
_SLOW_WEATHER = 0.03  # the share of the departures' variance that no mean over a long period removes
_CHANGING_OFFSET = 0.1  # the share of an offset's variance that changes from step to step
_PRIOR_READINGS = 12  # the check's scale of errors weighs as much as this many readings of a step
_MOST_READINGS = 24
_SPIKE = 10.0  # standard errors
_NOTABLE = 4.0  # times the expected squared departures


class _Departures:
    """The stations' departures over all steps, made ready to be carried to any place.

    A station without a history has an unknown offset. So the mean departure over the steps is kriged mostly with
    the offsets' covariance, and what is left of each step mostly with the weather's.
    """

    def __init__(
        self, kriging: RecordKriging, stations: Floats, departures: Floats, factor: float, errors: Floats
    ) -> None:
        """`errors` are the covariances of the sensors' noise and of their lasting offsets, stacked."""
        self.kriging = kriging
        self.stations = stations
        weather, lasting = np.array(kriging.parts(stations, stations)) + errors / kriging.sill
        self.system = KrigingSystem.single(weather + lasting)
        self.outages = self.system.outages(departures)
        counts = np.isfinite(departures).sum(axis=1)
        self.reporting = counts > 0
        whole = self.system.filled(departures)
        pulls = whole @ self.system.precision
        storminess = (pulls * whole).sum(axis=1) / kriging.sill / np.maximum(counts, 1)
        self.surprise = np.abs(pulls) / np.sqrt(np.diag(self.system.precision) * kriging.sill * factor)
        """Steps x stations: how far each reading is from the others' estimate, in standard errors."""
        self.misfit = float(storminess @ counts / counts.sum() / factor)
        trusted = np.minimum(counts, _MOST_READINGS)
        self.factors = (_PRIOR_READINGS * factor + trusted * storminess) / (_PRIOR_READINGS + trusted)
        self.weather_in_mean = min(1 / self.reporting.sum() + _SLOW_WEATHER, 1.0)
        """The share of the weather's covariance that remains in a mean over these steps."""
        self.mean_weights = np.zeros(len(stations))
        """The dual kriging weights of the stations' mean departures."""
        self.step_weights = pulls
        """The dual kriging weights of what is left at each step."""
        self.offset_in_step = 1.0
        """The share of the offsets' covariance with which single steps are kriged."""
        if lasting.any():
            mean = whole[self.reporting].mean(axis=0)
            self.mean_weights = mean @ KrigingSystem.single(self.weather_in_mean * weather + lasting).precision
            self.offset_in_step = _CHANGING_OFFSET
            of_steps = KrigingSystem.single(weather + self.offset_in_step * lasting)
            self.step_weights = of_steps.filled(departures - mean) @ of_steps.precision

    def at(self, places: Floats) -> tuple[Floats, Floats]:
        """Steps x places: the departures, and their squared errors."""
        weather, lasting = self.kriging.parts(self.stations, places)
        departures = self.step_weights @ (weather + self.offset_in_step * lasting)
        departures[self.reporting] += self.mean_weights @ (self.weather_in_mean * weather + lasting)
        weights = self.system.weights(weather + lasting)
        variances = self.outages.added_variances(weights)
        variances += self.kriging.own_kernel(places) - column_dots(weights, weather + lasting)
        return departures, variances.clip(0) * self.kriging.sill * self.factors[:, None]


def _sensor_errors(sensors: Sensors | None, types: Ints) -> Floats:
    if sensors is None:
        return np.zeros((2, 1, 1))
    shared = (types[:, None] == types) * sensors.shared_bias[types]
    return np.array([np.diag(sensors.noise[types]), np.diag(sensors.bias[types]) + shared])


def estimate_from_records(
    model: StudyArea,
    variable: RecordVariable,
    request: MapRequest,
    covariates_at: Callable[[Positions], Floats],
    estimates: Estimates,
) -> None:
    """Fill in the estimates at every step."""
    learnt = variable.learnt
    sample = request.sample
    times = request.times
    kriging = RecordKriging.of(learnt, sample.points, covariates_at(request.stations))
    at_stations = kriging.embed_some(sample.points, np.arange(len(sample.points)))
    departures = sample.values / variable.scale - kriging.means_at(at_stations, times)
    sensor_errors = _sensor_errors(Sensors.of(model.sites, variable.name, variable.scale), request.stations.types)
    series = _Departures(kriging, at_stations, departures, variable.factor, sensor_errors)
    points = model.space.points(request.wanted.x, request.wanted.y)
    covariates = covariates_at(request.wanted)

    def fill(block: slice) -> None:
        places = kriging.describe(points[block], covariates[block])
        found, squared = series.at(places)
        found += kriging.means_at(places, times)
        estimates.values[:, block] = found.clip(learnt.floor) * variable.scale
        estimates.errors[:, block] = np.sqrt(squared) * variable.scale

    parts = blocks(len(points), max(256, min(4096, 4_000_000 // len(times))))
    for group in blocks(len(parts), 16):
        request.progress("Mapping", group.start, len(parts))
        parallel_map(fill, parts[group])
    recorded = station_at(learnt.points, points)
    if own := int(np.isin(recorded, np.setdiff1d(kriging.station_of(at_stations), -1)).sum()):
        note(f"{own:,} place(s) have readings of their own. Those are passed on, and only the gaps estimated.")
    if not learnt.never_negative and series.misfit <= _NOTABLE:  # a shower may fall on one gauge alone
        _note_spikes(series.surprise, sample.names, times)
    _remark(series, kriging, times, np.isnan(covariates[:, 0]) & (recorded < 0))


def _note_spikes(surprise: Floats, names: Sequence[str], times: Sequence[str]) -> None:
    steps = np.flatnonzero(surprise.max(axis=1) > _SPIKE)
    if len(steps):
        stations = surprise[steps].argmax(axis=1).tolist()
        pairs = zip(stations, steps.tolist(), strict=True)
        worst = listing((f"{names[station]} at {times[step] or 'its only step'}" for station, step in pairs), 5)
        note(
            f"At {len(steps):,} step(s) a reading is far from what the other stations suggest: {worst}. It was used "
            "as it is. If it is faulty, remove it, since it spoils the estimates around it."
        )


def _remark(series: _Departures, kriging: RecordKriging, times: Sequence[str], without_height: np.ndarray) -> None:
    if silent := int((~series.reporting).sum()):
        note(f"{silent} step(s) have no readings, and got the long-run mean.")
    if kriging.learnt.cycles and not cycle_terms(times, kriging.learnt.cycles)[:, 1:].any():
        note("The readings have no dates, so the model's mean over all seasons and hours was used.")
    if kriging.features.uses_elevation and without_height.any():
        note(
            f"{without_height.sum():,} place(s) have no elevation. It was guessed from the nearest stations, and their "
            "standard errors allow for that. Give it in the table, or with --elevation."
        )
    if series.misfit > _NOTABLE:
        note(
            f"The readings differ from the run's model {np.sqrt(series.misfit):.2g} times as much as expected, so the "
            "standard errors were raised. Check their unit and positions: the plan's accuracy does not hold for them."
        )
