"""A grid's variables as observations at a study's sites."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError, listing, note, unknown
from ...core.grid import MOST_VALUES, Field, Grid
from ...core.observations import Observations, Series
from ...core.sites import Sites
from ...estimation.height import carried
from ..study.study import Study

_MOST_DOUBLES = 40_000_000


@dataclass(frozen=True, eq=False)
class DataExtent:
    """Where and when a field has data."""

    field: Field
    cells: Bools
    """The cells that have data in at least half of the steps."""
    steps: Bools
    """The steps that have any data at all."""

    @classmethod
    def of(cls, field: Field, grid: Grid) -> "DataExtent":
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
        counts = np.zeros(grid.shape, dtype=int)
        steps = np.zeros(field.steps, bool)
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


def noise_of(names: Sequence[str], levels: dict[str, float]) -> list[float]:
    """The sensor noise of each variable, from `Study.noise_levels`."""
    if strangers := sorted(levels.keys() - {"", *names}):
        raise unknown("planned variable", strangers[0], names, "--noise")
    if "" in levels and len(set(names) - levels.keys()) > 1:
        others = listing(name for name in names if name not in levels)
        note(f"The noise {levels['']:g} was taken for each of {others}, in its own unit.")
    return [levels.get(name, levels.get("", 0.0)) for name in names]


def read_observations(
    covered: Sequence[DataExtent], noise: Sequence[float], grid: Grid, sites: Sites, cells: Ints, rise: Floats
) -> Observations:
    """`cells` is the flat index of the cell that gives each site its values, and `rise` the site's height above it."""
    precision = float if sum(c.steps.sum() for c in covered) * len(cells) <= _MOST_DOUBLES else np.float32
    series = []
    moved = np.flatnonzero(rise)
    for coverage, level in zip(covered, noise):
        field = coverage.field
        values = np.empty((coverage.steps.sum(), len(cells)), precision)
        start = 0
        for block, chunk in field.chunks(grid.x.size):
            part = chunk.reshape(len(chunk), -1).take(cells, axis=1)[coverage.steps[block]]
            values[start : start + len(part)] = part
            start += len(part)
        _require_pattern(values[:, : sites.cells], field.name, grid.source)
        values[:, moved] = carried(values, sites, moved, rise[moved])
        times = tuple(np.array(field.times)[coverage.steps].tolist())
        series.append(Series(field.name, values, times, field.unit, field.long_name or field.name, level))
    return Observations(tuple(series))


def _require_pattern(values: Floats, name: str, source: str) -> None:
    if gaps := sum(int(np.isnan(step).sum()) for step in values):
        note(
            f"{gaps:,} missing values of '{name}' were filled from the nearest cell with data where a station would "
            "read them. They are never scored."
        )
    if not any(np.ptp(known) for step in values if len(known := step[np.isfinite(step)])):
        raise InputError(
            f"{source}: '{name}' is constant across the area, so every network maps it without "
            "error and none is better. Choose a variable or a period in which it varies."
        )


def require_independent(study: Study, planned: Sequence[str]) -> None:
    """Refuse to validate on a variable that is planned on."""
    if both := [name for name in study.validate_on if name in planned]:
        raise InputError(f"'{both[0]}' is planned on, so it is no independent check. Drop --validate {both[0]}.")
