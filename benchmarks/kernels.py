"""Time per layout of each objective, beside its peer and a plain NumPy closed form. All must agree first."""

from collections.abc import Callable
from functools import partial

import numpy as np
from paper_problem import (
    HEIGHT,
    PARAMETERS,
    SITES,
    STATIONS,
    X,
    Y,
    problem,
    pykrige,
    pykrige_loocv,
    random_layouts,
    scorecard,
)
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist
from scipy.special import xlogy
from timing import seconds

from placement import ThinPlateSpline
from placement.core.threads import core_count, using_workers

Single = Callable[[np.ndarray], float]
BACKENDS = ("vectorized", "loop", "C")


def _covariance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    apart = cdist(a, b)
    return PARAMETERS["psill"] * np.exp(-3 * apart / PARAMETERS["range"]) + PARAMETERS["nugget"] * (apart == 0)


def _inverse(kernel: np.ndarray, drift: np.ndarray) -> np.ndarray:
    return np.linalg.inv(np.block([[kernel, drift], [drift.T, np.zeros((drift.shape[1],) * 2)]]))[:, :STATIONS]


def numpy_loocv(layout: np.ndarray, *, spline: bool = False) -> float:
    """One inverse."""
    at, drift = SITES.points[layout], np.ones((STATIONS, 1))
    if spline:
        apart = cdist(at, at) / X[-1]
        inverse = _inverse(xlogy(apart**2, apart), np.column_stack([drift, at / X[-1]]))[:STATIONS]
    else:
        inverse = _inverse(_covariance(at, at), drift)[:STATIONS]
    return float(np.sqrt(np.mean((inverse @ HEIGHT[layout] / np.diag(inverse)) ** 2)))


def numpy_map(layout: np.ndarray) -> float:
    """Dual kriging."""
    at = SITES.points[layout]
    solution = _inverse(_covariance(at, at), np.ones((STATIONS, 1))) @ HEIGHT[layout]
    return float(np.sqrt(np.mean((solution[:-1] @ _covariance(at, SITES.points) + solution[-1] - HEIGHT) ** 2)))


def pykrige_map(layout: np.ndarray, backend: str) -> float:
    """PyKrige's grid."""
    return float(np.sqrt(np.mean((np.ravel(pykrige(layout).execute("grid", X, Y, backend=backend)[0]) - HEIGHT) ** 2)))


def scipy_loocv(layout: np.ndarray) -> float:
    """A fit for each station."""
    at, values, others = SITES.points[layout], HEIGHT[layout], ~np.eye(STATIONS, dtype=bool)
    estimates = [RBFInterpolator(at[rest], values[rest])(at[~rest])[0] for rest in others]
    return float(np.sqrt(np.mean((estimates - values) ** 2)))


def main() -> None:
    """Print a Markdown table. A peer runs with its fastest backend and as many BLAS threads as it likes."""
    cases: list[tuple[str, str, object, list[Single], Single]] = [
        ("LOOCV, PyKrige loop", "loocv", None, [partial(pykrige_loocv, backend=b) for b in BACKENDS], numpy_loocv),
        (
            "`field-rmse`, PyKrige grid",
            "field-rmse",
            None,
            [partial(pykrige_map, backend=b) for b in BACKENDS[::2]],
            numpy_map,
        ),
        ("TPS LOOCV, SciPy loop", "loocv", ThinPlateSpline(), [scipy_loocv], partial(numpy_loocv, spline=True)),
    ]
    layouts, map_time = random_layouts(8192), 0.0
    print(f"| Work and peer | Peer | NumPy | 1 worker | {core_count()} workers | Over the peer | Workers' gain |")
    print("|---|---|---|---|---|---|---|")
    for title, name, interpolator, peers, plain in cases:
        card, ours = scorecard(problem(interpolator), name), []
        np.testing.assert_allclose([f(layouts[0]) for f in (*peers, plain)], card.scores(layouts[:1])[0, 0], rtol=1e-8)
        peer, closed = min(seconds(partial(f, layouts[0])) for f in peers), seconds(partial(plain, layouts[0]), 30)
        for workers in (1, None):
            with using_workers(workers):
                ours.append(seconds(partial(card.scores, layouts), 7) / len(layouts))
        map_time = ours[0] if name == "field-rmse" else map_time
        times = " | ".join(f"{1e6 * value:,.{int(value < 1e-4)}f} µs" for value in (peer, closed, *ours))
        print(f"| {title} | {times} | {peer / ours[1]:,.0f}x | {ours[0] / ours[1]:.2f}x |", flush=True)
    with using_workers(1):
        square = np.ones((1500, 1500))
        peak = 2 * 1500**3 / seconds(lambda: square @ square)
    rate = 2 * (STATIONS + 1) * len(SITES) / map_time
    print(
        f"\nMap kernel, one core: {rate / 1e9:.1f} GFLOP/s, {rate / peak:.0%} of a matrix product's {peak / 1e9:.0f}."
    )


if __name__ == "__main__":
    main()
