"""Choosing by cross-validation how to map: whether with a background, and for `auto` with which interpolator."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..comparison.scores import score
from ..core.arrays import Floats, Ints, known_steps
from ..core.errors import InputError, collect_notes, listing, note
from ..core.progress import Progress
from ..estimation.background import BackgroundCheck
from ..estimation.columns import columns_of, suited
from ..estimation.cross_validation import fold_by_fold, leave_one_out
from ..estimation.estimates import Estimates
from ..estimation.mappers import finished_left_out
from ..estimation.spatial_folds import spatial_folds
from ..estimation.trend import Trend
from ..interpolation.base import BuiltIn, Interpolator, name_of
from ..interpolation.registry import make_interpolator
from ..interpolation.sample import Locations, Sample

_RIVALS = ("ked", "ok", "idw-tuned")
_MOST_FOR_RIVALS = 60_000  # readings
_MOST_REFITTED = 20  # steps, for an interpolator that is fitted anew to each
_LEAST_LEAD = 0.01  # of the error
_LEAST_TO_CHOOSE = 10  # stations; with fewer, a lead may always be noise


@dataclass(frozen=True, eq=False)
class MapChoice:
    """An interpolator, and the sample that it is to map from."""

    method: Interpolator
    sample: Sample
    left_out: Estimates | None = None
    """What `leave_one_out` gives for the two, if that is known already."""

    def checked(self) -> "MapChoice":
        return self if self.left_out else replace(self, left_out=leave_one_out(self.method, self.sample, 0))

    def as_mapped(self) -> Estimates:
        """Each reading's estimate from the others, treated as a map's estimates are."""
        left_out = self.checked().left_out
        assert left_out is not None
        return finished_left_out(self.method, self.sample, left_out)

    def residuals(self) -> Floats:
        """Each reading's estimate from the others, less the reading."""
        return self.as_mapped().values - self.sample.values


def _some_steps(sample: Sample, most: int) -> Ints:
    return np.sort(np.random.default_rng(0).permutation(len(sample.values))[: max(most, 1)])


def with_background_checked(method: Interpolator, sample: Sample) -> MapChoice:
    """Keep a sample's background only if it lowers the interpolator's error at stations that are left out."""
    if sample.background is None:
        return MapChoice(method, sample)
    plain, merged = MapChoice(method, replace(sample, background=None)), MapChoice(method, sample)
    covered = np.isfinite(sample.background)
    if isinstance(method, BuiltIn):
        plain, merged = plain.checked(), merged.checked()
        without, with_it = replace(plain, method=method.keeping_amounts()).residuals(), merged.residuals()
    else:
        steps = np.flatnonzero(covered.any(axis=1))
        steps = steps[_some_steps(sample.during(steps), _MOST_REFITTED)]
        folds = spatial_folds(sample.points, "blocks", 0)
        found = (fold_by_fold(method, one.sample.during(steps), folds).values for one in (plain, merged))
        without, with_it = (values - sample.values[steps] for values in found)
        covered = covered[steps]
    check = BackgroundCheck.of(np.where(covered, without, np.nan), with_it)
    note(f"{check.in_words(name_of(method))} {_weight_in_words(method, sample) if check.helps else 'It was left out.'}")
    return merged if check.helps else plain


def _weight_in_words(method: Interpolator, sample: Sample) -> str:
    assert sample.background is not None
    trend = Trend.fit(method, sample.during(np.flatnonzero(known_steps(sample.background + sample.values))))
    weights = {"its mean": trend.mean_weight, "its changes from step to step": trend.departure_weight}
    fitted = [f"{weight:.2g} for {part}" for part, weight in weights.items() if weight]
    return f"It is used, with a weight of {' and '.join(fitted)}." if fitted else "It is used."


def best_choice(sample: Sample, places: Locations, variogram: str | None, progress: Progress) -> MapChoice:
    """The Gaussian process, unless another interpolator that can make the map beats it by more than noise."""
    progress("Comparing", 0, 1 + len(_RIVALS))
    first = with_background_checked(suited(make_interpolator("gp"), sample, places), sample)
    sample = first.sample
    if len(sample.points) < _LEAST_TO_CHOOSE:
        note(f"The interpolator is gp. {len(sample.points)} station(s) are too few to tell whether another is better.")
        return first
    first = first.checked()
    steps = _some_steps(sample, _MOST_FOR_RIVALS // len(sample.points))
    methods, residuals = {"gp": first.method}, {"gp": first.residuals()[steps]}
    for done, label in enumerate(_RIVALS, 1):
        progress("Comparing", done, 1 + len(_RIVALS))
        with collect_notes(), suppress(InputError):  # it cannot work here
            rival = suited(make_interpolator(label, variogram), sample, places)
            assert isinstance(rival, BuiltIn)
            if not rival.takes_covariates or not np.isnan(columns_of(rival, places)).any():
                rival = rival.keeping_amounts()
                if np.isfinite(misses := MapChoice(rival, sample.during(steps)).residuals()).any():
                    methods[label], residuals[label] = rival, misses
    shared = np.isfinite(list(residuals.values())).all(axis=0)
    if not shared.any():
        note("The interpolator is gp. No step has enough stations to tell whether another is better.")
        return first
    results = score({label: np.where(shared, own, np.nan) for label, own in residuals.items()}, 0)
    own = next(one for one in results if one.interpolator == "gp")
    best = results[0] if own.clearly_behind and results[0].rmse < (1 - _LEAST_LEAD) * own.rmse else own
    others = listing(f"{one.interpolator} {one.rmse:.4g}" for one in results if one is not best)
    doubt = "" if best is results[0] else f" The lead of {results[0].interpolator} is slight, or may be noise."
    note(f"The interpolator is {best.interpolator}, with a leave-one-out error of {best.rmse:.4g} ({others}).{doubt}")
    return first if best is own else MapChoice(methods[best.interpolator], sample)
