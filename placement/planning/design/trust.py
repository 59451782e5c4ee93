"""How far a design relies on the history."""

from dataclasses import dataclass
from typing import Literal

from ...estimation.covariance import ExpectedCovariance
from ...model.fitted import FieldModel


@dataclass(frozen=True)
class Trust:
    """How far a design relies on the history."""

    shrinkage: float | None = None
    """The share of random weather; None for what suits the model."""
    generic: bool = False
    """Whether to plan for generic weather instead."""
    even: bool = False
    """Whether to recommend evenly spread sites, whatever the search finds."""

    @property
    def basis(self) -> Literal["history", "generic", "even"]:
        if self.even:
            return "even"
        return "generic" if self.generic else "history"

    def share_of_random(self, model: FieldModel) -> float | None:
        """The share of random weather that is planned for; None where the estimator's own covariance serves."""
        if self.generic:
            return 1.0
        return model.default_shrinkage if self.shrinkage is None and not model.fits_history else self.shrinkage

    def covariances(self, model: FieldModel) -> tuple[ExpectedCovariance, ...]:
        """The weather to plan for."""
        if self.generic:
            return model.generic()
        return model.covariances if self.shrinkage is None or model.fits_history else model.blended(self.shrinkage)
