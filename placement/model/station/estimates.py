"""Estimates and their standard errors from the model of a plan from station records."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import listing, note
from ...core.threads import parallel_map
from ...estimation.estimates import Estimates
from ...estimation.prediction import place_blocks
from ...estimation.sensors import Sensors
from ...estimation.spread import Growth, StepErrors
from ...geostat.series import KrigedSeries
from ...interpolation.cycles import cycle_terms
from ...interpolation.features import station_at
from ...interpolation.record_kriging import RecordKriging
from ..area import StudyArea
from ..positions import Positions
from ..stored import MapRequest
from .variable import RecordVariable

# Chosen, not fitted.
_SPIKE = 10.0  # standard errors
_NOTABLE = 4.0  # times the expected squared misses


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
    sample = request.sample
    times = request.times
    at_readings, at_wanted = request.background or (None, None)
    learnt = variable.learnt if request.background else variable.without_background or variable.learnt
    kriging = RecordKriging.of(learnt, sample.points, covariates_at(request.stations))
    stations = kriging.embed_some(sample.points, np.arange(len(sample.points)))
    readings = sample.values / variable.scale
    means = kriging.means_at(stations, times, at_readings)
    sensor_errors = _sensor_errors(Sensors.of(model.sites, variable.name, variable.scale), request.stations.types)
    series = KrigedSeries(kriging, stations, readings - means, sensor_errors / kriging.sill)
    left_out = series.left_out()
    growth = Growth.of(variable.name, variable.readings)
    spread = StepErrors.of(
        readings, Estimates(left_out.value + means, np.sqrt(left_out.variance)), growth, variable.factor
    )
    points = model.space.points(request.wanted.x, request.wanted.y)
    covariates = covariates_at(request.wanted)

    def fill(block: slice) -> None:
        places = kriging.describe(points[block], covariates[block])
        found = series.at(places)
        values = found.value + kriging.means_at(places, times, None if at_wanted is None else at_wanted[:, block])
        estimates.values[:, block] = values * variable.scale
        estimates.errors[:, block] = spread.errors(values, np.sqrt(found.variance)) * variable.scale

    parallel_map(fill, place_blocks(len(points), len(times)), partial(request.progress, "Mapping"))
    recorded = station_at(learnt.points, points)
    if own := int(np.isin(recorded, np.setdiff1d(kriging.station_of(stations), -1)).sum()):
        note(f"{own:,} place(s) have readings of their own. Those are passed on, and only the gaps estimated.")
    misfits = spread.misfits / variable.factor
    misfit = float(np.nansum(misfits) / max(np.isfinite(misfits).sum(), 1))
    if not learnt.never_negative and misfit <= _NOTABLE:  # a shower may fall on one gauge alone
        _note_spikes(np.sqrt(np.nan_to_num(misfits)), sample.names, times)
    _remark(kriging, readings, misfit, times, np.isnan(covariates[:, 0]) & (recorded < 0))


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


def _remark(
    kriging: RecordKriging, readings: Floats, misfit: float, times: Sequence[str], without_height: np.ndarray
) -> None:
    if silent := int(np.isnan(readings).all(axis=1).sum()):
        note(f"{silent} step(s) have no readings, and got the long-run mean.")
    if kriging.learnt.cycles and not cycle_terms(times, kriging.learnt.cycles)[:, 1:].any():
        note("The readings have no dates, so the model's mean over all seasons and hours was used.")
    if kriging.features.uses_elevation and without_height.any():
        note(
            f"{without_height.sum():,} place(s) have no elevation. It was guessed from the nearest stations, and their "
            "standard errors allow for that. Give it in the table, or with --elevation."
        )
    if misfit > _NOTABLE:
        note(
            f"The readings differ from the run's model {np.sqrt(misfit):.2g} times as much as expected, so the "
            "standard errors were raised. Check their unit and positions: the plan's accuracy does not hold for them."
        )
