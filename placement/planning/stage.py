"""One history, ready to be searched, and the exact scoring of what the search finds."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..core.errors import InputError
from ..interpolation.base import Interpolator, name_of
from ..interpolation.spread import even_sample
from ..scoring.history import History
from ..scoring.objective import Objective
from ..scoring.outlook import default_shrinkage
from ..scoring.problem import Problem
from ..scoring.scorecard import MAP_ERROR, Scorecard, map_rmse
from ..scoring.shortcut import Shortcut
from ..search.archive import Archive, spread_out
from ..search.nsga import Search, State
from ..search.rules import Rules
from ..search.strategies import PAPER, Stopping, Strategy
from .domain import Domain
from .study import FILE_KEYS, Study

CANDIDATES = 2500
_CELLS_PER_CANDIDATE = 1.6
_JUDGED_VALUES = 4_000_000
_MOST_LISTED = 5000
_FULL_SEARCH = 100  # stations


def tuning_of(study: Study) -> Strategy:
    """The search settings of a study."""
    # A generation's cost grows with the cube of the stations, and what it adds to the exchange step shrinks.
    most = max(study.station_range[1], _FULL_SEARCH)
    usual = Strategy(stopping=Stopping(max(8, round(Stopping().generations * (_FULL_SEARCH / most) ** 2))))
    usual = PAPER if study.preset else usual
    given = {key: value for key in ("generations", "patience") if (value := getattr(study, key)) is not None}
    return replace(usual, population=study.population or usual.population, stopping=replace(usual.stopping, **given))


@dataclass(frozen=True, eq=False)
class Front:
    """Non-dominated layouts, scored on every cell and on the history itself."""

    layouts: tuple[Layout, ...]
    scores: Floats
    """Each objective in its own direction."""
    losses: Floats
    map_errors: Floats

    @property
    def counts(self) -> np.ndarray:
        """The stations of each layout."""
        return np.array([len(layout) for layout in self.layouts])


@dataclass(frozen=True, eq=False)
class Stage:
    """A study on some of its time steps, with one interpolator."""

    study: Study
    domain: Domain
    rules: Rules
    objectives: tuple[Objective, ...]
    interpolator: Interpolator
    history: History

    @cached_property
    def problem(self) -> Problem:
        """The exact problem."""
        typical = round(math.sqrt(self.rules.least * self.rules.most))
        settings = {"unit": self.domain.weather.unit, "seed": self.study.seed, "variogram": self.study.variogram}
        problem = Problem.settle(self.domain.sites, self.history, self.interpolator, stations=typical, **settings)
        for objective in self.objectives:
            if self.rules.least < (needed := objective.least_stations(problem)):
                raise InputError(
                    f"'{objective.name}' with the interpolator '{name_of(self.interpolator)}' needs at least "
                    f"{needed} stations, not {self.rules.least}. Ask for more, or choose another of either."
                )
        return problem

    @cached_property
    def judge(self) -> Problem:
        """The problem for baselines and other evidence: exact, unless the grid is so large that a sample must do."""
        if self.problem.history.all_modes is None:
            return self.problem.thinned(max(4000, _JUDGED_VALUES // len(self.history.values)))
        return self.problem.thinned(max(4000, min(40_000, _JUDGED_VALUES // len(self.problem.history.all_modes))))

    @cached_property
    def shrinkage(self) -> float:
        """The share of random weather in what the search expects."""
        steps = int(np.bincount(self.history.variable).max())
        return default_shrinkage(steps) if self.study.shrinkage is None else self.study.shrinkage

    @cached_property
    def area(self) -> Floats:
        """Points that cover the map, for designs from geometry."""
        sites, count = self.domain.sites, max(1500, 12 * self.rules.most)
        cells = even_sample(sites.points[: sites.cells], count, np.random.default_rng(0), sites.weight)
        return self.rules.candidates.box[cells if sites.cells > count or np.ptp(sites.weight) else slice(sites.cells)]

    def _pool(self, candidates: int) -> Rules:
        return self.rules.pooled(max(candidates, min(6 * self.rules.most, 5000)), self.study.seed)

    def shortcut(self, candidates: int) -> tuple[Rules, Problem]:
        """The rules over a pool of candidates, and the quick problem on that pool."""
        rules = self._pool(candidates)
        cells = round(_CELLS_PER_CANDIDATE * max(candidates, len(rules.candidates)))
        return rules, Shortcut.attach(self.problem, rules.candidates.sites, cells, self.shrinkage)

    @property
    def scores_map(self) -> bool:
        """Whether some objective needs whole-map errors."""
        return any(objective.scores_map for objective in self.objectives)

    @property
    def candidate_count(self) -> int:
        """The sites that the search chooses from."""
        return len((self._pool(self.study.candidates or CANDIDATES) if self.scores_map else self.rules).candidates)

    @cached_property
    def _search(self) -> Search:
        rules, problem = self.rules, replace(self.problem, searching=True)
        if self.scores_map:
            rules, problem = self.shortcut(self.study.candidates or CANDIDATES)
            assert problem.shortcut is not None
            problem.shortcut.build()
        guides = dict.fromkeys(filter(None, (objective.guide(problem) for objective in self.objectives)))
        losses = Scorecard(problem, self.objectives).losses
        return Search(rules, losses, self.area, tuning_of(self.study), 0, list(guides))

    def search(self, label: object = 0) -> Search:
        """A search whose chance follows from the study's seed and the label."""
        return replace(self._search, seed=f"{self.study.seed}/{label}")

    def portable(self) -> "Stage":
        """Only what a search needs, for another machine."""
        study = self.study.model_copy(update=dict.fromkeys(FILE_KEYS))
        return replace(self, study=study, domain=self.domain.portable())

    def release(self) -> None:
        """Free the search's tables."""
        self.__dict__.pop("_search", None)

    @cached_property
    def scorecard(self) -> Scorecard:
        """The objectives on the exact problem."""
        return Scorecard(self.problem, self.objectives)

    @cached_property
    def _affordable(self) -> int:
        """How many layouts can be scored on the whole map in a few seconds; for a huge map, a minute or so."""
        modes = self.problem.history.all_modes
        depth = len(self.history.values if modes is None else modes)
        work = len(self.problem.targets) * self.rules.most * (self.rules.most + depth + 20)
        return int(np.clip(6e9 / work / (1 if self.problem.method else 8), 6, 200))

    def _every_layout(self) -> list[Layout]:
        """All allowed layouts, if they are few."""
        rules = self.rules
        sizes = range(rules.least - len(rules.candidates.fixed), rules.most - len(rules.candidates.fixed) + 1)
        if sum(math.comb(len(rules.candidates.free), size) for size in sizes) > min(
            _MOST_LISTED, 25 * self._affordable
        ):
            return []
        every = (
            sorted((*rules.candidates.fixed, *new))
            for n in sizes
            for new in itertools.combinations(rules.candidates.free.tolist(), n)
        )
        return [tuple(layout) for layout in every if rules.allows(layout)]

    def front(self, state: State, *, leaders_only: bool = False) -> Front:
        """The search's archive, thinned, scored exactly and filtered again. Few enough layouts are all scored.

        With `leaders_only` it serves a check and is not published, so a huge map is scored on the judge's sample.
        """
        archive, names = state.archive, [objective.name for objective in self.objectives]
        counts = np.array([len(layout) for layout in archive.layouts])
        lead = archive.losses[:, names.index(MAP_ERROR) if MAP_ERROR in names else 0]
        leaders = [int(np.where(counts == count, lead, np.inf).argmin()) for count in np.unique(counts)]
        leaders = [leaders[i] for i in np.unique(np.linspace(0, len(leaders) - 1, 2 * self._affordable).astype(int))]
        most = self.study.front_size or self._affordable
        rows = leaders if leaders_only and MAP_ERROR in names else spread_out(archive.losses, most, leaders)
        finalists = self._every_layout() or [archive.layouts[row] for row in rows]
        card = Scorecard(self.judge, self.objectives) if leaders_only else self.scorecard
        exact = Archive.of(finalists, card.losses(finalists))
        if not exact.layouts:
            raise InputError("No layout of the search could be scored on the whole map. Try another interpolator.")
        order = sorted(range(len(exact.layouts)), key=lambda row: (*exact.losses[row], exact.layouts[row]))
        layouts, losses = tuple(exact.layouts[row] for row in order), exact.losses[order]
        scores = losses * card.signs
        errors = scores[:, names.index(MAP_ERROR)] if MAP_ERROR in names else map_rmse(self.judge, layouts)
        return Front(layouts, scores, losses, errors)

    def explored(self, state: State) -> Floats:
        """The scores of a sample of the layouts that the search tried, comparable with the front's."""
        costly = self.scores_map or self.problem.method is None
        most = (100 if self.problem.method else 30) if costly else 1500
        layouts = [tuple(sorted(layout)) for layout in state.explored[:: len(state.explored) // most + 1]]
        problem = replace(self.problem.thinned(4000) if costly else self.problem, searching=True)
        scores = Scorecard(problem, self.objectives).scores(layouts)
        return scores[np.isfinite(scores).all(axis=1)]
