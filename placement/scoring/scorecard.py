"""Scoring any number of layouts on several objectives."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..accuracy.exact import LARGE_MAP
from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.threads import blocks, parallel_map
from .batch import Batch
from .objective import Objective, Scorer
from .problem import Problem, shares_scored


def score_in_batches(problem: Problem, layouts: Sequence[Sequence[int]] | Ints, scorers: Sequence[Scorer]) -> Floats:
    """Layouts x scorers. The batches do not depend on the number of workers, so neither do the results."""
    if isinstance(layouts, np.ndarray):
        groups = [(np.arange(len(layouts)), layouts)]
    else:
        by_size = defaultdict(list)
        for number, layout in enumerate(layouts):
            by_size[len(layout)].append(number)
        groups = [(np.array(numbers), np.array([layouts[n] for n in numbers])) for numbers in by_size.values()]
    jobs = []
    large = problem.method is not None and len(problem.targets) > LARGE_MAP
    for numbers, group in groups:
        most = int(np.clip(700_000 // group.shape[1] ** 2, 1, 512))
        most = min(most, 16 if large else max(4, -(-len(group) // 2)))
        jobs += [(numbers[part], group[part]) for part in blocks(len(group), most)]

    def score(job: tuple[Ints, Ints]) -> None:
        batch = Batch(problem, job[1])
        for column, scorer in enumerate(scorers):
            scores[job[0], column] = scorer(batch)

    scores = np.empty((len(layouts), len(scorers)))
    _ = problem._errors  # built once here, and not by every worker
    if large and len(jobs) < 4:
        for job in jobs:
            score(job)
    else:
        parallel_map(score, jobs)
    return scores


def map_rmse(problem: Problem, layouts: Sequence[Sequence[int]] | Ints) -> Floats:
    """The root mean squared map error of each layout."""
    return np.sqrt(score_in_batches(problem, layouts, [Batch.map_error])[:, 0])


class Scorecard:
    """A study's objectives, prepared for one problem."""

    def __init__(self, problem: Problem, objectives: Sequence[Objective]) -> None:
        self.problem = problem
        self.signs = self.signs_of(objectives)
        self._scorers = [_checked(objective, problem) for objective in objectives]

    @staticmethod
    def signs_of(objectives: Sequence[Objective]) -> Floats:
        """For each objective, 1 if lower is better and -1 if higher is."""
        return np.array([1.0 if objective.direction == "min" else -1.0 for objective in objectives])

    def scores(self, layouts: Sequence[Sequence[int]] | Ints) -> Floats:
        """Layouts x objectives, each in its own direction; infinite where a layout is ruled out."""
        return score_in_batches(self.problem, layouts, self._scorers)

    def losses(self, layouts: Sequence[Sequence[int]] | Ints) -> Floats:
        """The scores with their signs set so that lower is better."""
        return self.scores(layouts) * self.signs


def _checked(objective: Objective, problem: Problem) -> Scorer:
    """The objective's scorer, with a user's faults turned into messages that name it."""
    ours = type(objective).__module__.startswith("placement.objectives")

    def fault(what: str) -> InputError:
        return InputError(f"The objective '{objective.name}' {what}. Make it return one number for every layout.")

    def score(batch: Batch) -> Floats:
        try:
            values = np.asarray(scorer(batch), dtype=float)
        except Exception as error:
            if ours or isinstance(error, InputError):
                raise
            raise fault(f"failed with {type(error).__name__}: {error}") from error
        if values.shape != (len(batch.layouts),):
            raise fault(f"returned shape {values.shape} for {len(batch.layouts)} layouts")
        if np.isnan(values).any():
            layout = batch.layouts[np.isnan(values).argmax()]
            first = f"({problem.sites.x[layout[0]]:.8g}, {problem.sites.y[layout[0]]:.8g})"
            raise fault(f"returned NaN for a layout of {len(layout)} stations, the first at {first}")
        return values

    scorer = objective.prepare(problem)
    return score


def common_rmse(problem: Problem, layouts: Sequence[Sequence[int]] | Ints) -> Floats:
    """The RMSE of each layout at places that are the same for all.

    A network that is scored at its own closed stations gains by keeping the hardest ones. Here it is scored at every
    recorded station, and a kept one is estimated from the other kept ones. Any other problem has its map error.
    """
    if not problem.sites.scores_closed:
        return map_rmse(problem, layouts)
    return np.sqrt(np.mean([_at_all_stations(part, layouts) for part in problem.by_variable], axis=0))


def _at_all_stations(problem: Problem, layouts: Sequence[Sequence[int]] | Ints) -> Floats:
    reporting = np.zeros(len(problem.sites))
    reporting[problem.targets] = shares_scored(problem)

    def score(batch: Batch) -> Floats:
        kept = reporting[batch.layouts].sum(axis=1) / max(reporting.sum(), 1e-300)
        with np.errstate(invalid="ignore"):
            at_kept = np.where(kept > 0, kept * batch.leave_one_out_error(), 0)
            return at_kept + np.where(kept < 1 - 1e-9, (1 - kept) * batch.map_error(), 0)

    return score_in_batches(problem, layouts, [score])[:, 0]
