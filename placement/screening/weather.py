"""Local weather that looks like a fault: calms, fog, cold pools and inversions."""

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from .neighbours import Neighbourhood, correlation, median, spread
from .setting import Setting
from .stretches import runs

_LONGEST_SPELL = 45  # days
_LONGEST_STEP = 10 * 24  # hours
_LARGEST_DEPARTURE = 8  # times the usual change from one day to the next
_CLOUDBURST = 10  # times the most that the neighbours ever suggest
_CLEAR = 3  # usual misses
_RECURRING = 3  # spells
_ONE_SIDED = 4  # times as far to one side as to the other
_IN_STEP = 0.7  # the correlation of the changes
_TELLING_STEPS = 10
_LONGEST_MEMORY = 3  # steps of a slow variable that count as one


def rests_at_limit(own: Floats, expected: Floats, still: slice, setting: Setting) -> bool:
    """Whether a value that stays is an end of the sensor's range, at which the weather may hold it.

    So it is with calms, dry spells, bare ground, fog and smog. It is not, if the neighbours meanwhile kept showing
    weather in which this station is usually off that limit. `own` and `expected` have no gaps.
    """
    value = own[still.start]
    if value == 0 and setting.quantity == "snow":
        return True
    off_limit = own != value
    at_other_times = ~off_limit
    at_other_times[still] = False
    is_limit = value in (own.min(), own.max()) and (value in (0, 100) or at_other_times.any())
    if not (is_limit and off_limit.any()):
        return False
    away = expected if value == own.min() else -expected
    low, middle = np.quantile(away[off_limit], (0.25, 0.5))
    reached = np.quantile(away[at_other_times], 0.9) if at_other_times.any() else low
    telling = np.count_nonzero(away[still] > np.clip(reached, low, middle))
    memory = np.clip(expected.var() / (np.diff(expected).var() + 1e-300), 1, _LONGEST_MEMORY)
    return bool(telling < _TELLING_STEPS * memory)


def local_weather(marked: Bools, values: Floats, around: Neighbourhood, setting: Setting) -> Bools:
    """Pick out those marked spells that are plausible weather, such as a cold pool or an inversion.

    Such a spell is short, and departs no further than weather can. Either a station nearby shares it, or it shows two
    of three signs: it lasts more than a step, it recurs, and it suits the site or the season.
    """
    weather = np.zeros(marked.shape, bool)
    misses = values - around.expected
    for station in np.flatnonzero(marked.any(axis=1)).tolist():
        largest = _largest_departure(around.expected[station], setting)
        known = np.flatnonzero(np.isfinite(misses[station]))
        own = misses[station, known]
        for start, stop in runs(marked[station, known]):
            steps = known[start:stop]
            size = float(np.median(own[start:stop]))
            alike = own * np.sign(size) > abs(size) / 2
            too_long = steps[-1] - steps[0] >= setting.steps_in(days=_LONGEST_SPELL)
            if too_long or np.abs(own[start:stop]).max() > largest or _is_code(values[station, known[alike]]):
                continue
            spells = runs(alike)
            lasts = any(first < stop and start < last and last - first > 1 for first, last in spells)
            opposite = runs(own * np.sign(size) < -abs(size) / 2)
            recurs = len(spells) >= _RECURRING * max(len(opposite), 1)
            suits = _suits(station, steps, size, around, setting)
            weather[station, steps] = lasts + recurs + suits >= 2 or _is_shared(station, steps, size, misses, around)
    return weather


def frequent_weather(marked: Bools, values: Floats, around: Neighbourhood, setting: Setting) -> Bools:
    """Pick out those marked stations that jump about to one side only: down in a frost hollow, or up on a summit.

    A main river or a kerbside also jumps more than its neighbours, but in step with them.
    """
    weather = np.zeros(marked.shape, bool)
    for station in np.flatnonzero(marked.any(axis=1)).tolist():
        own, expected = values[station], around.expected[station]
        misses = own - expected
        low, middle, high = np.nanquantile(misses, (0.1, 0.5, 0.9))
        side = 1 if setting.on_summit(station, around.members[station]) else -1
        usual, other = (high - middle, middle - low) if side > 0 else (middle - low, high - middle)
        is_plausible = usual < _largest_departure(expected, setting) and not _is_code(own[side * misses > usual / 2])
        is_larger = setting.quantity in ("snow", "other") and correlation(np.diff(own), np.diff(expected)) > _IN_STEP
        weather[station] = marked[station] & (is_larger or (usual > _ONE_SIDED * other and is_plausible))
    return weather


def _largest_departure(expected: Floats, setting: Setting) -> float:
    """How far local weather may take a station from its neighbours. It hardly shows in the mean of a long step."""
    return 0.0 if setting.hours > _LONGEST_STEP else _LARGEST_DEPARTURE * _daily_change(expected, setting)


def conceivable_departure(expected: Floats, setting: Setting) -> float:
    """How far from its neighbours' estimate a rejected reading may lie, and still leave a doubt that it is weather."""
    if setting.showery:
        return _CLOUDBURST * float(np.nanmax(expected, initial=0))
    return 2 * _LARGEST_DEPARTURE * _daily_change(expected, setting)


def _daily_change(expected: Floats, setting: Setting) -> float:
    day = min(max(setting.steps_in(days=1), 1), len(expected) // 2)
    return float(spread(expected[day:] - expected[:-day]))


def _is_code(readings: Floats) -> bool:
    """Whether most of some odd readings are one number, as when a logger writes 0 for a gap."""
    return bool(np.unique(readings, return_counts=True)[1].max(initial=0) > max(len(readings) / 2, 2))


def _suits(station: int, steps: Ints, size: float, around: Neighbourhood, setting: Setting) -> bool:
    """A summit is too warm in an inversion. Cold air pools in a hollow, and in cold weather."""
    members = around.members[station]
    if size > 0:
        return setting.on_summit(station, members)
    expected = around.expected[station]
    in_hollow = setting.height_above(station, members) < 0
    return bool(in_hollow or np.median(expected[steps]) < np.nanquantile(expected, 1 / 3))


def _is_shared(station: int, steps: Ints, size: float, misses: Floats, around: Neighbourhood) -> bool:
    """Whether another station nearby departs the same way at these steps, clearly and at least half as far."""
    theirs = misses[around.nearby[station]]
    departures = median(theirs[:, steps]) * np.sign(size)
    return bool((departures > np.fmax(abs(size) / 2, _CLEAR * spread(np.delete(theirs, steps, axis=1)))).any())
