"""The interpolators that a comparison scores, with and without a background, and what each is in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, note
from ..interpolation.base import Interpolator, name_of
from ..interpolation.registry import described, make_interpolator, require_variogram_used
from .experiment import Experiment
from .predictors import require_covariates_used

WITH_BACKGROUND = " + background"
BACKGROUND_ALONE = "background alone"
_MOST_PEER_WORK = 2e8  # stations cubed, summed over PyKrige's fits
_MOST_FOR_GP = 20_000  # stations
_USUALLY_MERGED = ("gp", "ok", "ked")


@dataclass(frozen=True, eq=False)
class Entrant:
    """One row of a comparison. The background alone has no method."""

    method: Interpolator | None
    has_background: bool = False

    def in_words(self, covariates: Sequence[str]) -> str:
        if self.method is None:
            return "the background as it is, without any reading"
        return described(self.method, covariates, has_background=self.has_background)


def entrants(
    trial: Experiment, given: Sequence[Any] | Mapping[str, Any], variogram: str | None, scheme: str
) -> dict[str, Entrant]:
    """Those that were given, or else the usual ones, by their labels."""
    specs = _labelled(given) or _usual_methods(trial, variogram, scheme)
    if any(isinstance(spec, str) and spec == "auto" for spec in specs.values()):
        raise InputError("auto is how map and plan choose an interpolator. Drop it, and compare scores its candidates.")
    methods = {label: make_interpolator(spec, variogram) for label, spec in specs.items()}
    require_variogram_used(variogram, list(methods.values()))
    require_covariates_used(trial.covariates, list(methods.values()))
    found = {label: Entrant(method) for label, method in methods.items()}
    if trial.train.background is not None:
        merged = [label for label in methods if given or label in _USUALLY_MERGED]
        found |= {label + WITH_BACKGROUND: Entrant(methods[label], has_background=True) for label in merged}
        found[BACKGROUND_ALONE] = Entrant(None, has_background=True)
    return found


def _usual_methods(trial: Experiment, variogram: str | None, scheme: str) -> dict[str, Any]:
    specs = {"ok": "ok"} | ({} if variogram else {f"ok-{m}": f"ok:variogram={m}" for m in ("spherical", "matern")})
    heights = [sample.elevation for sample in trial.samples]
    if trial.covariates or all(h is not None and not np.array_equal(h, trial.train.values[0]) for h in heights):
        specs["ked"] = "ked"
    if len(trial.train.points) <= _MOST_FOR_GP:
        specs["gp"] = "gp"
    specs |= {"idw": "idw", "idw-tuned": "idw-tuned", "tps": "tps", "nearest": "nearest"}
    counts = np.isfinite(trial.train.values).sum(axis=1).astype(float)
    fits: Floats | int = 1
    if trial.test is None:
        fits = counts if scheme == "loo" else 5
    work = np.sum(fits * np.maximum(counts, 60) ** 2) * 60
    if work > 20 * _MOST_PEER_WORK or (variogram or "").startswith("mat"):
        note("pykrige was left out, as it would be slow or lacks this variogram. Ask for it with --interpolator.")
    else:
        specs["pykrige"] = "pykrige"
    return specs


def _labelled(given: Sequence[Any] | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return dict(given)
    specs: dict[str, Any] = {}
    for spec in given:
        label = spec if isinstance(spec, str) else name_of(spec)
        distinct = f"{label} ({len(specs) + 1})" if label in specs else label
        specs[distinct] = spec
    return specs
