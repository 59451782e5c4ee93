"""How `run.json` describes the objectives."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.geometry import parse_distance
from ...runs.networks import AT_ALL_STATIONS
from ...runs.record import Expected, ObjectiveEntry, Scored
from ...scoring.objective import Objective, measures_error, traits_of

_PLACES = {"targets": "the targets", "closed": "the closed stations"}


def objective_entry(objective: Objective, unit: str, scored: Scored, margin: float | None) -> ObjectiveEntry:
    title, summary = (
        (objective.title, objective.summary) if scored == "cells" else objective.wording_for(_PLACES[scored])
    )
    traits = traits_of(objective)
    roles: dict[Any, bool] = {
        "map-error": traits.is_map_error,
        "size": traits.size == "stations",
        "cost": traits.size == "cost",
        "outage": traits.of_outages,
        "area-mean": traits.of_means,
        "worst-zone": traits.of_areas,
        "coverage": traits.reach is not None,
        "event": traits.event is not None,
    }
    return ObjectiveEntry(
        name=objective.name,
        title=title or objective.name,
        direction=objective.direction,
        unit=objective.unit_for(unit),
        summary=summary,
        role=next((role for role, holds in roles.items() if holds), None),
        radius=None if traits.reach is None else parse_distance(traits.reach, "radius"),
        margin=margin,
    )


def front_table(scores: Floats, objectives: Sequence[Objective], expected: Expected) -> pd.DataFrame:
    """The rows of `front.csv`, from layouts x objectives. Each error is followed, at the end, by the one to expect."""
    table = pd.DataFrame(scores, columns=[objective.name for objective in objectives])
    table = table.astype({one.name: int for one in objectives if traits_of(one).size == "stations"})
    table.insert(0, "layout", range(1, len(table) + 1))
    errors = {f"expected_{one.name}": expected.scores[one.name] for one in objectives if measures_error(one)}
    if expected.common_errors:
        errors[f"expected_{AT_ALL_STATIONS}"] = [np.nan if error is None else error for error in expected.common_errors]
    return table.assign(**{name: column for name, column in errors.items() if name not in table})
