"""The default search on the default objectives, beside exchange searches on weighted sums and beside pymoo.

Every side gets the same tables and first layouts, one worker, and the time that the default search takes.
"""

import itertools
import time
from collections.abc import Iterator
from dataclasses import replace
from random import Random
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from reference import data_folder
from whole_commands import CASES

from placement import Study
from placement.core.candidates import Layout
from placement.core.threads import using_workers
from placement.estimation.error_model import following
from placement.planning.design.search_setup import SearchSetup
from placement.planning.design.strategy import strategy_of
from placement.planning.design.trust import Trust
from placement.planning.sources.loading import Inputs, make_task
from placement.search.archive import Archive, hypervolume
from placement.search.nsga import Search

Found = tuple[list[Layout], np.ndarray]
SEEDS = 10
WEIGHTS = (0.0, 0.25, 0.5, 0.75, 1.0)
SHORTLIST = 12


def default_search(case: str, interpolator: str) -> Search:
    """Of 20 stations, with its tables built."""
    file, variable = CASES[case]
    study = Study(grid=data_folder() / "grids" / file, variable=variable, stations=20, interpolator=interpolator)
    task = make_task(study, Inputs.read(study).source)
    model = task.fit(task.schedule.published, task.interpolators[interpolator])
    return SearchSetup(task, model, Trust(), strategy_of(task.study), task.study.candidates).search()


def first_generation(search: Search) -> Found:
    """With the layouts that the exchange step has improved for the map error."""
    state = next(search.run())
    return list(state.population), state.losses


def weighted_exchange(search: Search) -> Iterator[Found]:
    """A search for each weight, in turns. A station moves to the best of the sites that the guide ranks first.

    When no station can do better, the search starts again from the next of the first layouts.
    """
    rules = search.rules
    rng = Random(search.seed)
    layouts, losses = first_generation(search)
    yield layouts, losses

    def descents(weight: float) -> Iterator[Found]:
        factors = np.array([weight, 1 - weight]) / losses.min(axis=0)
        guide = following(search.guides[0])
        for row in itertools.cycle(np.argsort(losses @ factors)):
            queue = rng.sample(layouts[row], len(layouts[row]))
            least = losses[row] @ factors
            settled = 0
            while settled < len(queue):
                old, *others = queue
                scores = np.where(rules.open_sites(others, len(queue)), guide(np.array(others)), np.inf)
                sites = rules.candidates.sites[np.argpartition(scores, SHORTLIST)[:SHORTLIST]].tolist()
                tried = [tuple(sorted([*others, site])) for site in sites]
                found = search.losses(tried)
                best = int((found @ factors).argmin())
                if found[best] @ factors < least - 1e-12:
                    queue = [*others, sites[best]]
                    least = found[best] @ factors
                    settled = 0
                else:
                    queue = [*others, old]
                    settled = settled + 1
                yield tried, found

    for searching in itertools.cycle([descents(weight) for weight in WEIGHTS]):
        yield next(searching)


def with_pymoo(search: Search) -> Iterator[Found]:
    """The NSGA-II of pymoo, with our first generation, our crossover and mutation, and our local search."""
    rules = search.rules
    strategy = search.strategy
    rng = Random(search.seed)
    layouts, losses = first_generation(search)
    archive = Archive.of(layouts, losses)
    yield layouts, losses

    class Layouts(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"] = search.losses(x.astype(int))

    class Ours(NSGA2):
        def _infill(self) -> Population:
            pairs = self.mating.selection.do(
                self.problem, self.pop, self.pop_size, 2, to_pop=False, algorithm=self, random_state=self.random_state
            )
            members = [tuple(layout) for layout in self.pop.get("X").tolist()]
            children = strategy.variation.children(rules, [(members[a], members[b]) for a, b in pairs], rng)
            for method in strategy.local_search:
                children += method.step(rules, search.guides, archive, rng)
            return Population.new(X=np.array(sorted({tuple(sorted(child)) for child in children} - set(members))))

    algorithm = Ours(strategy.population, np.sort(layouts), eliminate_duplicates=False)
    problem = Layouts(n_var=rules.most, n_obj=losses.shape[1])
    algorithm.setup(problem, termination=NoTermination(), seed=rng.getrandbits(32))
    while True:
        algorithm.next()
        layouts = [tuple(layout) for layout in algorithm.off.get("X").tolist()]
        losses = algorithm.off.get("F")
        archive = archive.merged(layouts, losses)
        yield layouts, losses


def front_after(seconds: float, steps: Iterator[Found]) -> np.ndarray:
    """The losses of the best layouts that a search has tried when its time is up."""
    end = time.perf_counter() + seconds
    layouts = []
    losses = []
    while time.perf_counter() < end:
        tried, found = next(steps)
        layouts += tried
        losses.append(found)
    return Archive.of(layouts, np.vstack(losses)).losses


def fronts(search: Search) -> list[np.ndarray]:
    """Ours, that of weighted sums and that of pymoo."""
    start = time.perf_counter()
    *_, state = search.run()
    seconds = time.perf_counter() - start
    return [state.archive.losses, *(front_after(seconds, peer(search)) for peer in (weighted_exchange, with_pymoo))]


def hypervolumes(fronts: list[np.ndarray]) -> list[float]:
    """Of each front, in the box from the best scores of all to a tenth beyond the worst."""
    every = np.vstack(fronts)
    ideal = every.min(axis=0)
    span = np.ptp(every, axis=0)
    return [hypervolume(front, ideal, ideal + 1.1 * span) for front in fronts]


def beaten(front: np.ndarray, by: np.ndarray) -> float:
    """The share of a front's layouts that some layout of another beats on both objectives."""
    return float((by[:, None] < front).all(axis=2).any(axis=0).mean())


def main() -> None:
    """Print a Markdown table of means over the seeds."""
    print("| Grid | Interpolator | Ours | Weighted sums | pymoo | Their layouts that ours beat | Ours that they beat |")
    print("|---|---|---|---|---|---|---|")
    for case, interpolator in itertools.product(CASES, ("anomaly", "ok")):
        with using_workers(1):
            search = default_search(case, interpolator)
            next(search.run())
            runs = [fronts(replace(search, seed=seed)) for seed in range(SEEDS)]
        volumes = np.reshape(hypervolumes([front for run in runs for front in run]), (SEEDS, -1)).mean(axis=0)
        shares = np.mean([(beaten(sums, ours), beaten(ours, sums)) for ours, sums, _ in runs], axis=0)
        cells = [case, f"`{interpolator}`", *(f"{volume:.2f}" for volume in volumes), *(f"{s:.0%}" for s in shares)]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
