"""What closing a recorded station would cost its own series: the error, the bias, and both on its extremes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...estimation.estimator import Estimator
from ...geostat.system import KrigingSystem
from ...interpolation.cycles import cycle_terms, cycles_in
from ...runs.station_entries import IfClosed
from ...scoring.batch import Batch
from ...scoring.problem import Problem, estimators_of, narrowed
from .variable import RecordVariable

_EXTREME = 0.05  # the share of a station's readings that are its highest, and its lowest
_LEAST_READINGS = 40  # fewer have no extremes to speak of, and no quarter to show a bias
_MOST_STEPS = 4000
_WELL_SPREAD = 3  # the condition number of the cycles' terms; steps that fill a cycle evenly have 1


def if_closed(
    problem: Problem, layout: Ints, variable: RecordVariable, first: int, factor: float
) -> dict[int, IfClosed]:
    """Estimate each recorded station from a network's other stations, by site. `first` is the site of the first one.

    The problem is that of one variable, and `factor` turns its modelled errors into those to expect.
    """
    (estimator,) = estimators_of(problem)
    recorded = first + np.arange(variable.readings.shape[1])
    expected = _modelled(problem, layout, recorded) * factor
    steps = slice(None, None, len(variable.readings) // _MOST_STEPS + 1)
    readings = variable.readings[steps].astype(float)
    times = variable.times[steps]
    estimates = from_the_others(estimator, np.intersect1d(layout, recorded), recorded, readings, times)
    cycles = cycle_terms(times, cycles_in(times))
    return {
        site: _figures(own[known], guess[known], cycles[known], error, variable.scale)
        for site, own, guess, error in zip(recorded.tolist(), readings.T, estimates.T, expected.tolist())
        if (known := np.isfinite(own + guess)).any() and np.isfinite(error)
    }


def _modelled(problem: Problem, layout: Ints, sites: Ints) -> Floats:
    """The modelled RMSE at some sites, from the network without any station that stands there."""
    (estimator,) = estimators_of(problem)
    at_sites = narrowed(replace(problem, sample=(sites, np.ones(len(sites)))), None)
    errors = np.zeros(len(problem.sites))
    errors[sites] = Batch(at_sites, layout[None]).cell_errors()[0]
    noise = estimator.reliability.outage_noise[layout]
    system = KrigingSystem.single(estimator.kernel(layout, layout) + np.diag(noise))
    errors[layout] = (1 / np.diag(system.station_block) - noise) * estimator.sill
    return np.sqrt(errors[sites].clip(0))


def from_the_others(estimator: Estimator, kept: Ints, recorded: Ints, readings: Floats, times: Sequence[str]) -> Floats:
    """Steps x recorded stations: each one's estimate from the other kept ones that report at the step."""
    if not len(kept):
        return np.full(readings.shape, np.nan)
    columns = kept - recorded[0]
    means = estimator.means_at(recorded, times)
    departures = (readings - means)[:, columns]
    system = KrigingSystem.single(estimator.kernel(kept, kept))
    filled, residuals, _ = system.left_out(departures)
    estimates = filled @ system.weights(estimator.kernel(kept, recorded))
    estimates[:, columns] = departures - residuals
    return (estimates + means).clip(0 if estimator.never_negative else -np.inf)


def _late_bias(misses: Floats, cycles: Floats) -> float:
    """The mean miss in the last quarter of a record, once the mean and its cycles are fitted to the steps before."""
    last = len(misses) * 3 // 4
    terms = cycles if np.linalg.cond(cycles[:last]) < _WELL_SPREAD else cycles[:, :1]
    fitted = np.linalg.lstsq(terms[:last], misses[:last], rcond=None)[0]
    return float(np.mean(misses[last:] - terms[last:] @ fitted))


def _figures(readings: Floats, estimates: Floats, cycles: Floats, expected: float, scale: float) -> IfClosed:
    """The model has seen these readings, so the errors on extremes grow as much as the expected error does."""
    misses = (estimates - readings) * scale
    found: dict[str, Any] = dict.fromkeys(IfClosed.model_fields)
    found["error"] = expected
    if len(misses) >= _LEAST_READINGS:
        found["bias"] = _late_bias(misses, cycles)
        growth = expected / max(float(np.sqrt(np.mean(misses**2))), 1e-300)
        low, high = np.quantile(readings, [_EXTREME, 1 - _EXTREME])
        for name, extreme in (("low", readings <= low), ("high", readings >= high if high > low else readings > low)):
            if extreme.any():
                error = float(np.sqrt(np.mean(misses[extreme] ** 2)))
                found[f"{name}_error"] = error * max(growth, 1)
                found[f"{name}_bias"] = misses[extreme].mean()
    return IfClosed.model_validate({key: value and float(f"{value:.4g}") for key, value in found.items()})
