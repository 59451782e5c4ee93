"""How networks are told apart in size: by their number of stations or, where types are bought, by their cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random
from typing import ClassVar

import numpy as np

from ...core.arrays import Floats
from ...core.candidates import Layout
from ...core.lazy import lazy
from ...runs.record import Rule
from ...scoring.objective import Objective
from ...scoring.standard import COST, STATIONS
from ...search.mixes import PurchaseOptions
from ...search.retyping import like
from ...search.rules import Rules
from ...validation.baselines import Baselines
from ..study.study import Study, most_cost
from .budgets import budgets_of
from .samples import Subsamples

# These trade time against error. They are chosen, not fitted.
_TYPICAL_POOL = 700


@dataclass(frozen=True, eq=False)
class ByCount:
    """With one type of station to buy, a network's size is its number of stations."""

    study: Study
    samples: Subsamples

    measure: ClassVar[Objective] = STATIONS
    knee_rule: ClassVar[Rule] = "knee"
    trial_sites: ClassVar[int] = 700
    """The size of the pool in a trial plan."""

    @property
    def spends_budget(self) -> bool:
        """Whether the recommendation is the best network within the budget, and not a knee."""
        return most_cost(self.study) is not None and self.study.open_ended

    @property
    def typical_count(self) -> int:
        """A network size for fitting and comparing estimators."""
        rules = self.samples.rules
        return rules.typical_most if self.spends_budget else round(math.sqrt(rules.least * rules.most))

    @property
    def typical_baselines(self) -> Baselines:
        """The simple networks on which estimators are compared."""
        return self.samples.baselines

    def of(self, layouts: Sequence[Layout]) -> Floats:
        return np.array([len(layout) for layout in layouts])


class ByCost(ByCount):
    """Where stations of several types can be bought, a network's size is its cost."""

    measure = COST
    knee_rule = "cost-knee"
    trial_sites = 450  # each is a candidate for every type

    @property
    def spends_budget(self) -> bool:
        return most_cost(self.study) is not None

    @property
    def typical_count(self) -> int:
        return len(self._typical_network)

    @property
    def typical_baselines(self) -> Baselines:
        return self.samples.baselines.like(self._typical_network)

    def of(self, layouts: Sequence[Layout]) -> Floats:
        return np.array([float(f"{self.samples.sites.cost_of(layout):.13g}") for layout in layouts])

    @lazy
    def _typical_network(self) -> Layout:
        """This network spends the budget evenly, and owes nothing to the observations."""
        options = purchase_options(self.samples, self.samples.pool(_TYPICAL_POOL))
        budget = most_cost(self.study) or budgets_of(options, None, (1.0,))[0]
        layout = options.layout(options.evenly_spent(budget - options.rules.gateway_costs[0]))
        even = like(layout, options.rules, self.samples.area, Random(0)) if layout else None
        return even or self.samples.rules.known_layout


def purchase_options(samples: Subsamples, rules: Rules) -> PurchaseOptions:
    """What can be bought under some rules."""
    most = [rules.most if one.most is None else one.most for one in samples.sites.on_offer.types]
    return PurchaseOptions(rules, samples.area, np.array(most))
