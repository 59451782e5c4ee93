"""One test for each kind of fault. Each takes stations x steps, and marks the readings that it rejects.

The limits were set on the reference records, so that these lose well under 0.5% of their readings. So only gross
faults are found: a station on a peak or an island also differs from its neighbours, and that is what a network needs
it for.
"""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Bools, Floats, Ints
from ..core.threads import parallel_map
from .neighbours import Neighbourhood, median, spread
from .setting import Setting
from .stretches import runs
from .weather import rests_at_limit

_SPIKE = 7.0  # usual misses beyond every neighbour
_RAIN_SPIKE = 3.0  # times the most that any neighbour has ever recorded
_SUMMIT_CATCH = 8  # times the most that any neighbour catches
_STUCK_CHANGES = 10  # steps at which the neighbours changed
_RESTLESS = 0.8  # the share of steps at which a variable changes, above which no calm spell explains a long repeat
_SHIFT = 2.7  # usual misses
_SHIFT_STEPS = 12, 30  # the shortest shift, in a short record and in a long one
_ERRATIC = 3.0  # times the neighbours' misses
_ERRATIC_STEPS = 30
_UNRELATED = 0.35  # times the neighbours' rank correlation with theirs
_COPY = 0.05  # times the usual difference between neighbours
_LEAST_COPIED = 20  # steps


def _resolution(values: Floats) -> Floats:
    """The least difference between each station's distinct readings."""
    steps = np.diff(np.sort(values, axis=1), axis=1)
    return np.nan_to_num(np.where(steps > 0, steps, np.inf).min(axis=1), posinf=0)


def _usual_miss(values: Floats, around: Neighbourhood) -> Floats:
    own = spread(values - around.expected)
    return np.fmax(np.fmax(own, around.typical(own)), np.median(_resolution(values)))


def spikes(values: Floats, around: Neighbourhood, *, showery: bool) -> Bools:
    """Mark readings far beyond every neighbour's.

    A shower may hit one gauge alone, so it takes an unheard-of amount.
    """
    if showery:
        records = np.nan_to_num(np.fmax.reduce(values, axis=1))
        most = np.array([np.sort(records[near])[-2] if len(near) > 1 else np.inf for near in around.members])
        most = np.maximum(most, np.quantile(records, 0.75))[:, None]
        falls_alone = ~(around.highest > values / 10)
        return ((values > _RAIN_SPIKE * most) & falls_alone) | (values < -0.1 * most)
    margin = _SPIKE * _usual_miss(values, around)[:, None] + (around.highest - around.lowest)
    return (values > around.highest + margin) | (values < around.lowest - margin)


def stuck(values: Floats, around: Neighbourhood, setting: Setting) -> Bools:
    """Mark a value that stays for many steps, while the neighbours change, unless the weather holds it at a limit."""
    marked = np.zeros(values.shape, bool)
    changes = np.diff(values, axis=1)
    changing = np.count_nonzero(np.nan_to_num(changes)) / max(np.isfinite(changes).sum(), 1)
    least = _STUCK_CHANGES / max(changing, 0.45) ** 2  # dry spells and slow variables repeat a value anyway
    for station, (own, expected) in enumerate(zip(values, around.expected)):
        steps = np.flatnonzero(np.isfinite(own + expected))
        own = own[steps]
        expected = expected[steps]
        for start, stop in runs(np.diff(own) == 0):
            meanwhile = expected[start : stop + 1]
            if stop - start < least or np.count_nonzero(np.diff(meanwhile)) < least:
                continue
            moved = meanwhile.std() > min(0.5 * expected.std(), np.diff(expected).std())
            is_unheard_of = stop - start > 1.5 * least and changing > _RESTLESS
            if (moved or is_unheard_of) and not rests_at_limit(own, expected, slice(start, stop + 1), setting):
                marked[station, steps[start : stop + 1]] = True
    return marked


def _most_unlike_stretch(misses: Floats) -> tuple[int, int]:
    """The stretch whose mean differs most significantly from that of the rest."""
    count = len(misses)
    totals = np.append(0, np.cumsum(misses - misses.mean()))
    shortest = np.clip(count // 10, *_SHIFT_STEPS)

    def best(starts: Ints, stops: Ints) -> tuple[int, int]:
        lengths = stops - starts[:, None]
        allowed = (lengths >= shortest) & (lengths <= count - shortest)
        scores = allowed * (totals[stops] - totals[starts, None]) ** 2 / np.maximum(lengths * (count - lengths), 1)
        row, column = np.unravel_index(scores.argmax(), scores.shape)
        return int(starts[row]), int(stops[column])

    stride = count // 150 + 1
    coarse = np.append(np.arange(0, count, stride), count)
    start, stop = (np.arange(end - stride, end + stride + 1).clip(0, count) for end in best(coarse, coarse))
    return best(start, stop)


def _shifted(misses: Floats, least_spread: float, memory: float) -> Bools:
    """Mark those of a station's gapless misses that lie on the shorter side of an abrupt and lasting change.

    `memory` is the number of steps for which a sound station's miss tends to last.
    """
    inside = np.zeros(len(misses), bool)
    if len(misses) < 3 * _SHIFT_STEPS[0]:
        return inside
    start, stop = _most_unlike_stretch(misses)
    if start >= stop:
        return inside
    inside[start:stop] = True
    own = np.median(misses[inside])
    other = np.median(misses[~inside])
    scatter = max(float(spread(misses - np.where(inside, own, other))), least_spread)
    sides = []
    if start > 0:
        sides.append((start, 1))
    if stop < len(misses):
        sides.append((stop, -1))
    width = 3 if stop - start < 10 * _SHIFT_STEPS[0] else 7
    jumps = [sign * (np.median(misses[at:][:width]) - np.median(misses[:at][-width:])) for at, sign in sides]
    independent = min(stop - start, len(misses) - stop + start) / memory
    least = _SHIFT * scatter * (1 + min(3 / independent, 2))
    if abs(own - other) < least or min(jump / (own - other) for jump in jumps) < 0.5:
        return np.zeros(len(misses), bool)
    return inside if 2 * inside.sum() <= len(misses) else ~inside


def shifts(values: Floats, around: Neighbourhood) -> Bools:
    """Mark stretches in which the readings are offset from the neighbours', as after a move or a change of unit."""
    marked = np.zeros(values.shape, bool)
    misses = values - around.expected
    least = np.fmax(around.typical(spread(misses)), np.median(_resolution(values)) + 1e-30)
    usual_change = np.fmax(around.typical(spread(np.diff(misses, axis=1))), 1e-3 * least)
    memory = np.fmax(2 * (least / usual_change) ** 2, 1)

    def test(station: int) -> None:
        for _ in range(3):
            steps = np.flatnonzero(np.isfinite(misses[station]) & ~marked[station])
            found = _shifted(misses[station, steps], least[station], memory[station])
            if not found.any():
                return
            marked[station, steps[found]] = True

    parallel_map(test, range(len(values)))
    return marked


def inflated(values: Floats, around: Neighbourhood, setting: Setting) -> Bools:
    """Mark stretches in which a gauge keeps catching many times as much of the showers as every neighbour."""
    marked = np.zeros(values.shape, bool)
    for station, (own, highest) in enumerate(zip(values, around.highest)):
        usual = np.nanmean(values[around.members[station]]) if len(around.members[station]) else np.nan
        wet = np.flatnonzero(np.fmax(own, highest) > usual)
        wet = wet[np.isfinite(own[wet] + highest[wet])]
        if len(wet) >= _ERRATIC_STEPS:
            most = _SUMMIT_CATCH if setting.on_summit(station, around.members[station]) else _RAIN_SPIKE
            above = own[wet] > most * highest[wet]
            mostly = sliding_window_view(above, _ERRATIC_STEPS).mean(axis=1) > 0.6
            marked[station] = mostly.mean() > 0.5
            for start, stop in runs(mostly):
                marked[station, wet[start] : wet[stop + _ERRATIC_STEPS - 2] + 1] = True
    return marked & np.isfinite(values)


def erratic(values: Floats, around: Neighbourhood) -> Bools:
    """Mark stretches in which a station jumps about far more than its neighbours, and not with them."""
    marked = np.zeros(values.shape, bool)
    width = min(_ERRATIC_STEPS, values.shape[1] - 1)
    if width < _ERRATIC_STEPS // 2:
        return marked
    starts = np.unique(np.append(np.arange(0, values.shape[1] - width, width // 2), values.shape[1] - width - 1))

    def jumpiness(series: Floats) -> Floats:
        windows = sliding_window_view(np.abs(np.diff(series, axis=1)), width, axis=1)[:, starts]
        return np.where(np.isfinite(windows).sum(axis=2) >= width / 2, median(windows), np.nan)

    misses = jumpiness(values - around.expected)
    own = jumpiness(values)
    usual = np.fmax(around.typical(misses), 0.7 * around.typical(spread(values - around.expected))[:, None])
    excess = np.where(own > around.typical(own), misses / np.fmax(usual, np.median(_resolution(values)) + 1e-300), 0)
    for station in np.flatnonzero((excess > _ERRATIC).any(axis=1)):
        windows = np.flatnonzero(np.isfinite(misses[station]))
        if np.median(excess[station, windows]) > _ERRATIC * (1 + around.remote[station] + 2 / len(windows)):
            marked[station] = True
        for first, last in runs(excess[station] > 0.7 * _ERRATIC):
            if np.count_nonzero(excess[station, first:last] > (1.5 + around.remote[station]) * _ERRATIC) >= 2:
                marked[station, starts[first] : starts[last - 1] + width + 1] = True
    return marked & np.isfinite(values)


def _agreement(values: Floats, expected: Floats) -> Floats:
    """Each station's rank correlation with what is expected of it."""
    agreement = np.full(len(values), np.nan)
    for station, pair in enumerate(zip(values, expected)):
        both = np.array(pair)[:, np.isfinite(pair).all(axis=0)]
        if both.shape[1] >= _ERRATIC_STEPS and np.ptp(both, axis=1).all():
            ranks = pd.DataFrame(both.T).rank().to_numpy().T  # SciPy's ranks load slowly
            agreement[station] = np.corrcoef(ranks)[0, 1]
    return agreement


def unrelated(values: Floats, around: Neighbourhood) -> Bools:
    """Mark whole records that follow their neighbours neither in level nor in change, where those follow each other."""
    chance = 1.5 / np.sqrt(np.isfinite(values).sum(axis=1) + 1)

    def falls_short(agreement: Floats, least: float) -> Bools:
        usual = around.typical(agreement)
        return (agreement + chance < _UNRELATED * usual) & (usual > least)

    levels = _agreement(values, around.expected)
    found = falls_short(levels, 0.6) & (~around.remote | (around.typical(levels) > 0.9))
    if found.any():
        found &= falls_short(_agreement(np.diff(values, axis=1), np.diff(around.expected, axis=1)), 0.45)
    return found[:, None] & np.isfinite(values)


def copies(values: Floats, around: Neighbourhood) -> dict[int, int]:
    """Each station whose readings are those of another, but for an offset, and that other one.

    Of the two, the copy is the one that fits its own surroundings worse, or else the shorter or later one.
    """
    changes = np.diff(values, axis=1)
    known = np.isfinite(changes).astype(np.float32)
    steps = np.nan_to_num(changes)
    energy = steps**2 @ known.T
    moving = (steps != 0).astype(np.float32)
    with np.errstate(invalid="ignore", divide="ignore"):
        unlike = np.sqrt((1 - 2 * (steps @ steps.T) / (energy + energy.T)).clip(0))
    unlike[~(moving @ moving.T >= _LEAST_COPIED)] = np.nan
    usual = np.array([median(row[near]) for row, near in zip(unlike, around.members)])
    counts = np.isfinite(values).sum(axis=1)
    misfit = usual / np.sqrt(around.typical(usual) + 1e-300)
    found: dict[int, int] = {}
    for first, second in np.argwhere(np.triu(unlike <= _COPY * np.fmin(usual, usual[:, None]), 1)).tolist():
        if first not in found and second not in found:
            worse = misfit[first] > 1.1 * misfit[second]
            shorter = counts[first] < 0.8 * counts[second] and not misfit[second] > 1.1 * misfit[first]
            found |= {first: second} if worse or shorter else {second: first}
    return found
