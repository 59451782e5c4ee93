"""Error models made of others: the mean over several variables, and errors put on the scale of the checks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..estimation.error_model import ErrorModel, Guide, LayoutErrors, following

_FARTHEST = 16.0  # times the checked squared error; the checks say nothing of exponents beyond it


@dataclass(frozen=True, eq=False)
class PooledErrors:
    """The mean squared error over several variables, each with its own error model."""

    parts: Sequence[ErrorModel]
    blank_errors: Callable[[], Sequence[float]]
    """This gives each variable's error without any station."""

    def of(self, layouts: Ints) -> LayoutErrors:
        return _PooledLayouts([part.of(layouts) for part in self.parts], self.blank_errors)

    @property
    def guide(self) -> Guide | None:
        return mean_guide([part.guide for part in self.parts])


def mean_guide(of_variables: Sequence[Guide | None]) -> Guide | None:
    """A guide that averages the scores of the variables' guides; None unless each variable has one."""
    guides = tuple(guide for guide in of_variables if guide is not None)
    if len(guides) < len(of_variables):
        return None
    return _FollowedGuides(guides) if all(hasattr(guide, "follow") for guide in guides) else _MeanGuide(guides)


@dataclass(frozen=True)
class _MeanGuide:
    guides: tuple[Guide, ...]

    def __call__(self, layout: Ints) -> Floats | None:
        changes = [guide(layout) for guide in self.guides]
        solved = [change for change in changes if change is not None]
        return np.mean(solved, axis=0) if len(solved) == len(changes) else None


class _FollowedGuides(_MeanGuide):
    def follow(self) -> Guide:
        return _MeanGuide(tuple(map(following, self.guides)))


@dataclass(frozen=True, eq=False)
class _CombinedLayouts(ABC):
    parts: Sequence[LayoutErrors]

    @abstractmethod
    def _combined(self, answers: list[Floats]) -> Floats: ...

    def over_map(self) -> Floats:
        return self._combined([part.over_map() for part in self.parts])

    def at_sites(self, sites: Ints) -> Floats:
        return self._combined([part.at_sites(sites) for part in self.parts])

    def leave_one_out(self) -> Floats:
        return self._combined([part.leave_one_out() for part in self.parts])

    def weights_at(self, sites: Ints) -> Floats:
        return self._combined([part.weights_at(sites) for part in self.parts])


@dataclass(frozen=True, eq=False)
class _PooledLayouts(_CombinedLayouts):
    blank_errors: Callable[[], Sequence[float]]

    def _combined(self, answers: list[Floats]) -> Floats:
        return np.mean(answers, axis=0)

    def after_loss(self, lost: Bools) -> Floats:
        """An outage may leave too few stations for one variable and enough for another, if their types differ."""
        errors = np.array([part.after_loss(lost) for part in self.parts])
        blank = np.isnan(errors) & ~np.isnan(errors).all(axis=0)
        if blank.any():
            errors = np.where(blank, np.array(self.blank_errors())[:, None, None], errors)
        return errors.mean(axis=0)


class StackedLayouts(_CombinedLayouts):
    """The errors of a batch whose layouts are scored one by one."""

    def _combined(self, answers: list[Floats]) -> Floats:
        return np.concatenate(answers)

    def after_loss(self, lost: Bools) -> Floats:
        return self._combined([part.after_loss(own[None]) for part, own in zip(self.parts, lost)])


@dataclass(frozen=True)
class Calibration:
    """What turns a modelled mean squared map error into the one to expect. It keeps the order of networks."""

    modelled: float = 1.0
    expected: float = 1.0
    """`modelled` and `expected` are errors of the same network, which the checks have measured."""
    exponent: float = 1.0
    outage_exponent: float = 1.0
    """How much of a modelled relative change came true in the checks: between networks, and with an outage."""
    area_mean: float = 1.0
    zone_means: float = 1.0
    """What the checks multiply the modelled squared error of a mean by: over the whole area, and over each zone."""
    zones: Sequence[float] = ()
    """How much more than the whole map each zone erred in the checks, beside the model; as squared errors."""
    knots: Sequence[Sequence[float]] = ()
    """Pairs like `modelled` and `expected`, for networks of several sizes. Both rise from pair to pair."""

    def factor(self, modelled: Floats) -> Floats:
        """What to multiply the errors of networks by, given their modelled ones. `exponent` holds beyond the knots."""
        if not self.modelled > 0:
            return np.ones_like(modelled)
        known, expected = np.log(np.maximum(self.knots or [(self.modelled, self.expected)], 1e-300)).T
        own = np.log(np.nan_to_num(modelled, nan=self.modelled, posinf=self.modelled).clip(1e-300))
        beyond = (own - own.clip(known[0], known[-1])).clip(-np.log(_FARTHEST), np.log(_FARTHEST))
        return np.exp(np.interp(own, known, expected - known) + (self.exponent - 1) * beyond)


@dataclass(frozen=True, eq=False)
class CalibratedErrors:
    """Another model's errors, on the scale of the checks."""

    modelled: ErrorModel
    calibration: Calibration

    def of(self, layouts: Ints) -> LayoutErrors:
        errors = self.modelled.of(layouts)
        return _CalibratedLayouts(errors, self.calibration, errors.over_map())

    @property
    def guide(self) -> Guide | None:
        """Calibration does not change which addition is best."""
        return self.modelled.guide


@dataclass(frozen=True, eq=False)
class _CalibratedLayouts:
    modelled: LayoutErrors
    calibration: Calibration
    map_errors: Floats

    def over_map(self) -> Floats:
        return self.map_errors * self.calibration.factor(self.map_errors)

    def after_loss(self, lost: Bools) -> Floats:
        errors = self.modelled.after_loss(lost)
        power = self.calibration.outage_exponent
        whole = np.nan_to_num(self.map_errors, posinf=1).clip(1e-300)[:, None]
        relative = errors / whole
        return self.over_map()[:, None] * relative * relative.clip(1e-6, _FARTHEST) ** (power - 1)

    def at_sites(self, sites: Ints) -> Floats:
        return self.modelled.at_sites(sites) * self.calibration.factor(self.map_errors)[:, None]

    def leave_one_out(self) -> Floats:
        return self.modelled.leave_one_out() * self.calibration.factor(self.map_errors)

    def weights_at(self, sites: Ints) -> Floats:
        return self.modelled.weights_at(sites)
