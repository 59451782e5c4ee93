"""Which interpolator to trust."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats
from ..core.errors import InputError, listing, note
from ..core.progress import Progress
from ..estimation.background import BackgroundCheck
from ..estimation.columns import suited
from ..estimation.cross_validation import fold_by_fold, leave_one_out, tested_on
from ..estimation.estimates import Estimates
from ..estimation.mappers import estimate_at, finished_left_out
from ..estimation.spatial_folds import among_stations, distances_to_rest, spatial_folds
from ..geostat.variogram import Variogram
from ..interpolation.anomaly import AnomalyKriging
from ..interpolation.base import Interpolator
from ..interpolation.bspline import ClusteredSpline
from ..interpolation.sample import Sample
from .entrants import BACKGROUND_ALONE, WITH_BACKGROUND, Entrant, entrants
from .experiment import Experiment
from .scores import Score, score, wet_threshold, with_details
from .with_history import BLOCKS, ComparedStations, estimates_from_history

_ROUNDING = 1e-11  # of the largest reading; a smaller miss says nothing of an interpolator


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """Interpolators, best first."""

    results: list[Score]
    trial: Experiment
    methods: dict[str, Interpolator]
    residuals: dict[str, Floats]
    """Estimate minus reading, as steps x scored places."""
    notes: list[str]
    errors: dict[str, Floats] = field(default_factory=dict)
    """The standard errors of those estimates, for the interpolators that have any of their own."""
    descriptions: dict[str, str] = field(default_factory=dict)
    """What each interpolator is, in words."""
    command: str = ""
    """A command that repeats the comparison, with files known by their names alone."""

    @property
    def table(self) -> pd.DataFrame:
        """The scores, with a row for each interpolator."""
        return pd.DataFrame([asdict(result) for result in self.results])

    @property
    def residual_table(self) -> pd.DataFrame:
        """A row for each reading, with each interpolator's estimate minus the reading, and any standard error."""
        scored = self.trial.scored
        step, place = np.nonzero(np.isfinite(next(iter(self.residuals.values()))))
        columns = {"station": np.array(scored.names, object)[place], "time": np.array(self.trial.times, object)[step]}
        columns["reading"] = scored.values[step, place]
        for label in (result.interpolator for result in self.results):
            columns[f"{label} residual"] = self.residuals[label][step, place]
            if label in self.errors:
                columns[f"{label} sd"] = self.errors[label][step, place]
        return pd.DataFrame(columns)

    def verdict(self) -> str:
        """Whether the winner's lead is more than noise."""
        best, *others = self.results
        if not others:
            return f"Only {best.interpolator} was scored."
        if not others[-1].rmse:
            return "Every interpolator is exact on these readings, so none is better."
        if np.isfinite(self.residuals[best.interpolator]).any(axis=0).sum() < 10:
            return f"{best.interpolator} has the least error, but with so few stations that may be noise."
        close = [result.interpolator for result in others if not result.clearly_behind]
        if not close:
            return f"{best.interpolator} has the least error, and its lead over every other is more than noise."
        rest = "; its lead over the rest is more than noise" if len(close) < len(others) else ""
        return f"{best.interpolator} has the least error, but its lead over {listing(close)} may be noise{rest}."


def shrinkage_of(method: AnomalyKriging) -> float | None:
    """The shrinkage that a method was given, or None if it is to be chosen."""
    return None if isinstance(method.shrinkage, str) else float(method.shrinkage)


def _from_history(
    trial: Experiment, method: AnomalyKriging, folds: list[Bools] | None, *, has_background: bool
) -> Floats:
    if trial.tests_cells:
        raise InputError(
            "On a grid's cells it is checked by placement plan. Here, give a --scheme to score the stations."
        )
    if method.variogram != Variogram():
        note("'anomaly' fits a covariance of its own to the records, so the variogram does not apply to it.")
    note(
        f"'anomaly' estimated each of {BLOCKS} blocks of time with what the others taught it of every station. Its "
        "error is that of filling gaps or continuing closed stations, and does not hold where no station ever stood."
    )
    network = ComparedStations.of(trial.name, trial.times, trial.samples, has_background=has_background)
    tested = len(network.points) - len(trial.train.points)
    return estimates_from_history(network, tested, folds or [], shrinkage_of(method))


def _folds(trial: Experiment, scheme: str, seed: int) -> list[Bools] | None:
    """The stations that are left out together; None if they are left out singly, or if others are scored."""
    if trial.test is not None or scheme == "loo":
        return None
    points = trial.train.points
    folds = spatial_folds(points, scheme, seed, trial.area)
    if scheme == "nearest-distance" and len(folds) > 1:
        tree = KDTree(points)
        area = among_stations(points) if trial.area is None else trial.area
        spans = tree.query(area)[0], distances_to_rest(points, folds), tree.query(points, k=[2])[0]
        of_map, of_folds, singly = (trial.space.describe(float(f"{np.median(one):.2g}")) for one in spans)
        note(
            f"In the median, a place {'among the stations' if trial.area is None else 'on the grid'} is {of_map} from "
            f"the nearest station. A station is {of_folds} from those outside its fold, and {singly} from the nearest."
        )
    return folds


def _estimates(trial: Experiment, entrant: Entrant, folds: list[Bools] | None, seed: int) -> Estimates:
    """What an entrant makes of the scored readings."""
    method = entrant.method
    no_errors = np.full(trial.scored.values.shape, np.nan)
    if method is None:
        assert trial.scored.background is not None
        return Estimates(trial.scored.background.astype(float), no_errors)
    train = trial.train if entrant.has_background else replace(trial.train, background=None)
    if isinstance(method, AnomalyKriging):
        return Estimates(_from_history(trial, method, folds, has_background=entrant.has_background), no_errors)
    if trial.test is not None:
        return tested_on(method, train, trial.test, estimate_at)
    if folds is None:
        return finished_left_out(method, train, leave_one_out(method, train, seed))
    return fold_by_fold(method, train, folds, estimate_at)


def rank(
    trial: Experiment,
    interpolator: Any,
    variogram: str | None,
    scheme: str,
    bounds: tuple[float, float],
    seed: int,
    progress: Progress,
    notes: list[str],
) -> Ranking:
    """Score all interpolators on the same readings. Of the usual ones, any that cannot work here is left out."""
    given = interpolator if isinstance(interpolator, list | tuple | Mapping) else [interpolator]
    asked = entrants(trial, given, variogram, scheme)
    folds = _folds(trial, scheme, seed)
    readings = trial.scored.values
    scored: dict[str, tuple[Entrant, Estimates]] = {}
    failure = None
    for done, (label, entrant) in enumerate(asked.items()):
        progress("Comparing", done, len(asked))
        try:
            if entrant.method is not None:
                entrant = replace(entrant, method=suited(entrant.method, *trial.samples))
            found = _estimates(trial, entrant, folds, seed)
            if not np.isfinite(found.values - readings).any():
                raise InputError("It gave no estimate: no step has enough stations. Add stations, or use another.")
        except InputError as error:
            failure = InputError(f"'{label}' cannot be scored. {error}")
            if given:
                raise failure from None
            note(str(failure))
            continue
        if isinstance(entrant.method, ClusteredSpline):
            note(*entrant.method.settled(trial.train.points, trial.train.values).remarks(trial.train.points))
        scored[label] = entrant, found
    if failure is not None and not scored:
        raise failure
    progress("Comparing", len(asked), len(asked))
    residuals = _on_same_readings({label: one.values.clip(*bounds) for label, (_, one) in scored.items()}, trial.scored)
    errors = {label: found.errors for label, (_, found) in scored.items() if np.isfinite(found.errors).any()}
    wet = wet_threshold(trial.scored.name, trial.unit, readings)
    results = [
        with_details(one, readings, residuals[one.interpolator], errors.get(one.interpolator), wet)
        for one in score(residuals, seed)
    ]
    _note_background(results, residuals)
    methods = {label: entrant.method for label, (entrant, _) in scored.items() if entrant.method is not None}
    descriptions = {label: entrant.in_words(trial.covariates) for label, (entrant, _) in scored.items()}
    return Ranking(results, trial, methods, residuals, notes, errors, descriptions)


def _on_same_readings(estimates: Mapping[str, Floats], scored: Sample) -> dict[str, Floats]:
    """The residuals at the readings that every interpolator has estimated."""
    residuals = {label: values - scored.values for label, values in estimates.items()}
    estimated = np.isfinite(list(residuals.values()))
    shared = estimated.all(axis=0)
    dropped = np.any([own for label, own in zip(residuals, estimated) if label != BACKGROUND_ALONE], axis=0) & ~shared
    lacking = np.zeros_like(shared) if scored.background is None else np.isnan(scored.background)
    causes = {
        "the background is missing there": lacking,
        "some interpolator had too few stations at their step": ~lacking,
    }
    for cause, where in causes.items():
        if count := int((dropped & where).sum()):
            note(f"{count:,} reading(s) were not scored, as {cause}.")
    rounding = _ROUNDING * np.nanmax(np.abs(scored.values))
    return {label: np.where(shared, own * (np.abs(own) > rounding), np.nan) for label, own in residuals.items()}


def _note_background(results: list[Score], residuals: Mapping[str, Floats]) -> None:
    """Say what the background does for the best interpolator that was scored with it and without."""
    labels = (one.interpolator.removesuffix(WITH_BACKGROUND) for one in results)
    label = next((one for one in labels if one in residuals and one + WITH_BACKGROUND in residuals), None)
    if label is not None:
        note(BackgroundCheck.of(residuals[label], residuals[label + WITH_BACKGROUND]).in_words(label))
