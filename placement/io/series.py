"""Readings listed one by one, arranged as steps x stations."""

import re
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import InputError, note

MAX_READINGS = 200_000_000


def number_steps(labels: Sequence[str]) -> tuple[tuple[str, ...], Ints]:
    """The distinct time labels, earliest first, and the position of each given label among them."""
    times = sorted(set(labels), key=lambda text: (float(text) if re.fullmatch(r"-?\d+\.?\d*", text) else 0.0, text))
    number = {label: step for step, label in enumerate(times)}
    return tuple(times), np.array([number[label] for label in labels], dtype=int)


def tabulate(source: str, values: Floats, step: Ints, station: Ints, steps: int, stations: int) -> Floats:
    """Steps x stations, with NaN where nothing was read. Repeated readings are averaged."""
    if steps * stations > MAX_READINGS:
        raise InputError(
            f"{source} has {steps:,} times at {stations:,} stations; the limit is {MAX_READINGS:,} pairs. "
            "Round the times to common steps, or split the file."
        )
    known = np.isfinite(values)
    slot = (step * stations + station)[known]
    counts = np.bincount(slot, minlength=steps * stations)
    if counts.max(initial=0) > 1:
        note(f"{source}: readings repeated at one station and time were averaged.")
    totals = np.bincount(slot, values[known], minlength=steps * stations)
    return np.where(counts > 0, totals / np.maximum(counts, 1), np.nan).reshape(steps, stations)
