"""How the expected map error changes on adding each candidate to a network. `tabulated.py` has the notation.

For a candidate c, let g be the kernel with c that the present stations leave unexplained, and e the present error. By
`geostat/updates.py`, four numbers give the change: g(c), <g, g>, the variance of e(c), and <g, cov(e, e(c))>. Finding
them costs stations² x candidates. Updating them when one station joins or leaves costs stations x candidates.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..estimation.error_model import Guide
from ..geostat.kernels import SINGULAR
from ..geostat.system import column_dots
from ..geostat.updates import LEAST_UNEXPLAINED, Update, error_change, own_error_change
from .conditional_tables import ConditionalTables
from .tables import Tables
from .typed_tables import TypedTables

GuideTables = Tables | TypedTables | ConditionalTables
_UNEXPLAINED, _REACH, _VARIANCE, _GAIN = range(4)
"""The rows of the four numbers, in the order above."""
_KERNEL, _GRAM, _WEATHER, _MIXED = range(4)  # the order of the tables in `_TableRows`
_LEAST_PIVOT = 1e-5  # of a station's own kernel value; an update with a smaller one would lose too many digits
_MOST_UPDATES = 150  # before rounding errors are cleared
_SPARE_ROWS = 8


class _TableRows:
    """The rows of the four tables at one network. A network that differs in few places copies only those."""

    def __init__(self, tables: GuideTables) -> None:
        self._tables = [tables.kernel, tables.gram]
        if tables.sill is None:
            self._tables += [tables.weather, tables.mixed_both_ways]
        self._held = np.empty(0, dtype=int)
        self._copies = np.empty((len(self._tables), 0, tables.kernel.shape[1]))

    def at(self, rows: Ints) -> Floats:
        """These rows of each table, as tables x rows x candidates. They are valid until the next call."""
        if len(rows) > len(self._held):
            self._held = np.full(len(rows) + _SPARE_ROWS, -1)
            self._copies = np.empty((len(self._tables), len(self._held), self._copies.shape[2]))
        for place in np.flatnonzero(self._held[: len(rows)] != rows).tolist():
            for copy, table in zip(self._copies, self._tables):
                copy[place] = table[rows[place]]
        self._held[: len(rows)] = rows
        return self._copies[:, : len(rows)]


def _shifted_sums(tables: Floats, rows: Ints, update: Update, sums: Floats) -> Floats:
    """The four numbers after a move."""
    inverse, pull, scale = update
    count = sums.shape[1]
    kernel = tables[_KERNEL]
    gram = tables[_GRAM]
    pulled = pull @ tables
    sums = sums.copy()
    u = pulled[_KERNEL, :count]
    gram_u = pulled[_GRAM]
    step = scale * u
    weights_u = inverse @ gram_u[rows]
    energy = pull @ gram_u[rows]  # <u, u>
    overlap = (gram_u - weights_u @ kernel)[:count]
    new_overlap = overlap + step * energy
    sums[_UNEXPLAINED] += step * u
    sums[_REACH] += step * (overlap + new_overlap)
    if len(sums) > _VARIANCE:
        weather = tables[_WEATHER]
        weather_r = pulled[_WEATHER]
        mixed_u = pulled[_MIXED]
        weights_r = inverse @ weather_r[rows]
        variance = pull @ weather_r[rows]  # of r
        joint = pull @ mixed_u[rows] / 2 - weights_r @ gram_u[rows]  # <u, cov(e, r)>
        mixed_u -= weights_u @ weather + weights_r @ gram
        covariance = (weather_r - weights_r @ kernel)[:count]
        mixed = (mixed_u - (inverse @ mixed_u[rows]) @ kernel)[:count]
        new_covariance = covariance + step * variance
        sums[_VARIANCE] += step * (covariance + new_covariance)
        sums[_GAIN] += scale * new_overlap * new_covariance + step * (mixed + step * joint)
    return sums


@dataclass(frozen=True, eq=False)
class TabulatedNetwork:
    """One network among the candidates of some tables, and what each candidate would add to it."""

    tables: GuideTables
    table_rows: _TableRows
    rows: Ints
    """The tables' rows of its stations and of the drift terms, in any order."""
    inverse: Floats
    sums: Floats
    """The four numbers x candidates. The first two suffice where the weather has the kernel's own covariance."""
    updates: int = 0

    @classmethod
    def of(cls, tables: GuideTables, layout: Ints, table_rows: _TableRows | None = None) -> "TabulatedNetwork | None":
        """Work out a network afresh. It is None if its system has no solution."""
        system = tables.systems(layout[None])
        rows = tables.rows(layout)
        if not system.solved[0]:
            return None
        inverse = system.inverse[0]
        count = tables.count
        kernel = tables.kernel[rows, :count]
        gram = tables.gram[rows]
        solutions = inverse @ kernel
        overlaps = gram[:, :count] - gram[:, rows] @ solutions
        sums = [
            tables.kernel.diagonal()[:count] + tables.ridge - column_dots(solutions, kernel),
            tables.gram.diagonal()[:count] - column_dots(solutions, gram[:, :count] + overlaps),
        ]
        if tables.sill is None:
            weather = tables.weather[rows]
            mixed = tables.mixed_both_ways[rows]
            covariances = weather[:, :count] - weather[:, rows] @ solutions
            sums.append(tables.weather.diagonal()[:count] - column_dots(solutions, weather[:, :count] + covariances))
            gain = tables.mixed.diagonal()[:count] - column_dots(inverse @ overlaps, covariances)
            sums.append(gain - column_dots(solutions, mixed[:, :count] - mixed[:, rows] @ solutions / 2))
        return cls(tables, table_rows or _TableRows(tables), rows, inverse, np.array(sums))

    def _shifted(self, rows: Ints, update: Update) -> "TabulatedNetwork":
        sums = _shifted_sums(self.table_rows.at(rows), rows, update, self.sums)
        return TabulatedNetwork(self.tables, self.table_rows, rows, update.applied(), sums, self.updates + 1)

    def with_station(self, row: int) -> "TabulatedNetwork | None":
        """The network with one more station; None where an update would not be accurate."""
        unexplained = self.sums[_UNEXPLAINED, row]
        if not unexplained > _LEAST_PIVOT * abs(self.tables.kernel[row, row]):
            return None
        update = Update.joining(self.inverse, self.tables.kernel[self.rows, row], unexplained)
        return self._shifted(np.append(self.rows, row), update)

    def without_station(self, row: int) -> "TabulatedNetwork | None":
        """The network less one station; None where an update would not be accurate, or the rest have no solution."""
        place = int((self.rows == row).argmax())
        pivot = self.inverse[place, place]
        if not SINGULAR / _LEAST_PIVOT < pivot * abs(self.tables.kernel[row, row]) < 1 / _LEAST_PIVOT:
            return None
        shifted = self._shifted(self.rows, Update.leaving(self.inverse, place))
        kept = np.arange(len(self.rows) - 1)
        kept[place : place + 1] = len(kept)  # the last row fills the gap, so that the others stay in place
        inverse = shifted.inverse.take(kept, axis=0).take(kept, axis=1)
        return TabulatedNetwork(self.tables, self.table_rows, self.rows[kept], inverse, shifted.sums, shifted.updates)

    @property
    def unexplained(self) -> Floats:
        """What the stations leave unknown of a reading at each candidate, in units of the kernel."""
        return self.sums[_UNEXPLAINED]

    def changes(self) -> Floats:
        """The change in the expected error on adding each candidate; infinite for those that cannot join."""
        sums = self.sums
        sill = self.tables.sill
        unexplained = np.maximum(sums[_UNEXPLAINED], LEAST_UNEXPLAINED)
        if sill is None:
            changes = error_change(-1 / unexplained, sums[_REACH], sums[_VARIANCE], sums[_GAIN])
        else:
            changes = sill * own_error_change(-1 / unexplained, sums[_REACH])
        changes[unexplained <= LEAST_UNEXPLAINED] = np.inf
        changes[self.rows[self.rows < len(changes)]] = np.inf
        return changes


class _Follower:
    """Each network is an update of a recent one. A station that is taken out and put back costs one update."""

    def __init__(self, tables: GuideTables) -> None:
        self._tables = tables
        self._table_rows = _TableRows(tables)
        self._recent: list[tuple[set[int], TabulatedNetwork]] = []

    def network(self, layout: Ints) -> TabulatedNetwork | None:
        wanted = set(self._tables.slot[layout].tolist())
        network = self._updated(wanted) or TabulatedNetwork.of(self._tables, layout, self._table_rows)
        if network is not None:
            self._recent = [*self._recent[-1:], (wanted, network)]
        return network

    def _updated(self, wanted: set[int]) -> TabulatedNetwork | None:
        if not self._recent:
            return None
        stations, nearest = min(self._recent, key=lambda known: len(known[0] ^ wanted))
        if nearest.updates > _MOST_UPDATES or len(stations ^ wanted) > 4 + len(wanted) // 10:
            return None
        network: TabulatedNetwork | None = nearest
        for row in sorted(wanted - stations):
            if network is not None:
                network = network.with_station(row)
        stations = stations | wanted
        for row in sorted(stations - wanted):
            if network is not None:
                self._recent = [(stations, network)]
                network = network.without_station(row)
                stations = stations - {row}
        return network


@dataclass(frozen=True, eq=False)
class AdditionGuide:
    """A `Guide` that gives the change in the expected error on adding each of some tables' candidates."""

    tables: GuideTables
    scores: Callable[[TabulatedNetwork], Floats] = TabulatedNetwork.changes
    """What it tells of each candidate, if that is not the change itself."""

    def __call__(self, layout: Ints) -> Floats | None:
        return self.follow()(layout)

    def follow(self) -> Guide:
        follower = _Follower(self.tables)

        def guide(layout: Ints) -> Floats | None:
            network = follower.network(layout)
            return None if network is None else self.scores(network)

        return guide
