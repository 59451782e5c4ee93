"""What objectives see of a study: a face over its sites, its model and one error model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..accuracy.choice import errors_on, errors_under
from ..accuracy.combined import CalibratedErrors, Calibration, PooledErrors
from ..accuracy.event_climate import EventClimate
from ..accuracy.replayed import ReplayedErrors
from ..accuracy.swaps import Swaps
from ..core.arrays import Floats, Ints
from ..core.events import Event
from ..core.history import History
from ..core.lazy import lazy
from ..core.sites import Sites
from ..estimation.covariance import ExpectedCovariance, HistoryCovariance, KrigingCovariance
from ..estimation.error_model import ErrorModel
from ..estimation.estimator import Estimator, with_means
from ..geostat.sampling import thinned_by_zone
from ..interpolation.base import Interpolator
from ..interpolation.kriging import Kriging
from .kernel_terms import KernelTerms
from .sites import Network


class ScaledVariable(NamedTuple):
    """A problem works in a variable's unit divided by its scale."""

    name: str
    scale: float


@dataclass(frozen=True, eq=False)
class Expectation:
    """The weather to expect, by which a problem's errors are found in place of its history."""

    covariances: tuple[ExpectedCovariance, ...]
    """Each variable has a covariance of its own."""
    candidates: Ints | None = None
    """The sites of all layouts that will be scored, if those are known."""


@dataclass(frozen=True, eq=False)
class Problem(KernelTerms):
    """The sites, their history, and the interpolator that will turn a network's readings into maps."""

    sites: Sites
    history: History
    interpolator: Interpolator
    """Every free parameter is fixed. With several variables this is the first one's; see `by_variable`."""
    unit: str = ""
    """The unit of errors."""
    seed: int = 0
    stations: int = 20
    """A typical number of stations in the layouts to come."""
    sample: tuple[Ints, Floats] | None = None
    """The cells that stand in for the whole map, and their weights, when not all are scored."""
    searching: bool = False
    """Whether scores only steer the search, so that a quick estimate will do."""
    shortcut: Expectation | None = None
    """With it, errors are those on the weather to expect. Without it, they are those on the history itself."""
    variogram: str = "exponential"
    """This variogram serves objectives that need kriging beside another interpolator."""
    _estimators: tuple[Estimator, ...] = field(default=(), repr=False)
    _calibration: Calibration | None = field(default=None, repr=False)
    _part_of: tuple[Floats, Ints] | None = field(default=None, repr=False)
    _candidates: Ints | None = field(default=None, repr=False)
    _hedges: bool = field(default=False, repr=False)
    _variables: tuple[ScaledVariable, ...] = field(default=(), repr=False)
    _events: Mapping[Event, EventClimate] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        variables = len(self.history.by_variable)
        kept = self._estimators
        if not kept or kept[0].sites is not self.sites or kept[0].interpolator is not self.interpolator:
            kept = (Estimator(self.sites, self.interpolator),)
        object.__setattr__(self, "_estimators", kept if len(kept) == variables else kept[:1] * variables)

    @classmethod
    def settle(cls, sites: Sites, history: History, interpolator: Interpolator, **settings: Any) -> "Problem":
        """The problem in which the interpolator's free parameters are fitted to this history, once."""
        stations = settings.get("stations", cls.stations)
        parts = history.by_variable
        return problem_of(
            history, tuple(Estimator.fit(sites, p.values, interpolator, stations, 0) for p in parts), **settings
        )

    def on(self, history: History) -> "Problem":
        """Make the problem of the same fitted interpolator on other steps."""
        return replace(self, history=replace(history, means=self.history.means), shortcut=None, _calibration=None)

    def thinned(self, most: int) -> "Problem":
        """Let an even sample of at most this many cells stand in for the map."""
        if len(self.targets) <= most:
            return self
        sample = thinned_by_zone(self._targets, self.sites, most, self.seed)
        return replace(self, sample=(sample.sites, sample.weights))

    @lazy
    def unaided(self) -> "Problem":
        """This copy of the problem has the errors of the history itself."""
        return replace(self, shortcut=None, _calibration=None) if self.shortcut is not None else self

    @property
    def by_variable(self) -> tuple["Problem", ...]:
        """A problem for each variable. This one's mean squared errors are the mean of theirs, before calibration."""
        return (self,) if len(self._estimators) == 1 and self._calibration is None else self._parts

    @lazy
    def _parts(self) -> tuple["Problem", ...]:
        parts = []
        for number, (history, estimator) in enumerate(zip(self.history.by_variable, self._estimators)):
            own = self.shortcut and replace(self.shortcut, covariances=self.shortcut.covariances[number : number + 1])
            changes: dict[str, Any] = {"interpolator": estimator.interpolator, "_estimators": (estimator,)}
            changes["_variables"] = self._variables[number : number + 1]
            parts.append(replace(self, history=history, shortcut=own, _calibration=None, **changes))
        return tuple(parts)

    @lazy
    def _errors(self) -> ErrorModel:
        if self._calibration is not None or len(self._estimators) > 1:
            parts = self.by_variable
            pooled = PooledErrors([part._errors for part in parts], lambda: [part.blank_error for part in parts])
            return pooled if self._calibration is None else CalibratedErrors(pooled, self._calibration)
        estimator = self._estimators[0]
        expected = self.shortcut
        if expected is None:
            return errors_on(self.history, estimator, self._targets, steering=self.searching)
        return errors_under(
            expected.covariances[0], estimator, self._targets, expected.candidates, steering=self.searching
        )

    @lazy
    def _variances(self) -> "Problem":
        """The kriging variance is the error of kriging on weather with the covariance that it assumes."""
        estimators = self.kriged._estimators
        candidates = None if self.shortcut is None else self.shortcut.candidates
        assumed = Expectation(tuple(map(KrigingCovariance, estimators)), candidates)
        return replace(self.kriged, shortcut=assumed, _calibration=None)

    @property
    def kriged(self) -> "Problem":
        """This problem if its interpolator is kriging, else the same with ordinary kriging."""
        return self if isinstance(self.interpolator, Kriging) else self._with_ordinary_kriging

    @lazy
    def _with_ordinary_kriging(self) -> "Problem":
        estimators = tuple(
            Estimator.fit(self.sites, part.values, Kriging(self.variogram), self.stations, own.noise, own.sensors)
            for part, own in zip(self.history.by_variable, self._estimators)
        )
        return replace(self, interpolator=estimators[0].interpolator, _estimators=estimators)

    @property
    def error_guide(self) -> Callable[[Ints], Floats | None] | None:
        """While searching with kriging or a spline: the change in expected map error on adding each candidate."""
        return self._errors.guide

    @property
    def variance_guide(self) -> Callable[[Ints], Floats | None] | None:
        """While searching: the change in mean kriging variance on adding each candidate."""
        return self._variances.error_guide

    @lazy
    def blank_error(self) -> float:
        """The mean squared error of a map without stations, which can only show the long-run mean."""
        cells = self.targets[:: len(self.targets) // 2000 + 1]
        errors = []
        for part in self.history.by_variable:
            values = part.departures(cells)
            observed = part.known is not None and part.known[:, cells].any()
            errors.append(np.var(values[part.known[:, cells]] if part.known is not None and observed else values))
        return float(np.mean(errors))

    def network(self, layout: Ints) -> Network:
        """One layout's stations."""
        sites = self.sites
        types = () if sites.equipment is None else tuple(sites.equipment.names[n] for n in sites.type_of(layout))
        layout = sites.site_of(layout)
        height = None if sites.elevation is None else sites.elevation[layout]
        values = self.history.values[:, layout].astype(float)
        return Network(
            sites.x[layout], sites.y[layout], sites.points[layout], height, sites.existing[layout], values, types
        )


def problem_of(
    history: History, estimators: tuple[Estimator, ...], expectation: Expectation | None = None, **settings: Any
) -> Problem:
    """The problem of estimators that are fitted already. `settings` are further fields of `Problem`."""
    first = estimators[0]
    history = with_means(history, estimators)
    return Problem(first.sites, history, first.interpolator, shortcut=expectation, _estimators=estimators, **settings)


def expecting(problem: Problem, covariances: tuple[ExpectedCovariance, ...], candidates: Ints | None = None) -> Problem:
    """Let a problem find its errors on weather of these covariances."""
    return replace(problem, shortcut=Expectation(covariances, candidates))


def narrowed(problem: Problem, candidates: Ints | None) -> Problem:
    """Narrow a problem to layouts among some sites, so that its expected errors can be tabulated."""
    return problem if problem.shortcut is None else expecting(problem, problem.shortcut.covariances, candidates)


def calibration_of(problem: Problem) -> Calibration | None:
    """What puts its errors on the scale of the checks."""
    return problem._calibration


def swaps_of(problem: Problem, layout: Ints) -> list[Swaps]:
    """Prepare each variable's moves. Where the interpolator has no kernel, ordinary kriging stands in for it."""
    estimators = (problem if problem.method else problem.kriged)._estimators
    expected = problem.shortcut or Expectation(tuple(map(HistoryCovariance, problem.history.by_variable)))
    return [Swaps(*pair, problem._targets, layout) for pair in zip(estimators, expected.covariances)]


def estimators_of(problem: Problem) -> tuple[Estimator, ...]:
    return problem._estimators


def variables_of(problem: Problem) -> tuple[ScaledVariable, ...]:
    """The variables of a problem that a program has put together have no names, and are in their own units."""
    return problem._variables or (ScaledVariable("", 1.0),) * len(problem._estimators)


def noise_of(problem: Problem) -> float:
    """The sensor noise of a problem with one variable."""
    return problem._estimators[0].noise


def calibrated(problem: Problem, calibration: Calibration | None) -> Problem:
    """Put a problem's errors on the scale of the checks."""
    return replace(problem, _calibration=calibration)


def with_event_climates(problem: Problem, climates: Mapping[Event, EventClimate]) -> Problem:
    """Let these climates, with what the checks have found, give the scores of a problem's events."""
    return replace(problem, _events=climates) if climates else problem


def event_climates_of(problem: Problem) -> Mapping[Event, EventClimate]:
    return problem._events


def covariance_among(problem: Problem, sites: Ints) -> Floats:
    """The covariance of the expected weather, or else of the problem's kriging, as the mean over its variables."""
    expected = problem.shortcut or Expectation(tuple(map(KrigingCovariance, problem.kriged._estimators)))
    covariances = expected.covariances
    return np.mean([covariance.between(sites, sites) for covariance in covariances], axis=0)


def mean_misses(problem: Problem, layout: Ints) -> Floats | None:
    """Each target's mean miss in one variable of station records, or NaN. Other problems give None."""
    errors = problem._errors
    return errors.mean_misses(layout) if isinstance(errors, ReplayedErrors) else None


def shares_scored(problem: Problem) -> Floats:
    """How much of each target counts: what was observed of it, or how often a closed station would report."""
    if problem.shortcut is None:
        return problem.history.shares_known(problem.targets)
    if not problem.sites.scores_closed:
        return np.ones(len(problem.targets))
    return np.mean([one.reliability.availability[problem.targets] for one in problem._estimators], axis=0)


def with_estimators(problem: Problem, estimators: tuple[Estimator, ...]) -> Problem:
    """Map a problem's history in another way."""
    history = with_means(problem.history, estimators)
    return replace(problem, history=history, interpolator=estimators[0].interpolator, _estimators=estimators)
