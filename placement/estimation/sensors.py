"""How each type of station errs in reading one variable."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.sites import Sites


@dataclass(frozen=True, eq=False)
class Sensors:
    """An entry for each type. Errors are variances, in the model's scaled unit."""

    measures: Bools
    noise: Floats
    bias: Floats
    shared_bias: Floats

    @classmethod
    def of(cls, sites: Sites, variable: str, scale: float) -> "Sensors | None":
        """A study without types has none. `scale` is what the model divides the variable by."""
        if sites.equipment is None:
            return None
        types = sites.equipment.types
        deviations = [[errors.get(variable, 0.0) for errors in (one.noise, one.bias, one.shared_bias)] for one in types]
        noise, bias, shared_bias = (np.array(deviations).T / scale) ** 2
        return cls(np.array([variable in one.noise for one in types]), noise, bias, shared_bias)

    @property
    def own(self) -> Floats:
        """The error that a station shares with no other. In the map of one step, a unit's bias acts like noise."""
        return self.noise + self.bias
