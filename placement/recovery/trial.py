"""Choosing a recovery method by hiding blocks of known cells."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..core.arrays import Bools, Floats
from ..core.progress import Progress
from .methods import fill_cube

_MOST_VALUES = 120_000
_HIDDEN_SHARE = 0.04  # little, so that the trial is not much harder than the task


def _window(gaps: Bools, known: Bools) -> tuple[slice, ...]:
    """A part of the cube that is quick to fill, around a gap that has data beside it."""
    steps = min(len(gaps), 8)
    step = int(np.minimum(gaps.sum(axis=(1, 2)), known.sum(axis=(1, 2))).argmax())
    depth = distance_transform_edt(~known[step]) * gaps[step]
    side = int(max((_MOST_VALUES / steps) ** 0.5, 6 * depth.max()))
    near = np.argwhere((depth > 0) & (depth < 1.5))
    centre = (step, *(near[len(near) // 2] if len(near) else np.argwhere(known[step])[0]))
    spans = zip(centre, (steps, side, side), gaps.shape)
    return tuple(_centred(at, length, size) for at, length, size in spans)


def _centred(at: int, length: int, size: int) -> slice:
    start = int(np.clip(at - length // 2, 0, max(0, size - length)))
    return slice(start, start + length)


def _mean_depth(holes: Bools, known: Bools) -> float:
    """How far the holes' cells are from data, on average."""
    depths = [distance_transform_edt(~have)[hole] for hole, have in zip(holes, known) if have.any()]
    return float(np.concatenate([[1.0], *depths]).mean())


def _hide(known: Bools, side: int, rng: np.random.Generator) -> Bools:
    hidden = np.zeros_like(known)
    for mask, have in zip(hidden, known):
        cells = np.argwhere(have)
        for row, col in rng.permutation(cells)[: int(_HIDDEN_SHARE * have.size / side**2) + 1] - side // 2:
            mask[max(row, 0) : row + side, max(col, 0) : col + side] = True
            if (mask & have).sum() >= _HIDDEN_SHARE * len(cells):
                break
        mask &= have & ((have & ~mask).sum() >= 1)
    return hidden


def trial_errors(
    cube: Floats, wanted: Bools, points: Floats, choices: Sequence[tuple[str, bool]], noise: float, progress: Progress
) -> dict[tuple[str, bool], float]:
    """The RMSE of each (method, space-time) choice on hidden blocks that lie as deep as the real gaps."""
    window = _window(np.isnan(cube) & wanted, np.isfinite(cube))
    cube = cube[window]
    wanted = wanted[window[1:]]
    points = points[window[1:]]
    cube = cube[np.isfinite(cube).any(axis=(1, 2))]
    known = np.isfinite(cube)
    rng = np.random.default_rng(0)
    depth = _mean_depth(~known & wanted, known)
    misfits = {}
    for side in np.unique(np.geomspace(1, max(1, min(cube.shape[1:]) // 3), 10).astype(int)).tolist():
        hidden = _hide(known, side, rng)
        misfits[side] = abs(_mean_depth(hidden, known & ~hidden) - depth)
    side = min(misfits, key=misfits.__getitem__)
    repeats = 1 if len(cube) > 2 else 2 + (side > 4)  # few steps and large blocks give few hidden places
    masks = [_hide(known, side, rng) & wanted for _ in range(repeats)]
    errors = {}
    testable = choices if any(mask.any() for mask in masks) else ()
    for done, choice in enumerate(testable):
        progress("Trying methods", done, len(choices))
        misses = [(fill_cube(np.where(m, np.nan, cube), wanted, points, *choice, noise) - cube)[m] for m in masks]
        errors[choice] = float(np.sqrt(np.mean(np.concatenate(misses) ** 2)))
    progress("Trying methods", len(choices), len(choices))
    return errors
