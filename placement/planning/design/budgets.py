"""The first networks of a search with types: for each of several budgets, the best mixes, and each type alone."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random

import numpy as np

from ...core.arrays import Floats
from ...core.candidates import Layout
from ...core.threads import parallel_map
from ...estimation.error_model import Guide, following
from ...search import exchange
from ...search.mixes import Mix, MixSearch, PurchaseOptions
from ...search.retyping import like, topped_up, with_upgrades_moved
from ...search.rules import Rules

# These trade time against error. They are chosen, not fitted.
SHARES: tuple[float, ...] = (0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0)
"""The report shows these shares of the largest budget."""
TRIAL_SHARES = (0.25, 0.5, 1.0)
TRIAL_SHARES_FOR_KNEE = (0.05, 0.2, 0.45, 1.0)
_SITE_QUANTILES = (0.5, 0.1)  # of the sites' prices: a network can seek out cheap ground


@dataclass(frozen=True, eq=False)
class Start:
    """A network for one budget, of which it may spend a part on gateways."""

    layout: Layout
    budget: float
    gateway_cost: float = np.inf


def budgets_of(options: PurchaseOptions, limit: float | None, shares: Sequence[float]) -> list[float]:
    """Shares of the `limit`, or of the dearest network. Where the cheapest costs more, they are spread from there."""
    rules = options.rules
    usual = options.prices(0.5)

    def spent(prices: Floats, order: Sequence[int], stations: int) -> float:
        mix = [0] * len(prices)
        for one in order:
            lacking = stations - len(options.kept) - int(np.dot(mix, options.adds))
            room = options.room(mix, one, prices, np.inf)
            mix[one] = max(min(room, lacking) if options.adds[one] else room, 0)
        return float(np.dot(mix, prices))

    dearest, at_most = (spent(options.prices(quantile), range(len(usual)), rules.most) for quantile in (0.9, 1))
    gateways = rules.gateway_costs
    top = dearest + gateways[-1] if limit is None else min(limit, max(dearest, at_most) + gateways[-1])
    cheapest = min(spent(usual, np.flatnonzero(options.adds)[::-1].tolist(), rules.least) + gateways[0], top)
    if cheapest <= shares[0] * top or len(shares) == 1:
        return sorted({*(float(f"{share * top:.2g}") for share in shares[:-1]), top})
    rises = (np.array(shares) - shares[0]) / (1 - shares[0])
    rounded = (float(f"{cheapest + (top - cheapest) * rise:.2g}") for rise in rises[1:-1])
    return sorted({cheapest, *(budget for budget in rounded if cheapest < budget < top), top})


def even_starts(
    options: PurchaseOptions,
    errors: Callable[[Sequence[Layout]], Floats],
    budgets: Sequence[float],
    seed: int,
    *,
    quick: bool,
    compared: Sequence[float],
) -> list[Start]:
    """Evenly spread, and within every limit. Unless `quick`, the largest budget gets several mixes.

    The `compared` budgets also get each type alone.
    """
    search = MixSearch(options, errors)
    chosen = dict[tuple[Mix, float, float], None]()
    for budget, gateway_cost in itertools.product(budgets, options.rules.gateway_costs):
        if (for_stations := budget - gateway_cost) < 0:
            continue
        is_top = budget == budgets[-1]
        quantiles = _SITE_QUANTILES if is_top or budget <= budgets[0] else _SITE_QUANTILES[:1]
        for quantile in quantiles:
            prices = options.prices(quantile)
            mixes = search.within(for_stations, prices)[: 3 if is_top and not quick else 1]
            mixes += options.of_one_type(prices, for_stations) if budget in compared else []
            chosen |= dict.fromkeys((mix, budget, gateway_cost) for mix in mixes)
    site_prices_differ = bool((options.prices(1) > options.prices(0)).any())
    with_largest_budget = {(mix, cost): (mix, budget, cost) for mix, budget, cost in chosen}
    jobs = list(chosen if site_prices_differ else with_largest_budget.values())

    def start(job: tuple[Mix, float, float]) -> Start | None:
        mix, budget, gateway_cost = job
        rules = options.rules.with_gateways(gateway_cost).within(budget)
        layout = like(options.layout(mix), rules, options.area, Random(f"{seed}{mix}"))
        return None if layout is None else Start(layout, budget, gateway_cost)

    known = Start(options.rules.known_layout, budgets[-1])
    return [found for found in parallel_map(start, jobs) if found is not None] or [known]


def exchanged(rules: Rules, guide: Guide, starts: Sequence[Start], seed: int, *, quick: bool) -> list[Layout]:
    """Each station keeps its type and moves to the best site. Unless `quick`, the largest budget gets more moves."""
    top = max(start.budget for start in starts)

    def improve(start: Start) -> list[Layout]:
        own = rules.with_gateways(start.gateway_cost).within(start.budget)
        steer = following(guide)
        rng = Random(f"{seed}{start.layout}")
        passes = 6 if start.budget == top and not quick else 2
        found = []
        for layout in dict.fromkeys([start.layout, with_upgrades_moved(own, steer, start.layout)]):
            layout = exchange.polish(own, steer, layout, passes * len(layout), rng)
            found += [layout, topped_up(own, steer, layout)]
        return found

    return list(dict.fromkeys(layout for found in parallel_map(improve, starts) for layout in found))
