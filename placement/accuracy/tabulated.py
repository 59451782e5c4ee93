"""Expected errors of kriging and splines, from sums over the map that are worked out once for each pair of sites.

With them, a layout's expected map error costs nothing per cell or per time step. The notation: K is the kernel, F the
drift terms, the basis both together, S the covariance of the weather to expect, and <.,.> a weighted mean over the
targets.
"""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.lazy import lazy
from ..core.targets import Targets
from ..estimation.covariance import ExpectedCovariance
from ..estimation.error_model import Guide, LayoutErrors
from ..estimation.estimator import Estimator
from ..estimation.weights import KernelWeights
from ..geostat.system import KrigingSystem
from .additions import AdditionGuide
from .combined import StackedLayouts
from .moments import KernelLayouts, Moments, OutageMoments
from .tables import Tables
from .truth import Modelled
from .typed_tables import TypedTables
from .weighted import WeightedErrors


def guide_on(tables: Tables, estimator: Estimator, candidates: Ints) -> Guide:
    return AdditionGuide(tables if estimator.sensors is None else TypedTables(tables, estimator, candidates))


class TabulatedErrors:
    """An error model for layouts among some candidates. Without those, each layout tabulates its own sites."""

    def __init__(
        self, estimator: Estimator, covariance: ExpectedCovariance, targets: Targets, candidates: Ints | None
    ) -> None:
        self.covariance = covariance
        self.weighted = WeightedErrors(KernelWeights(estimator), Modelled(covariance), targets, estimator)
        self.tables: Tables | None = None
        self.guide: Guide | None = None
        if candidates is not None:
            sites = candidates if estimator.sensors is None else np.unique(estimator.sites.site_of(candidates))
            self.tables = Tables.over(estimator, covariance, targets, sites)
            self.guide = guide_on(self.tables, estimator, candidates)

    def of(self, layouts: Ints) -> LayoutErrors:
        if self.tables is None and len(layouts) > 1:
            return StackedLayouts([_TabulatedLayouts(self, layout[None]) for layout in layouts])
        return _TabulatedLayouts(self, layouts)


class _TabulatedLayouts(KernelLayouts):
    def __init__(self, model: TabulatedErrors, layouts: Ints) -> None:
        super().__init__(model.weighted, layouts)
        self._model = model

    @lazy
    def _tables(self) -> Tables:
        model = self._model
        return model.tables or Tables.over(
            self.estimator, model.covariance, model.weighted.targets, np.unique(self.sites)
        )

    @lazy
    def _rows(self) -> Ints:
        return self._tables.rows(self.sites)

    @lazy
    def _gram(self) -> Floats:
        return _pairs(self._tables.gram, self._rows, self._rows)

    def _find_system(self) -> KrigingSystem:
        tables = self._model.tables
        if tables is None:
            return super()._find_system()
        if self.estimator.sensors is None:
            return tables.systems(self.layouts)
        slots = self._rows[:, : self.layouts.shape[1]]
        return self.estimator.system_of(self.layouts, _pairs(tables.kernel, slots, slots))

    def _find_overlap(self) -> Floats:
        weights = self.system.station_rows
        return weights @ self._gram @ weights.transpose(0, 2, 1)

    def _find_moments(self) -> Moments:
        tables = self._tables
        rows = self._rows
        slots = rows[:, : self.layouts.shape[1]]
        overlap = self._find_overlap()
        linear = self.system.station_rows @ _pairs(tables.mixed, rows, slots)
        readings = _pairs(tables.weather, slots, slots)
        error = tables.mean_variance - 2 * np.einsum("bii->b", linear) + np.einsum("bij,bij->b", overlap, readings)
        moments = Moments(error, overlap, linear - overlap @ readings, readings)
        if self.estimator.sensors is None:  # the tables hold the noise
            return moments
        return moments.with_errors(self.estimator.reading_errors(self.layouts))

    @lazy
    def _error(self) -> Floats:
        """On weather with its own covariance, the error of kriging is its variance."""
        if (sill := self._tables.sill) is None:
            return self.moments.error
        return self._tables.mean_variance - sill * np.einsum("bij,bij->b", self.system.inverse, self._gram)

    @lazy
    def _outage_moments(self) -> OutageMoments:
        """On weather with the kernel's own covariance, the error is uncorrelated with each leave-one-out residual."""
        if (sill := self._tables.sill) is None:
            return super()._outage_moments
        block = self.system.station_block
        return OutageMoments(self._find_overlap(), sill * block, np.zeros(block.shape))


def _pairs(table: Floats, rows: Ints, columns: Ints) -> Floats:
    return table.take(rows[:, :, None] * table.shape[1] + columns[:, None, :])
