"""Children from parents."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random
from typing import Protocol

import numpy as np

from ..core.arrays import Ints
from ..core.candidates import Layout
from .rules import Rules


class Variation(Protocol):
    """A way to make children by crossover and mutation."""

    def children(self, rules: Rules, pairs: Sequence[tuple[Layout, Layout]], rng: Random) -> list[Layout]:
        """Allowed layouts, from pairs of parents."""


def cross(rules: Rules, mother: Layout, father: Layout, rng: Random) -> list[int]:
    """A child's wished sites: the shared ones, then one parent's on each side of a random line, then the rest."""
    shared = set(mother).intersection(father)
    angle = rng.uniform(0, 2 * math.pi)
    own = [site for site in mother if site not in shared]
    sites = own + [site for site in father if site not in shared]
    if not sites:
        return list(mother)
    along = (rules.candidates.box[sites, :2] @ (math.cos(angle), math.sin(angle))).tolist()
    cut = rng.choice(along)
    on_other_side = [(place < cut) != (number < len(own)) for number, place in enumerate(along)]
    rank = [later + rng.random() for later in on_other_side]
    return [*sorted(shared), *(site for _, site in sorted(zip(rank, sites)))]


def _random_step(rules: Rules, count: int, rng: Random) -> list[float]:
    """A move in the unit box, on any scale from the spacing of the candidates to that of `count` stations."""
    shortest = 0.7 / len(rules.candidates.free) ** 0.5
    longest = 0.7 / count**0.5
    reach = math.exp(rng.uniform(math.log(shortest), math.log(longest)))
    return [rng.gauss(0, reach) for _ in range(rules.candidates.box.shape[1])]


@dataclass(frozen=True)
class SetVariation:
    """Crossover along a line. A mutation moves a station, mostly not far, or adds or drops one."""

    crossover: float
    mutation: float

    def children(self, rules: Rules, pairs: Sequence[tuple[Layout, Layout]], rng: Random) -> list[Layout]:
        drafts: list[tuple[list[int], int]] = []
        movers = []
        steps = []
        for mother, father in pairs:
            count = len(mother)
            wishes = list(mother)
            if rng.random() < self.crossover:
                count = rng.randint(*sorted((len(mother), len(father))))
                wishes = rules.repair(cross(rules, mother, father, rng), count)
            wishes = rules.candidates.movable(wishes)
            if rng.random() < self.mutation or set(wishes) <= set(mother):
                if rules.least < rules.most and rng.random() < 0.25:
                    count = min(max(count + rng.choice((-1, 1)), rules.least), rules.most)
                    rng.shuffle(wishes)
                elif wishes:
                    site = wishes.pop(rng.randrange(len(wishes)))
                    if rng.random() < 0.8:  # else `complete` draws a site from anywhere
                        movers.append((len(drafts), site))
                        steps.append(_random_step(rules, count, rng))
            drafts.append((wishes, count))
        if movers:
            places = rules.candidates.box[[site for _, site in movers]] + np.array(steps)
            purchase = rules.candidates.purchase
            purchases = None if purchase is None else purchase[[site for _, site in movers]]
            found = rules.candidates.near(places, purchases, 2).tolist()
            for (draft, site), (nearest, second) in zip(movers, found):
                drafts[draft][0].append(second if nearest == site else nearest)
        children = (rules.complete(wishes, count, rng) for wishes, count in drafts)
        return [child for child in children if child is not None]


def one_point(mother: list[int], father: list[int], rng: Random) -> None:
    """DEAP's `cxOnePoint`, with our own source of chance."""
    cut = rng.randint(1, min(len(mother), len(father)) - 1)
    mother[cut:], father[cut:] = father[cut:], mother[cut:]


def uniform_genes(genes: list[int], choices: Ints, rate: float, rng: Random) -> None:
    """DEAP's `mutUniformInt`, with our own source of chance."""
    for position in range(len(genes)):
        if rng.random() < rate:
            genes[position] = int(choices[rng.randint(0, len(choices) - 1)])


@dataclass(frozen=True)
class PositionalVariation:
    """The operators of Susanto et al. (2016), on stations as an ordered list. A repeated site is replaced at random.

    They give no rate per gene; here one gene of a mutated layout changes on average.
    """

    crossover: float
    mutation: float

    def children(self, rules: Rules, pairs: Sequence[tuple[Layout, Layout]], rng: Random) -> list[Layout]:
        children = []
        for mother, father in pairs:
            genes = rules.candidates.movable(mother)
            partner = rules.candidates.movable(father)
            if rng.random() < self.crossover and min(len(genes), len(partner)) > 1:
                one_point(genes, partner, rng)
            if genes and rng.random() < self.mutation:
                uniform_genes(genes, rules.candidates.free, 1 / len(genes), rng)
            layout = rules.complete(genes, len(genes) + len(rules.candidates.fixed), rng)
            if layout is not None:
                children.append(tuple(dict.fromkeys([site for site in genes if site in layout] + list(layout))))
        return children
