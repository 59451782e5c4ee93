"""The yearly and the daily cycle of a mean, as harmonics of the steps' time labels."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats

_LABEL = re.compile(r"(\d{4})-(\d\d)(?:-(\d\d)(?:T(\d\d)(?::(\d\d))?)?)?")
_HARMONICS = (1, 2)
_LEAST_TURNS = 1.9  # a cycle that was seen once cannot be told from that year's or that day's weather
_LEAST_PHASES = 6  # distinct twelfths of the cycle
_SEASON = 3  # months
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


def months_in(times: Sequence[str]) -> list[int]:
    """The months that some steps fall in, from 1. It is empty if they have no dates, or are whole years apart."""
    years = _turns(times)["year"]
    if not np.isfinite(years).all() or (len(years) > 1 and np.diff(np.sort(years)).min() > 0.9):
        return []
    return (np.unique(np.floor(years % 1 * 12 + 1e-6)).astype(int) % 12 + 1).tolist()


def longest_gap(months: Sequence[int]) -> list[int]:
    """The longest run of months that are not among these, in their order through the turn of the year."""
    following = [[(month + step) % 12 + 1 for step in range(11)] for month in months]
    gaps = [list(itertools.takewhile(lambda month: month not in months, own)) for own in following]
    return max(gaps, key=len, default=[])


def lacks_season(months: Sequence[int]) -> bool:
    return len(longest_gap(months)) >= _SEASON


def next_season_is_new(times: Sequence[str]) -> bool:
    """Whether a history ends within its first year, with a season still to come."""
    return lacks_season(months_in(times)) and bool(np.ptp(_turns(times)["year"]) < 1)
