"""Everything that objectives need to know about a study."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import note
from ..core.geometry import extent, parse_distance
from ..core.threads import blocks
from ..interpolation.anomaly import AnomalyKriging
from ..interpolation.base import BuiltIn, Interpolator
from ..interpolation.kernel_method import KernelMethod
from ..interpolation.kriging import Kriging
from ..interpolation.spread import even_sample
from .embedding import Embedding
from .history import History
from .lattice import Lattice
from .sites import Network, Sites

if TYPE_CHECKING:
    from .shortcut import Shortcut


@dataclass(frozen=True, eq=False)
class Problem:
    """The sites, their history, and the interpolator that will turn a network's readings into maps."""

    sites: Sites
    history: History
    interpolator: Interpolator
    """With every free parameter fixed."""
    unit: str = ""
    """The unit of errors."""
    seed: int = 0
    stations: int = 20
    """A typical number of stations in the layouts to come."""
    sample: tuple[Ints, Floats] | None = None
    """The cells that stand in for the whole map, and their weights, when not all are scored."""
    searching: bool = False
    """Whether scores only steer the search, so that a quick estimate will do."""
    shortcut: "Shortcut | None" = None
    """While searching, what estimates map errors on unseen weather. None for final scores."""
    variogram: str = "exponential"
    """For objectives that need kriging beside another interpolator."""
    _embedding: Embedding = field(default=cast(Embedding, None), repr=False)

    def __post_init__(self) -> None:
        kept = self._embedding
        if kept is None or kept.sites is not self.sites or kept.interpolator is not self.interpolator:
            object.__setattr__(self, "_embedding", Embedding(self.sites, self.interpolator))

    @classmethod
    def settle(cls, sites: Sites, history: History, interpolator: Interpolator, **settings: Any) -> "Problem":
        """The problem in which the interpolator's free parameters are fitted to this history, once."""
        problem = cls(sites, replace(history, means=None), interpolator, **settings)
        cells = np.arange(sites.cells)
        if isinstance(interpolator, AnomalyKriging):
            groups = [np.flatnonzero(history.variable == v) for v in range(history.variable.max() + 1)]
            means = np.array([history.values[rows[0] : rows[-1] + 1].mean(axis=0, dtype=float) for rows in groups])
            history = replace(history, means=means)
            learner = AnomalyKriging(interpolator.variogram, interpolator.shrinkage, problem.stations)
            fields = history.values
            if len(means) > 1:
                fields = np.empty_like(fields)
                for row, variable in enumerate(history.variable):
                    fields[row] = history.values[row] - means[variable]
            return replace(problem, history=history, interpolator=learner.settled(sites.points, fields))
        if isinstance(interpolator, BuiltIn):
            some = np.union1d(even_sample(sites.points[cells], 1500, np.random.default_rng(0)), problem.corners)
            fields = history.values[:, some] * np.sqrt(history.weights * len(history.weights))[:, None]
            return replace(
                problem, interpolator=interpolator.for_network(problem.columns[some], fields, problem.stations)
            )
        return problem

    def on(self, history: History) -> "Problem":
        """The same fitted interpolator, judged on other steps."""
        return replace(self, history=replace(history, means=self.history.means), shortcut=None)

    def thinned(self, most: int) -> "Problem":
        """The same, with an even sample of at most this many cells standing in for the map."""
        if len(self.targets) <= most:
            return self
        rng = np.random.default_rng([self.seed, most])
        drawn = even_sample(self.sites.points[self.targets], most, rng, self.target_weights)
        chosen, repeats = np.unique(drawn, return_counts=True)
        return replace(self, sample=(self.targets[chosen], repeats / most))

    @cached_property
    def unaided(self) -> "Problem":
        """The same without the shortcut, so that errors are those of the history itself."""
        return replace(self, shortcut=None) if self.shortcut is not None else self

    @cached_property
    def targets(self) -> Ints:
        """The cells at which the map is scored."""
        return np.flatnonzero(self.sites.weight) if self.sample is None else self.sample[0]

    @cached_property
    def target_weights(self) -> Floats:
        """Their shares of the map."""
        return self.sites.weight[self.targets] if self.sample is None else self.sample[1]

    @property
    def columns(self) -> Floats:
        """Each site as the interpolator takes it."""
        return self._embedding.columns

    @property
    def method(self) -> KernelMethod | None:
        """The interpolator, if it has closed forms."""
        return self.interpolator if isinstance(self.interpolator, KernelMethod) else None

    def places(self, sites: Ints) -> Floats:
        """Some sites as the kernel takes them."""
        return self._embedding.places(sites)

    @property
    def drift(self) -> Floats:
        """The drift terms, sites x terms."""
        return self._embedding.drift

    @property
    def lattice(self) -> Lattice | None:
        """The kernel's look-up table, on a regular grid."""
        return self._embedding.lattice

    @cached_property
    def mean_kernel(self) -> float:
        """The kernel between a cell and itself, averaged over the map."""
        assert self.method is not None
        own = [self.method.own_kernel(self.places(self.targets[part])) for part in blocks(len(self.targets), 50_000)]
        return float(np.concatenate(own) @ self.target_weights)

    def kernel(self, a: Ints, b: Ints) -> Floats:
        """The kernel between two sets of sites."""
        assert self.method is not None
        if self.lattice is not None and self.lattice.holds(a) and self.lattice.holds(b):
            return self.lattice.table.take(self.lattice.starts[a][:, None] + self.lattice.offsets[b])
        return self.method.kernel(self.places(a), self.places(b))

    @cached_property
    def size(self) -> float:
        """The longer side of the area."""
        return extent(self.sites.points[: self.sites.cells])

    @cached_property
    def kriged(self) -> "Problem":
        """This problem if its interpolator is kriging, else the same with ordinary kriging."""
        if isinstance(self.interpolator, Kriging):
            return self
        fitted = Problem.settle(self.sites, self.history, Kriging(self.variogram))
        twin = replace(self, interpolator=fitted.interpolator, shortcut=None)
        return twin if self.shortcut is None else self.shortcut.moved_to(twin)

    @property
    def error_guide(self) -> Callable[[Ints], Floats | None] | None:
        """While searching with kriging or a spline: the change in expected map error on adding each candidate."""
        return None if self.shortcut is None or self.method is None else self.shortcut.tables.with_each

    @property
    def variance_guide(self) -> Callable[[Ints], Floats | None] | None:
        """While searching: the change in mean kriging variance on adding each candidate."""
        shortcut = self.kriged.shortcut
        return None if shortcut is None else partial(shortcut.tables.with_each, variance=True)

    @cached_property
    def corners(self) -> Ints:
        """The cells at, or nearest to, the south-west, south-east, north-west and north-east corner."""
        row, col = self.sites.row[: self.sites.cells], self.sites.col[: self.sites.cells]
        plane = self.sites.points[: self.sites.cells, :2]
        step = np.round(np.ptp(plane, axis=0) / np.maximum([np.ptp(col), np.ptp(row)], 1) / self.size, 9)
        ends = self.sites.corner_cells
        return np.array([np.hypot((col - c) * step[0], (row - r) * step[1]).argmin() for r, c in ends])

    @cached_property
    def blank_error(self) -> float:
        """The mean squared error of a map without stations, which can only show the long-run mean."""
        history = self.history
        values = history.departures(self.targets[:: len(self.targets) // 2000 + 1])
        for variable in np.unique(history.variable):
            values[history.variable == variable] -= values[history.variable == variable].mean()
        return float(history.weights @ (values**2).mean(axis=1))

    def network(self, layout: Ints) -> Network:
        """One layout's stations."""
        sites = self.sites
        height = None if sites.elevation is None else sites.elevation[layout]
        values = self.history.values[:, layout].astype(float)
        return Network(sites.x[layout], sites.y[layout], sites.points[layout], height, sites.existing[layout], values)

    def distance(self, text: str | float, setting: str) -> float:
        """A distance such as `2km`, in the unit of `sites.points`."""
        if not self.sites.metric and str(text).strip()[-1:].isalpha():
            note(f"The grid does not state the unit of its coordinates; for the {setting} they were taken as metres.")
        return parse_distance(text, setting)

    def note(self, message: str) -> None:
        """Add a remark to the run's notes, which the report shows."""
        note(message)
