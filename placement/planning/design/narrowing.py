"""Planning again on a part of the sites, such as the ground that some gateways reach."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Ints
from ...core.candidates import Layout
from ...core.errors import InputError
from ...search.strategies import Exchange, Stopping, Strategy
from .finalists import Design, design_network
from .limited import shown_feasible
from .strategy import no_longer_than

_SHORT = Strategy(population=16, local_search=(Exchange(starts=3, effort=600),), stopping=Stopping(8))  # not fitted


def best_within(design: Design, sites: Ints) -> Layout | None:
    """Find the best network on some sites that is no larger than a design's own. It is None if the limits allow none.

    Where a budget is spent, that sets the size.
    """
    setup = design.setup
    task = setup.task
    rules = replace(task.rules, candidates=task.rules.candidates.only(sites))
    if task.chooses_types and not task.sizing.spends_budget:
        rules = rules.within(float(task.sites.cost_of(design.network)))
    elif not task.sizing.spends_budget:
        rules = replace(rules, least=len(design.network), most=len(design.network))
    try:
        rules = shown_feasible(rules, 0, np.array(rules.candidates.fixed, int))
        own = replace(task, rules=rules, objectives=(task.goals.merit, task.sizing.measure))
        setup = replace(setup, task=own, strategy=no_longer_than(_SHORT, setup.strategy), head_start=(), refines=True)
        checked = design.modelled is not design.planning
        found = design_network(setup, lambda one: one.search().last(), design.planning, checked=checked)
    except InputError:
        return None
    return found.layouts[found.merits.argmin()]
