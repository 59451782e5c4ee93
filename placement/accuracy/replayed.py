"""Errors on station records, step by step: a silent station is not read, and only real readings are scored."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.history import History
from ..core.lazy import lazy
from ..core.targets import Targets
from ..estimation.error_model import Guide
from ..estimation.estimator import Estimator
from ..geostat.system import KrigingSystem
from .moments import MomentLayouts, Moments
from .weighted import where_solved


class ReplayedErrors:
    """The errors of networks on station records, from the stations that report at each step."""

    def __init__(self, estimator: Estimator, history: History, targets: Targets) -> None:
        assert history.known is not None and history.times is not None
        self.estimator = estimator
        self.targets = targets
        self.known = history.known
        self.values = history.values
        self.means = estimator.means_at(np.arange(len(estimator.sites)), history.times)
        if estimator.mean is None:  # what ordinary kriging shows at a step without readings
            self.means += history.values.mean()
        self.map_errors: dict[bytes, float] = {}
        self.left_out_errors: dict[bytes, float] = {}
        """The errors of the layouts so far are kept, since a check asks for the same ones several times."""

    def of(self, layouts: Ints) -> "_ReplayedLayouts":
        return _ReplayedLayouts(self, layouts)

    @property
    def guide(self) -> Guide | None:
        return None

    def departures(self, layout: Ints) -> Floats:
        """Steps x stations, with NaN where one is silent."""
        return np.where(self.known[:, layout], self.values[:, layout] - self.means[:, layout], np.nan)

    def replay(
        self, layout: Ints, system: KrigingSystem, sites: Ints, readings: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """The filled departures, their weights at the sites, and the misses there: zero where nothing was read."""
        weights = system.weights(self.estimator.kernel(layout, sites), self.estimator.drift[sites])
        if readings is None:
            readings = system.with_weak_trend().filled(self.departures(layout))
        estimates = readings @ weights
        estimates += self.means.take(sites, axis=1)
        if self.estimator.never_negative:
            np.maximum(estimates, 0, out=estimates)
        misses = np.subtract(self.values.take(sites, axis=1), estimates, out=estimates)
        return readings, weights, np.multiply(misses, self.known.take(sites, axis=1), out=misses)

    @lazy
    def counts(self) -> Ints:
        """The readings at each site."""
        return self.known.sum(axis=0)

    def mean_misses(self, layout: Ints) -> Floats:
        """Average each target's readings less their estimates. A target that does not count has NaN."""
        means = np.full(len(self.estimator.sites), np.nan)
        sites = self.scored(layout)[0]
        sites = sites[self.counts[sites] > 0]
        misses = self.replay(layout, self.estimator.systems(layout[None]).network(0), sites)[2]
        means[sites] = misses.sum(axis=0) / self.counts[sites]
        return means[self.targets.sites]

    def scored(self, layout: Ints) -> tuple[Ints, Floats]:
        """The targets that count for a layout, and the weight of one reading at each."""
        sites = self.targets.sites
        weights = self.targets.weights
        if self.estimator.sites.scores_closed:
            closed = ~np.isin(sites, layout)
            sites = sites[closed]
            weights = weights[closed]
        return sites, weights / max(float(weights @ self.counts[sites]), 1e-300)


class _ReplayedLayouts(MomentLayouts):
    def __init__(self, model: ReplayedErrors, layouts: Ints) -> None:
        super().__init__(model.estimator, layouts)
        self._model = model

    def _map_error(self, number: int, readings: Floats | None = None) -> float:
        model = self._model
        layout = self.layouts[number]
        key = layout.astype(np.int64).tobytes()
        if key not in model.map_errors:
            error = np.inf
            if self.system.solved[number]:
                sites, shares = model.scored(layout)
                misses = model.replay(layout, self.system.network(number), sites, readings)[2]
                error = float(np.einsum("tc,tc->c", misses, misses) @ shares)
            model.map_errors[key] = error
        return model.map_errors[key]

    def over_map(self) -> Floats:
        return np.array([self._map_error(number) for number in range(len(self.layouts))])

    def _find_moments(self) -> Moments:
        """An outage takes stations from the filled readings, so a gap keeps what the lost stations told of it."""
        model = self._model
        count, stations = self.layouts.shape
        error = np.zeros(count)
        overlap, cross, second = np.zeros((3, count, stations, stations))
        for number in np.flatnonzero(self.system.solved).tolist():
            sites, shares = model.scored(self.layouts[number])
            readings, weights, misses = model.replay(self.layouts[number], self.system.network(number), sites)
            error[number] = np.einsum("tc,tc->c", misses, misses) @ shares
            overlap[number] = weights * (shares * model.counts[sites]) @ weights.T
            cross[number] = weights * shares @ misses.T @ readings
            second[number] = readings.T @ readings / len(readings)
        return Moments(error, overlap, cross, second)

    def at_sites(self, sites: Ints) -> Floats:
        model = self._model
        errors = np.zeros((len(self.layouts), len(sites)))
        for number in np.flatnonzero(self.system.solved).tolist():
            misses = model.replay(self.layouts[number], self.system.network(number), sites)[2]
            errors[number] = np.einsum("tc,tc->c", misses, misses) / np.maximum(model.counts[sites], 1)
        return where_solved(errors, self.system.solved)

    def _left_out_error(self, number: int) -> float:
        model = self._model
        layout = self.layouts[number]
        key = layout.astype(np.int64).tobytes()
        if key not in model.left_out_errors:
            residuals: Floats = np.empty(0)
            if self.system.solved[number]:
                readings, residuals, _ = (
                    self.system.network(number).with_weak_trend().left_out(model.departures(layout))
                )
                if model.estimator.sites.scores_closed:  # the error at all stations needs the other part next
                    self._map_error(number, readings)
            residuals = residuals[np.isfinite(residuals)]
            model.left_out_errors[key] = float(np.mean(residuals**2)) if len(residuals) else np.inf
        return model.left_out_errors[key]

    def leave_one_out(self) -> Floats:
        return np.array([self._left_out_error(number) for number in range(len(self.layouts))])
