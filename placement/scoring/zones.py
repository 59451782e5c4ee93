"""A problem's errors zone by zone, and those of its means over areas."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..accuracy.area_means import AreaMeans
from ..accuracy.combined import mean_guide
from ..accuracy.worst_zone import WorstZoneGuide
from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.lazy import lazy
from ..core.targets import Targets
from ..estimation.error_model import Guide
from ..estimation.weights import weighting_of
from ..interpolation.base import name_of
from ..model.station.fitting import RecordEstimator
from .batch import Batch, stations_of
from .problem import Problem, calibration_of, estimators_of, expectation_of, hedges

_STEERING_TARGETS = 800
_TARGETS_PER_STATION = 24
# Both powers are chosen, not fitted.
_POWER = 8  # of the zones' squared errors; unlike their maximum, its sum tells a gain in the second worst from none
_HEDGED_POWER = 3


def zones_of(problem: Problem, objective: str = "") -> dict[int, Targets]:
    """The targets of each zone that has any, by its number."""
    if problem.sites.zone is None:
        raise InputError(f"'{objective}' needs zones. Give them with --zones.")
    zone = problem.sites.zone[problem.targets]
    found = {}
    for number in np.unique(zone[zone >= 0]).tolist():
        found[number] = Targets.of(problem.targets[zone == number], problem.target_weights[zone == number])
    if not found and objective:
        raise InputError(f"'{objective}' needs targets in the zones, and no zone has any. Check --zones.")
    return found


def _shares_scored(problem: Problem) -> Floats:
    """How much of each target counts: what was observed of it, or how often a closed station would report."""
    if expectation_of(problem) is None:
        return problem.history.shares_known(problem.targets)
    if not problem.sites.scores_closed:
        return np.ones(len(problem.targets))
    estimators = [one for one in estimators_of(problem) if isinstance(one, RecordEstimator)]
    return np.mean([one.availability[problem.targets] for one in estimators], axis=0)


def zone_errors(problem: Problem) -> Callable[[Ints], Floats]:
    """From layouts to their mean squared errors as layouts x zones; NaN for a zone in which nothing is scored."""
    sites = problem.sites
    targets = problem.targets
    assert sites.zone is not None
    weights = problem.target_weights * _shares_scored(problem)
    zone = sites.zone[targets] + 1
    calibration = calibration_of(problem)
    factors = None if calibration is None or not calibration.zones else np.array([1, *calibration.zones])[zone]

    def of(layouts: Ints) -> Floats:
        found = np.full((len(layouts), len(sites.zone_names)), np.inf)
        for row, (layout, errors) in enumerate(zip(layouts, Batch(problem, layouts).cell_errors())):
            counted = weights * ~np.isin(targets, layout) if sites.scores_closed else weights
            if np.isfinite(errors).all():
                if factors is not None:  # they share out the map's error anew, and leave its sum as it is
                    errors = errors * factors * (counted @ errors) / max(counted @ (errors * factors), 1e-300)
                totals, shares = (np.bincount(zone, one, found.shape[1] + 1)[1:] for one in (counted * errors, counted))
                found[row] = totals / np.where(shares > 0, shares, np.nan)
        return found

    return of


def for_steering(problem: Problem) -> Problem:
    """While searching, fewer targets will do."""
    most = max(_STEERING_TARGETS, _TARGETS_PER_STATION * problem.stations)
    return problem.thinned(most) if problem.searching and not problem.sites.scores_closed else problem


def worst_of(problem: Problem, errors: Floats) -> Floats:
    """From layouts x zones. Any of the leading zones may turn out the worst, so a hedged search counts them all."""
    errors = np.nan_to_num(errors, posinf=np.inf)
    return (errors**_HEDGED_POWER).sum(axis=1) ** (1 / _HEDGED_POWER) if hedges(problem) else errors.max(axis=1)


def worst_zone_guide(problem: Problem) -> Guide | None:
    """Where that of the zones cannot be worked out, the guide of the whole map serves."""
    expected = expectation_of(problem)
    if expected is None or expected.candidates is None or problem.method is None or problem.sites.scores_closed:
        return problem.error_guide
    variables = list(zip(estimators_of(problem), expected.covariances))
    return WorstZoneGuide(
        variables,
        list(zones_of(for_steering(problem)).values()),
        expected.candidates,
        _HEDGED_POWER if hedges(problem) else _POWER,
    )


@dataclass(frozen=True, eq=False)
class MeanErrors:
    """The errors of the map's mean over the whole area, or over each zone that has targets."""

    problem: Problem
    by_zone: bool

    @lazy
    def _variables(self) -> list[AreaMeans]:
        problem = self.problem
        expected = expectation_of(problem)
        if weighting_of(estimators_of(problem)[0]) is None:
            raise InputError(
                f"'area-mean' does not work with the interpolator '{name_of(problem.interpolator)}'. "
                "Use kriging, a thin-plate spline or idw."
            )
        areas = [Targets(problem.targets, problem.target_weights)]
        if self.by_zone:
            areas = list(zones_of(problem, "area-mean:over=zones").values())
        if expected is None:
            return [AreaMeans(*pair, areas) for pair in zip(estimators_of(problem), problem.history.by_variable)]
        return [
            AreaMeans(*pair, areas, expected.candidates) for pair in zip(estimators_of(problem), expected.covariances)
        ]

    def prepared(self) -> "MeanErrors":
        """With the work done that all layouts share."""
        _ = self._variables
        return self

    def of(self, batch: Batch) -> Floats:
        """Layouts x areas: mean squared errors."""
        errors = np.mean([variable.errors(stations_of(batch)) for variable in self._variables], axis=0)
        calibration = calibration_of(self.problem)
        if calibration is None:
            return errors
        return errors * (calibration.zone_means if self.by_zone else calibration.area_mean)

    @property
    def guide(self) -> Guide | None:
        """For the mean of the areas' errors. Where that cannot be worked out, the guide of the whole map serves."""
        return mean_guide([variable.guide for variable in self._variables]) or self.problem.error_guide
