"""A study's variables as histories at its sites, whole or split in time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError, note
from ..core.grid import MOST_VALUES, Field, Grid
from ..scoring.history import History
from ..scoring.sites import Sites


@dataclass(frozen=True, eq=False)
class Coverage:
    """Where and when a field has data."""

    field: Field
    cells: Bools
    """With data in at least half of the steps."""
    steps: Bools
    """With any data at all."""

    @classmethod
    def of(cls, field: Field, grid: Grid) -> "Coverage":
        """Read the field once, a few steps at a time."""
        if field.circular:
            raise InputError(
                f"{grid.source}: '{field.name}' is a direction, and 359° and 1° do not average to 180°. "
                "Plan on its eastward and northward components instead."
            )
        if field.steps * grid.x.size > MOST_VALUES:
            raise InputError(
                f"{grid.source}: '{field.name}' has {field.steps * grid.x.size:,} values; the limit is "
                f"{MOST_VALUES:,}. Select a part with --bbox or --period."
            )
        counts, steps = np.zeros(grid.shape, dtype=int), np.zeros(field.steps, bool)
        for block, values in field.chunks(grid.x.size):
            known = np.isfinite(values)
            counts += known.sum(axis=0)
            steps[block] = known.any(axis=(1, 2))
        if not steps.any():
            raise InputError(
                f"{grid.source}: every value of '{field.name}' is missing. Choose another variable or area."
            )
        if not steps.all():
            note(f"{(~steps).sum()} time step(s) of '{field.name}' have no data and were left out.")
        return cls(field, 2 * counts >= steps.sum(), steps)


@dataclass(frozen=True, eq=False)
class Variable:
    """One variable's rows in a `Weather`."""

    name: str
    label: str
    unit: str
    times: tuple[str, ...]
    rows: range
    scale: float
    """What its values were divided by."""


@dataclass(frozen=True, eq=False)
class Weather:
    """All variables' steps at the sites. Several variables are each divided by their spread across the map."""

    values: Floats
    variables: tuple[Variable, ...]

    @classmethod
    def read(cls, covered: Sequence[Coverage], grid: Grid, sites: Sites, cells: Ints) -> "Weather":
        """`cells` is the flat index of the grid cell that gives each site its values."""
        count = sum(int(c.steps.sum()) for c in covered)
        values = np.empty((count, len(cells)), dtype=float if count * len(cells) <= 40_000_000 else np.float32)
        variables, start = [], 0
        for coverage in covered:
            field, rows = coverage.field, range(start, start + int(coverage.steps.sum()))
            for block, chunk in field.chunks(grid.x.size):
                part = chunk.reshape(len(chunk), -1).take(cells, axis=1)[coverage.steps[block]]
                values[start : start + len(part)] = part
                start += len(part)
            own = values[rows.start : rows.stop]
            _fill_gaps(own, sites, field.name)
            spread = float(np.sqrt(np.mean([np.var(step[: sites.cells], dtype=float) for step in own])))
            if not any(np.ptp(step[: sites.cells]) for step in own):
                raise InputError(
                    f"{grid.source}: '{field.name}' is constant across the area, so every network maps it without "
                    "error and none is better. Choose a variable or a period in which it varies."
                )
            scale = spread if len(covered) > 1 else 1.0
            if scale != 1:
                own /= scale
            times = tuple(np.array(field.times)[coverage.steps].tolist())
            variables.append(Variable(field.name, field.long_name or field.name, field.unit, times, rows, scale))
        return cls(values, tuple(variables))

    @property
    def unit(self) -> str:
        """The unit of errors."""
        return self.variables[0].unit if len(self.variables) == 1 else "standard deviations"

    def held_out(self, share: float) -> list[int]:
        """How many final steps of each variable a hold-out takes."""
        sizes = [len(variable.rows) for variable in self.variables]
        return [min(size - 1, max(1, round(share * size))) if share else 0 for size in sizes]

    def whole(self) -> History:
        """All steps."""
        return self._history([variable.rows for variable in self.variables])

    def early(self, share: float) -> History:
        """The steps before the hold-out."""
        return self._history([v.rows[: len(v.rows) - held] for v, held in zip(self.variables, self.held_out(share))])

    def late(self, share: float) -> History:
        """The held-out steps: the last ones, in one piece, because neighbours in time resemble each other."""
        return self._history([v.rows[len(v.rows) - held :] for v, held in zip(self.variables, self.held_out(share))])

    def _history(self, parts: list[range]) -> History:
        """Each variable counts equally, however many steps it has."""
        variable = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        rows = [row for part in parts for row in part]
        weights = 1 / np.bincount(variable)[variable] / len(set(variable))
        contiguous = rows[-1] - rows[0] == len(rows) - 1
        return History(self.values[rows[0] : rows[-1] + 1] if contiguous else self.values[rows], weights, variable)


def _fill_gaps(values: Floats, sites: Sites, name: str) -> None:
    """A gap takes its cell's mean plus the departure, at that step, of the nearest cell with data."""
    gappy = [number for number, step in enumerate(values) if np.isnan(step).any()]
    if not gappy:
        return
    totals, counts = np.zeros((2, values.shape[1]))
    for step in values:
        known = np.isfinite(step)
        totals[known] += step[known] - (step[known].mean() if known.any() else 0)
        counts += known
    means = totals / np.maximum(counts, 1)
    for step in (values[number] for number in gappy):
        known = np.isfinite(step)
        nearest = KDTree(sites.points[known]).query(sites.points[~known])[1] if known.any() else None
        level = np.nanmean(values[:, :100]) if nearest is None else (step - means)[known][nearest]
        step[~known] = means[~known] + level
    note(
        f"{int((len(values) - counts).sum()):,} missing values of '{name}' were filled from the nearest cell with data."
    )
