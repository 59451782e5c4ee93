"""The RBF model: a constant plus a few Gaussian bumps, each with its own place, width and height."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import least_squares

from ..core.arrays import Floats
from ..core.geometry import distances
from .packing import STEP_CODES, Reader, Writer, step_code, step_size
from .readings import read_values, write_values
from .snapshot import Geometry, Snapshot, Surface

MOST_BUMPS = 31
_PLACES = (-0.25, 1.25)
_WIDTHS = (np.log(0.02), np.log(2.0))
_CODES = 256
_HEIGHT_BITS = 12


def _limits(dimensions: int) -> Floats:
    """The lower and upper limit of a bump's coordinates and log width."""
    return np.array([_PLACES] * dimensions + [_WIDTHS]).T


def _design(shapes: Floats, points: Floats) -> Floats:
    bumps = np.exp(-((distances(points, shapes[:, :-1]) / np.exp(shapes[:, -1])) ** 2))
    return np.column_stack([np.ones(len(points)), bumps])


def _heights(design: Floats, values: Floats) -> Floats:
    """The heights are lightly damped, so that two bumps do not cancel each other with huge ones."""
    return np.linalg.solve(design.T @ design + 1e-2 * np.eye(design.shape[1]), design.T @ values)


def _samples(snapshot: Snapshot) -> tuple[Floats, Floats]:
    """The model is fitted to the kriged map. On the readings, as published, narrow bumps chase their noise."""
    count = np.clip(3 * len(snapshot.points), 150, 500)
    some = np.random.default_rng(0).permutation(len(snapshot.probes))[:count]
    return snapshot.probes[some], snapshot.reference[some]


def fit_bumps(snapshot: Snapshot) -> Iterator[Floats]:
    """The shapes of the best model of 1, 2, 3... bumps. Each new one starts where it helps most; then all move."""
    points, values = _samples(snapshot)
    values = (values - values.mean()) / snapshot.spread
    low, high = _limits(points.shape[1])
    places = points[:: len(points) // 150 + 1]
    starts = np.array([(*place, np.log(width)) for place in places for width in (0.06, 0.15, 0.35, 0.8)])
    atoms = _design(starts, points)[:, 1:]
    shapes = starts[:0]

    def misfit(flat: Floats) -> Floats:
        design = _design(flat.reshape(-1, len(low)), points)
        return design @ _heights(design, values) - values

    def slopes(flat: Floats) -> Floats:
        """Kaufman's approximation, for heights that are solved anew at each step."""
        now = flat.reshape(-1, len(low))
        design = _design(now, points)
        gaps = points[:, None] - now[:, :-1]
        common = 2 * design[:, 1:] * _heights(design, values)[1:] / np.exp(2 * now[:, -1])
        raw = (common[..., None] * np.dstack([gaps, (gaps**2).sum(axis=2)])).reshape(len(points), -1)
        return raw - design @ _heights(design, raw)

    for _ in range(min(MOST_BUMPS, max(1, len(snapshot.points) // 4))):
        design = _design(shapes, points)
        fresh = atoms - design @ _heights(design, atoms)
        best = ((fresh.T @ misfit(shapes.ravel())) ** 2 / ((fresh**2).sum(axis=0) + 1e-2)).argmax()
        shapes = np.vstack([shapes, starts[best].clip(low, high)])
        bounds = np.tile(low, len(shapes)), np.tile(high, len(shapes))
        shapes = least_squares(misfit, shapes.ravel(), slopes, bounds, max_nfev=12).x.reshape(shapes.shape)
        yield shapes


def encode_rbf(writer: Writer, snapshot: Snapshot, shapes: Floats) -> None:
    """Write a byte for each coordinate and width, and 12 bits for each height, fitted after that rounding."""
    low, high = _limits(snapshot.points.shape[1])
    codes = np.rint((shapes - low) / (high - low) * (_CODES - 1))
    points, values = _samples(snapshot)
    level = values.mean()
    heights = _heights(_design(low + codes / (_CODES - 1) * (high - low), points), values - level)
    writer.choice(len(shapes), MOST_BUMPS + 1)
    writer.choices(codes, _CODES)
    code = step_code(snapshot.spread / 1000)
    writer.choice(code, STEP_CODES)
    writer.integer(round((level + heights[0]) / step_size(code)))
    write_values(writer, heights[1:], _HEIGHT_BITS, snapshot.spread)


def decode_rbf(reader: Reader, geometry: Geometry) -> Surface:
    low, high = _limits(geometry.box.shape[1])
    count = reader.choice(MOST_BUMPS + 1)
    codes = reader.choices((count, len(low)), _CODES)
    level = step_size(reader.choice(STEP_CODES)) * reader.integer()
    heights = np.append(level, read_values(reader, count, _HEIGHT_BITS))
    return lambda targets: _design(low + codes / (_CODES - 1) * (high - low), targets) @ heights
