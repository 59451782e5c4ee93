"""A problem's errors zone by zone, and those of its means over areas."""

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
from .batch import Batch
from .problem import Problem, calibration_of, estimators_of, shares_scored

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


@dataclass(frozen=True, eq=False)
class ZoneErrors:
    """The mean squared errors of the map in each of a study's zones, for objectives on them.

    Attributes
    ----------
    problem
        The problem that `Objective.prepare` was given.
    """

    problem: Problem

    @lazy
    def _steering(self) -> "ZoneErrors":
        """While searching, fewer targets will do."""
        problem = self.problem
        most = max(_STEERING_TARGETS, _TARGETS_PER_STATION * problem.stations)
        return ZoneErrors(problem.thinned(most) if problem.searching and not problem.sites.scores_closed else problem)

    @lazy
    def _weights(self) -> Floats:
        return self.problem.target_weights * shares_scored(self.problem)

    def prepared(self, objective: str) -> "ZoneErrors":
        """Do the work that all layouts share, and refuse the named objective if no zone has targets."""
        zones_of(self.problem, objective)
        _ = self._steering._weights
        return self

    def of(self, layouts: Ints) -> Floats:
        """The errors as layouts x zones, from `Batch.typed_layouts`. A zone in which nothing is scored has NaN."""
        problem = self.problem
        sites = problem.sites
        assert sites.zone is not None
        zone = sites.zone[problem.targets] + 1
        calibration = calibration_of(problem)
        found = np.full((len(layouts), len(sites.zone_names)), np.inf)
        for row, (layout, errors) in enumerate(zip(layouts, Batch(problem, layouts).cell_errors())):
            if not np.isfinite(errors).all():
                continue
            counted = self._weights * ~np.isin(problem.targets, layout) if sites.scores_closed else self._weights
            if calibration is not None and calibration.zones:  # they share out the map's error anew, and keep its sum
                factors = np.array([1, *calibration.zones])[zone]
                errors = errors * factors * (counted @ errors) / max(counted @ (errors * factors), 1e-300)
            totals, shares = (np.bincount(zone, one, found.shape[1] + 1)[1:] for one in (counted * errors, counted))
            found[row] = totals / np.where(shares > 0, shares, np.nan)
        return found

    def worst(self, layouts: Ints) -> Floats:
        """The error in each layout's worst zone. A search counts all zones that may turn out to be the worst."""
        errors = np.nan_to_num(self._steering.of(layouts), posinf=np.inf)
        if self.problem._hedges:
            return (errors**_HEDGED_POWER).sum(axis=1) ** (1 / _HEDGED_POWER)
        return errors.max(axis=1)

    @property
    def guide(self) -> Guide | None:
        """It steers toward the worst zone. Where that cannot be worked out, the guide of the whole map serves."""
        problem = self.problem
        expected = problem.shortcut
        if expected is None or expected.candidates is None or problem.method is None or problem.sites.scores_closed:
            return problem.error_guide
        variables = list(zip(estimators_of(problem), expected.covariances))
        power = _HEDGED_POWER if problem._hedges else _POWER
        return WorstZoneGuide(variables, list(zones_of(self._steering.problem).values()), expected.candidates, power)


@dataclass(frozen=True, eq=False)
class MeanErrors:
    """The errors of the map's mean over the whole area, or over each zone that has targets.

    Attributes
    ----------
    problem
        The problem that `Objective.prepare` was given.
    by_zone
        Whether the areas are the zones.
    """

    problem: Problem
    by_zone: bool

    @lazy
    def _variables(self) -> list[AreaMeans]:
        problem = self.problem
        expected = problem.shortcut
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
        """Do the work that all layouts share."""
        _ = self._variables
        return self

    def of(self, batch: Batch) -> Floats:
        """The mean squared errors as layouts x areas."""
        errors = np.mean([variable.errors(batch.typed_layouts) for variable in self._variables], axis=0)
        calibration = calibration_of(self.problem)
        if calibration is None:
            return errors
        return errors * (calibration.zone_means if self.by_zone else calibration.area_mean)

    @property
    def guide(self) -> Guide | None:
        """It steers by the areas' mean error. Where that cannot be worked out, the guide of the whole map serves."""
        return mean_guide([variable.guide for variable in self._variables]) or self.problem.error_guide
