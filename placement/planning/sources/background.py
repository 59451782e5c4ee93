"""A plan's background: its weight, whether it helps, and what it leaves for the stations to tell."""

from dataclasses import replace

import numpy as np

from ...core.errors import InputError, note
from ...core.observations import Observations, WeightedBackground
from ...core.stations import Readings
from ...estimation.background import weight_for_networks, weighted_at_stations
from ...interpolation.record_kriging import LEAST_STEPS
from ...io.background.reading import read_background, require_coverage
from ..design.rules import make_rules
from ..study.study import Study
from .source import Source


def with_background(study: Study, source: Source) -> Source:
    """Weigh a study's background for networks of its size. One that does not help in folds gets no weight."""
    series, *others = source.observations.series
    if others:
        raise InputError("--background works with one planned variable. Give one --variable, or drop it.")
    if len(series.times) < LEAST_STEPS:
        raise InputError(
            f"--background needs {LEAST_STEPS} time steps of weather to show where it fails, and '{series.name}' has "
            f"{len(series.times)}. Plan on station records or gridded weather, or drop it."
        )
    places, points = source.observed_places()
    readings = Readings(series.name, series.values, series.unit, series.times, series.label, source.calendar)
    background = read_background(study.background, places, readings, study.tables, study.select)
    values = background.at(places)
    require_coverage(background, values, series.values, series.name)
    both = np.isfinite(values + series.values)
    if (steps := int(both.any(axis=1).sum())) < LEAST_STEPS:
        raise InputError(
            f"{background.source}: the background has {steps} of the history's steps, and a plan needs {LEAST_STEPS}. "
            "Give more, or drop --background."
        )
    rules = make_rules(study, source)
    weight, check = weight_for_networks(points, series.values, values, (rules.least + rules.typical_most) // 2)
    check = check.over_all(both.sum() / np.isfinite(series.values).sum())
    found = check.in_words("evenly spread networks")
    if not check.helps or not weight:
        note(f"{found} The plan was made without it.")
        return replace(source, observations=Observations((replace(series, background=WeightedBackground(0.0)),)))
    note(
        f"{found} Its changes have a weight of {weight:.2g}, and the plan is for what it does not tell. The plan's "
        "errors hold only for maps that are made with --run and the later --background."
    )
    differences = values - series.values
    weighted = replace(
        weighted_at_stations(weight, points, series.times, values),
        shift=background.timing.shift,
        instant=background.timing.instant,
        error_ratio=check.without / check.with_it,
        added_variance=check.without**2 - check.with_it**2,
        bias=float(np.nanmean(differences)),
        scatter=float(np.nanstd(differences)),
    )
    return replace(source, observations=Observations((source.beside_background(series, weighted),)))
