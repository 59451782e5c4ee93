"""Errors of interpolators without a kernel system: by weights for IDW, by refitting for any other."""

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError
from ..core.threads import blocks
from ..interpolation.base import distances, name_of, refit
from ..interpolation.idw import InverseDistance
from .problem import Problem


def cell_errors(problem: Problem, layout: Ints, cells: Ints, kept: Bools | None = None) -> Floats:
    """The mean squared error at each of the cells, a row for each set of kept stations (by default, all)."""
    kept = np.ones((1, len(layout)), bool) if kept is None else kept
    method = problem.interpolator
    if not isinstance(method, InverseDistance):
        return np.array([_refitted(problem, layout[subset], cells) for subset in kept])
    modes = problem.history.modes if problem.shortcut is None else problem.shortcut.scenarios
    readings, errors = modes(layout), np.empty((len(kept), len(cells)))
    for block in blocks(len(cells), 4096):
        apart, truth = distances(problem.sites.points[layout], problem.sites.points[cells[block]]), modes(cells[block])
        weights = method.weights(apart)
        for number, subset in enumerate(kept):
            part = weights[subset] if method.neighbours is None else method.weights(apart[subset])
            residual = truth - readings[:, subset] @ (part / part.sum(axis=0))
            errors[number, block] = np.einsum("rc,rc->c", residual, residual)
    return errors


def _refitted(problem: Problem, layout: Ints, cells: Ints) -> Floats:
    history, errors = problem.history, np.zeros(len(cells))
    stride = len(history.values) // 6 + 1 if problem.searching else 1
    for values, weight in zip(history.values[::stride], history.weights[::stride] / history.weights[::stride].sum()):
        estimates = refit(problem.interpolator, problem.columns[layout], values[layout], problem.columns[cells])
        if not np.isfinite(estimates).all():
            raise InputError(
                f"The interpolator '{name_of(problem.interpolator)}' predicted NaN or infinity. "
                "Make it return a number everywhere on the map."
            )
        errors += weight * (estimates - values[cells]) ** 2
    return errors


def weights_at(problem: Problem, layout: Ints, sites: Ints) -> Floats:
    """Stations x sites: the map's response to a unit reading at each station."""
    if isinstance(problem.interpolator, InverseDistance):
        weights = problem.interpolator.weights(distances(problem.sites.points[layout], problem.sites.points[sites]))
        return weights / weights.sum(axis=0)
    stations, targets = problem.columns[layout], problem.columns[sites]
    return np.array([refit(problem.interpolator, stations, unit, targets) for unit in np.eye(len(layout))])


def leave_one_out(problem: Problem, layouts: Ints, readings: Floats) -> Floats:
    """The mean squared leave-one-out error of each layout."""
    method, stations = problem.interpolator, layouts.shape[1]
    if isinstance(method, InverseDistance):
        apart = distances(problem.sites.points[layouts], problem.sites.points[layouts])
        apart[:, np.arange(stations), np.arange(stations)] = np.inf
        weights = method.weights(apart)
        residuals = readings - readings @ weights / weights.sum(axis=1, keepdims=True)
        return np.einsum("bri,bri->b", residuals, residuals) / stations
    others = ~np.eye(stations, dtype=bool)
    return np.array([np.mean([_refitted(problem, one[rest], one[~rest]) for rest in others]) for one in layouts])


def after_loss(problem: Problem, layout: Ints, lost: Bools) -> Floats:
    """The mean squared map error after each outage; NaN where no station remains."""
    patterns, which = np.unique(lost, axis=0, return_inverse=True)
    errors = np.full(len(patterns), np.nan)
    served = (~patterns).sum(axis=1) >= getattr(problem.interpolator, "least_stations", 1)
    if served.any():
        errors[served] = cell_errors(problem, layout, problem.targets, ~patterns[served]) @ problem.target_weights
    return errors[which]
