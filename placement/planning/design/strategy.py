"""How a study searches: in one pool of candidates or patch by patch, and for how long."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...interpolation.kernel_method import KernelMethod
from ...model.domain import Domain
from ...scoring.objective import Objective
from ...search.rules import Rules
from ...search.strategies import Stopping, Strategy, spread_counts
from ..study.presets import preset_of
from ..study.study import Study
from .objectives import objective_specs

# These trade time against error. They are chosen, not fitted.
CANDIDATES = 1500
_FULL_SEARCH = 100  # stations
_SWEEPS = 3
_SWEPT_SIZES = 6  # over a range of counts
MOST_SWEPT = 12
"""The most networks that a search by patches starts from, and the sizes over a wide range of counts."""


def searches_by_patches(study: Study, rules: Rules, objectives: Sequence[Objective], method: object) -> bool:
    """Whether a plan on a grid has too many new stations for one pool of candidates, and guides to steer patches.

    It goes by the stations that the limits allow, which may be far fewer than those asked for.
    """
    guided = any(one.scores_map and type(one).guide is not Objective.guide for one in objectives)
    suitable = guided and isinstance(method, KernelMethod) and preset_of(study).has_own_steps
    suitable = suitable and not (study.close or study.move)
    existing = len({rules.candidates.site_of(one) for one in rules.candidates.fixed + rules.candidates.standing})
    return suitable and (rules.typical_most - existing > _FULL_SEARCH or rules.most - existing > 2 * _FULL_SEARCH)


def strategy_of(study: Study, rules: Rules | None = None, *, by_patches: bool = False) -> Strategy:
    """How a study searches. The `rules` set the defaults, so a resolved study needs none."""
    # A generation's cost grows with the cube of the stations, and what it adds to the exchange step shrinks.
    most = max(0 if rules is None else rules.most, _FULL_SEARCH)
    generations = max(8, round(Stopping().generations * (_FULL_SEARCH / most) ** 2))
    usual = preset_of(study).strategy or Strategy(stopping=Stopping(generations))
    if by_patches and rules is not None:
        sizes = 1
        if rules.least < rules.most:
            sizes = _SWEPT_SIZES if rules.most < 3 * rules.least else MOST_SWEPT
        usual = Strategy(population=sizes, stopping=Stopping(_SWEEPS))
    given = {key: value for key in ("generations", "patience") if (value := getattr(study, key)) is not None}
    return replace(usual, population=study.population or usual.population, stopping=replace(usual.stopping, **given))


def swept_counts(study: Study, rules: Rules) -> list[int]:
    """The sizes of network that a search by patches improves include both ends of a range."""
    sizes = int(np.clip(study.population or _SWEPT_SIZES, 2, MOST_SWEPT))
    return sorted(set(spread_counts(rules, sizes)))


def resolved(study: Study, domain: Domain, rules: Rules, *, candidates: int, by_patches: bool) -> Study:
    """Spell out a study's defaults, so that its file means the same to later releases."""
    strategy = strategy_of(study, rules, by_patches=by_patches)
    return study.changed(
        objective=objective_specs(study),
        variable=[series.name for series in domain.observations.series],
        candidates=study.candidates or candidates,
        population=strategy.population,
        generations=strategy.stopping.generations,
        patience=strategy.stopping.patience,
    )


def no_longer_than(short: Strategy, usual: Strategy) -> Strategy:
    """Cut a further search down to the population and the generations of the published plan's."""
    generations = min(short.stopping.generations, usual.stopping.generations)
    return replace(short, population=min(short.population, usual.population), stopping=Stopping(generations))
