"""A variable passing a threshold, such as frost, heat or a downpour."""

import math
import re
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from .arrays import Bools, Floats
from .errors import InputError, listing, unknown
from .settings import Settings

_PERCENTILE = re.compile(r"p(\d+(\.\d+)?)", re.IGNORECASE)
_RESOLUTIONS = (1.0, 0.5, 0.1, 0.01)
_LEAST_FOR_RESOLUTION = 20  # readings
_MOST_FOR_RESOLUTION = 20_000
_OFF_STEP = 0.01  # of a step: what single precision may add to a rounded reading
_LARGEST = 1e30
_TRACE = 1e-4  # of the readings' deviation; it is more than rounding leaves of the estimate at a dry gauge


class Event(Settings):
    """A variable being below or above a threshold. A value that equals the threshold is no event.

    Attributes
    ----------
    below
        The threshold: a number in the variable's unit, or a percentile of each place's history, such as "p5".
    above
        Instead of `below`: the threshold that the variable exceeds.
    variable
        The variable, where a plan has several.

    Examples
    --------
    >>> from placement import Event
    >>> Event(below=0).level, Event(above="p95").percentile
    (0.0, 95.0)
    """

    below: float | str | None = None
    above: float | str | None = None
    variable: str | None = None

    def __init__(self, /, **options: Any) -> None:
        sides = [side for side in ("below", "above") if options.get(side) is not None]
        if len(sides) != 1:
            raise InputError("An event has one threshold. Give either below or above.")
        options[sides[0]] = _threshold(sides[0], options[sides[0]])
        super().__init__(**options)

    def __str__(self) -> str:
        threshold = f"p{self.percentile:g}" if self.level is None else f"{self.level:.10g}"
        return f"{self.side} {threshold}" + ("" if self.variable is None else f" ({self.variable})")

    @property
    def side(self) -> Literal["below", "above"]:
        """The side of the threshold on which the event lies."""
        return "above" if self.below is None else "below"

    @property
    def level(self) -> float | None:
        """The threshold, if it is the same everywhere."""
        given = getattr(self, self.side)
        return None if isinstance(given, str) else given

    @property
    def percentile(self) -> float | None:
        """The percentile of each place's history that is its threshold, if there is no `level`."""
        given = getattr(self, self.side)
        return float(given[1:]) if isinstance(given, str) else None


def _threshold(side: str, given: object) -> float | str:
    text = str(given).strip()
    if match := _PERCENTILE.fullmatch(text):
        if not 0 < float(match[1]) < 100:
            raise InputError(f"{side}={text}: a percentile lies between 0 and 100. Write it like {side}=p95.")
        return f"p{float(match[1]):g}"
    try:
        level = float(text)
    except ValueError:
        level = math.nan
    if not abs(level) < _LARGEST:
        raise InputError(
            f"{side}={text} is no threshold. Give a number in the variable's unit, without that unit, or a percentile "
            "of each place's history, such as p95."
        )
    return level


def threshold_in_words(event: Event, unit: str = "") -> str:
    """Word a threshold, as in `below 0 °C` or `above its local 95th percentile`."""
    if event.level is None:
        rank = f"{event.percentile:g}"
        ending = "th" if rank in ("11", "12", "13") else {"1": "st", "2": "nd", "3": "rd"}.get(rank[-1], "th")
        return f"{event.side} its local {rank}{ending} percentile"
    return f"{event.side} {event.level:.10g} {unit}".strip()


def variable_number(event: Event, names: Sequence[str]) -> int:
    """Which of some variables an event concerns."""
    if event.variable is None and len(names) > 1:
        raise InputError(
            f"The event {threshold_in_words(event)} could be of {listing(names)}. Add variable=NAME to its options."
        )
    if event.variable is not None and event.variable not in names:
        raise unknown("planned variable", event.variable, names, "The event")
    return 0 if event.variable is None else names.index(event.variable)


def happens(event: Event, values: Floats, levels: Floats) -> Bools:
    """Where values (steps x places) lie beyond each place's level. A missing value does not."""
    return values < levels if event.side == "below" else values > levels


def levels_of(event: Event, history: Floats) -> Floats:
    """Each place's threshold, from its history as steps x places. A place without a history has no percentile."""
    if event.percentile is None:
        return np.full(history.shape[1], event.level)
    levels = np.full(history.shape[1], np.nan)
    observed = np.isfinite(history).any(axis=0)
    levels[observed] = np.nanpercentile(history[:, observed], event.percentile, axis=0)
    return levels


def spans(event: Event, steps: int) -> bool:
    """Whether a history of so many steps has one beyond an event's percentile, if the event has a percentile."""
    return event.percentile is None or steps * min(event.percentile, 100 - event.percentile) > 100 - 1e-6


def require_steps_for(event: Event, steps: int) -> None:
    """Refuse a percentile that lies beyond the extremes of a history with so many steps."""
    if not spans(event, steps):
        raise InputError(
            f"The percentile p{event.percentile:g} lies beyond the extremes of the history's {steps:,} time step(s). "
            "Give one nearer to 50, or a threshold in the variable's unit."
        )


def between_readings(event: Event, levels: Floats, readings: Floats) -> Floats:
    """Move thresholds to halfway between the rounded readings on their two sides.

    Where readings are whole degrees, one below 0 needs a temperature below -0.5. Other thresholds move by a hair, so
    that a reading at the threshold is no event whatever its last digits are.
    """
    known = readings[np.isfinite(readings)]
    known = known[:: len(known) // _MOST_FOR_RESOLUTION + 1].astype(float)
    for step in _RESOLUTIONS if np.count_nonzero(known) >= _LEAST_FOR_RESOLUTION else ():
        if np.abs(known / step - np.round(known / step)).max() < _OFF_STEP:
            if event.side == "below":
                return (np.ceil(levels / step - _OFF_STEP) - 0.5) * step
            return (np.floor(levels / step + _OFF_STEP) + 0.5) * step
    hair = np.abs(np.spacing(levels.astype(np.float32))).astype(float)
    if (known == 0).any():
        hair[levels == 0] = _TRACE * known.std()
    return levels - hair if event.side == "below" else levels + hair
