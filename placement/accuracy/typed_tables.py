"""The tables of `tables.py` for stations of several types. They keep one row for each site, whatever its type."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..estimation.estimator import Estimator
from ..geostat.system import KrigingSystem
from .tables import Tables


@dataclass(frozen=True, eq=False)
class _TypedTable:
    """A square table that is worked out as it is indexed: by rows, or by rows and columns."""

    source: Ints
    """Each row's row in `of_sites`."""
    measuring: Floats
    """1 for each row that counts, else 0."""
    types: Ints
    of_sites: Floats
    shared: Floats
    """What joins each entry between two rows of one type."""
    own: Floats
    """What joins the diagonal."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.source), len(self.source)

    def diagonal(self) -> Floats:
        return self.of_sites.diagonal()[self.source] * self.measuring + self.shared + self.own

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
        self._terms = self.count + np.arange(tables.drift.shape[1])
        for_terms = (0, len(self._terms))
        table = partial(
            _TypedTable,
            tables.rows(estimator.sites.site_of(candidates)),
            np.pad(estimator.measuring(candidates), for_terms, constant_values=True).astype(float),
            np.pad(estimator.sites.type_of(candidates), for_terms, constant_values=-1),
        )
        ridges, variances = (np.pad(part, for_terms) for part in estimator.own_errors(candidates))
        shared = np.pad(estimator.shared_variances(candidates), for_terms)
        nothing = np.zeros(len(ridges))
        self.kernel = table(tables.kernel, shared / estimator.sill, ridges)
        self.gram = table(tables.gram, nothing, nothing)
        if self.sill is None:
            self.weather = table(tables.weather, shared, variances)
            self.mixed = table(tables.mixed, nothing, nothing)
            self.mixed_both_ways = table(tables.mixed_both_ways, nothing, nothing)

    def rows(self, layout: Ints) -> Ints:
        return np.append(self.slot[layout], self._terms)

    def systems(self, layouts: Ints) -> KrigingSystem:
        slots = self.slot[layouts]
        rows = slots[:, :, None]
        return KrigingSystem.of(self.kernel[rows, slots[:, None]], self.kernel[rows, self._terms])
