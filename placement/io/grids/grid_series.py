"""One variable's steps from several files, as one series."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, detail, listing, note
from ...core.grid import CHUNK_VALUES, Field
from ..named_dates import dates_in
from ..periods import Resampling
from ..times import is_dated, within_period
from ..units import require_one_unit
from .layers import Stored


def date_by_name(sources: Sequence[Stored], wanted: Collection[str]) -> list[Stored]:
    """Files without a time, on the same cells, whose names differ in a date, get that date.

    A raster keeps its file's name as its variable's if that is what was asked for.
    """
    dated = list(sources)
    series = set()
    dates = [dates_in(source.stem) if _is_undated(source, wanted) else [] for source in sources]
    for position in range(max(map(len, dates))):
        groups: dict[object, dict[int, str]] = defaultdict(dict)
        for number, (source, found) in enumerate(zip(sources, dates)):
            if position < len(found) and number not in series:
                label, name = found[position]
                cells = [(axis.shape, round(float(axis.sum() / max(axis.size, 1)), 4)) for axis in (source.x, source.y)]
                groups[name if source.unnamed else tuple(source.fields), *cells][number] = label
        for labels in groups.values():
            if len(set(labels.values())) == len(labels) > 1:
                series |= set(labels)
                for number, label in labels.items():
                    dated[number] = _with_time(sources[number], label, dates[number][position][1])
    if series and len(series) < sum(map(bool, dates)):
        left = listing((source.source for n, source in enumerate(sources) if dates[n] and n not in series), 3)
        note(f"These are named unlike the other dated files, and are no part of their series: {left}.")
    if series:
        detail(f"The dates of {len(series)} files were taken from their names.")
    return dated


def _is_undated(source: Stored, wanted: Collection[str]) -> bool:
    asked_by_name = source.unnamed and source.stem in wanted
    return not asked_by_name and all(field.times == ("",) for field in source.fields.values())


def _with_time(source: Stored, label: str, name: str) -> Stored:
    names = {old: (name or "value") if source.unnamed else old for old in source.fields}
    fields = {new: replace(source.fields[old], name=new, times=(label,)) for old, new in names.items()}
    return replace(source, fields=fields, readers={new: source.readers[old] for old, new in names.items()})


def join_steps(pieces: list[Field], source: str) -> Field:
    """Join a variable's pieces in order of time, with each step once. A layer that every file repeats stays one."""
    first = pieces[0]
    require_one_unit(first.name, (piece.unit for piece in pieces))
    labels = [label for piece in pieces for label in piece.times]
    where = np.array([(p, step) for p, piece in enumerate(pieces) for step in range(piece.steps)])
    read = partial(_gather, pieces, where)
    if len(labels) > 1 and len(labels) == len(pieces) and (first.is_terrain or not any(labels)):
        if all(_same(read, 0, other) for other in {1, len(labels) - 1}):
            return first
        if first.is_terrain:
            note(f"{source}: the files differ in '{first.name}', and that of the first was used.")
            return first
        note(f"'{first.name}' has no time in its {len(pieces)} files, which were taken as steps in the order given.")
        labels = [str(number + 1) for number in range(len(labels))]
    if is_dated(labels):
        order = _each_time_once(first, labels, read, source)
    elif any(is_dated([label]) for label in labels) or ("" in labels and any(labels)):
        raise InputError(f"'{first.name}' has dates in some files and none in others. Give files of one kind.")
    else:
        order = np.arange(len(labels))
    if np.array_equal(order, np.arange(first.steps)):
        return first
    return replace(first, times=tuple(labels[i] for i in order), read=partial(_gather, pieces, where[order]))


def _same(read: partial[Floats], a: int, b: int) -> bool:
    one, other = (read(np.array([step])) for step in (a, b))
    return bool(np.allclose(one, other, rtol=1e-4, atol=1e-4 * np.nanmax(np.abs(one), initial=0), equal_nan=True))


def _each_time_once(first: Field, labels: list[str], read: partial[Floats], source: str) -> Ints:
    """Choose one step for each time: the latest of overlapping forecasts, and else that of the first file."""
    _, order, time = np.unique(labels, return_index=True, return_inverse=True)
    repeats = np.setdiff1d(np.arange(len(labels)), order)
    if not len(repeats):
        return order
    if first.is_forecast:
        note(f"{source}: where forecasts of '{first.name}' overlap, the latest was used.")
        return len(labels) - 1 - np.unique(labels[::-1], return_index=True)[1]
    differing = [step for step in repeats[:: len(repeats) // 5 + 1] if not _same(read, step, order[time[step]])]
    if differing and 2 * len(set(time[repeats])) > len(order):
        raise InputError(
            f"{source}: '{first.name}' has different values for one time, such as {labels[differing[0]]}. If the "
            "files are members, levels or versions, give those of one."
        )
    if len(order) > 1:
        kept = " They differ, and the first of each was kept." if differing else ""
        note(f"{source}: {len(repeats)} repeated time steps of '{first.name}' were left out.{kept}")
    return order


def _gather(pieces: list[Field], where: Ints, steps: Ints) -> Floats:
    chosen = where[steps]
    runs = np.split(chosen, np.flatnonzero(np.diff(chosen[:, 0])) + 1)
    return np.concatenate([pieces[run[0, 0]].read(run[:, 1]) for run in runs])


def in_period(field: Field, period: str, source: str) -> Field:
    """Cut a field to its steps within `START/END`. A single layer stays."""
    kept = within_period(field.times, period, source)
    return replace(field, times=tuple(field.times[i] for i in kept), read=lambda steps: field.read(kept[steps]))


def resampled(field: Field, resampling: Resampling, source: str, shape: tuple[int, int]) -> Field:
    """A field with its steps combined into periods. A single layer stays."""
    if field.steps == 1:
        return field
    every = np.arange(field.steps)
    periods = resampling.periods(
        field.times, field.calendar, every, np.zeros_like(every), source, hours_end=field.hours_end
    )
    counts = np.bincount(periods.of_step)
    kept = np.flatnonzero(counts >= periods.needed[:, 0])
    if not len(kept):
        raise InputError(f"{source}: '{field.name}' fills no period of --resample {resampling}. Choose a shorter one.")
    if len(kept) < len(counts):
        note(f"{source}: {len(counts) - len(kept)} incomplete period(s) of '{field.name}' were left out.")

    def combined(period: int) -> Floats:
        steps = np.flatnonzero(periods.of_step == period)
        size = len(steps) * shape[0] * shape[1] * field.layers
        blocks = np.array_split(steps, min(len(steps), size // CHUNK_VALUES + 1))
        parts = (field.read(block).reshape(len(block), -1, *shape) for block in blocks)
        return resampling.combine_layers(parts, periods.needed[period, 0])

    def read(steps: Ints) -> Floats:
        return np.concatenate([combined(period) for period in kept[steps]])

    return replace(field, times=tuple(periods.labels[period] for period in kept), read=read)
