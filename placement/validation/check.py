"""What the trials of a plan show: the error to expect, and the gains over simple networks and plain kriging."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..core.lazy import lazy
from ..core.threads import parallel_map
from ..runs.record import Errors, Interval
from ..scoring.batch import Batch
from ..scoring.problem import Problem
from ..scoring.scorecard import map_rmse
from ..scoring.zones import MeanErrors, zone_errors, zones_of
from ..search.rules import Rules
from . import intervals
from .baselines import EVEN, GEOMETRIC, GREEDY, LARGE, Baselines
from .trials import Exponents, Trial, Unseen, exponents, median_rmse, pooled, rounding_error

PLANNED = "planned"
_LEARNING_DECAY = 0.5  # an error that falls with 1 / steps gains half as much from a fourth block as from a third
_LATER_DRIFT = 2.0  # times the lasting share of the squared error, which is added to it as for a random walk
_FEW_ESTIMATED = 8
_ZONE_TRUST = 0.7  # the power of a zone's measured over modelled error that counts; chosen, not fitted
_FARTHEST_ZONE = 16.0
_STATION_MARGIN = 0.33  # in logarithms: nine of ten real stations' errors lie this near to their modelled share
Layouts = Callable[[Trial], Sequence[Layout]]
Networks = Sequence[Sequence[Layout]]
"""Some layouts for each trial."""
Source = tuple[Problem, tuple[float, ...]]
Measure = Callable[[Trial, Unseen], float]


@dataclass(frozen=True)
class ModelledErrors:
    """What a model of station records expects of the published network."""

    errors: tuple[float, ...]
    scales: tuple[float, ...]
    """Both for each variable."""
    places: float
    """How many equally weighted places its targets are worth."""


@dataclass(frozen=True, eq=False)
class Check:
    """Each trial is measured at the size that it chose itself, since `count` was chosen with every step."""

    trials: Sequence[Trial]
    rules: Rules
    count: int
    """The stations of the published network."""
    history_steps: int
    """Intervals are for a later period as long as the history."""
    published_error: float | None = None
    """On the planning data, where the trials had a quicker search and that error can show by how much."""
    modelled: ModelledErrors | None = None
    """On station records, where the published network may estimate other stations than the trials' do."""
    size: float | None = None
    """The published network's, as `Trial.leaders` counts it. None where every trial spends the same budget."""

    @property
    def has_unseen(self) -> bool:
        """Whether the trials were scored on anything but the steps that they were planned on."""
        return self.trials[0].unseen is not None

    @lazy
    def exponents(self) -> Exponents:
        """How much of a modelled relative change in the error came true."""
        return exponents(self.trials) if self.has_unseen else Exponents()

    def even(self, trial: Trial) -> list[Layout]:
        """Evenly spread networks of the size that a trial recommends."""
        return trial.baselines.layouts(EVEN, len(trial.network))

    def _measured(self, measure: Measure) -> tuple[float, Floats]:
        """An error over all unseen steps, and the deviation of each block from it."""

        def one(trial: Trial) -> tuple[float, list[float]]:
            assert trial.unseen is not None
            return measure(trial, trial.unseen), [measure(trial, block) for block in trial.blocks]

        wholes, blocks = zip(*parallel_map(one, self.trials))
        floor = rounding_error(self.trials[0].scored)
        return max(pooled(wholes, self.trials), floor), intervals.deviations_of(np.concatenate(blocks).clip(floor))

    def _margin(self, samples: Floats) -> float | None:
        blocks = [block.steps for trial in self.trials for block in trial.blocks]
        measured = sum(trial.unseen.steps for trial in self.trials if trial.unseen is not None)
        return intervals.margin(samples, float(np.mean(blocks or [1])), measured, self.history_steps)

    def error(self, variable: int | None = None) -> tuple[float, Interval | None]:
        """Of a network of the published size: over all variables, or for one in its own unit."""
        power = self.exponents.size

        def measure(trial: Trial, unseen: Unseen) -> float:
            if self.modelled is not None:
                errors = np.multiply(self.modelled.errors, self._shortfalls[unseen])
                return float(
                    np.sqrt(np.mean(errors**2))
                    if variable is None
                    else errors[variable] * self.modelled.scales[variable]
                )
            problem = unseen.problem if variable is None else unseen.problem.by_variable[variable]
            scale = 1.0 if variable is None else unseen.scales[variable]
            return median_rmse(problem, [trial.network]) * scale * trial.size_ratio(self.size) ** power

        scatter = 0.0
        if self.modelled is not None:
            _ = self._shortfalls  # found once here, and not by every worker
            scatter = _STATION_MARGIN / math.sqrt(self.modelled.places)
        error, samples = self._measured(measure)
        drift = float(np.mean(self._drifts if variable is None else self._drifts[variable]))
        error = error * math.exp(drift)
        margin = self._margin(samples)
        margin = None if margin is None else math.hypot(margin, drift, scatter)
        return error, intervals.error_interval(error, margin, (self._learning, self._search_lead))

    @lazy
    def _shortfalls(self) -> dict[Unseen, list[float]]:
        """For each variable: the error on some unseen steps, over that which the trials expected on average.

        Where a trial estimates only a few stations, the kept ones speak for them, each estimated from the others.
        """
        few = any(trial.estimated < min(_FEW_ESTIMATED, len(trial.network)) for trial in self.trials)

        def squared(job: tuple[Trial, Problem]) -> Floats:
            batches = [Batch(part, np.array([job[0].network])) for part in job[1].by_variable]
            return np.concatenate([batch.leave_one_out_error() if few else batch.map_error() for batch in batches])

        expected = np.mean(parallel_map(squared, [(trial, trial.modelled) for trial in self.trials]), axis=0)
        pairs = [(trial, one) for trial in self.trials for one in (trial.unseen, *trial.blocks) if one is not None]
        ratios = parallel_map(squared, [(trial, unseen.problem) for trial, unseen in pairs]) / expected.clip(1e-300)
        ratios[~np.isfinite(ratios) | (ratios == 0)] = 1  # nothing was read
        return dict(zip((unseen for _, unseen in pairs), np.sqrt(ratios).tolist()))

    @lazy
    def _drifts(self) -> list[float]:
        """For each variable, how much more a later period errs than a block of the history, as a logarithm.

        Real stations drift apart. An offset that wanders at random has about three times the variance over a later
        period as long as the history that it has in a held-out quarter.
        """
        variables = range(len(self.trials[0].scored.by_variable))
        shares = [np.mean([trial.lasting_share(variable) for trial in self.trials]) for variable in variables]
        return [math.log1p(_LATER_DRIFT * share) / 2 for share in shares]

    def leave_one_out_ratio(self, variable: int) -> float:
        """The networks' squared leave-one-out error on the unseen steps, over their squared map error; 0 if unknown."""
        batches = [Batch(trial.scored.by_variable[variable], np.array([trial.network])) for trial in self.trials]
        if any(len(trial.network) <= getattr(trial.scored.interpolator, "least_stations", 1) for trial in self.trials):
            return 0.0
        left_out = sum(batch.leave_one_out_error()[0] for batch in batches)
        mapped = sum(batch.map_error()[0] for batch in batches)
        return float(left_out / mapped) if 0 < mapped < np.inf and np.isfinite(left_out) else 0.0

    @lazy
    def _even(self) -> tuple[float, Floats]:
        for trial in self.trials:
            self.even(trial)  # drawn once here, and not by every worker
        return self._measured(lambda trial, unseen: median_rmse(unseen.problem, self.even(trial)))

    @lazy
    def _learning(self) -> float:
        """What the trials gained from their last block of steps, carried on to the block that they lack."""
        shorter = [(trial.less_trained, self.even(trial)) for trial in self.trials if trial.less_trained is not None]
        if len(shorter) < len(self.trials):
            return 0.0
        with np.errstate(all="ignore"):
            errors = parallel_map(lambda pair: median_rmse(*pair), shorter)
            gained = np.log(np.divide(pooled(errors, self.trials), self._even[0]))
        return float(np.clip(_LEARNING_DECAY * gained, 0, 1)) if np.isfinite(gained) else 0.0

    @lazy
    def _search_lead(self) -> float:
        """How much better the published network fits the planning data than the trials' networks do."""
        if not self.published_error:
            return 0.0
        errors = [median_rmse(trial.planning, [trial.network]) * trial.size_ratio(self.size) for trial in self.trials]
        return float(np.clip(np.log(pooled(errors, self.trials) / self.published_error + 1e-300), -1, 1))

    def _gain(self, ours: tuple[float, Floats], theirs: tuple[float, Floats]) -> Interval | None:
        if not np.isfinite([ours[0], theirs[0]]).all():
            return None
        with np.errstate(invalid="ignore"):
            return intervals.gain_interval(ours[0] / theirs[0], self._margin(ours[1] - theirs[1]))

    def gain_of_sites(self) -> Interval | None:
        """Over even spacing, with the same estimator."""
        ours = self._measured(lambda trial, unseen: median_rmse(unseen.problem, [trial.network]))
        return self._gain(ours, self._even)

    def gain_of_mixing(self) -> Interval | None:
        """Over the best network of a single type."""
        if any(trial.single_type is None for trial in self.trials):
            return None
        ours = self._measured(lambda trial, unseen: median_rmse(unseen.problem, [trial.network]))
        alone = self._measured(lambda trial, unseen: median_rmse(unseen.problem, [trial.single_type or ()]))
        return self._gain(ours, alone)

    def factor_of_means(self, *, by_zone: bool) -> float | None:
        """The squared error of a mean on the unseen steps, over the modelled one, for the networks made for it."""
        if by_zone and not all(trial.scored.sites.zone is not None and zones_of(trial.scored) for trial in self.trials):
            return None

        def errors(trial: Trial) -> list[float]:
            network = np.array([trial.best_for_means or trial.network])
            problems = (trial.scored, trial.modelled)
            return [float(MeanErrors(one, by_zone).of(Batch(one, network)).mean()) for one in problems]

        measured, modelled = np.sum(parallel_map(errors, self.trials), axis=0)
        return float(measured / modelled) if 0 < modelled < np.inf and np.isfinite(measured) else None

    def factors_of_zones(self) -> list[float]:
        """For each zone: its squared error on the unseen steps over the modelled one, beside that ratio for the map.

        Part of that is the luck of a few networks, so only some of it is carried over.
        """

        def errors(trial: Trial) -> Floats:
            network = np.array([trial.network])
            problems = (trial.scored, trial.modelled)
            return np.array([np.append(zone_errors(one)(network), map_rmse(one, network) ** 2) for one in problems])

        found = np.array(parallel_map(errors, self.trials))
        measured, modelled = np.where(np.isfinite(found).all(axis=1, keepdims=True), found, 0).sum(axis=0)
        with np.errstate(all="ignore"):
            ratios = measured[:-1] / modelled[:-1] * modelled[-1] / measured[-1]
        return (np.where(ratios > 0, ratios, 1).clip(1 / _FARTHEST_ZONE, _FARTHEST_ZONE) ** _ZONE_TRUST).tolist()

    @property
    def _chooses_types(self) -> bool:
        return self.rules.candidates.purchase is not None

    def gain_of_estimator(self) -> Interval | None:
        """Over ordinary kriging, on evenly spread networks. So the two gains combine to the whole."""
        even = self._even
        return self._gain(even, self._measured(lambda trial, unseen: median_rmse(unseen.plain, self.even(trial))))

    def _pooled(self, networks: Networks, variable: int | None, source: Callable[[Trial], Source]) -> float:
        def one(pair: tuple[Trial, Sequence[Layout]]) -> float:
            problem, scales = source(pair[0])
            if variable is None:
                return median_rmse(problem, pair[1])
            return median_rmse(problem.by_variable[variable], pair[1]) * scales[variable]

        return pooled(parallel_map(one, zip(self.trials, networks)), self.trials)

    def planning_error(self, networks: Networks, variable: int | None = None) -> float:
        """The median error of each trial's networks on the steps that it was planned on, pooled over the trials."""
        return self._pooled(networks, variable, lambda trial: (trial.planning, trial.scales))

    def scored_error(self, networks: Networks, variable: int | None = None) -> float:
        """The same on the unseen steps, if there are any."""
        return self._pooled(networks, variable, lambda trial: (trial.scored, (trial.unseen or trial).scales))

    def errors(self, layouts: Layouts) -> Errors | None:
        """Of some networks of each trial; None if most of one trial's cannot be scored."""
        networks = [layouts(trial) for trial in self.trials]
        planning = self.planning_error(networks)
        unseen = self.scored_error(networks) if self.has_unseen else planning
        if not np.isfinite(planning + unseen):
            return None
        every = [layout for own in networks for layout in own]
        return Errors(
            stations=round(float(np.median([len(layout) for layout in every]))),
            planning=planning,
            unseen=unseen if self.has_unseen else None,
            cost=float(np.median([self.rules.candidates.price[list(layout)].sum() for layout in every])),
        )

    @lazy
    def _curve_counts(self) -> list[int]:
        rules = self.rules
        return sorted({*np.linspace(rules.least, rules.most, 6).round().astype(int).tolist(), self.count})

    @lazy
    def _greedy(self) -> dict[Trial, dict[str, dict[int, list[Layout]]]]:
        def grow(trial: Trial) -> dict[str, dict[int, list[Layout]]]:
            return trial.baselines.greedy(trial.planning, trial.modelled, [*self._curve_counts, len(trial.network)])

        return dict(zip(self.trials, parallel_map(grow, self.trials)))

    def _baseline(self, kind: str, count: int | None) -> Errors | None:
        """At a count, or at each trial's own."""

        def layouts(trial: Trial) -> list[Layout]:
            size = count or len(trial.network)
            if kind in GREEDY:
                return self._greedy[trial][kind][size]
            return trial.baselines.layouts(kind, size, 5 if count else None)

        return self.errors(layouts)

    @lazy
    def same_size(self) -> dict[str, Errors]:
        """Every kind of baseline that has networks of the size that the trials recommend."""
        kinds = GEOMETRIC if self.rules.most > LARGE or self.rules.candidates.types > 1 else (*GEOMETRIC, *GREEDY)
        found = {kind: self._baseline(kind, None) for kind in kinds}
        return {kind: errors for kind, errors in found.items() if errors is not None}

    def curves(self) -> dict[str, list[Errors]]:
        """Error against station count, for the trials' own networks and for each baseline."""
        if self._chooses_types:
            return {}
        sizes = sorted({size for trial in self.trials for size in trial.leaders})
        found = {PLANNED: [self.errors(lambda t, n=n: [t.leaders[n]] if n in t.leaders else []) for n in sizes]}  # type: ignore[misc]
        for kind in self.same_size:
            several = len(self._curve_counts) > 1
            found[kind] = [self._baseline(kind, n) for n in self._curve_counts] if several else [self.same_size[kind]]
        return {kind: [errors for errors in curve if errors is not None] for kind, curve in found.items()}

    def matching_count(self, gain: float) -> tuple[int | None, bool]:
        """The fewest evenly spaced stations that make up for the gain; or the most tried, and True."""
        if self._chooses_types:
            return None, False
        own = [trial.baselines for trial in self.trials]
        unbounded = [baselines.at_any_cost for baselines in own]

        def error(baselines: Sequence[Baselines], count: int) -> float:
            return self.scored_error([one.layouts(EVEN, count, 5) for one in baselines])

        goal = error(own, self.count) * (1 - gain)
        low = max(len(self.rules.candidates.fixed), 1) - 1
        high = self.count
        candidates = min(len(one.rules.candidates) for one in unbounded)
        room = candidates - 1 if self.trials[0].scored.sites.scores_closed else len(own[0].area) // 3
        ceiling = min(candidates, max(min(6 * high, 400), 2 * high), room)
        while not (found := error(unbounded, high)) <= goal:
            if np.isinf(found) or high >= ceiling:
                most = low if np.isinf(found) else high
                return (most, True) if most >= self.count else (None, False)
            low, high = high, min(ceiling, int(1.6 * high) + 1)
        while high - low > max(1, high // 30):
            middle = (low + high) // 2
            low, high = (low, middle) if error(unbounded, middle) <= goal else (middle, high)
        return high, False
