"""The errors of the baselines beside those of the trials, at one size and over a range of counts."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.candidates import Layout
from ..core.lazy import lazy
from ..core.threads import parallel_map
from ..runs.record import Errors
from .baselines import EVEN, GREEDY, baseline_kinds
from .check import Check
from .trials import Trial

PLANNED = "planned"
_GROWTH = 1.25  # from one count to the next, while even spacing has yet to match the plan


@dataclass(frozen=True, eq=False)
class BaselineErrors:
    """Every curve passes through the error of its kind at the published count, so that all charts agree."""

    check: Check
    sizes: Sequence[int]
    """The counts of the published networks."""

    @lazy
    def _counts(self) -> list[int]:
        """The other counts in the study's range at which every kind of baseline is scored."""
        rules = self.check.rules
        return sorted(set(np.linspace(rules.least, rules.most, 6).round().astype(int).tolist()) - {self.check.count})

    @lazy
    def _greedy(self) -> dict[Trial, dict[str, dict[int, list[Layout]]]]:
        def grow(trial: Trial) -> dict[str, dict[int, list[Layout]]]:
            return trial.baselines.greedy(trial.planning, trial.modelled, [*self._counts, self.check.count_in(trial)])

        return dict(zip(self.check.trials, parallel_map(grow, self.check.trials)))

    def _baseline(self, kind: str, count: int | None) -> Errors | None:
        """Score one kind of baseline at a count, or at that of the comparison."""
        rules = self.check.rules

        def layouts(trial: Trial) -> list[Layout]:
            size = count or self.check.count_in(trial)
            if kind in GREEDY:
                return self._greedy[trial][kind][size]
            baselines = trial.baselines if rules.least <= size <= rules.most else trial.baselines.at_any_cost
            return baselines.layouts(kind, size, 5 if count else None)

        return self.check.errors(layouts)

    @lazy
    def same_size(self) -> dict[str, Errors]:
        """Every kind of baseline that has networks of the size of the comparison."""
        found = {kind: self._baseline(kind, None) for kind in baseline_kinds(self.check.rules)}
        return {kind: errors for kind, errors in found.items() if errors is not None}

    def _planned(self, count: int) -> Errors | None:
        if count == self.check.count or self.check.reaches(count):
            return self.check.planned(count)
        return self.check.errors(lambda trial: [trial.leaders[count]] if count in trial.leaders else [])

    def curves(self, *, until_matched: bool) -> dict[str, list[Errors]]:
        """Error against station count. That of even spacing may go on until it falls to the plan's error."""
        found = {PLANNED: list(filter(None, map(self._planned, self.sizes)))}
        for kind, errors in self.same_size.items():
            counts = self._counts
            if kind == EVEN and not counts:
                counts = [count for count in self.sizes if count != self.check.count]
            others = filter(None, (self._baseline(kind, count) for count in counts))
            by_count = {one.stations: one for one in (*others, errors)}
            found[kind] = [by_count[count] for count in sorted(by_count)]
        if until_matched and EVEN in found and (own := self.check.planned(self.check.count)):
            found[EVEN] = self._continued(found[EVEN], own.checked)
        return found

    def _continued(self, curve: list[Errors], goal: float) -> list[Errors]:
        trial = self.check.trials[0]
        count = self.check.count
        candidates = min(len(one.baselines.rules.candidates) for one in self.check.trials)
        room = candidates - 1 if trial.scored.sites.scores_closed else len(trial.baselines.area) // 3
        ceiling = min(candidates, max(min(6 * count, 400), 2 * count), room)
        while not any(one.checked <= goal for one in curve if one.stations >= count) and curve[-1].stations < ceiling:
            last = curve[-1].stations
            more = self._baseline(EVEN, min(ceiling, int(_GROWTH * last) + 1))
            if more is None or more.stations <= last:
                break
            curve = [*curve, more]
        return curve


def matching_count(even: Sequence[Errors], own: Errors) -> tuple[int | None, bool]:
    """Read off the curve of even spacing how many stations match the plan; or give the most tried, and True."""
    larger = [one for one in even if one.stations >= own.stations]
    for before, after in itertools.pairwise(larger):
        if before.checked > own.checked >= after.checked:
            share = (before.checked - own.checked) / (before.checked - after.checked)
            return max(own.stations + 1, round(before.stations + share * (after.stations - before.stations))), False
    if len(larger) > 1 and all(one.checked > own.checked for one in larger):
        return larger[-1].stations, True
    return None, False
