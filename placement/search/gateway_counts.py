"""The local search where networks may buy more gateways or fewer."""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from ..core.candidates import Layout
from ..estimation.error_model import Guide
from .archive import Archive
from .designs import nearest_layout
from .rules import Rules
from .strategies import Chance, Exchange

_STARTS = 8  # chosen, not fitted


def brought_within(rules: Rules, layout: Layout, rng: Random) -> Layout | None:
    """Move a network's stations to the nearest sites that some narrower rules allow."""
    candidates = rules.candidates
    if not (movable := candidates.movable(layout)):
        return layout
    purchases = None if candidates.purchase is None else candidates.purchase[movable]
    moved = nearest_layout(rules, candidates.box[movable], rng, purchases)
    return moved if moved is not None and rules.allows(moved) else None


@dataclass(frozen=True)
class FewerGateways:
    """The exchange step within the reach of each smaller set of gateways.

    A gateway is saved only when every station has left its ground, which single moves would hardly bring about.
    """

    exchange: Exchange

    def start(self, rules: Rules, guides: Sequence[Guide], layouts: Sequence[Layout], chance: Chance) -> list[Layout]:
        found = []
        for cost in rules.gateway_costs[:-1]:
            own = rules.with_gateways(cost)
            rng = chance("gateways", cost)
            some = [*layouts[:_STARTS], min(layouts, key=len)]
            if moved := list(filter(None, (brought_within(own, layout, rng) for layout in some))):
                found += [*moved, *self.exchange.start(own, guides, moved, chance)]
        return found

    def step(self, rules: Rules, guides: Sequence[Guide], best: Archive, rng: Random) -> list[Layout]:
        own = rules.with_gateways(rng.choice(rules.gateway_costs[:-1]))
        rows = [row for row, layout in enumerate(best.layouts) if own.allows(layout)]
        within = Archive.of([best.layouts[row] for row in rows], best.losses[rows])
        return self.exchange.step(own, guides, within, rng) if rows else []
