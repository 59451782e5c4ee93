"""How `run.json` describes the search, and the choice of the interpolator."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import listing
from ...core.threads import blocks
from ...interpolation.registry import DESCRIPTIONS
from ...runs.record import EarlyStop, InterpolatorEntry, SearchEntry
from ...scoring.problem import narrowed
from ...scoring.scorecard import Scorecard
from ..design.finalists import Design, shared_sites
from ..design.procedure import Choice
from ..study.presets import preset_of
from .scale import ErrorScale, in_unit

_MOST_SLOTS = 4_000_000  # layouts x sites, since the tables of each layout index every site


def interpolator_entry(design: Design, choice: Choice, cut_short: EarlyStop | None) -> InterpolatorEntry:
    study = design.setup.task.study
    if design.setup.model.reason:
        reason = design.setup.model.reason
    elif choice.errors:
        ranking = listing(
            f"{name} {error:#.3g}".rstrip(".") for name, error in sorted(choice.errors.items(), key=lambda e: e[1])
        )
        steps = "held-out steps" if choice.held_out else "the planning data, as no steps could be held out"
        reason = f"On evenly spread networks it had the least error on {steps} ({ranking})."
    elif study.interpolator != "auto":
        reason = "It was asked for."
    elif cut_short and len(design.setup.task.interpolators) > 1:
        reason = "The run was stopped before the others were tried, and one of them may be far better."
    else:
        reason = preset_of(study).interpolator_reason
    description = DESCRIPTIONS.get(choice.interpolator, choice.interpolator)
    if (neighbours := getattr(design.planning.interpolator, "neighbours", None) or 0) > 1:
        description += f" from the {neighbours} nearest stations"
    return InterpolatorEntry(
        name=choice.interpolator,
        description=description,
        reason=reason,
        parameters=parameters_of(design.planning.interpolator),
        trials=choice.errors,
    )


def _explored(design: Design, scale: ErrorScale) -> Floats:
    """The scores of a sample of the layouts that the search tried, on the scale of the front's."""
    objectives = design.setup.task.objectives
    tried = design.state.explored
    problem = replace(scale.problem, searching=not scale.problem.sites.scores_closed)
    costly = design.setup.space.rules is not design.setup.task.rules or any(one.scores_map for one in objectives)
    costly = costly or problem.method is None or scale.calibration is not None
    most = 1500
    if costly:
        most = 60 if problem.method and len(design.network) <= 100 else 20
    layouts = [tuple(sorted(layout)) for layout in tried[:: len(tried) // most + 1]]
    problem = problem.thinned(2000) if costly else problem
    problem = narrowed(problem, shared_sites(layouts))
    card = Scorecard(problem, objectives)
    at_once = max(1, _MOST_SLOTS // problem.sites.choices)
    scores = np.vstack([card.scores(layouts[part]) for part in blocks(len(layouts), at_once)])
    scores = in_unit(scores, objectives, scale.factor)
    return scores[np.isfinite(scores).all(axis=1)]


def search_entry(design: Design, scale: ErrorScale, cut_short: EarlyStop | None) -> SearchEntry:
    setup = design.setup
    state = design.state
    exhausted = state.generation >= setup.strategy.stopping.generations
    return SearchEntry(
        generations=state.generation,
        evaluations=state.evaluations,
        stop=cut_short or ("generations" if exhausted else "stagnation"),
        hypervolume=list(state.hypervolumes),
        candidates=setup.space.rules.candidates.site_count,
        shrinkage=setup.trust.share_of_random(setup.model) if setup.space.models_errors else None,
        trust=setup.trust.basis if setup.model.knows_weather else "terrain",
        explored=_explored(design, scale).tolist(),
    )


def parameters_of(interpolator: object) -> dict[str, str | float]:
    """What a settled interpolator has fixed."""
    keys = ("variogram", "power", "smoothing", "shrinkage", "taper", "order", "penalty", "spacing", "neighbours")
    found = {key: getattr(interpolator, key, None) for key in keys}
    return {k: v if isinstance(v, float) and np.isfinite(v) else str(v) for k, v in found.items() if v is not None}
