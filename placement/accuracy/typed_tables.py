"""The tables of `tables.py` for stations of several types. They keep one row for each site, whatever its type."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.lazy import lazy
from ..estimation.estimator import Estimator
from ..geostat.system import KrigingSystem
from .tables import Tables


@dataclass(frozen=True, eq=False)
class _TypedTable:
    """A square table that is worked out as it is indexed: by rows, or by rows and columns."""

    of_sites: Floats
    source: Ints
    """Each row's row in `of_sites`."""
    measuring: Floats
    """1 for each row that counts, else 0."""
    types: Ints
    shared: Floats
    """What joins each entry between two rows of one type."""
    own: Floats
    """What joins the diagonal."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.source), len(self.source)

    @lazy
    def _diagonal(self) -> Floats:
        return self.of_sites.diagonal()[self.source] * self.measuring + self.shared + self.own

    def diagonal(self) -> Floats:
        return self._diagonal

    def _row(self, row: int) -> Floats:
        values = self.of_sites[self.source[row]].take(self.source) * (self.measuring * self.measuring[row])
        if self.shared[row]:
            values[self.types == self.types[row]] += self.shared[row]
        values[row] += self.own[row]
        return values

    def _entries(self, rows: Ints, columns: Ints) -> Floats:
        values = self.of_sites[self.source[rows], self.source[columns]] * self.measuring[rows] * self.measuring[columns]
        values = values + self.shared[rows] * (self.types[rows] == self.types[columns])
        return values + self.own[rows] * (rows == columns)

    def __getitem__(self, index: Any) -> Floats:
        rows, columns = index if isinstance(index, tuple) else (index, slice(None))
        if not isinstance(columns, slice):
            return self._entries(rows, columns)
        values = np.array([self._row(row) for row in rows]) if np.ndim(rows) else self._row(rows)
        return values[..., columns]


class TypedTables:
    """What `additions.py` needs of `Tables`, with a row for each candidate: a site and a type.

    A station that does not measure the variable has no kernel, drift or covariance with anything but itself.
    """

    ridge = 0.0

    def __init__(self, tables: Tables, estimator: Estimator, candidates: Ints) -> None:
        self.count = len(candidates)
        self.sill = tables.sill
        self.slot = np.full(estimator.sites.choices, -1, np.int32)
        self.slot[candidates] = np.arange(self.count)
        self._terms = tables.drift.shape[1]
        table = self._maker(tables, estimator, candidates)
        for_terms = (0, self._terms)
        ridges, variances = (np.pad(part, for_terms) for part in estimator.own_errors(candidates))
        shared = np.pad(estimator.shared_variances(candidates), for_terms)
        nothing = np.zeros(len(ridges))
        self.kernel = table(tables.kernel, shared / estimator.sill, ridges)
        self.gram = table(tables.gram, nothing, nothing)
        if self.sill is None:
            self.weather = table(tables.weather, shared, variances)
            self.mixed = table(tables.mixed, nothing, nothing)
            self.mixed_both_ways = table(tables.mixed_both_ways, nothing, nothing)

    def _maker(
        self, tables: Tables, estimator: Estimator, candidates: Ints
    ) -> Callable[[Floats, Floats, Floats], _TypedTable]:
        for_terms = (0, self._terms)
        source = tables.rows(estimator.sites.site_of(candidates))
        measuring = np.pad(estimator.measuring(candidates), for_terms, constant_values=True).astype(float)
        types = np.pad(estimator.sites.type_of(candidates), for_terms, constant_values=-1)
        return lambda of_sites, shared, own: _TypedTable(of_sites, source, measuring, types, shared, own)

    def rows(self, layout: Ints) -> Ints:
        """Of a layout's stations, and then of the drift terms."""
        return np.append(self.slot[layout], self.count + np.arange(self._terms))

    def systems(self, layouts: Ints) -> KrigingSystem:
        """The system of each layout."""
        slots = self.slot[layouts]
        terms = self.count + np.arange(self._terms)
        return KrigingSystem.of(self.kernel[slots[:, :, None], slots[:, None]], self.kernel[slots[:, :, None], terms])
