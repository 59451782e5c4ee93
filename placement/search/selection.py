"""NSGA-II's selection, through DEAP."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from random import Random

import numpy as np
from deap import base, tools

from ..core.arrays import Floats
from ..core.candidates import Layout


@dataclass
class _Member:
    row: int
    fitness: base.Fitness


@cache
def _fitness_type(objectives: int) -> type:
    """DEAP's fitness for this many losses. It is a subclass, since `creator` would define it for the whole process."""
    return type("Losses", (base.Fitness,), {"weights": (-1.0,) * objectives})


def survivors(losses: Floats, count: int) -> list[int]:
    """The best rows, best first: by front, and within a front the least crowded. Losses must be finite."""
    if losses.shape[1] == 1:
        return np.argsort(losses[:, 0], kind="stable")[:count].tolist()
    fitness = _fitness_type(losses.shape[1])
    members = [_Member(row, fitness(tuple(values))) for row, values in enumerate(losses.tolist())]
    ranked: list[int] = []
    for front in tools.sortLogNondominated(members, count):
        tools.emo.assignCrowdingDist(front)
        ranked += [member.row for member in sorted(front, key=lambda member: -member.fitness.crowding_dist)]
    return ranked[:count]


def parents(ranked: Sequence[Layout], count: int, rng: Random) -> list[tuple[Layout, Layout]]:
    """Pairs by binary tournament among layouts that are listed best first. Any population size will do."""
    winners = [ranked[int(min(rng.random(), rng.random()) * len(ranked))] for _ in range(2 * count)]
    return list(zip(winners[::2], winners[1::2]))
