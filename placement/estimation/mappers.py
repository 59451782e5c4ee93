"""Estimates and their standard errors from readings alone."""

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.errors import InputError, note
from ..core.grid import Grid
from ..core.progress import Progress
from ..geostat.variogram import Variogram
from ..interpolation.anomaly import AnomalyKriging
from ..interpolation.base import BuiltIn, Interpolator, refit, with_elevation
from ..interpolation.by_part import krige_by_part
from ..interpolation.kriging import Kriging
from ..interpolation.sample import Sample
from ..io.output.parts import Parts
from .cross_validation import cross_validate
from .estimates import Estimates

Mapper = Callable[[Bools, Floats], tuple[Floats, Floats]]
"""From the stations that report and all values, to the estimates and their standard errors."""


def learn_history(method: AnomalyKriging, grid: Grid, variable: str | None, cells: Bools, count: int) -> AnomalyKriging:
    history = np.vstack([chunk[:, cells] for _, chunk in grid.variable(variable).chunks(grid.x.size)])
    history = history[np.isfinite(history).any(axis=1)]
    whole = np.isfinite(history).all(axis=0)
    if whole.sum() < 10:
        raise InputError(f"{grid.source} has too few cells with a complete history for 'anomaly'. Use ok or ked.")
    learner = AnomalyKriging(method.variogram, method.shrinkage, count)
    terrain = None if grid.terrain_name in (None, variable) else grid.variable(grid.terrain_name).first()[cells][whole]
    return learner.settled(grid.points[cells][whole], history[:, whole], terrain)


def mapper(method: Interpolator, sample: Sample, points: Floats, heights: Floats | None) -> Mapper:
    """Other interpolators borrow the pattern of kriging's error, scaled by how they cross-validate beside it."""
    columns = sample.columns(method)
    targets = with_elevation(method, points, heights)
    tuned = method.settled(columns, sample.values) if isinstance(method, BuiltIn) else method
    if isinstance(tuned, BuiltIn):
        for remark in tuned.remarks(columns):
            note(remark)
    kriging = tuned
    ratio = 1.0
    if not isinstance(kriging, Kriging):
        kriging = Kriging().settled(sample.points, sample.values)
        if len(sample.points) >= 10:
            some = replace(sample, values=sample.values[:: len(sample.values) // 20 + 1])
            scheme = "loo" if isinstance(tuned, BuiltIn) and tuned.closed_form else "blocks"
            errors = [np.nanmean((cross_validate(m, some, scheme, 0) - some.values) ** 2) for m in (tuned, kriging)]
            ratio = float(errors[0] / errors[1]) if errors[1] > 0 else 1.0

    is_fixed = isinstance(method, Kriging) and method.variogram.fixed
    differences = int((np.isfinite(sample.values).sum(axis=1) - 1).clip(0).sum())
    unknowable = not is_fixed and differences < 2
    varies = np.nanmax(sample.values) > np.nanmin(sample.values)
    if unknowable:
        note(
            f"The standard error cannot be known from {len(sample.points)} station(s), and is left missing. Add "
            "stations, or fix a variogram, as in --variogram exponential:psill=1,range=5km."
        )
    elif not varies and not is_fixed:
        note("All readings are equal, so the standard error of 0 says nothing of what lies between the stations.")

    def draw(known: Bools, values: Floats) -> tuple[Floats, Floats]:
        assert isinstance(kriging, Kriging)
        at, to = (columns, targets) if kriging is tuned else (sample.points, points)
        found = copy.copy(kriging).fit(at[known], values[known]).estimate(to)
        estimates = found.value if kriging is tuned else refit(tuned, columns[known], values[known], targets)
        factor = ratio if varies or is_fixed else 0
        return estimates, np.sqrt(found.variance * (np.nan if unknowable else factor))

    return draw


def part_mapper(parts: Parts, grid: Grid, stations: Floats, cells: Bools) -> Mapper:
    """`stations` are the sample's coordinates on the grid. Distances are measured as for the parts' models."""
    space = parts.space
    described = []
    for x, y in (stations.T, (grid.x[cells], grid.y[cells])):
        labels, overview = parts.at(grid, x, y)
        described.append(
            (np.column_stack([space.points(*parts.grid.adopt(x, y, grid.frame, grid.source)), overview]), labels)
        )
    (places, labels), targets = described
    if outside := int((labels == 0).sum()):
        note(f"{outside} station(s) lie in no part, and inform only parts without readings of their own.")
    models = {part: Variogram.parse(model) for part, model in parts.variograms.items()}

    def draw(known: Bools, values: Floats) -> tuple[Floats, Floats]:
        found = krige_by_part(models, places[known], values[known], labels[known], *targets)
        return found.value, np.sqrt(found.variance)

    return draw


def fill_steps(draw: Mapper, sample: Sample, estimates: Estimates, progress: Progress) -> None:
    """In a series, a step that the interpolator cannot solve is left as it is."""
    for step, values in enumerate(sample.values):
        progress("Mapping", step, len(sample.values))
        try:
            estimates.values[step], estimates.errors[step] = draw(np.isfinite(values), values)
        except InputError:
            if len(sample.values) == 1:
                raise
