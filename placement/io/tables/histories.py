"""What only a station's run of readings shows: numbers that cannot be readings, and running totals."""

import re

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.errors import listing
from ...core.quantities import is_precipitation
from ..missing import left_out_as_code, seeks_codes, used_anyway
from .options import TableOptions
from .series import Listed

_YEAR = re.compile(r"[12]\d{3}(-01-01T00:00:00)?")
_FAR = 100  # times the range of the other readings
_LEAST_FAR = 9000  # smaller numbers may be a flood or a cloudburst
_LEAST_WET = 10  # steps after an amount above zero, to tell a running total by
_NEVER_FALLS = 0.9  # of those steps; with amounts by step it is under a half
_WOBBLE = 0.03  # of a total, by which a weighing gauge falls back with temperature and evaporation
_LEAST_GAIN = 5  # over the whole record, in times the largest such fall


def correct_series(listed: Listed, options: TableOptions, remarks: list[str]) -> list[str]:
    """Correct a series' values in place, and return the remarks so far that still hold, with its own."""
    if len(listed.times) < 3:
        return remarks
    if seeks_codes(options.missing) and (codes := _blank_far_numbers(listed)):
        outdated = [used_anyway(listed.name, code) for code in codes]
        shown = listing((f"{code:.0f}" for code in codes), 5)
        remarks = [remark for remark in remarks if remark not in outdated]
        remarks.append(left_out_as_code(listed.name, shown))
    is_yearly = all(_YEAR.fullmatch(time) for time in listed.times)
    may_add_up = (is_precipitation(listed.name) or listed.name == "value") and not is_yearly
    return remarks + _undo_running_totals(listed) if may_add_up and "totals" not in options.as_written else remarks


def _blank_far_numbers(listed: Listed) -> list[float]:
    """Leave out and return whole numbers far beyond all others, where they are the exception at their station."""
    values = listed.values
    large = np.abs(values) >= _LEAST_FAR
    if not large.any() or len(np.unique(rest := values[~large & np.isfinite(values)])) < 5:
        return []
    far = values[large]
    own, known = (
        np.bincount(listed.station[which], minlength=listed.stations) for which in (large, np.isfinite(values))
    )
    if (far % 1).any() or (2 * own > known).any() or np.abs(far).min() - np.abs(rest).max() < _FAR * np.ptp(rest):
        return []
    values[large] = np.nan
    return np.unique(far).tolist()


def _runs(totals: Floats) -> bool | None:
    """Whether a station's amounts keep adding up; None if there are too few to tell."""
    wet = totals[:-1] > 0
    before, after = totals[:-1][wet], totals[1:][wet]
    holds = after >= (1 - _WOBBLE) * before
    rises = after > before
    enough = len(before) >= _LEAST_WET * (1 if (after == before).any() else 2) and rises.sum() >= 3
    if not enough:
        return None if (~holds).sum() < 2 else False
    changes = (after - before)[holds]
    gains = changes.sum() > _LEAST_GAIN * -changes.min(initial=0)
    return bool(holds.mean() >= _NEVER_FALLS and rises.sum() > (after < before).sum() and gains)


def _amounts(totals: Floats, after_gap: Bools) -> Floats:
    """The amount of each step. It is unknown at the first, and after a gap in which something fell."""
    restarts = np.flatnonzero(totals[1:] < totals[:-1] / 2) + 1
    level = np.concatenate([np.maximum.accumulate(part) for part in np.split(totals, restarts)])
    amounts = np.diff(level, prepend=np.nan).round(6)
    amounts[restarts] = totals[restarts]
    amounts[after_gap & (amounts > 0)] = np.nan
    return amounts


def _undo_running_totals(listed: Listed) -> list[str]:
    known = np.flatnonzero(np.isfinite(listed.values))
    known = known[np.argsort(listed.station[known] * len(listed.times) + listed.step[known], kind="stable")]
    series = np.split(known, np.flatnonzero(np.diff(listed.station[known])) + 1)
    verdicts = [_runs(listed.values[rows]) for rows in series]
    if True not in verdicts:
        return []
    mostly = verdicts.count(True) > verdicts.count(False)
    if not is_precipitation(listed.name):
        return (
            ["The values keep rising, as running totals do. If they are such, give each step's amount."]
            if mostly
            else []
        )
    running = [rows for rows, runs in zip(series, verdicts) if runs or (runs is None and mostly)]
    for rows in running:
        steps, first, which = np.unique(listed.step[rows], return_index=True, return_inverse=True)
        usual = max(np.median(np.diff(steps)), 1) if len(steps) > 1 else 1  # other stations may report in between
        after_gap = np.diff(steps, prepend=steps[0]) > 2 * usual - 1
        listed.values[rows] = _amounts(listed.values[rows[first]], after_gap)[which]
    return [
        f"'{listed.name}' is a running total at {len(running):,} of {len(series):,} stations, and was turned into the "
        "amount of each step. To keep the totals, give --as-written totals."
    ]
