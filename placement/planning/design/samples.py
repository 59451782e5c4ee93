"""The samples of a study's cells and candidates that searches, trials and baselines work on."""

from copy import copy
from dataclasses import dataclass, field, replace
from random import Random

import numpy as np

from ...core.arrays import Floats
from ...core.candidates import Layout
from ...core.lazy import lazy
from ...core.sites import Sites
from ...core.targets import Targets
from ...estimation.availability import DEPENDABLE
from ...geostat.sampling import even_sample
from ...model.fitted import FieldModel
from ...search.designs import kmeans_design
from ...search.rules import Rules
from ...validation.baselines import Baselines

# These trade time against error. They are chosen, not fitted.
_CHECKED_CELLS = (3000, 12_000)  # the fewest and the most
CELLS_PER_STATION = 12


@dataclass(frozen=True, eq=False)
class Subsamples:
    """These samples follow from the sites and the limits alone, and owe nothing to the observed values."""

    sites: Sites
    rules: Rules
    seed: int
    searched: Targets | None
    is_sample: bool
    """Whether the sites are a sample already."""
    _dependable: dict[bytes, Baselines] = field(default_factory=dict, init=False, repr=False)
    _starts: dict[tuple[bytes, str], tuple[Layout, Random]] = field(default_factory=dict, init=False, repr=False)

    @property
    def checked_cells(self) -> int:
        """How many cells stand in for the map in trials."""
        return int(np.clip(CELLS_PER_STATION * self.rules.most, *_CHECKED_CELLS))

    @lazy
    def area(self) -> Floats:
        """Points that cover the map, in the candidates' unit box, for designs from geometry."""
        sites = self.sites
        count = max(1500, CELLS_PER_STATION * self.rules.most)
        if self.searched is not None and sites.listed is None:
            return self.rules.candidates.box[self.searched.sites]
        if sites.listed is not None and (len(sites.listed) >= 2 * self.rules.most or not sites.cells):
            return self._listed_area(count)
        if sites.cells <= count and sites.weight.min() > 0.8 * sites.weight.max():
            return self.rules.candidates.box[: sites.cells]
        cells = even_sample(sites.points[: sites.cells], count, np.random.default_rng(0), sites.weight)
        return self.rules.candidates.box[cells]

    def _listed_area(self, count: int) -> Floats:
        box = self.rules.candidates.box
        targets = self.sites.targets
        if len(targets) < 2 * self.rules.most and not self.sites.scores_closed:  # too few to spread a network over
            return box
        if not np.ptp(targets.weights):
            return box[targets.sites]
        return box[targets.sites[even_sample(box[targets.sites], count, np.random.default_rng(0), targets.weights)]]

    @lazy
    def baselines(self) -> Baselines:
        return Baselines(self.rules, self.area, self.seed)

    def pool(self, candidates: int, *, for_any_count: bool = True) -> Rules:
        """The rules over an even sample of the candidates. Large networks get a larger one."""
        if self.is_sample:
            return self.rules
        return self.rules.pooled(
            max(candidates, min(6 * self.rules.most, 5000)), self.seed, for_any_count=for_any_count
        )

    def even_start(self, rules: Rules, seed: str) -> tuple[Layout, Random]:
        """Draw a k-means network once for all folds, and give the random numbers that follow it."""
        key = rules.candidates.sites.tobytes(), seed
        if key not in self._starts:
            rng = Random(seed)
            self._starts[key] = kmeans_design(rules, self.area, rules.most, rng) or rules.known_layout, rng
        layout, rng = self._starts[key]
        return layout, copy(rng)

    def baselines_for(self, model: FieldModel) -> Baselines:
        """Nobody would keep a station that is mostly silent, so the baselines for a model with outages do not."""
        if not model.has_outages:
            return self.baselines
        candidates = self.rules.candidates
        shares = np.mean([one.reliability.availability for one in model.estimators], axis=0)
        ranked = candidates.free[np.argsort(-shares[candidates.free], kind="stable")]
        count = max(np.count_nonzero(shares[ranked] >= DEPENDABLE), self.rules.most - len(candidates.fixed))
        sites = np.union1d(ranked[:count], candidates.fixed).astype(int)
        dependable = replace(
            candidates, sites=sites, standing=tuple(np.intersect1d(candidates.standing, sites).tolist())
        )
        made = Baselines(replace(self.rules, candidates=dependable), self.area, self.seed)
        return self._dependable.setdefault(sites.tobytes(), made)
