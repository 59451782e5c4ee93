"""What planning asks of every kind of model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..core.history import History
from ..core.lazy import lazy
from ..core.observations import Observations
from ..core.sites import Sites
from ..estimation.covariance import (
    EvenNetworks,
    ExpectedCovariance,
    KrigingCovariance,
    blended_covariance,
    default_shrinkage,
    generic_covariance,
    scaled_like,
)
from ..estimation.estimator import Estimator, size_class
from ..estimation.preparation import Preparation
from ..estimation.weights import weighting_of
from ..interpolation.base import Interpolator
from ..interpolation.kriging import Kriging
from ..scoring.problem import Problem, ScaledVariable
from ..validation.expected_error import ExpectedError
from .domain import Domain
from .stored import StoredModel


@dataclass(frozen=True, eq=False)
class Training:
    """The observations that a model is fitted to. Nothing else informs it."""

    observations: Observations
    sites: Sites
    stations: int
    """A typical size of the networks that the model will serve."""
    seed: int
    ages: Sequence[Floats] = ()
    """For each variable, each step's distance from the time to be estimated, from 0 to 1."""


@dataclass(frozen=True, eq=False)
class Findings:
    """What planning and checking have found, by which a stored model scales its errors."""

    network: Layout
    """The recommended network."""
    planning: Problem
    """The errors on the steps that were planned on."""
    modelled: Problem
    """The errors that the model expects."""
    scored: Problem
    """The problem of `front.csv`."""
    expected: Sequence[float | None] = ()
    """The error that the checks expect of each variable, in its own unit."""
    check: ExpectedError | None = None
    """The check on held-out steps, if there was one."""
    has_readings: bool = True
    """Whether every station and target has observations to be scored on."""


@dataclass(frozen=True, eq=False)
class FieldModel(ABC):
    """An estimator for each variable, and the history that it was fitted to, both in scaled units."""

    preparation: Preparation
    history: History
    estimators: tuple[Estimator, ...]
    stations: int
    """A typical size of the networks that it serves."""
    seed: int = 0

    stored_class: ClassVar[type[StoredModel]]
    reason: ClassVar[str] = ""
    """Why a plan maps with this model, for the report. Without it, the report says how the interpolator was chosen."""
    knows_weather: ClassVar[bool] = True
    """Whether it was fitted to weather. If not, its errors are only relative."""
    tunes_itself: ClassVar[bool] = False
    """Whether it chooses how far to trust the history by folds of its own, so that the planner need not."""

    @staticmethod
    def interpolator(variogram: str) -> Interpolator:
        """The interpolator that the model is given when `--interpolator` names the model."""
        return Kriging(variogram)

    @classmethod
    @abstractmethod
    def fit(cls, training: Training, interpolator: Interpolator) -> Self:
        """Fix the interpolator's free parameters for each variable."""

    @abstractmethod
    def stored(self, domain: Domain, findings: Findings) -> StoredModel:
        """Keep what maps and revisions will need, when the inputs may be gone."""

    def scaled_variables(self, observations: Observations) -> tuple[ScaledVariable, ...]:
        """The variables that it was fitted to, as a `Problem` knows them."""
        return tuple(
            ScaledVariable(one.name, scale) for one, scale in zip(observations.series, self.preparation.scales)
        )

    @property
    def linear(self) -> bool:
        """Whether its errors follow from a covariance."""
        return weighting_of(self.estimators[0]) is not None

    @property
    def has_outages(self) -> bool:
        """Whether it expects some stations to be silent at times."""
        return self.estimators[0].outages is not None

    @property
    def fits_history(self) -> bool:
        """Whether the estimators reproduce the history, so that their errors on it say nothing."""
        return self.history.means is not None

    @property
    def default_shrinkage(self) -> float:
        """The share of random weather that suits a history of this length."""
        return default_shrinkage(int(np.bincount(self.history.variable).max()))

    @lazy
    def _even(self) -> list[EvenNetworks]:
        stations = size_class(self.stations, len(self.estimators[0].sites))
        return [EvenNetworks.of(estimator, stations, self.seed) for estimator in self.estimators]

    @lazy
    def covariances(self) -> tuple[ExpectedCovariance, ...]:
        """The best guess at each variable's future covariance. An estimator that fits the history has its own."""
        if self.fits_history:
            return tuple(KrigingCovariance(estimator) for estimator in self.estimators)
        return self.blended(self.default_shrinkage)

    def blended(self, shrinkage: float) -> tuple[ExpectedCovariance, ...]:
        """The history, with this share of random weather."""
        parts = zip(self.estimators, self.history.by_variable, self._even)
        return tuple(blended_covariance(estimator.sites, part, even, shrinkage) for estimator, part, even in parts)

    def generic(self) -> tuple[ExpectedCovariance, ...]:
        """Generic weather, as hard to map as the history."""
        generic = generic_covariance(self.estimators[0].sites)
        return tuple(scaled_like(generic, own, even) for own, even in zip(self.covariances, self._even))
