"""Children from parents. Layouts are sets, so the operators work on places and never on positions in a list."""

import math
from collections.abc import Sequence
from random import Random

import numpy as np

from ..core.arrays import Ints
from .rules import Layout, Rules


def cross(rules: Rules, mother: Layout, father: Layout, rng: Random) -> list[int]:
    """Wishes: shared stations, then one parent's on each side of a random line, then the rest."""
    shared, angle = set(mother).intersection(father), rng.uniform(0, 2 * math.pi)
    own = [site for site in mother if site not in shared]
    sites = own + [site for site in father if site not in shared]
    if not sites:
        return list(mother)
    along = (rules.box[sites, :2] @ (math.cos(angle), math.sin(angle))).tolist()
    cut = rng.choice(along)
    rank = [((place < cut) != (number < len(own))) + rng.random() for number, place in enumerate(along)]
    return [*sorted(shared), *(site for _, site in sorted(zip(rank, sites)))]


def breed(
    rules: Rules, pairs: Sequence[tuple[Layout, Layout]], crossover: float, mutation: float, rng: Random
) -> list[Layout]:
    """A child for nearly every pair. A mutation moves a station, mostly not far, or adds or drops one."""
    drafts: list[tuple[list[int], int]] = []
    movers, steps = [], []
    for mother, father in pairs:
        count, wishes = len(mother), list(mother)
        if rng.random() < crossover:
            count = rng.randint(*sorted((len(mother), len(father))))
            wishes = rules.take(cross(rules, mother, father, rng), count)
        wishes = rules.movable(wishes)
        if rng.random() < mutation or set(wishes) <= set(mother):
            if rules.least < rules.most and rng.random() < 0.25:
                count = min(max(count + rng.choice((-1, 1)), rules.least), rules.most)
                rng.shuffle(wishes)
            elif wishes:
                site = wishes.pop(rng.randrange(len(wishes)))
                if rng.random() < 0.8:  # else `complete` draws a site from anywhere
                    reach = math.exp(rng.uniform(math.log(0.7 / len(rules.free) ** 0.5), math.log(0.7 / count**0.5)))
                    movers.append((len(drafts), site))
                    steps.append([rng.gauss(0, reach) for _ in range(rules.box.shape[1])])
        drafts.append((wishes, count))
    if movers:
        places = rules.box[[site for _, site in movers]] + np.array(steps)
        found = rules.free[rules.tree.query(places, k=[1, 2])[1].clip(max=len(rules.free) - 1)].tolist()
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


def breed_positional(
    rules: Rules, pairs: Sequence[tuple[Layout, Layout]], crossover: float, mutation: float, rng: Random
) -> list[Layout]:
    """The paper's operators, on stations as an ordered list. A repeated site is replaced at random.

    The paper gives no rate per gene; one gene in a mutated layout changes on average.
    """
    children = []
    for mother, father in pairs:
        genes, partner = rules.movable(mother), rules.movable(father)
        if rng.random() < crossover and min(len(genes), len(partner)) > 1:
            one_point(genes, partner, rng)
        if genes and rng.random() < mutation:
            uniform_genes(genes, rules.free, 1 / len(genes), rng)
        layout = rules.complete(genes, len(genes) + len(rules.fixed), rng)
        if layout is not None:
            children.append(tuple(dict.fromkeys([site for site in genes if site in layout] + list(layout))))
    return children
