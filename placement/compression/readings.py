"""Codecs that send every station's reading: in full, or as quantised residuals of a prediction."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats
from .covariance import Covariance
from .packing import STEP_CODES, Reader, Writer, step_code, step_size
from .snapshot import Geometry, Snapshot, Surface

_FULL_BITS = 16
_GAINS = 256  # powers of 2 ** (1/4), from 2 ** -16 up


def write_values(writer: Writer, values: Floats, bits: int, spread: float) -> None:
    """Write values at a fixed number of bits each, between their least and their greatest."""
    code = step_code((float(np.ptp(values)) or spread) / (2**bits - 2)) + 1
    steps = np.rint(values / step_size(code))
    writer.choice(code, STEP_CODES)
    writer.integer(int(steps.min()))
    writer.choices(steps - steps.min(), 2**bits)


def read_values(reader: Reader, count: int, bits: int) -> Floats:
    step = step_size(reader.choice(STEP_CODES))
    least = reader.integer()
    return (least + reader.choices((count,), 2**bits).astype(float)) * step


def _write_stations(writer: Writer, snapshot: Snapshot) -> None:
    writer.choice(not snapshot.present.all(), 2)
    if not snapshot.present.all():
        writer.choice(len(snapshot.values), len(snapshot.present))
        for present in snapshot.present.tolist():
            writer.flag(present, len(snapshot.values), len(snapshot.present))


def _read_stations(reader: Reader, geometry: Geometry) -> Floats:
    if not reader.choice(2):
        return geometry.box
    count = reader.choice(len(geometry.box))
    return geometry.box[[reader.flag(count, len(geometry.box)) for _ in geometry.box]]


def _surface(covariance: Covariance, points: Floats, values: Floats) -> Surface:
    """The map gives a station's reading at the station, and elsewhere the kriged field without its noise."""

    def surface(targets: Floats) -> Floats:
        gap, nearest = KDTree(points).query(targets)
        return np.where(gap == 0, values[nearest], covariance.krige(points, values, targets))

    return surface


def encode_full(writer: Writer, snapshot: Snapshot) -> None:
    _write_stations(writer, snapshot)
    snapshot.covariance.write(writer)
    write_values(writer, snapshot.values, _FULL_BITS, snapshot.spread)


def decode_full(reader: Reader, geometry: Geometry) -> Surface:
    points = _read_stations(reader, geometry)
    covariance = Covariance.read(reader)
    return _surface(covariance, points, read_values(reader, len(points), _FULL_BITS))


def _predict_in_turn(
    covariance: Covariance, points: Floats, step: float, residual: Callable[[int, float, float], int]
) -> Floats:
    """Each station is kriged from the decoded ones before it; `residual` gets that estimate and its deviation."""
    factor = np.linalg.cholesky(covariance.matrix(points))
    decoded, innovations = np.zeros((2, len(points)))
    for i in range(len(points)):
        estimate = float(factor[i, :i] @ innovations[:i])
        change = residual(i, estimate, float(factor[i, i])) * step
        decoded[i] = estimate + change
        innovations[i] = change / factor[i, i]
    return decoded


def _scale(deviation: float, gain: int) -> float:
    """The scale is rounded to a coarse ladder, so that rounding errors cannot put two machines out of step."""
    rung = round(4 * np.log2(deviation)) + gain - 64
    return (1.0, 1.1875, 1.4140625, 1.6875)[rung % 4] * 2.0 ** (rung // 4)


def encode_residuals(writer: Writer, snapshot: Snapshot, code: int) -> None:
    """Only what the stations before it do not foretell is sent for each reading, in steps of `step_size(code)`."""
    step = step_size(code)
    sill = snapshot.sill
    covariance = snapshot.covariance.with_noise(step**2 / 12 / sill if sill > 0 else 0.0)
    level = round(float(np.mean(snapshot.values)) / step)
    found = []

    def residual(i: int, estimate: float, deviation: float) -> int:
        found.append((round((snapshot.values[i] - level * step - estimate) / step), deviation))
        return found[-1][0]

    _predict_in_turn(covariance, snapshot.points, step, residual)
    typical = np.mean([abs(symbol) / deviation for symbol, deviation in found])
    gain = int(np.clip(round(4 * np.log2(max(typical, 1e-9))) + 64, 0, _GAINS - 1))
    _write_stations(writer, snapshot)
    covariance.write(writer)
    writer.choice(code, STEP_CODES)
    writer.integer(level)
    writer.choice(gain, _GAINS)
    for symbol, deviation in found:
        writer.symbol(symbol, _scale(deviation, gain))


def decode_residuals(reader: Reader, geometry: Geometry) -> Surface:
    points = _read_stations(reader, geometry)
    covariance = Covariance.read(reader)
    step = step_size(reader.choice(STEP_CODES))
    level = reader.integer()
    gain = reader.choice(_GAINS)
    decoded = _predict_in_turn(
        covariance, points, step, lambda _, __, deviation: reader.symbol(_scale(deviation, gain))
    )
    return _surface(covariance, points, decoded + level * step)
