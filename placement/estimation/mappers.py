"""Estimates and their standard errors from readings alone."""

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError, note
from ..core.grid import Grid
from ..core.progress import Progress
from ..geostat.variogram import Variogram
from ..interpolation.anomaly import AnomalyKriging
from ..interpolation.base import BuiltIn, Interpolator, refit, tuned_on, with_elevation
from ..interpolation.by_part import krige_by_part
from ..interpolation.kriging import Kriging
from ..interpolation.sample import Sample
from ..io.output.parts import Parts
from .cross_validation import cross_validate, skipping_unsolved
from .estimates import Estimates

Mapper = Callable[[Bools, Floats], tuple[Floats, Floats]]
"""A function from the stations that report and all values, to the estimates and their standard errors."""


def learn_history(method: AnomalyKriging, grid: Grid, variable: str | None, cells: Bools, count: int) -> AnomalyKriging:
    """Kriging of departures for about `count` stations, taught by the cells of a grid whose history is complete."""
    history = np.vstack([chunk[:, cells] for _, chunk in grid.variable(variable).chunks(grid.x.size)])
    history = history[np.isfinite(history).any(axis=1)]
    whole = np.isfinite(history).all(axis=0)
    if whole.sum() < 10:
        raise InputError(f"{grid.source} has too few cells with a complete history for 'anomaly'. Use ok or ked.")
    learner = AnomalyKriging(method.variogram, method.shrinkage, count)
    terrain = None if grid.terrain_name in (None, variable) else grid.variable(grid.terrain_name).first()[cells][whole]
    return learner.settled(grid.points[cells][whole], history[:, whole], terrain)


def _error_ratio(method: Interpolator, kriging: Kriging, sample: Sample) -> float:
    """An interpolator's cross-validated squared error over that of kriging; 1 where the readings cannot tell."""
    if len(sample.points) < 10:
        return 1.0
    some = replace(sample, values=sample.values[:: len(sample.values) // 20 + 1])
    scheme = "loo" if isinstance(method, BuiltIn) and method.closed_form else "blocks"
    own, kriged = (np.nanmean((cross_validate(one, some, scheme, 0) - some.values) ** 2) for one in (method, kriging))
    return float(own / kriged) if kriged > 0 else 1.0


def mapper(method: Interpolator, sample: Sample, points: Floats, heights: Floats | None) -> Mapper:
    """Tune an interpolator to a sample, and give what maps each of its steps at the points.

    Any other than kriging borrows the pattern of kriging's error, scaled by how it cross-validates beside it.
    """
    columns = sample.columns(method)
    targets = with_elevation(method, points, heights)
    tuned = tuned_on(method, columns, sample.values)
    if isinstance(tuned, BuiltIn):
        note(*tuned.remarks(columns))
    if isinstance(tuned, Kriging):
        kriging = tuned
        factor = 1.0
    else:
        kriging = Kriging().settled(sample.points, sample.values)
        factor = _error_ratio(tuned, kriging, sample)
    kriged_from = sample.columns(kriging)
    kriged_at = with_elevation(kriging, points, heights)

    is_fixed = isinstance(method, Kriging) and method.variogram.fixed
    differences = int((np.isfinite(sample.values).sum(axis=1) - 1).clip(0).sum())
    varies = np.nanmax(sample.values) > np.nanmin(sample.values)
    if not is_fixed and differences < 2:
        factor = np.nan
        note(
            f"The standard error cannot be known from {len(sample.points)} station(s), and is left missing. Add "
            "stations, or fix a variogram, as in --variogram exponential:psill=1,range=5km."
        )
    elif not is_fixed and not varies:
        factor = 0.0
        note("All readings are equal, so the standard error of 0 says nothing of what lies between the stations.")

    def draw(known: Bools, values: Floats) -> tuple[Floats, Floats]:
        found = copy.copy(kriging).fit(kriged_from[known], values[known]).estimate(kriged_at)
        estimates = found.value if kriging is tuned else refit(tuned, columns[known], values[known], targets)
        return estimates, np.sqrt(found.variance * factor)

    return draw


def part_mapper(parts: Parts, grid: Grid, stations: Floats, cells: Bools) -> Mapper:
    """Give what maps a step part by part, with distances measured as for the parts' variograms.

    `stations` are the sample's coordinates on the grid.
    """

    def described(x: Floats, y: Floats) -> tuple[Floats, Ints]:
        labels, overview = parts.at(grid, x, y)
        points = parts.space.points(*parts.grid.adopt(x, y, grid.frame, grid.source))
        return np.column_stack([points, overview]), labels

    places, labels = described(*stations.T)
    targets = described(grid.x[cells], grid.y[cells])
    if outside := int((labels == 0).sum()):
        note(f"{outside} station(s) lie in no part, and inform only parts without readings of their own.")
    models = {part: Variogram.parse(model) for part, model in parts.variograms.items()}

    def draw(known: Bools, values: Floats) -> tuple[Floats, Floats]:
        found = krige_by_part(models, places[known], values[known], labels[known], *targets)
        return found.value, np.sqrt(found.variance)

    return draw


def fill_steps(draw: Mapper, sample: Sample, estimates: Estimates, progress: Progress) -> None:
    """Map each step of a sample into `estimates`. In a series, a step without a solution is left as it is."""
    for step, values in enumerate(sample.values):
        progress("Mapping", step, len(sample.values))
        with skipping_unsolved(len(sample.values)):
            estimates.values[step], estimates.errors[step] = draw(np.isfinite(values), values)
