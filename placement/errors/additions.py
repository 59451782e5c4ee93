"""How the expected map error changes on adding each candidate to a network. `tabulated.py` has the notation.

Adding a site c corrects the map by g(x) e(c) / g(c), where e is the present error and g is the kernel with c that the
present stations leave unexplained. So four numbers for each candidate give the change: g(c), <g, g>, the variance of
e(c), and <g, cov(e, e(c))>. Finding them costs stations² x candidates. Updating them when one station joins or leaves
costs stations x candidates.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..interpolation.kernels import SINGULAR, compiled
from .protocol import Guide
from .tables import Tables

_UNEXPLAINED, _REACH, _VARIANCE, _GAIN = range(4)
"""The rows of the four numbers, in the order above."""
_LEAST_UNEXPLAINED = 1e-10
_LEAST_PIVOT = 1e-5  # of a station's own kernel value; an update with a smaller one would lose too many digits
_MOST_UPDATES = 150  # before rounding errors are cleared


@compiled
def _combination(table: Floats, rows: Ints, factors: Floats) -> Floats:
    """The sum of some rows of a table, each times its factor."""
    total = np.zeros(table.shape[1])
    for i in range(0, len(rows) - 1, 2):
        first, second, a, b = table[rows[i]], table[rows[i + 1]], factors[i], factors[i + 1]
        for c in range(len(total)):
            total[c] += a * first[c] + b * second[c]
    if len(rows) % 2:
        last, a = table[rows[-1]], factors[-1]
        for c in range(len(total)):
            total[c] += a * last[c]
    return total


@compiled
def _solution(inverse: Floats, rows: Ints, values: Floats) -> Floats:
    """The inverse system times the values at its rows."""
    result = np.zeros(len(rows))
    for j in range(len(rows)):
        value = values[rows[j]]
        for i in range(len(rows)):
            result[i] += inverse[j, i] * value
    return result


@compiled
def _shift(
    tables: tuple[Floats, Floats, Floats, Floats], rows: Ints, inverse: Floats, pull: Floats, scale: float, sums: Floats
) -> None:
    """Update `sums` and `inverse` in place, for an inverse that loses `scale` times the outer product of `pull`.

    The map's error then gains `scale` u(x) r, where `pull` combines the basis functions into u and the readings into r.
    """
    kernel, gram, weather, mixed = tables
    u, gram_u = _combination(kernel, rows, pull), _combination(gram, rows, pull)
    weights_u = _solution(inverse, rows, gram_u)
    known_u = _combination(kernel, rows, weights_u)
    energy = 0.0  # <u, u>
    for i in range(len(rows)):
        energy += pull[i] * gram_u[rows[i]]
    if len(sums) > _VARIANCE:
        weather_r, mixed_u = _combination(weather, rows, pull), _combination(mixed, rows, pull)
        weights_r = _solution(inverse, rows, weather_r)
        known_r = _combination(kernel, rows, weights_r)
        variance = joint = 0.0  # of r, and <u, cov(e, r)>
        for i in range(len(rows)):
            variance += pull[i] * weather_r[rows[i]]
            joint += pull[i] * mixed_u[rows[i]] / 2 - weights_r[i] * gram_u[rows[i]]
        by_weather, by_gram = _combination(weather, rows, weights_u), _combination(gram, rows, weights_r)
        for c in range(len(u)):
            mixed_u[c] -= by_weather[c] + by_gram[c]
        known_mixed = _combination(kernel, rows, _solution(inverse, rows, mixed_u))
        for c in range(sums.shape[1]):
            step, overlap, covariance = scale * u[c], gram_u[c] - known_u[c], weather_r[c] - known_r[c]
            sums[_VARIANCE, c] += step * (2 * covariance + step * variance)
            sums[_GAIN, c] += scale * (overlap + step * energy) * (covariance + step * variance)
            sums[_GAIN, c] += step * (mixed_u[c] - known_mixed[c] + step * joint)
    for c in range(sums.shape[1]):
        step = scale * u[c]
        sums[_UNEXPLAINED, c] += step * u[c]
        sums[_REACH, c] += step * (2 * (gram_u[c] - known_u[c]) + step * energy)
    for i in range(len(rows)):
        for j in range(len(rows)):
            inverse[i, j] -= scale * pull[i] * pull[j]


def _dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("ic,ic->c", a, b)


@dataclass(frozen=True, eq=False)
class _Network:
    tables: Tables
    rows: Ints
    """In the tables: of its stations and the drift terms, in any order."""
    inverse: Floats
    sums: Floats
    """The four numbers x candidates. The first two suffice where the weather has the kernel's own covariance."""
    updates: int = 0

    @classmethod
    def of(cls, tables: Tables, layout: Ints) -> "_Network | None":
        system, rows = tables.systems(layout[None]), tables.rows(layout)
        if not system.solved[0]:
            return None
        inverse, count = system.inverse[0], tables.count
        kernel, gram = tables.kernel[rows, :count], tables.gram[rows]
        solutions = inverse @ kernel
        overlaps = gram[:, :count] - gram[:, rows] @ solutions
        sums = [
            tables.kernel.diagonal()[:count] + tables.ridge - _dots(solutions, kernel),
            tables.gram.diagonal()[:count] - _dots(solutions, gram[:, :count] + overlaps),
        ]
        if tables.sill is None:
            weather, mixed = tables.weather[rows], tables.mixed_both_ways[rows]
            covariances = weather[:, :count] - weather[:, rows] @ solutions
            sums.append(tables.weather.diagonal()[:count] - _dots(solutions, weather[:, :count] + covariances))
            gain = tables.mixed.diagonal()[:count] - _dots(inverse @ overlaps, covariances)
            sums.append(gain - _dots(solutions, mixed[:, :count] - mixed[:, rows] @ solutions / 2))
        return cls(tables, rows, inverse, np.array(sums))

    def _shifted(self, rows: Ints, inverse: Floats, pull: Floats, scale: float) -> "_Network":
        tables, sums = self.tables, self.sums.copy()
        _shift((tables.kernel, tables.gram, tables.weather, tables.mixed_both_ways), rows, inverse, pull, scale, sums)
        return _Network(tables, rows, inverse, sums, self.updates + 1)

    def with_station(self, row: int) -> "_Network | None":
        """None where an update would not be accurate."""
        unexplained, size = self.sums[_UNEXPLAINED, row], len(self.rows)
        if not unexplained > _LEAST_PIVOT * abs(self.tables.kernel[row, row]):
            return None
        inverse, pull = np.zeros((size + 1, size + 1)), np.ones(size + 1)
        inverse[:size, :size] = self.inverse
        pull[:size] = -(self.inverse @ self.tables.kernel[self.rows, row])
        return self._shifted(np.append(self.rows, row), inverse, pull, -1 / unexplained)

    def without_station(self, row: int) -> "_Network | None":
        """None where an update would not be accurate, or the others have no solution."""
        place = int((self.rows == row).argmax())
        pivot = self.inverse[place, place]
        if not SINGULAR / _LEAST_PIVOT < pivot * abs(self.tables.kernel[row, row]) < 1 / _LEAST_PIVOT:
            return None
        shifted = self._shifted(self.rows, self.inverse.copy(), self.inverse[place], 1 / pivot)
        kept = np.flatnonzero(self.rows != row)
        inverse = shifted.inverse.take(kept, axis=0).take(kept, axis=1)
        return _Network(self.tables, self.rows[kept], inverse, shifted.sums, shifted.updates)

    def changes(self) -> Floats:
        """In the expected error, on adding each candidate; infinite for those that cannot join."""
        sums, sill = self.sums, self.tables.sill
        unexplained = np.maximum(sums[_UNEXPLAINED], _LEAST_UNEXPLAINED)
        reach = sums[_REACH] / unexplained
        changes = (sums[_VARIANCE] * reach - 2 * sums[_GAIN]) / unexplained if sill is None else -sill * reach
        changes[unexplained <= _LEAST_UNEXPLAINED] = np.inf
        changes[self.rows[self.rows < len(changes)]] = np.inf
        return changes


class _Follower:
    """A guide that updates its last network. A station that is taken out and put back costs one update, not two."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._recent: list[tuple[set[int], _Network]] = []

    def __call__(self, layout: Ints) -> Floats | None:
        wanted = set(self._tables.slot[layout].tolist())
        network = self._updated(wanted)
        if network is None:
            network = _Network.of(self._tables, layout)
        if network is None:
            return None
        self._recent = [*self._recent[-1:], (wanted, network)]
        return network.changes()

    def _updated(self, wanted: set[int]) -> _Network | None:
        if not self._recent:
            return None
        stations, nearest = min(self._recent, key=lambda known: len(known[0] ^ wanted))
        if nearest.updates > _MOST_UPDATES or len(stations ^ wanted) > 4 + len(wanted) // 10:
            return None
        network: _Network | None = nearest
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
    """A `Guide` over some tables' candidates."""

    tables: Tables

    def __call__(self, layout: Ints) -> Floats | None:
        """The change in the expected error on adding each candidate; None if the layout has no solution."""
        return _Follower(self.tables)(layout)

    def follow(self) -> Guide:
        """For one run of layouts that each differ little from the last."""
        return _Follower(self.tables)
