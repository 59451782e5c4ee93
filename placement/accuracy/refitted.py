"""The errors of any interpolator, by fitting it to each field of a history."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError
from ..core.history import History
from ..core.targets import Targets
from ..estimation.estimator import Estimator
from ..interpolation.base import name_of, refit
from .truth import mean_over_observed


def sensor_errors(layout: Ints, steps: int, noise: float) -> Floats:
    """Simulated errors of the readings, as steps x stations. A site has the same errors in every layout."""
    if not noise:
        return np.zeros((steps, len(layout)))
    return np.column_stack([np.random.default_rng(site).normal(0, noise, steps) for site in layout])


@dataclass(frozen=True, eq=False)
class RefittedErrors:
    """An error model for interpolators that are not known to be linear."""

    estimator: Estimator
    history: History
    targets: Targets
    guide = None

    def of(self, layouts: Ints) -> "_RefittedLayouts":
        return _RefittedLayouts(self, layouts)

    def readings(self, layout: Ints) -> Floats:
        """What a layout's stations read, errors included, as steps x stations."""
        return self.history.values[:, layout] + sensor_errors(layout, len(self.history.values), self.estimator.noise)

    def errors(self, layout: Ints, sites: Ints, truth: Floats | None = None) -> Floats:
        """The mean squared error at each of the sites, against the history's values there unless others are given."""
        interpolator = self.estimator.interpolator
        columns = self.estimator.columns
        stations = columns[layout]
        places = columns[sites]
        known = self.history.known
        errors = np.zeros(len(sites))
        for step, readings in enumerate(self.readings(layout)):
            estimates = refit(interpolator, stations, readings, places)
            if not np.isfinite(estimates).all():
                raise InputError(
                    f"The interpolator '{name_of(interpolator)}' predicted NaN or infinity. "
                    "Make it return a number everywhere on the map."
                )
            misses = estimates - (self.history.values[step, sites] if truth is None else truth[step])
            errors += self.history.weights[step] * misses**2 * (1 if known is None else known[step, sites])
        return errors / np.maximum(self.history.shares_known(sites), 1e-300)


@dataclass(frozen=True, eq=False)
class _RefittedLayouts:
    model: RefittedErrors
    layouts: Ints

    def over_map(self) -> Floats:
        return self.at_sites(self.model.targets.sites) @ self.model.targets.weights

    def after_loss(self, lost: Bools) -> Floats:
        targets = self.model.targets
        errors = np.empty(lost.shape[:2])
        for number, layout in enumerate(self.layouts):
            patterns, which = np.unique(~lost[number], axis=0, return_inverse=True)
            found = np.full(len(patterns), np.nan)
            for row in np.flatnonzero(patterns.sum(axis=1) >= self.model.estimator.least_stations):
                found[row] = self.model.errors(layout[patterns[row]], targets.sites) @ targets.weights
            errors[number] = found[which]
        return errors

    def at_sites(self, sites: Ints) -> Floats:
        return np.array([self.model.errors(layout, sites) for layout in self.layouts])

    def leave_one_out(self) -> Floats:
        model = self.model
        alone = np.eye(self.layouts.shape[1], dtype=bool)
        errors = [
            [model.errors(layout[~own], layout[own], model.readings(layout[own]))[0] for own in alone]
            for layout in self.layouts
        ]
        return mean_over_observed(np.array(errors), model.history, self.layouts)

    def weights_at(self, sites: Ints) -> Floats:
        """The map's response to a unit reading at each station."""
        interpolator = self.model.estimator.interpolator
        columns = self.model.estimator.columns
        units = np.eye(self.layouts.shape[1])
        return np.array([[refit(interpolator, columns[one], u, columns[sites]) for u in units] for one in self.layouts])
