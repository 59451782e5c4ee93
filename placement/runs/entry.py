"""What all entries of `run.json` are made of."""

import math

from pydantic import BaseModel, ConfigDict


def finite(value: float) -> float | None:
    """A figure as JSON can hold it."""
    return float(value) if math.isfinite(value) else None


class Entry(BaseModel):
    model_config = ConfigDict(frozen=True)


class Interval(Entry):
    """A figure, and the range that holds it in nine of ten later periods."""

    value: float
    low: float
    high: float

    def around(self, value: float) -> "Interval":
        """Give another error an interval of the same relative width."""
        ratio = value / self.value if self.value else 1.0
        return Interval(value=value, low=self.low * ratio, high=self.high * ratio)
