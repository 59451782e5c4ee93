"""The errors of kriging and splines on the fields of a history, cell by cell."""

from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.history import History
from ..core.lazy import lazy
from ..core.targets import Targets
from ..core.threads import Outcome, blocks, parallel_map
from ..estimation.error_model import Guide
from ..estimation.estimator import Estimator
from ..estimation.weights import KernelWeights
from ..geostat.system import KrigingSystem
from .moments import KernelLayouts, Moments
from .truth import Observed
from .weighted import WeightedErrors, where_solved

LARGE_MAP = 50_000
"""With more scored cells than this, workers share out the cells and not the layouts."""
_MOST_REMEMBERED = 100


class ExactErrors:
    """An error model."""

    def __init__(self, estimator: Estimator, history: History, targets: Targets) -> None:
        self.estimator = estimator
        self.history = history
        self.targets = targets
        self.weighted = WeightedErrors(KernelWeights(estimator), Observed(history), targets, estimator)
        self.known: dict[tuple[int, bytes], Floats] = {}
        """The map errors of the first batches. The checks ask for the same ones again and again."""

    def of(self, layouts: Ints) -> "ExactLayouts":
        """For layouts x stations."""
        return ExactLayouts(self, layouts)

    @property
    def guide(self) -> Guide | None:
        """There is none."""
        return None


def _in_spans(count: int, work: Callable[[slice], Outcome]) -> list[Outcome]:
    """A large map is shared out in spans, which do not depend on the number of workers."""
    return parallel_map(work, blocks(count, count if count <= LARGE_MAP else -(-count // 8)))


class ExactLayouts(KernelLayouts):
    """`LayoutErrors`, block by block of the map."""

    def __init__(self, model: ExactErrors, layouts: Ints) -> None:
        super().__init__(model.weighted, model.estimator, layouts)
        self.model = model

    @lazy
    def readings(self) -> Floats:
        """Layouts x modes x stations."""
        return np.ascontiguousarray(self.model.history.modes(self.sites).transpose(1, 0, 2))

    def _find_system(self) -> KrigingSystem:
        return self.estimator.systems(self.layouts)

    def _blocks(self, sites: int) -> list[slice]:
        return blocks(sites, max(512, 60_000 // max(self.readings.shape[1:])))

    def _maps(self, system: KrigingSystem, sites: Ints) -> Iterator[tuple[slice, int, Floats, Floats]]:
        """For each block of the sites and each layout: the stations' weights there, and the modes' residuals."""
        distinct, rows = np.unique(self.sites, return_inverse=True)  # layouts of one front share most of their sites
        for block in self._blocks(len(sites)):
            kernel = self.estimator.kernel(distinct, sites[block])
            drift = self.estimator.drift[sites[block]].T
            truth = self.model.history.modes(sites[block])
            for number, own in enumerate(rows):
                weights = system.station_rows[number] @ np.vstack([kernel[own], drift])
                yield block, number, weights, truth - self.readings[number] @ weights

    def over_map(self) -> Floats:
        """Over the targets."""
        known = self.model.known
        key = (len(self.layouts), self.layouts.tobytes())
        errors = known[key] if key in known else super().over_map()
        if len(known) < _MOST_REMEMBERED:
            known[key] = errors
        return errors.copy()

    def _find_error(self) -> Floats:
        """Without noise no weights are needed: each mode's map is the basis times one solution of the system."""
        if self.estimator.noise or self.estimator.sensors is not None:
            return self.moments.error
        history = self.model.history
        targets = self.model.targets
        solutions = self.readings @ self.system.station_rows
        distinct, rows = np.unique(self.sites, return_inverse=True)

        def over(span: slice) -> Floats:
            sites = targets.sites[span]
            shares = targets.weights[span]
            error = np.zeros(len(solutions))
            for block in self._blocks(len(sites)):
                kernel = self.estimator.kernel(distinct, sites[block])
                drift = self.estimator.drift[sites[block]].T
                truth = history.modes(sites[block])
                for number, (own, solution) in enumerate(zip(rows, solutions)):
                    residuals = solution @ np.vstack([kernel[own], drift])
                    residuals -= truth
                    error[number] += (
                        np.einsum("rc,rc->c", history.observed(residuals, sites[block]), residuals) @ shares[block]
                    )
            return error

        return reduce(np.add, _in_spans(len(targets), over))

    def _find_moments(self) -> Moments:
        history = self.model.history
        targets = self.model.targets
        system = self.system
        readings = self.readings
        count, modes, stations = readings.shape

        def over(span: slice) -> tuple[Floats, Floats, Floats]:
            sites = targets.sites[span]
            shares = targets.weights[span]
            error = np.zeros(count)
            overlap = np.zeros((count, stations, stations))
            cross = np.zeros((count, stations, modes))
            for block, number, weights, residuals in self._maps(system, sites):
                observed = history.observed(residuals, sites[block])
                weighted = weights * shares[block]
                error[number] += np.einsum("rc,rc->c", observed, residuals) @ shares[block]
                overlap[number] += weighted @ weights.T
                cross[number] += weighted @ observed.T
            return error, overlap, cross

        error, overlap, cross = (reduce(np.add, parts) for parts in zip(*_in_spans(len(targets), over)))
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
