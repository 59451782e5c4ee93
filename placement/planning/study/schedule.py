"""Which steps the published plan is made on, and which are held out to check it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...core.errors import InputError
from ...validation.folds import Fold, Period
from .study import Study


@dataclass(frozen=True)
class Schedule:
    """A schedule follows from the number of steps alone."""

    published: Period
    folds: tuple[Fold, ...] = ()

    @classmethod
    def of(cls, study: Study, steps: Sequence[int], least_steps: int = 1) -> "Schedule":
        """`least_steps` is what the interpolator needs to be fitted."""
        whole = Period.split(steps)
        if study.holdout == 0 or min(steps) == 1:
            return cls(Period.split(steps, blocks=1))
        if not study.holds_out_last:
            return cls(whole, tuple(whole.folds(least_steps)))
        fold = Fold.of_last(steps, study.holdout)
        if not study.refit:
            if not fold.leaves(least_steps):
                raise InputError(
                    f"--no-refit leaves fewer than the {least_steps} steps that this interpolator needs to plan on. "
                    "Drop it, or give --holdout 0."
                )
            return cls(fold.training, (fold,))
        return cls(whole, (fold,) if fold.leaves(least_steps) else ())

    @property
    def refits(self) -> bool:
        """Whether the published plan is another than the one that is checked."""
        return any(fold.training != self.published for fold in self.folds)
