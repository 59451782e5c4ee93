"""Settling what a study leaves open: its objectives and its interpolator."""

from dataclasses import replace
from random import Random

import numpy as np

from ..core.errors import InputError, collect_notes, listing
from ..core.progress import Progress
from ..interpolation.base import Interpolator, name_of, needs_elevation
from ..interpolation.registry import DESCRIPTIONS, make_interpolator
from ..runs.record import InterpolatorEntry
from ..scoring.objective import Objective, make_objective
from ..scoring.scorecard import MAP_ERROR, map_rmse
from ..search import exchange
from ..search.designs import kmeans_design
from ..search.rules import Rules
from .domain import Domain
from .stage import Stage
from .study import Study

_TRIAL_CANDIDATES = 700
_LEAST_FOR_ANOMALY = 3  # steps before the hold-out; with fewer, it cannot cross-validate its covariance


def objective_specs(study: Study) -> tuple[object, ...]:
    """The objectives asked for, or the default ones; over a range of counts, with one that more stations worsen."""
    specs = study.objective or (("loocv", "corner-rmse") if study.preset else (MAP_ERROR, "block-loss"))
    if not study.objective and (study.cost is not None or study.roads is not None):
        specs = (*specs, "cost")
    least, _, most = str(study.stations).partition(":")
    if most and int(most) > int(least) and not {"stations", "cost"} & {make_objective(spec).name for spec in specs}:
        specs = ("stations", *specs)
    return specs


def make_objectives(specs: tuple[object, ...]) -> tuple[Objective, ...]:
    """Each with a name of its own, since the name heads its column."""
    objectives = tuple(make_objective(spec) for spec in specs)
    names = ["layout", *(objective.name for objective in objectives)]
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise InputError(f"The column '{twice[0]}' would occur twice. Drop that objective, or add name=OTHER to it.")
    return objectives


def plans_on_terrain(domain: Domain) -> bool:
    """Whether the only variable is the elevation itself."""
    values, height = domain.weather.values, domain.sites.elevation
    return height is not None and len(values) == 1 and bool(np.allclose(values[0], height, rtol=1e-6, atol=0))


def given_interpolator(study: Study, domain: Domain) -> Interpolator:
    """The interpolator that a study names, once it is known to suit the data. For `auto`, ordinary kriging."""
    interpolator = make_interpolator("ok" if study.interpolator == "auto" else study.interpolator, study.variogram)
    if needs_elevation(interpolator):
        name = name_of(interpolator)
        if not domain.has_terrain:
            raise InputError(f"The interpolator '{name}' needs elevation at every cell. Give it with --elevation.")
        assert domain.sites.elevation is not None
        if plans_on_terrain(domain) or not np.ptp(domain.sites.elevation):
            cause = "is the variable itself" if plans_on_terrain(domain) else "is the same everywhere"
            raise InputError(f"The interpolator '{name}' draws on elevation, which here {cause}. Use ok.")
    return interpolator


def _trial(stage: Stage, held_out: bool) -> float:
    """The median error of a few quickly planned networks of typical size."""
    count = stage.problem.stations
    rules, problem = stage.shortcut(_TRIAL_CANDIDATES)
    rules, guide, layouts = replace(rules, least=min(count, rules.least)), problem.error_guide, []
    assert guide is not None
    for draw in range(3 if count <= 50 else 1):
        rng = Random(f"{stage.study.seed}/trial/{draw}")
        start = kmeans_design(rules, stage.area, count, rng) or rules.fallback(count, rng)
        layouts.append(exchange.polish(rules, guide, start, min(3 * count, 3_000_000 // count**2), rng))
    judge = stage.judge.thinned(8000)
    return float(
        np.median(map_rmse(judge.on(stage.domain.weather.late(stage.study.holdout)) if held_out else judge, layouts))
    )


def choose_interpolator(
    study: Study, domain: Domain, rules: Rules, objectives: tuple[Objective, ...], progress: Progress
) -> tuple[Interpolator, InterpolatorEntry]:
    """The given interpolator, or the one whose trial networks map the held-out steps best."""
    interpolator, trials = given_interpolator(study, domain), {}
    reason = "The paper found it best." if study.preset and study.interpolator == "auto" else "It was asked for."
    if study.interpolator == "auto" and not study.preset:
        held = domain.weather.held_out(study.holdout)
        names = ["ok", "tps"] if any(held) else ["ok"]
        if domain.has_terrain and not plans_on_terrain(domain) and np.ptp(np.array(domain.sites.elevation)):
            names.insert(1, "ked")
        if all(len(v.rows) - count >= _LEAST_FOR_ANOMALY and count for v, count in zip(domain.weather.variables, held)):
            names.insert(-1, "anomaly")
        history = domain.weather.early(study.holdout)
        for done, name in enumerate(names if len(names) > 1 else ()):
            progress("Trying interpolators", done, len(names))
            stage = Stage(study, domain, rules, objectives, make_interpolator(name, study.variogram), history)
            try:
                with collect_notes():
                    trials[name] = _trial(stage, any(held))
            except InputError:  # it does not suit this study, as when there are too few stations for it
                continue
        trials = {name: error for name, error in trials.items() if np.isfinite(error)}
        reason = "With a single time step and no terrain to draw on, no other could be tried fairly."
        if trials:
            progress("Trying interpolators", len(names), len(names))
            interpolator = make_interpolator(min(trials, key=trials.__getitem__), study.variogram)
            ranking = listing(f"{name} {error:.3g}" for name, error in sorted(trials.items(), key=lambda t: t[1]))
            steps = "the held-out steps" if any(held) else "the planning data, as no steps could be held out"
            reason = f"Its trial networks had the least error on {steps} ({ranking})."
    name = name_of(interpolator)
    entry = InterpolatorEntry(
        name=name, description=DESCRIPTIONS.get(name, name), reason=reason, parameters={}, trials=trials
    )
    return interpolator, entry


def parameters_of(interpolator: object) -> dict[str, str | float]:
    """What a settled interpolator has fixed."""
    keys = ("variogram", "power", "smoothing", "shrinkage", "taper", "order", "penalty", "spacing")
    found = {key: getattr(interpolator, key, None) for key in keys}
    return {k: v if isinstance(v, float) and np.isfinite(v) else str(v) for k, v in found.items() if v is not None}
