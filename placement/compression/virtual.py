"""Virtual sensors: a few invented stations whose kriged map is nearly that of all the real ones."""

from typing import TypeAlias

import numpy as np

from ..core.arrays import Floats
from ..core.geometry import distances
from .covariance import Covariance
from .packing import Reader, Writer
from .readings import read_values, write_values
from .snapshot import Geometry, Snapshot, Surface

MOST_SENSORS = 255
VALUE_BITS = 8


def _on_lattice(positions: Floats, snapshot: Snapshot, bits: int) -> Floats:
    """Codes from 0 to 2**bits - 1 across the network's box."""
    span = snapshot.geometry.box.max(axis=0)
    return np.rint(positions / np.where(span > 0, span, 1) * (2**bits - 1)).clip(0, 2**bits - 1)


def spiral(count: int) -> Floats:
    """Equally spaced points on a square spiral of two turns, in the unit square."""
    corners = np.array([(1, 1), (9, 1), (9, 9), (1, 9), (1, 3), (7, 3), (7, 7), (3, 7), (3, 5), (5, 5)]) / 10
    along = np.append(0, np.cumsum(np.abs(np.diff(corners, axis=0)).sum(axis=1)))
    marks = (np.arange(count) + 0.5) / count * along[-1]
    return np.column_stack([np.interp(marks, along, corners[:, axis]) for axis in (0, 1)])


def coordinate_search(snapshot: Snapshot, covariance: Covariance, count: int) -> Floats:
    """The published optimiser: from a spiral, ten rounds of one parabola step per coordinate, on the training error."""
    points = snapshot.points
    span = snapshot.geometry.box.max(axis=0)
    mean, coefficients = covariance.solve(points, snapshot.values)
    positions = np.column_stack([spiral(count), np.full((count, len(span) - 2), 0.5)]) * span
    sharp = covariance.without_noise()
    between = sharp.matrix(positions)
    to_stations = covariance.of(distances(positions, points))

    def error(sensor: int, axis: int, place: float) -> float:
        positions[sensor, axis] = place
        to_stations[sensor] = covariance.of(distances(positions[sensor][None], points))[0]
        between[sensor] = between[:, sensor] = covariance.of(distances(positions[sensor][None], positions))[0]
        between[sensor, sensor] += sharp.noise
        weights, ones = np.linalg.solve(between, np.column_stack([to_stations @ coefficients, np.ones(count)])).T
        level = weights.sum() / ones.sum()
        return float(np.mean(((weights - level * ones) @ to_stations + level + mean - snapshot.values) ** 2))

    for loop in range(10):
        shift = 0.05 * 0.9**loop  # the published 0.1 m in a basin of 2 m
        for sensor, axis in np.ndindex(count, 2):
            start = positions[sensor, axis]
            left, right, middle = (error(sensor, axis, start + side * shift) for side in (-1, 1, 0))
            bend = left + right - 2 * middle
            move = (left - right) / (2 * bend) if bend > 0 else 2 * np.sign(left - right)
            error(sensor, axis, float(np.clip(start + np.clip(move, -2, 2) * shift, 0, span[axis])))
    return positions


def greedy_order(snapshot: Snapshot, count: int) -> Floats:
    """Orthogonal least squares: each next sensor is the one that removes most of the map's remaining error."""
    places = snapshot.probes[:: len(snapshot.probes) // 900 + 1]
    atoms = snapshot.covariance.of(distances(places, snapshot.probes))
    chosen = [int(((places - places.mean(axis=0)) ** 2).sum(axis=1).argmin())]
    atoms = atoms - atoms[chosen[0]]  # kriging's coefficients sum to zero
    atoms -= atoms.mean(axis=1, keepdims=True)
    floor = 1e-5 * (atoms**2).sum(axis=1) + 1e-300
    residual = snapshot.reference - snapshot.reference.mean()
    for _ in range(min(count, len(places)) - 1):
        norms = (atoms**2).sum(axis=1)
        gains = (atoms @ residual) ** 2 / (norms + floor)
        gains[chosen] = -1
        chosen.append(int(gains.argmax()))
        direction = atoms[chosen[-1]] / np.sqrt(norms[chosen[-1]] + 1e-300)
        residual = residual - direction * (direction @ residual)
        atoms -= np.outer(atoms @ direction, direction)
    return places[chosen]


class GreedyPlacer:
    """The default method adds one sensor at a time, and fits their values to the whole map."""

    fits_values = True

    def __init__(self, snapshot: Snapshot, most: int) -> None:
        self.covariance = snapshot.covariance
        self._order = greedy_order(snapshot, most)

    def positions(self, count: int) -> Floats:
        return self._order[:count]


class SpiralPlacer:
    """The published method: a spiral start and a coordinate search, under a variogram of two Gaussian terms."""

    fits_values = False

    def __init__(self, snapshot: Snapshot, most: int) -> None:
        self.covariance = Covariance.fit(snapshot.points, snapshot.values, two_gaussians=True)
        self._snapshot = snapshot

    def positions(self, count: int) -> Floats:
        return coordinate_search(self._snapshot, self.covariance, count)


Placer: TypeAlias = GreedyPlacer | SpiralPlacer
OPTIMISERS: dict[str, type[Placer]] = {"greedy": GreedyPlacer, "paper": SpiralPlacer}


def encode_virtual(writer: Writer, snapshot: Snapshot, placer: Placer, count: int, bits: int) -> None:
    """Values are kriged at the rounded positions, as published, or fitted there to the whole map."""
    codes = np.unique(_on_lattice(placer.positions(count), snapshot, bits), axis=0)
    positions = codes / (2**bits - 1) * snapshot.geometry.box.max(axis=0)
    sharp = placer.covariance.without_noise()
    values = placer.covariance.krige(snapshot.points, snapshot.values, positions)
    if placer.fits_values:
        weights = sharp.krige(positions, np.eye(len(positions)), snapshot.probes)
        normal = weights.T @ weights + 1e-4 * len(weights) / len(positions) * np.eye(len(positions))
        values += np.linalg.solve(normal, weights.T @ (snapshot.reference - weights @ values))
    sharp.write(writer)
    writer.choice(len(codes), MOST_SENSORS + 1)
    writer.choice(bits - 1, 16)
    writer.choices(codes, 2**bits)
    write_values(writer, values, VALUE_BITS, snapshot.spread)


def decode_virtual(reader: Reader, geometry: Geometry) -> Surface:
    covariance = Covariance.read(reader)
    count = reader.choice(MOST_SENSORS + 1)
    bits = reader.choice(16) + 1
    span = geometry.box.max(axis=0)
    codes = reader.choices((count, len(span)), 2**bits)
    values = read_values(reader, count, VALUE_BITS)
    return lambda targets: covariance.krige(codes / (2**bits - 1) * span, values, targets)
