"""The yearly and the daily cycle of a mean, as harmonics of the steps' time labels."""

import re
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats

_LABEL = re.compile(r"(\d{4})-(\d\d)(?:-(\d\d)(?:T(\d\d)(?::(\d\d))?)?)?")
_HARMONICS = (1, 2)
_LEAST_TURNS = 1.9  # a cycle that was seen once cannot be told from that year's or that day's weather
_LEAST_PHASES = 6  # distinct twelfths of the cycle
_MONTH = 31  # days, so that dates keep their order in every calendar


def _turns(times: Sequence[str]) -> dict[str, Floats]:
    """Each step's time, counted in years and in days; NaN where its label is too coarse to tell the phase."""
    matches = [_LABEL.match(label) for label in times]
    parts = np.array([match.groups("nan") if match else ("nan",) * 5 for match in matches], dtype=float)
    year, month, day, hour, minute = parts.reshape(-1, 5).T
    days = (year * 12 + month - 1) * _MONTH + np.nan_to_num(day, nan=1) - 1
    return {"year": days / (12 * _MONTH), "day": days + (hour + np.nan_to_num(minute) / 60) / 24}


def _can_be_learnt(turns: Floats) -> bool:
    phases = np.unique(np.floor(turns % 1 * 12 + 1e-6))
    return bool(np.isfinite(turns).all() and np.ptp(turns) >= _LEAST_TURNS and len(phases) >= _LEAST_PHASES)


def cycles_in(times: Sequence[str]) -> tuple[str, ...]:
    """The cycles that these steps show often enough, and finely enough, to be learnt."""
    return tuple(name for name, turns in _turns(times).items() if _can_be_learnt(turns))


def cycle_terms(times: Sequence[str], cycles: Sequence[str]) -> Floats:
    """Steps x terms: a constant, then each cycle's harmonics. A step without a usable time gets the constant alone."""
    terms = [np.ones(len(times))]
    turns = _turns(times)
    for name in cycles:
        for harmonic in _HARMONICS:
            angle = 2 * np.pi * harmonic * (turns[name] % 1)
            terms += [np.sqrt(2) * np.cos(angle), np.sqrt(2) * np.sin(angle)]
    return np.nan_to_num(np.column_stack(terms))
