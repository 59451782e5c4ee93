"""The search beside DEAP with PyKrige, and beside pymoo, on the paper's problem.

python benchmarks/searches.py [SECONDS]    # how long DEAP may run; 600 by default
"""

import random
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import moocore
import numpy as np
import xarray as xr
from deap import base, tools
from paper_problem import (
    HEIGHT,
    RULES,
    SITES,
    STATIONS,
    VARIOGRAM,
    X,
    Y,
    problem,
    pykrige_loocv,
    pykrige_rmse,
    scorecard,
)
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from placement import Study
from placement.core.threads import using_workers
from placement.planning.domain import Domain
from placement.planning.recipe import Recipe, Trust
from placement.planning.settings import make_task
from placement.planning.task import CANDIDATES, strategy_of
from placement.search.nsga import Search
from placement.search.strategies import Stopping, Strategy
from placement.validation.folds import Period

EXACT = problem()
CARD = scorecard(EXACT, "loocv", "corner-rmse")
REFERENCE = np.array([0.0, HEIGHT.std()])  # no leave-one-out error at all, and corners no better than the mean
EQUAL_TIME = 3.0


def volume(losses: np.ndarray) -> float:
    """Against one fixed reference point."""
    return float(moocore.hypervolume(losses, ref=REFERENCE))


class Fitness(base.Fitness):
    """Maximise LOOCV, minimise the corners' error."""

    weights = (1.0, -1.0)


class Genes(list):
    """A DEAP individual."""

    def __init__(self, genes: Sequence[int]) -> None:
        super().__init__(genes)
        self.fitness = Fitness()


def deap_with_pykrige(limit: float) -> tuple[float, float]:
    """Table I and the 50-generation stop, scoring each distinct layout once. The last hypervolume and its time."""
    random.seed(0)
    start, known, front = time.perf_counter(), {}, tools.ParetoFront(lambda a, b: set(a) == set(b))

    def scored(genes: Genes) -> Genes:
        if (key := frozenset(genes)) not in known:
            layout = np.array(sorted(key))
            known[key] = pykrige_loocv(layout), pykrige_rmse(layout, EXACT.corners)
        genes.fitness.values = known[key]
        return genes

    population = [scored(Genes(random.sample(range(len(SITES)), STATIONS))) for _ in range(50)]
    best, when, still = 0.0, 0.0, 0
    while still < 50 and time.perf_counter() - start < limit:
        children = [Genes(genes) for genes in random.sample(population, 50)]
        for first, second in zip(children[::2], children[1::2]):
            if random.random() < 0.7:
                tools.cxOnePoint(first, second)
        for child in children:
            if random.random() < 0.05:
                tools.mutUniformInt(child, 0, len(SITES) - 1, 1 / STATIONS)
        children = [scored(child) for child in children if len(set(child)) == STATIONS]
        population = tools.selNSGA2(population + children, 50, nd="log")
        front.update(population)
        now, still = volume(-np.array([genes.fitness.wvalues for genes in front])), still + 1
        if now > best:
            best, when, still = now, time.perf_counter() - start, 0
    return best, when


def ours(seed: int, losses: Callable[..., np.ndarray] = CARD.losses) -> Iterator[tuple[float, np.ndarray]]:
    """The time and the archive after each generation of the default search, which here never stops by itself."""
    start, area = time.perf_counter(), RULES.candidates.box[::10]
    with using_workers(None):
        for state in Search(RULES, losses, area, Strategy(stopping=Stopping(10**6, 10**6)), seed).run():
            yield time.perf_counter() - start, state.archive.losses


class Layouts(Problem):
    """Our own kernels, a whole population at a time."""

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = CARD.losses(x.astype(int))


class SubsetCrossover(Crossover):
    """The shared stations, and the rest drawn from both parents."""

    def _do(self, problem: Problem, X: np.ndarray, *args: Any, random_state: Any = None, **kwargs: Any) -> np.ndarray:
        children = []
        for mother, father in zip(*X.tolist()):
            shared = set(mother) & set(father)
            others = list(set(mother) ^ set(father))
            random_state.shuffle(others)
            children.append(sorted([*shared, *others[: STATIONS - len(shared)]]))
        return np.array([children])


class SubsetMutation(Mutation):
    """One station is swapped for any other site."""

    def _do(self, problem: Problem, X: np.ndarray, *args: Any, random_state: Any = None, **kwargs: Any) -> np.ndarray:
        layouts, sites = X.copy(), random_state.integers(len(SITES), size=len(X))
        rows = np.flatnonzero((layouts != sites[:, None]).all(axis=1))
        layouts[rows, random_state.integers(STATIONS, size=len(rows))] = sites[rows]
        return np.sort(layouts)


def pymoo_volume(seed: int, population: int) -> float:
    """The hypervolume of everything that pymoo's NSGA-II has found when the time is up."""
    start, rng = time.perf_counter(), np.random.default_rng(seed)
    first = np.sort([rng.choice(len(SITES), STATIONS, replace=False) for _ in range(population)])
    algorithm = NSGA2(
        population, first, crossover=SubsetCrossover(2, 1), mutation=SubsetMutation(), eliminate_duplicates=False
    )
    algorithm.setup(Layouts(n_var=STATIONS, n_obj=2), termination=NoTermination(), seed=seed)
    seen = []
    with using_workers(None):
        while time.perf_counter() - start < EQUAL_TIME:
            algorithm.next()
            seen.append(algorithm.pop.get("F"))
    return volume(np.vstack(seen))


def share_outside(objectives: Sequence[str]) -> float:
    """Of a search with one worker, the share of time outside the objectives, their tables and their exchange guides."""
    grid = xr.DataArray(HEIGHT.reshape(len(Y), len(X)), {"y": Y, "x": X}, name="elevation")
    study = Study(grid=grid, stations=STATIONS, objective=objectives, interpolator="ok", variogram=VARIOGRAM)
    task = make_task(study, Domain.load(study))
    model = task.fit(Period.split([1]), task.interpolators["ok"])
    recipe = Recipe(task, model, Trust(), strategy_of(study), CANDIDATES)
    inside = []

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            begun = time.perf_counter()
            result = function(*arguments)
            inside.append(time.perf_counter() - begun)
            return result

        return call

    with using_workers(1):
        start, search = time.perf_counter(), timed(recipe.search)()
        list(replace(search, losses=timed(search.losses), guides=[timed(guide) for guide in search.guides]).run())
        return 1 - sum(inside) / (time.perf_counter() - start)


def main() -> None:
    """Print the comparisons."""
    next(ours(99))
    goal, peer_time = deap_with_pykrige(float(sys.argv[1]) if len(sys.argv) > 1 else 600)
    times = [next(t for t, losses in ours(seed) if volume(losses) >= goal or t > 60) for seed in range(5)]
    print(
        f"DEAP with PyKrige took {peer_time:.0f} s to its final hypervolume; we take {np.median(times):.2f} s", end=" "
    )
    print(f"(median of 5 seeds): {peer_time / np.median(times):.0f}x.", flush=True)
    ratios = []
    for seed in range(10):
        mine = next(volume(losses) for t, losses in ours(seed) if t >= EQUAL_TIME)
        ratios.append(mine / max(pymoo_volume(seed, population) for population in (30, 64, 150)))
    print(f"After {EQUAL_TIME:.0f} s, our hypervolume is higher than pymoo's best of three population sizes", end=" ")
    print(f"in {sum(ratio > 1 for ratio in ratios)} of 10 seeds (median ratio {np.median(ratios):.3f}).")
    for objectives in (("field-rmse", "block-loss"), ("loocv", "corner-rmse")):
        print(f"Outside the objectives with {' and '.join(objectives)}: {share_outside(objectives):.0%}.")


if __name__ == "__main__":
    main()
