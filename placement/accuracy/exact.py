"""The errors of kriging and splines on the fields of a history, cell by cell."""

import math
from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.history import History
from ..core.lazy import lazy
from ..core.targets import Targets
from ..core.threads import Outcome, blocks, parallel_map
from ..estimation.estimator import Estimator
from ..estimation.weights import KernelWeights
from ..geostat.system import column_dots
from .moments import KernelLayouts, Moments
from .truth import Observed
from .weighted import WeightedErrors, where_solved

LARGE_MAP = 50_000
"""With more scored cells than this, workers share out the cells and not the layouts."""
_SPANS = 8
_MOST_REMEMBERED = 100


class ExactErrors:
    """An error model that maps each mode of a history from each layout."""

    guide = None

    def __init__(self, estimator: Estimator, history: History, targets: Targets) -> None:
        self.history = history
        self.targets = targets
        self.weighted = WeightedErrors(KernelWeights(estimator), Observed(history), targets, estimator)
        self.known: dict[tuple[int, bytes], Floats] = {}
        """The map errors of the first batches. The checks ask for the same ones again and again."""

    def of(self, layouts: Ints) -> "ExactLayouts":
        return ExactLayouts(self, layouts)


def _in_spans(targets: Targets, work: Callable[[Targets], Outcome]) -> list[Outcome]:
    """A large map is shared out in spans, which do not depend on the number of workers."""
    count = len(targets)
    spans = blocks(count, count if count <= LARGE_MAP else math.ceil(count / _SPANS))
    return parallel_map(work, [Targets(targets.sites[span], targets.weights[span]) for span in spans])


class ExactLayouts(KernelLayouts):
    def __init__(self, model: ExactErrors, layouts: Ints) -> None:
        super().__init__(model.weighted, layouts)
        self.model = model

    @lazy
    def readings(self) -> Floats:
        """The history's modes at the stations, as layouts x modes x stations."""
        return np.ascontiguousarray(self.model.history.modes(self.sites).transpose(1, 0, 2))

    def _bases(self, targets: Targets) -> Iterator[tuple[Targets, Floats, int, Floats]]:
        """Each block of the targets and the modes there, with each layout's number and its basis there."""
        distinct, rows = np.unique(self.sites, return_inverse=True)  # layouts of one front share most of their sites
        for part in blocks(len(targets), max(512, 60_000 // max(self.readings.shape[1:]))):
            block = Targets(targets.sites[part], targets.weights[part])
            kernel = self.estimator.kernel(distinct, block.sites)
            drift = self.estimator.drift[block.sites].T
            truth = self.model.history.modes(block.sites)
            for number, own in enumerate(rows):
                yield block, truth, number, np.vstack([kernel[own], drift])

    def over_map(self) -> Floats:
        known = self.model.known
        key = (len(self.layouts), self.layouts.tobytes())
        errors = known[key] if key in known else super().over_map()
        if len(known) < _MOST_REMEMBERED:
            known[key] = errors
        return errors.copy()

    @lazy
    def _error(self) -> Floats:
        """Without noise no weights are needed: each mode's map is the basis times one solution of the system."""
        if self.estimator.noise or self.estimator.sensors is not None:
            return self.moments.error
        solutions = self.readings @ self.system.station_rows

        def over(span: Targets) -> Floats:
            error = np.zeros(len(solutions))
            for block, truth, number, basis in self._bases(span):
                residuals = solutions[number] @ basis
                residuals -= truth
                observed = self.model.history.observed(residuals, block.sites)
                error[number] += column_dots(observed, residuals) @ block.weights
            return error

        return reduce(np.add, _in_spans(self.model.targets, over))

    def _find_moments(self) -> Moments:
        station_rows = self.system.station_rows
        readings = self.readings
        count, modes, stations = readings.shape

        def over(span: Targets) -> tuple[Floats, Floats, Floats]:
            error = np.zeros(count)
            overlap = np.zeros((count, stations, stations))
            cross = np.zeros((count, stations, modes))
            for block, truth, number, basis in self._bases(span):
                weights = station_rows[number] @ basis
                residuals = truth - readings[number] @ weights
                observed = self.model.history.observed(residuals, block.sites)
                weighted = weights * block.weights
                error[number] += column_dots(observed, residuals) @ block.weights
                overlap[number] += weighted @ weights.T
                cross[number] += weighted @ observed.T
            return error, overlap, cross

        error, overlap, cross = (reduce(np.add, parts) for parts in zip(*_in_spans(self.model.targets, over)))
        moments = Moments(error, overlap, cross @ readings, readings.transpose(0, 2, 1) @ readings)
        return moments.with_errors(self.estimator.reading_errors(self.layouts))

    def at_sites(self, sites: Ints) -> Floats:
        """A few sites are scored for all layouts at once, and many block by block."""
        if self.layouts.size * len(sites) * self.readings.shape[1] > 4_000_000:
            return super().at_sites(sites)
        weights = np.nan_to_num(self.weights_at(sites), posinf=0)
        residuals = self.model.history.modes(sites) - self.readings @ weights
        errors = (self.model.history.observed(residuals, sites) * residuals).sum(axis=1)
        return where_solved(errors + self.estimator.noise_in(self.layouts, weights), self.system.solved)
