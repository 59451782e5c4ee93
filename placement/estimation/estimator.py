"""An interpolator with its parameters fixed, on the sites of a study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.history import History
from ..core.lazy import lazy
from ..core.observations import WeightedBackground
from ..core.sites import Sites
from ..core.threads import blocks
from ..geostat.sampling import even_sample
from ..geostat.system import KrigingSystem
from ..interpolation.anomaly import AnomalyKriging
from ..interpolation.base import BuiltIn, Interpolator, learns_mean, least_stations, with_elevation
from ..interpolation.kernel_method import KernelMethod
from ..interpolation.kriging import Kriging
from ..interpolation.record_kriging import RecordKriging
from .lattice import Lattice
from .sensors import Sensors

_MOST_KEPT = 10_000_000
_FITTED_CELLS = 1500
_SIZE_CLASSES = {range(6, 57): 20, range(57, 227): 80}  # chosen, not fitted


def size_class(stations: int, places: int) -> int:
    """The size that a learnt covariance is tuned for, where there are so many places.

    A closer match gains nothing. This way, a count mostly gets one model, whether it is planned alone or in a range.
    """
    for counts, size in _SIZE_CLASSES.items():
        if stations in counts and stations < places:
            return min(size, max(1, 3 * places // 4))
    return stations


@dataclass(frozen=True, eq=False)
class Reliability:
    """How often a station at each site reports, where records show that some are silent at times."""

    availability: Floats
    """The share of the steps at which it will report."""
    outage_noise: Floats
    """The noise that would cost it as much of its worth as its outages do, in units of the kernel."""

    def padded(self, sites: int) -> "Reliability":
        """Extend it to this many sites. A station at a further site always reports."""
        further = (0, sites - len(self.availability))
        return Reliability(np.pad(self.availability, further, constant_values=1), np.pad(self.outage_noise, further))


@dataclass(frozen=True, eq=False)
class Estimator:
    """What turns the readings of one variable into a map. It is costly on a large grid, so problems share it."""

    sites: Sites
    interpolator: Interpolator
    noise: float = 0.0
    """The standard deviation of a reading's error."""
    sensors: Sensors | None = None
    """Where stations have types, these replace `noise`. The interpolator is then kriging from all stations."""
    outages: Reliability | None = None
    """The outages are None where every station reports at every step."""
    never_negative: bool = False
    usual: Floats | None = None
    """A mean field that an interpolator without one of its own is given, so that it maps the departures from it."""
    background: WeightedBackground | None = None
    """Beside station records: what the means follow at the recorded stations, which are the sites after the cells."""

    @classmethod
    def fit(
        cls,
        sites: Sites,
        fields: Floats,
        interpolator: Interpolator,
        stations: int,
        noise: float,
        sensors: Sensors | None = None,
    ) -> "Estimator":
        """Fix the free parameters to suit these fields (one a row) and networks of about this many stations."""
        if isinstance(interpolator, AnomalyKriging):
            learner = AnomalyKriging(interpolator.variogram, interpolator.shrinkage, size_class(stations, len(sites)))
            interpolator = learner.settled(sites.points, fields, sites.terrain)
        elif isinstance(interpolator, BuiltIn):
            some = even_sample(sites.points[: sites.cells], _FITTED_CELLS, np.random.default_rng(0))
            some = np.union1d(some, sites.corners)
            columns = with_elevation(interpolator, sites.points, sites.elevation)
            interpolator = interpolator.for_network(columns[some], fields[:, some].astype(float), stations)
        if isinstance(interpolator, BuiltIn):
            interpolator = interpolator.with_noise(noise)
        return cls(sites, interpolator, noise, sensors)

    @property
    def method(self) -> KernelMethod:
        """The interpolator, when it is known to have a kernel."""
        assert isinstance(self.interpolator, KernelMethod)
        return self.interpolator

    @property
    def without_types(self) -> "Estimator":
        """This estimator takes all stations to read the variable, without error."""
        return self if self.sensors is None else replace(self, sensors=None)

    @property
    def least_stations(self) -> int:
        """The smallest network that gives a map."""
        return least_stations(self.interpolator)

    @lazy
    def columns(self) -> Floats:
        """Each site as the interpolator takes it."""
        return with_elevation(self.interpolator, self.sites.points, self.sites.elevation)

    @lazy
    def _places(self) -> Floats | None:
        width = self.method.embed_some(self.columns, np.zeros(1, int)).size
        if len(self.sites) * width > _MOST_KEPT:
            return None
        return self.method.embed_some(self.columns, np.arange(len(self.sites)))

    def places(self, sites: Ints) -> Floats:
        """Some sites as the kernel takes them."""
        if self._places is not None:
            return self._places.take(sites, axis=0)
        return self.method.embed_some(self.columns, sites.ravel()).reshape(*sites.shape, -1)

    def _at_every_site(self, term: Callable[[Floats], Floats]) -> Floats:
        parts = (np.arange(part.start, part.stop) for part in blocks(len(self.sites), 50_000))
        return np.concatenate([term(self.places(part)).copy() for part in parts])

    @lazy
    def drift(self) -> Floats:
        """The drift terms, sites x terms."""
        return self._at_every_site(self.method.drift)

    @lazy
    def mean(self) -> Floats | None:
        """The field from which the interpolator measures departures, if it has learnt one."""
        return self._at_every_site(self.method.offset) if learns_mean(self.interpolator) else self.usual

    def means_at(self, sites: Ints, times: Sequence[str]) -> Floats:
        """The means from which departures are measured, as steps x sites."""
        if self.usual is not None:
            return np.tile(self.usual[sites], (len(times), 1))
        if self.background is None or not self.background.weight or not isinstance(self.interpolator, RecordKriging):
            return self.method.means_at(self.places(sites), times)
        weighted = self.background.at(times)
        station = sites - self.sites.cells
        recorded = (station >= 0) & (station < weighted.shape[1])
        means = np.empty((len(times), len(sites)))
        means[:, recorded] = self.interpolator.means_at(
            self.places(sites[recorded]), times, weighted[:, station[recorded]]
        )
        means[:, ~recorded] = self.interpolator.means_at(self.places(sites[~recorded]), times)
        return means

    @lazy
    def reliability(self) -> Reliability:
        return self.outages or Reliability(np.ones(len(self.sites)), np.zeros(len(self.sites)))

    @lazy
    def lattice(self) -> Lattice | None:
        """The kernel's look-up table, on a regular grid."""
        return Lattice.of(self.sites, self.interpolator) if isinstance(self.interpolator, KernelMethod) else None

    def kernel(self, a: Ints, b: Ints) -> Floats:
        """The kernel between two sets of sites."""
        if self.lattice is not None and self.lattice.holds(a) and self.lattice.holds(b):
            return self.lattice.table.take(self.lattice.starts[a][:, None] + self.lattice.offsets[b])
        return self.method.kernel(self.places(a), self.places(b))

    @property
    def sill(self) -> float:
        """The variance for which a value of 1 in the kernel of kriging stands."""
        assert isinstance(self.interpolator, Kriging)
        return self.interpolator.sill

    def measuring(self, stations: Ints) -> Bools:
        """Which stations of some layouts read this variable."""
        if self.sensors is None:
            return np.ones(stations.shape, bool)
        return self.sensors.measures[self.sites.type_of(stations)]

    def own_errors(self, stations: Ints) -> tuple[Floats, Floats]:
        """What each station adds to the system's diagonal, and the variance of the error that it shares with no other.

        One that does not read the variable adds 1, so that the system keeps a solution. Outages count as noise.
        """
        if self.sensors is None:
            ridges, variances = np.full(stations.shape, self.method.ridge), np.full(stations.shape, self.noise**2)
        else:
            variances = self.sensors.own[self.sites.type_of(stations)]
            ridges = np.where(self.measuring(stations), variances / self.sill, 1)
        if self.outages is None:
            return ridges, variances
        noise = self.outages.outage_noise[self.sites.site_of(stations)]
        return ridges + noise, variances + noise * self.sill

    def shared_variances(self, stations: Ints) -> Floats:
        """The variance of the error that each station shares with all of its type."""
        if self.sensors is None:
            return np.zeros(stations.shape)
        return self.sensors.shared_bias[self.sites.type_of(stations)]

    def shared_errors(self, a: Ints, b: Ints) -> Floats:
        """The covariance of those errors between two sets of stations, which may be stacks."""
        same_type = self.sites.type_of(a)[..., :, None] == self.sites.type_of(b)[..., None, :]
        return same_type * self.shared_variances(a)[..., :, None]

    def reading_errors(self, layouts: Ints) -> Floats:
        """The covariance of the errors of each layout's readings."""
        if self.sensors is None:
            return self.noise**2 * np.eye(layouts.shape[-1])
        return self.shared_errors(layouts, layouts) + self.own_errors(layouts)[1][..., None] * np.eye(layouts.shape[-1])

    def noise_in(self, layouts: Ints, weights: Floats) -> Floats:
        """What those errors add to the squared error of estimates with these weights, as stations x estimates."""
        if self.sensors is None:
            return self.noise**2 * np.einsum("...sc,...sc->...c", weights, weights)
        return (weights * (self.reading_errors(layouts) @ weights)).sum(axis=-2)

    def system_of(self, layouts: Ints, among: Floats) -> KrigingSystem:
        """Build the systems from the sites' kernel. A station that does not read the variable gets no weight."""
        drift = self.drift[self.sites.site_of(layouts)]
        if self.sensors is None:
            return KrigingSystem.of(among, drift, self.method.ridge)
        measuring = self.measuring(layouts)
        own = np.arange(layouts.shape[1])
        among = among * (measuring[:, :, None] & measuring[:, None]) + self.shared_errors(layouts, layouts) / self.sill
        among[:, own, own] += self.own_errors(layouts)[0]
        system = KrigingSystem.of(among, drift * measuring[:, :, None])
        system.inverse[:, own, own] *= measuring
        return system

    def systems(self, layouts: Ints) -> KrigingSystem:
        """The system of each of some equally large layouts."""
        if self.sensors is not None:
            return self.system_of(layouts, np.array([self.kernel(own, own) for own in self.sites.site_of(layouts)]))
        lattice = self.lattice
        if lattice is None or not lattice.holds(layouts):
            return self.method.systems(self.places(layouts))
        rows, columns = lattice.starts.take(layouts), lattice.offsets.take(layouts)
        return KrigingSystem.from_table(lattice.table, rows, columns, self.drift[layouts], self.method.ridge)


def with_means(history: History, estimators: tuple[Estimator, ...]) -> History:
    """The history as departures from the estimators' mean fields, if they have learnt any."""
    means = [estimator.mean for estimator in estimators if estimator.mean is not None]
    return replace(history, means=np.array(means) if means else None)
