"""A later background for a run that was planned with one."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, note
from ..core.observations import WeightedBackground
from ..estimation.background import weight_for_networks
from ..interpolation.sample import Sample
from ..io.background.reading import LEAST_COVERED, Background, Uncovered, note_gaps
from ..io.background.steps import Timing
from .request import Request

_LEAST_STEPS = 10  # on which the later readings can speak against the background
_LEAST_OF_GAIN = 0.2  # a background is dropped if it clearly gains less than this share of what it did in the plan
_FAR_OFF = 3  # times the usual difference between the background and the readings


def later_background(request: Request, planned: WeightedBackground | None, run: str, unit: str) -> Background | None:
    """Read the background at the steps to be mapped and in the run's unit, if the run has a use for it."""
    given = request.files.background
    if planned is None and given is not None:
        raise InputError(f"{run} was planned without a background. Plan again with it, or drop --background or --run.")
    if planned is None or not planned.weight:
        if given is not None:
            note("The plan found that its background does not help, so --background was left out.")
        return None
    if given is None:
        note(f"{run} was planned with a background, and none was given. {_without(planned)} Give it with --background.")
        return None
    series, readings = (replace(one, unit=unit) for one in (request.series, request.readings))
    try:
        return request.files.background_for(request.stations, series, readings, Timing(planned.shift, planned.instant))
    except Uncovered:
        note(f"The background has no time step of these readings. {_without(planned)}")
        return None


def _without(planned: WeightedBackground) -> str:
    return (
        "The map is made from the readings alone, and its standard errors allow for that. In the plan, evenly spread "
        f"networks then had {planned.error_ratio - 1:.0%} more error."
    )


def is_sound(background: Background, values: Floats, sample: Sample, planned: WeightedBackground) -> bool:
    """Whether the background is as near to the readings as in the plan, going by its values at the stations."""
    both = np.isfinite(values + sample.values)
    if not both.any():
        note(f"{background.source}: the background has no value at a station when it reports. {_without(planned)}")
        return False
    note_gaps(background, values, sample.values)
    off = np.abs(values - sample.values - planned.bias)[both].mean()
    is_constant = np.ptp(values[both]) <= 1e-5 * np.abs(values[both]).max() and bool(np.ptp(sample.values[both]))
    is_bad = is_constant or off > _FAR_OFF * max(planned.scatter, sample.values[both].std())
    if not is_bad and both.any(axis=1).sum() >= _LEAST_STEPS and both.any(axis=0).sum() >= LEAST_COVERED:
        check = weight_for_networks(sample.points, sample.values, values, len(sample.points), planned.weight)[1]
        is_bad = check.is_clearly_below(_LEAST_OF_GAIN * (1 - planned.error_ratio**-2))
    if is_bad:
        note(
            f"{background.source}: the background does not follow these readings as it did in the plan. Check its "
            f"unit and its times. {_without(planned)}"
        )
    return not is_bad
