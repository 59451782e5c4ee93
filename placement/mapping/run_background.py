"""A later background for a run that was planned with one."""

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, note
from ..core.observations import WeightedBackground
from ..estimation.background import weight_for_networks
from ..interpolation.sample import Sample
from ..io.background.reading import LEAST_COVERED, Background, note_gaps
from ..io.background.steps import Timing
from .request import Request

_LEAST_STEPS = 10  # on which the later readings can speak against the background
_FAR_OFF = 5  # times the usual difference between the background and the readings


def later_background(request: Request, planned: WeightedBackground | None, run: str) -> Background | None:
    """Read the background at the steps to be mapped, if the run has a use for it."""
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
    timing = Timing(planned.shift, planned.instant)
    return request.files.background_for(request.stations, request.series, request.readings, timing)


def _without(planned: WeightedBackground) -> str:
    return (
        f"The map is made from the readings alone. Expect about {planned.error_ratio - 1:.0%} more error than the plan "
        "states; the standard errors allow for that."
    )


def is_sound(background: Background, values: Floats, sample: Sample, planned: WeightedBackground) -> bool:
    """Whether the background is as near to the readings as in the plan, going by its values at the stations."""
    both = np.isfinite(values + sample.values)
    if not both.any():
        raise InputError(
            f"{background.source}: the background has no value at a station when it reports. Check that it shows "
            "their area and period, or drop --background."
        )
    note_gaps(background, values, sample.values)
    off = np.abs(values - sample.values - planned.bias)[both].mean()
    is_bad = off > _FAR_OFF * max(planned.scatter, sample.values[both].std())
    if not is_bad and both.any(axis=1).sum() >= _LEAST_STEPS and both.any(axis=0).sum() >= LEAST_COVERED:
        check = weight_for_networks(sample.points, sample.values, values, len(sample.points), planned.weight)[1]
        is_bad = check.is_clear and check.with_it > 1.05 * check.without
    if is_bad:
        note(
            f"{background.source}: the background does not follow these readings as it did in the plan. Check its "
            f"unit and its times. {_without(planned)}"
        )
    return not is_bad
