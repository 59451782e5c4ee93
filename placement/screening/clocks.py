"""Stations whose readings are filed under the wrong day or hour, throughout or for a time."""

import numpy as np

from ..core.arrays import Floats, Ints
from .neighbours import Neighbourhood, correlation, median
from .setting import Setting
from .stretches import most_voted, widened

_LEFT = 0.6, 0.45  # the share of the disagreement that may remain at the lag: in a whole record, and in a part
_LEFT_OF_CHANGES = 0.9
_SHORTEST = 50  # steps
_LEAST_LAGS = 4  # the shortest stretch, in lags
_EXCESS = 2  # times the neighbours' disagreement
_LEAST_CORRELATION = 0.5
_SLOWEST_WEATHER = 10_000  # metres an hour


def _lags(setting: Setting) -> list[int]:
    """The steps by which a station may be late: whole hours up to a day, or else one or two steps."""
    hour = max(round(1 / setting.hours), 1)
    late = range(hour, max(setting.steps_in(days=1), 2) + 1, hour)
    return [*late, *(-lag for lag in late)]


def _delayed(values: Floats, lag: int) -> Floats:
    moved = np.roll(values, lag, axis=-1)
    moved[..., slice(lag) if lag > 0 else slice(lag, None)] = np.nan
    return moved


def _likeliest_lags(misses: Floats, expected: Floats, lags: list[int]) -> Ints:
    """For each station, the lag whose effect is most like its misses."""
    misses = np.nan_to_num(misses)
    likeness = []
    for lag in lags:
        effect = _delayed(expected, lag) - expected
        effect[np.isnan(effect)] = 0
        likeness.append(np.einsum("ij,ij->i", misses, effect) / np.sqrt(np.einsum("ij,ij->i", effect, effect) + 1e-300))
    return np.array(lags)[np.argmax(likeness, axis=0)]


def _in_words(lag: int, hours: float) -> str:
    count, unit = abs(lag), "month" if 28 <= hours / 24 <= 31 else "step"
    if hours <= 24:
        count, unit = round(count * hours), "hour"
        if count % 24 == 0:
            count, unit = count // 24, "day"
    return f"reads {count} {unit}{'s' * (count > 1)} {'late' if lag > 0 else 'early'}"


def out_of_step(values: Floats, around: Neighbourhood, setting: Setting) -> list[tuple[int, Ints, str]]:
    """Each station with a stretch that follows its neighbours at a lag, the steps of that stretch, and the lag.

    The weather may really reach a far station at the rim earlier or later, and a river or the soil lags by days.
    """
    if setting.is_slow and setting.hours >= 24:
        return []
    expected = around.expected
    if setting.showery:  # or else a few downpours would decide
        values, expected = np.sqrt(values.clip(0)), np.sqrt(expected.clip(0))
    misses = values - expected
    found: list[tuple[int, Ints, str]] = []
    for station, lag in enumerate(_likeliest_lags(misses, expected, _lags(setting)).tolist()):
        delayed = _delayed(expected[station], lag)
        gains = np.abs(misses[station]) - np.abs(values[station] - delayed)
        steps: Ints = np.flatnonzero(np.isfinite(gains))
        is_far = around.reach[station] > _SLOWEST_WEATHER * abs(lag) * setting.hours
        if (is_far and setting.at_rim(station, around.members[station])) or not gains[steps].any():
            continue
        stretch = most_voted((gains[steps] / np.abs(gains[steps]).mean()).clip(-1, 1))
        if stretch is None:
            continue
        is_whole = len(steps[stretch]) > 0.9 * len(steps)
        steps = widened(steps, slice(0, len(steps)) if is_whole else stretch, values[station])
        is_long = len(steps) >= max(_SHORTEST, _LEAST_LAGS * abs(lag))
        theirs = np.ix_(around.members[station], steps)
        usual = 1 - median(correlation(values[theirs], expected[theirs]))
        own, both = values[station, steps], np.array([expected[station], delayed])[:, steps]
        as_filed, moved = 1 - correlation(own, both)
        changes_as_filed, changes_moved = 1 - correlation(np.diff(own), np.diff(both))
        fits = moved < min((_LEFT[0] if is_whole else _LEFT[1]) * as_filed, 1 - _LEAST_CORRELATION)
        if is_long and fits and as_filed > _EXCESS * usual and changes_moved < _LEFT_OF_CHANGES * changes_as_filed:
            found.append((station, steps, _in_words(lag, setting.hours)))
    return found
