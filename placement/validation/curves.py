"""The errors of the baselines beside those of the trials, at one size and over a range of counts."""

from dataclasses import dataclass

import numpy as np

from ..core.candidates import Layout
from ..core.lazy import lazy
from ..core.threads import parallel_map
from ..runs.record import Errors
from .baselines import GREEDY, baseline_kinds
from .check import Check
from .trials import Trial

PLANNED = "planned"


@dataclass(frozen=True, eq=False)
class BaselineErrors:
    check: Check

    @lazy
    def _curve_counts(self) -> list[int]:
        rules = self.check.rules
        return sorted({*np.linspace(rules.least, rules.most, 6).round().astype(int).tolist(), self.check.count})

    @lazy
    def _greedy(self) -> dict[Trial, dict[str, dict[int, list[Layout]]]]:
        def grow(trial: Trial) -> dict[str, dict[int, list[Layout]]]:
            return trial.baselines.greedy(trial.planning, trial.modelled, [*self._curve_counts, len(trial.network)])

        return dict(zip(self.check.trials, parallel_map(grow, self.check.trials)))

    def _baseline(self, kind: str, count: int | None) -> Errors | None:
        """Score one kind of baseline at a count, or at each trial's own."""

        def layouts(trial: Trial) -> list[Layout]:
            size = count or len(trial.network)
            if kind in GREEDY:
                return self._greedy[trial][kind][size]
            return trial.baselines.layouts(kind, size, 5 if count else None)

        return self.check.errors(layouts)

    @lazy
    def same_size(self) -> dict[str, Errors]:
        """Every kind of baseline that has networks of the size that the trials recommend."""
        found = {kind: self._baseline(kind, None) for kind in baseline_kinds(self.check.rules)}
        return {kind: errors for kind, errors in found.items() if errors is not None}

    def curves(self) -> dict[str, list[Errors]]:
        """Error against station count, for the trials' own networks and for each baseline."""
        sizes = sorted({size for trial in self.check.trials for size in trial.leaders})
        found = {PLANNED: [self.check.errors(lambda t, n=n: [t.leaders[n]] if n in t.leaders else []) for n in sizes]}  # type: ignore[misc]
        for kind in self.same_size:
            several = len(self._curve_counts) > 1
            found[kind] = [self._baseline(kind, n) for n in self._curve_counts] if several else [self.same_size[kind]]
        return {kind: [errors for errors in curve if errors is not None] for kind, curve in found.items()}
