"""The networks that a plan offers beside its front. Each is planned for its own purpose."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from ...core.candidates import Layout
from ...core.errors import collect_notes
from ...core.progress import Progress
from ...core.stopping import Stopped, stoppable
from ...core.threads import parallel_map
from ...runs.record import Validation
from ...scoring.objective import traits_of
from ...validation.baselines import GREEDY
from ..design.finalists import Design
from ..design.limited import require_kept
from ..design.narrowing import best_within
from ..design.other_sizes import best_of_size, planned_counts
from ..design.robust import robust_network
from ..design.search_setup import SearchSetup

_LEAST_LEAD = 0.005  # of a baseline over the plan; a smaller one does not show in the report's figures


@dataclass(frozen=True, eq=False)
class WinningRule:
    """A simple way of placing stations that beat the search in the trials, applied to all steps."""

    kind: str
    layout: Layout
    ratio: float
    """Its error in the trials, over that of the search."""


@dataclass(frozen=True, eq=False)
class Alternatives:
    by_count: Mapping[int, Layout] = field(default_factory=dict)
    """For a study of one count, the most accurate network of some other counts."""
    robust: Layout | None = None
    rule: WinningRule | None = None
    fewer_gateways: Sequence[Layout] = ()
    """Where money sets the size, the best network for that money with each smaller set of gateways."""

    @property
    def layouts(self) -> list[Layout]:
        of_rule = self.rule.layout if self.rule else None
        return list(filter(None, (*self.by_count.values(), self.robust, of_rule, *self.fewer_gateways)))


def plan_alternatives(design: Design, must_stop: Callable[[], bool], progress: Progress) -> Alternatives:
    """Plan other sizes, fewer gateways, and for the worst outage. A run that must stop gets what is ready."""
    setup = design.setup
    task = setup.task
    counts = planned_counts(task)
    searches = [partial(best_of_size, setup, count, design.planning) for count in counts]
    minds_outages = any(traits_of(objective).of_outages for objective in task.objectives)
    by_exchange = task.seeks_least_error and not (task.by_patches or task.chooses_types or setup.trust.even)
    if minds_outages and by_exchange:
        searches.append(partial(_robust, setup, design))

    def run(search: Callable[[], Layout | None]) -> Layout | None:
        with collect_notes(), suppress(Stopped), stoppable(must_stop):  # the main search has made the same remarks
            return search()
        return None

    layouts = parallel_map(run, searches, partial(progress, "Planning other choices"))
    by_count = {count: layout for count, layout in zip(counts, layouts) if layout}
    fewer_gateways = list(filter(None, parallel_map(run, _with_fewer_gateways(design))))
    found = Alternatives(by_count, layouts[-1] if len(layouts) > len(counts) else None, None, fewer_gateways)
    for layout in found.layouts:
        require_kept(task.study, task.rules, [layout])
    return found


def _with_fewer_gateways(design: Design) -> list[Callable[[], Layout | None]]:
    """The front lacks such networks wherever the same money buys a better one with more gateways."""
    task = design.setup.task
    if task.sites.telemetry is None or not (task.chooses_types or task.sizing.spends_budget):
        return []
    offered = task.rules.candidates.sites
    needed = task.sites.gateway_costs(offered)
    costs = [cost for cost in task.rules.gateway_costs if cost < task.sites.gateway_cost_of(design.network)]
    return [partial(best_within, design, offered[needed <= cost]) for cost in costs]


def _robust(setup: SearchSetup, design: Design) -> Layout | None:
    """The recommended network may have left the search's pool, so the best one within it is the start."""
    count = len(design.network)
    starts = [one for one in (design.network, *design.state.archive.layouts) if len(one) == count]
    starts = list(filter(setup.space.rules.allows, starts))
    return robust_network(setup, starts[setup.space.merits(starts).argmin()]) if starts else None


def winning_rule(design: Design, validation: Validation) -> WinningRule | None:
    """Apply the baseline that did best in the trials, if it beat the search there."""
    task = design.setup.task
    errors = {kind: one.checked for kind, one in validation.baselines.items() if kind != "random"}
    if validation.kind != "held-out" or not errors or not task.seeks_least_error or task.chooses_types:
        return None
    if design.setup.trust.even:  # the recommended network is a baseline itself
        return None
    kind = min(errors, key=errors.__getitem__)
    if not errors[kind] < (1 - _LEAST_LEAD) * validation.planned.checked:
        return None
    baselines = task.samples.baselines_for(design.setup.model)
    count = len(design.network)
    if kind in GREEDY:
        planning = design.planning.thinned(task.samples.checked_cells)
        layouts = baselines.greedy(planning, design.modelled, [count])[kind][count]
    else:
        layouts = baselines.layouts(kind, count, 1)
    if not layouts or layouts[0] == design.network or not task.rules.allows(layouts[0]):
        return None
    return WinningRule(kind, layouts[0], errors[kind] / validation.planned.checked)
