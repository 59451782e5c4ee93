"""Each compiled loop again in plain NumPy and SciPy, for the tests to compare with and for `kernels.py` to time.

`python plain_kernels.py NAME,NAME ARGUMENTS...` runs a `placement` command with those loops replaced.
"""

import importlib
import sys

import numpy as np
from scipy.spatial.distance import cdist

from placement.cli import main
from placement.geostat import departures
from placement.geostat.kernels import SINGULAR
from placement.recovery.thresholding import SHRINK


def _inverses(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Zeros where there is none, and whether there is."""
    solved = np.ones(len(matrices), bool)
    try:
        inverses = np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        solved = np.linalg.slogdet(matrices)[0] != 0
        inverses = np.zeros(matrices.shape)
        inverses[solved] = np.linalg.inv(matrices[solved])
    solved &= np.abs(inverses).max(axis=(1, 2)) < 1 / SINGULAR
    inverses[~solved] = 0
    return inverses, solved


def invert_systems(
    table: np.ndarray, starts: np.ndarray, offsets: np.ndarray, drift: np.ndarray, ridge: float
) -> tuple[np.ndarray, np.ndarray]:
    """One call of LAPACK for the batch."""
    count, stations, terms = drift.shape
    systems = np.zeros((count, stations + terms, stations + terms))
    systems[:, :stations, :stations] = table.take(starts[:, :, None] + offsets[:, None]) + ridge * np.eye(stations)
    systems[:, :stations, stations:] = drift
    systems[:, stations:, :stations] = drift.swapaxes(1, 2)
    return _inverses(systems)


def small_outages(
    inverse: np.ndarray, spread: np.ndarray, cross: np.ndarray, overlap: np.ndarray, lost: np.ndarray
) -> np.ndarray:
    """All outages of one size together."""
    sizes = lost.sum(axis=2)
    stations = lost.shape[2]
    added = np.zeros(sizes.shape)
    for size in np.unique(sizes[sizes > 0]):
        layout, outage = np.nonzero(sizes == size)
        members = np.nonzero(lost[layout, outage])[1].reshape(-1, size)
        entries = ((layout[:, None] * stations + members) * stations)[:, :, None] + members[:, None]
        undone, solved = _inverses(inverse.take(entries))
        total = np.einsum("nij,nij->n", undone @ spread.take(entries), overlap.take(entries) @ undone)
        added[layout, outage] = np.where(
            solved, total + 2 * np.einsum("nij,nij->n", undone, cross.take(entries)), np.nan
        )
    return added


def combine(
    a: np.ndarray,
    b: np.ndarray,
    local_a: np.ndarray,
    local_b: np.ndarray,
    history: np.ndarray,
    settings: np.ndarray,
    total: np.ndarray,
) -> None:
    """Whole matrices at a time."""
    of_history, of_similarity, of_variogram, of_nugget, per_size, taper_rate, variogram_rate = settings
    for n, (own, other) in enumerate(zip(a.swapaxes(1, 2), b.swapaxes(1, 2))):
        apart = cdist(own[:, :3] * per_size, other[:, :3] * per_size)
        same = apart <= departures._SAME_PLACE
        far = apart**2 + departures._HISTORY_DISTANCE**2 * (own[:, 5:] + other[:, 5] - 2 * history[n])
        far += departures._STATIC_DISTANCE**2 * cdist(own[:, 3:5], other[:, 3:5], "sqeuclidean")
        unlike = np.sqrt(np.abs(far)) / departures._ROUGH_SCALE
        unlike[same] = 0
        similar = np.exp(-unlike)
        smooth = departures._SMOOTH_VARIANCE * (1 + 4 * unlike) * (similar**2) ** 2
        generic = of_similarity * (departures._ROUGH_VARIANCE * similar + smooth)
        generic += of_variogram * np.exp(-variogram_rate * apart)
        generic[same] += of_nugget
        learnt = history[n] + departures._STATIC_SHARE * own[:, 3:5] @ other[:, 3:5].T
        taper = (1 + taper_rate * apart) * np.exp(-taper_rate * apart)
        total[n] = of_history * learnt * taper + generic * np.outer(local_a[n], local_b[n])


def pursue(rows: np.ndarray, targets: np.ndarray, colour: np.ndarray, noise: float, rounds: int) -> np.ndarray:
    """All fields together."""
    current, ahead = np.zeros((2, len(targets), rows.shape[1]))
    going = np.ones((len(targets), 1), bool)
    for number in range(rounds + 1):
        misfit = targets - ahead @ rows.T
        if number and noise:
            going[misfit**2 @ colour < len(rows) * noise**2] = False
        ahead += misfit @ rows
        if not number:
            threshold = np.abs(ahead).max(axis=1, keepdims=True)
        threshold *= SHRINK if number < rounds else 0.0
        shrunk = ahead - np.minimum(np.maximum(ahead, -threshold), threshold)
        ahead = shrunk + 0.8 * (shrunk - current)
        np.copyto(current, shrunk, where=going)
    return current


STAND_INS = {
    "placement.geostat.system:invert_systems": invert_systems,
    "placement.accuracy.outages:_small_outages": small_outages,
    "placement.geostat.departures:_combine": combine,
    "placement.recovery.scattered:_pursue": pursue,
}

if __name__ == "__main__":
    replaced = sys.argv.pop(1).split(",")
    for kernel, stand_in in STAND_INS.items():
        module, name = kernel.split(":")
        if name in replaced:
            setattr(importlib.import_module(module), name, stand_in)
    main()
