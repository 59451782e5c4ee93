"""Errors from explicit weights. This serves any linear interpolator: IDW, and kriging from the nearest stations."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.targets import Targets
from ..core.threads import blocks
from ..estimation.estimator import Estimator
from ..estimation.weights import Weighting
from .truth import Truth

_BLOCK = 4096  # sites at a time


def where_solved(errors: Floats, solved: Bools) -> Floats:
    """Errors with a leading axis of layouts, infinite for the unsolved ones."""
    return np.where(solved, np.maximum(errors, 0).T, np.inf).T


@dataclass(frozen=True, eq=False)
class WeightedErrors:
    """An error model from explicit weights. Models with closed forms for the map use it for other questions."""

    weighting: Weighting
    truth: Truth
    targets: Targets
    estimator: Estimator
    guide = None

    def of(self, layouts: Ints) -> "WeightedLayouts":
        return WeightedLayouts(self, layouts)


class WeightedLayouts:
    def __init__(self, model: WeightedErrors, layouts: Ints) -> None:
        self._weighted = model
        self.layouts = layouts
        self._all_report = np.ones((1, layouts.shape[1]), bool)

    def _errors(self, layout: Ints, sites: Ints, kept: Bools) -> Floats:
        """The errors as sets of kept stations x sites; NaN without a solution."""
        model = self._weighted
        weights_of = model.weighting.toward(layout, sites)
        errors_of = model.truth.toward(model.estimator.sites.site_of(layout), sites)
        errors = np.full((len(kept), len(sites)), np.nan)
        for number, subset in enumerate(kept):
            if (weights := weights_of(subset)) is not None:
                errors[number] = errors_of(weights).clip(0) + model.estimator.noise_in(layout, weights)
        return errors

    def _over_targets(self, layout: Ints, kept: Bools) -> Floats:
        targets = self._weighted.targets
        parts = blocks(len(targets), _BLOCK)
        return np.sum([self._errors(layout, targets.sites[p], kept) @ targets.weights[p] for p in parts], axis=0)

    def over_map(self) -> Floats:
        errors = np.concatenate([self._over_targets(layout, self._all_report) for layout in self.layouts])
        return where_solved(errors, ~np.isnan(errors))

    def after_loss(self, lost: Bools) -> Floats:
        """Outages that take the same stations are scored once."""
        errors = np.empty(lost.shape[:2])
        for number, layout in enumerate(self.layouts):
            patterns, which = np.unique(np.vstack([self._all_report, ~lost[number]]), axis=0, return_inverse=True)
            whole, *after = self._over_targets(layout, patterns)[which]
            errors[number] = np.inf if np.isnan(whole) else after
        return errors

    def at_sites(self, sites: Ints) -> Floats:
        parts = [sites[part] for part in blocks(len(sites), _BLOCK)]
        errors = np.vstack([np.hstack([self._errors(one, p, self._all_report) for p in parts]) for one in self.layouts])
        return where_solved(errors, np.asarray(~np.isnan(errors).any(axis=1)))

    def leave_one_out(self) -> Floats:
        """The left-out reading has its own noise too."""
        model = self._weighted
        residuals, spare = model.weighting.leave_one_out(self.layouts)
        noise = model.estimator.noise_in(self.layouts, residuals.transpose(0, 2, 1)).mean(axis=1)
        sites = model.estimator.sites.site_of(self.layouts)
        return where_solved(model.truth.of_residuals(sites, residuals) + noise, spare)

    def weights_at(self, sites: Ints) -> Floats:
        return np.array([self._weighted.weighting.at(layout, sites, unsolved=np.inf) for layout in self.layouts])
