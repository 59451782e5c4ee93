"""The operators for networks of several types of station."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.candidates import AS_IT_STANDS, Layout
from ..core.geometry import distances
from ..estimation.error_model import Guide, following
from ..geostat.sampling import cluster_centres
from . import exchange
from .designs import DesignMethod, kmeans_design, nearest_layout
from .rules import Rules
from .variation import Variation

_RETYPED = 0.35  # of the children; chosen, not fitted


def _spread_over(places: Floats, purchases: Ints, area: Floats, rng: Random) -> Ints:
    """Which place gets which purchase, so that the rarer ones too cover the area evenly."""
    from scipy.optimize import linear_sum_assignment  # slow to load, and needed only with types

    distinct, counts = np.unique(purchases, return_counts=True)
    order = np.argsort(counts, kind="stable")
    generator = np.random.default_rng(rng.getrandbits(64))
    assigned = np.full(len(places), distinct[order[-1]])
    left = np.arange(len(places))
    for purchase, count in zip(distinct[order[:-1]], counts[order[:-1]]):
        chosen = linear_sum_assignment(distances(cluster_centres(area, count, generator), places[left]) ** 2)[1]
        assigned[left[chosen]] = purchase
        left = np.delete(left, chosen)
    return assigned


def like(
    network: Layout, rules: Rules, area: Floats, rng: Random, design: DesignMethod = kmeans_design
) -> Layout | None:
    """An allowed layout with a network's existing stations, and as many new ones of each type at a design's sites."""
    candidates = rules.candidates
    entries = np.array(network)
    assert candidates.purchase is not None
    is_new = ~np.isin(entries, (*candidates.fixed, *candidates.standing))
    if not is_new.any():
        return network if rules.allows(network) else None
    stands = tuple(entries[~is_new].tolist())
    purchases = candidates.purchase[entries[is_new]]
    on_offer = candidates.free[np.isin(candidates.purchase[candidates.free], purchases)]
    own = replace(candidates, sites=np.union1d(on_offer, stands).astype(int), fixed=stands, standing=())
    anywhere = Rules(own.one_type, len(network), len(network), rules.area_quotas, (), rules.placements)
    if (drawn := design(anywhere, area, len(network), rng)) is None:
        return None
    places = own.box[own.movable(drawn)]
    assigned = _spread_over(places, purchases, area, rng)
    layout = nearest_layout(replace(rules, candidates=own), places, rng, assigned)
    return layout if layout is not None and rules.allows(layout) else None


def with_upgrades_moved(rules: Rules, guide: Guide, layout: Layout) -> Layout:
    """Each upgrade goes to the existing station at which a further one of its type would gain most."""
    candidates = rules.candidates
    guide = following(guide)
    stations = list(layout)
    assert candidates.purchase is not None
    purchase = candidates.purchase
    as_it_stands = {int(candidates.site_of(one)): one for one in candidates.standing if purchase[one] == AS_IT_STANDS}
    for upgrade in [one for one in layout if purchase[one] >= candidates.types]:
        undone = [as_it_stands[int(candidates.site_of(one))] if one == upgrade else one for one in stations]
        if (scores := guide(np.array(undone))) is None:
            continue
        plain = [candidates.site_of(one) for one in undone if purchase[one] == AS_IT_STANDS]
        is_same_upgrade = purchase[candidates.sites] == purchase[upgrade]
        usable = is_same_upgrade & np.isin(candidates.site_of(candidates.sites), plain)
        best = int(candidates.sites[usable][scores[usable].argmin()])
        moved = [best if candidates.site_of(one) == candidates.site_of(best) else one for one in undone]
        if rules.allows(moved):
            stations = moved
    return tuple(sorted(stations))


def topped_up(rules: Rules, guide: Guide, layout: Layout) -> Layout:
    """The layout with more stations of its cheapest type of new one, while the rules allow that."""
    candidates = rules.candidates
    guide = following(guide)
    stations = list(layout)
    new = [one for one in layout if one not in candidates.fixed and one not in candidates.standing]
    cheapest = min(new, key=candidates.price.__getitem__, default=None)
    while cheapest is not None and len(stations) < rules.most:
        if (site := exchange.best_site(rules, guide, stations, len(stations) + 1, like=cheapest)) is None:
            break
        stations.append(site)
    return tuple(sorted(stations))


@dataclass(frozen=True)
class Retyping:
    """Another variation, beside which one station gets another type, or two stations trade theirs."""

    usual: Variation

    def children(self, rules: Rules, pairs: Sequence[tuple[Layout, Layout]], rng: Random) -> list[Layout]:
        count = round(_RETYPED * len(pairs))
        retyped = (self._retyped(rules, mother, rng) for mother, _ in pairs[:count])
        return [*filter(None, retyped), *self.usual.children(rules, pairs[count:], rng)]

    @staticmethod
    def _retyped(rules: Rules, layout: Layout, rng: Random) -> Layout | None:
        candidates = rules.candidates
        if not (others := candidates.movable(layout)):
            return None
        first = others.pop(rng.randrange(len(others)))
        unlike = [one for one in others if candidates.type_of(one) != candidates.type_of(first)]
        if unlike and rng.random() < 0.5:
            second = rng.choice(unlike)
            others.remove(second)
            changed = [candidates.with_type(a, candidates.type_of(b)) for a, b in ((first, second), (second, first))]
        else:
            shift = rng.randint(1, max(candidates.types - 1, 1))
            changed = [candidates.with_type(first, (candidates.type_of(first) + shift) % candidates.types)]
        if not np.isin(changed, candidates.free).all():
            return None
        rng.shuffle(others)
        others.sort(key=lambda one: one not in candidates.standing)
        wishes = [*map(int, changed), *others]
        for count in range(len(layout), max(rules.least, len(layout) - 3) - 1, -1):  # fewer may pay for a dearer one
            if (child := rules.complete(wishes, count, rng)) is not None:
                return child
        return None
