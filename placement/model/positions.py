"""Places on a run's grid, at which stations stand or estimates are wanted."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.stations import Stations
from .area import StudyArea


@dataclass(frozen=True, eq=False)
class Positions:
    """Places in the coordinates of a run's grid, with an entry for each in every array."""

    x: Floats
    y: Floats
    heights: Floats
    """The stated elevations, with NaN where the run's own serve."""
    existing: Bools
    types: Ints
    """Each station's position among the run's types."""

    @classmethod
    def at(cls, x: Floats, y: Floats, heights: Floats | None = None) -> "Positions":
        """Describe places at which no station stands yet."""
        heights = np.full(len(x), np.nan) if heights is None else heights
        return cls(x, y, heights, np.zeros(len(x), bool), np.zeros(len(x), int))

    def __len__(self) -> int:
        return len(self.x)

    def __add__(self, others: "Positions") -> "Positions":
        return Positions(**{name: np.append(values, getattr(others, name)) for name, values in vars(self).items()})

    def take(self, which: Ints | Bools) -> "Positions":
        return Positions(**{name: values[which] for name, values in vars(self).items()})


def positions_of(area: StudyArea, table: Stations) -> Positions:
    """Bring the rows of a table onto a run's grid."""
    return Positions.at(*table.coordinates_on(area.grid), table.heights)
