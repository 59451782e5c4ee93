"""Which networks a report offers. Each differs from the recommended one by enough to matter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.candidates import Layout
from ...runs.networks import differ
from ...runs.record import Expected, OtherNetwork
from ...scoring.batch import Batch
from ...scoring.objective import Objective, traits_of
from ...scoring.scorecard import Scorecard, common_rmse
from ...validation.baselines import GREEDY
from ..design import picks
from ..design.finalists import Design
from ..design.other_sizes import offered_counts
from ..design.robust import worst_outage_error
from .alternatives import Alternatives, WinningRule
from .front import Front
from .scale import ErrorScale, in_unit

# These are conventions.
_SIZES = (0.75, 1.25)  # of the recommended cost, where types are bought
_LEAST_GAIN = 0.05  # in the error, for a larger network or a safer one to be offered on top of the others
_MOST_FOR_SAFETY = 0.12  # the share of error on an ordinary day that a safer network may add
_MOST_BY_OBJECTIVE = 3
_FEWER_GATEWAYS = "Fewer gateways"


@dataclass(frozen=True, eq=False)
class Choices:
    """The published networks are those of the front, followed by the others that are offered."""

    layouts: list[Layout]
    labels: dict[int, str]
    """The label of each offered row of `layouts`, the recommended one first."""
    others: list[OtherNetwork]


def choices_of(front: Front, alternatives: Alternatives, scale: ErrorScale, expected: Expected) -> Choices:
    design = front.design
    layouts = front.layouts
    labels = {front.recommended: "Recommended"}
    for row, label in _of_front(front, expected):
        labels.setdefault(row, label)
    others = []
    for layout, label in _beside_front(design, alternatives, scale):
        rule = alternatives.rule if alternatives.rule and layout is alternatives.rule.layout else None
        if layout in layouts and rule is None:
            labels.setdefault(layouts.index(layout), label)
        elif layout not in layouts and (entry := _entry(design, scale, layout, len(layouts) + 1, rule)):
            labels[len(layouts)] = label
            layouts.append(layout)
            others.append(entry)
    return Choices(layouts, labels, others)


def _size_label(design: Design, *, larger: bool) -> str:
    if design.setup.task.chooses_types:
        return "Higher cost" if larger else "Lower cost"
    return "More stations" if larger else "Fewer stations"


def _of_front(front: Front, expected: Expected) -> Iterator[tuple[int, str]]:
    design = front.design
    task = design.setup.task
    chosen = front.recommended
    sizes = task.sizing.of(front.layouts)
    merits = design.merits[front.rows]
    leaders = picks.best_per_count(sizes, merits)
    leaders = leaders[merits[leaders] <= np.minimum.accumulate(merits[leaders])]
    wanted = np.multiply(_SIZES, sizes[chosen]) if task.chooses_types else offered_counts(task, sizes[chosen])
    best = chosen
    for size in wanted:
        larger = size > sizes[chosen]
        near = leaders[sizes[leaders] > sizes[chosen]] if larger else leaders[sizes[leaders] < sizes[chosen]]
        near = near[differ(sizes[near], sizes[chosen])] if task.chooses_types else near
        if len(near):
            row = int(near[np.abs(sizes[near] - size).argmin()])
            best = row if larger else best
            yield row, _size_label(design, larger=larger)
    if not (task.chooses_types or task.sizing.spends_budget):
        gateways = np.array([task.sites.gateway_cost_of(layout) for layout in front.layouts])
        for row in picks.best_per_count(gateways, np.where(sizes == sizes[chosen], merits, np.inf)).tolist():
            if gateways[row] < gateways[chosen] and sizes[row] == sizes[chosen]:
                yield row, _FEWER_GATEWAYS
    errors = np.array(expected.map_errors)
    if errors.min() < (1 - _LEAST_GAIN) * errors[best]:
        yield int(errors.argmin()), "Most accurate"
    losses = np.column_stack(list(expected.scores.values())) * Scorecard.signs_of(task.objectives)
    yield from _by_objective(task.objectives, losses, sizes, chosen)


def _by_objective(objectives: Sequence[Objective], losses: Floats, sizes: Floats, chosen: int) -> list[tuple[int, str]]:
    """The best on each objective among the networks of the recommended size, since the largest would win on all."""
    among = np.flatnonzero(sizes == sizes[chosen])
    found = []
    for column, objective in enumerate(objectives):
        best = int(among[losses[among, column].argmin()])
        if differ(losses[best, column], losses[chosen, column]):
            label = traits_of(objective).best_label or f"Best on {(objective.title or objective.name).lower()}"
            found.append((best, f"{label} of its size" if np.ptp(sizes) else label))
    found = found[:_MOST_BY_OBJECTIVE]
    balanced = int(among[picks.compromise(losses[among])])
    if found and all(differ(losses[balanced], losses[row]).any() for row in (chosen, *dict(found))):
        found.append((balanced, "Balanced"))
    return found


def _beside_front(design: Design, alternatives: Alternatives, scale: ErrorScale) -> Iterator[tuple[Layout, str]]:
    count = len(design.network)
    (usual,) = scale.map_errors([design.network])
    for size in offered_counts(design.setup.task, count):
        layout = alternatives.by_count.get(size)
        if layout is not None and (size < count or _is_better(scale, layout, design.network)):
            yield layout, _size_label(design, larger=size > count)
    for layout in alternatives.fewer_gateways:
        yield layout, _FEWER_GATEWAYS
    if (robust := alternatives.robust) is not None:
        problem = scale.modelled if scale.modelled.sites.scores_closed else scale.problem
        own, recommended = worst_outage_error(Batch(problem, np.array([robust, design.network])))
        if own < (1 - _LEAST_GAIN) * recommended and scale.map_errors([robust])[0] < (1 + _MOST_FOR_SAFETY) * usual:
            yield robust, "Safer in an outage"
    if alternatives.rule is not None and usual > 0:
        yield alternatives.rule.layout, "Greedy choice" if alternatives.rule.kind in GREEDY else "Evenly spread"


def _is_better(scale: ErrorScale, layout: Layout, other: Layout) -> bool:
    own, others = common_rmse(scale.modelled, [layout, other])
    return bool(own < others or np.less(*scale.map_errors([layout, other])))


def _entry(
    design: Design, scale: ErrorScale, layout: Layout, number: int, rule: WinningRule | None
) -> OtherNetwork | None:
    """Describe a network that is not on the front, unless some objective cannot score it."""
    task = design.setup.task
    if any(len(layout) < objective.least_stations(design.planning) for objective in task.objectives):
        return None
    error, usual = scale.map_errors([layout, design.network])
    common, usual_common = scale.common_errors([layout, design.network])
    factor = 1.0
    if rule is not None:  # its own trials tell more of it than the model does that the search has exploited
        factor = rule.ratio * (usual_common or usual) / (common or error)
    scores = in_unit(scale.scores(design, [layout])[0], task.objectives, factor)
    figures = {"stations": len(layout), "field-rmse": error * factor}
    if task.study.priced:
        figures["cost"] = float(task.sites.cost_of(layout))
    figures |= {objective.name: score for objective, score in zip(task.objectives, scores)}
    if not np.isfinite(list(figures.values())).all():
        return None
    return OtherNetwork(
        layout=number,
        expected=figures,
        common_error=common and common * factor,
        rule=rule.kind if rule else "",
        scale=factor,
    )
