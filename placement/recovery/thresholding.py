"""Sparse recovery on a regular array, by iterative soft thresholding (Guo et al., 2011)."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..core.arrays import Bools, Floats
from ..core.errors import require

# The factor on the threshold at each stage, and its last share of the first, as in Guo et al. (2011).
SHRINK = 0.95
FINAL = 1e-9
_STEPS = 3  # accelerated steps for each threshold
_MOST_BY_MATRIX = 128  # cells a side; up to here, two matrix products beat the fast transform


@dataclass(frozen=True)
class Dictionary:
    """An orthonormal transform of arrays of one shape, which may be larger than the data."""

    shape: tuple[int, ...]
    analyse: Callable[[Floats], Floats]
    synthesise: Callable[[Floats], Floats]
    free: tuple[slice, ...]
    """The coefficients of the overall level, which are never shrunk."""


def cosines(shape: tuple[int, ...]) -> Dictionary:
    free = tuple(slice(1) for _ in shape)
    if shape[-1] * shape[-2] == np.prod(shape) and max(shape) <= _MOST_BY_MATRIX:
        rows, cols = (fft.dct(np.eye(size), axis=0, norm="ortho") for size in shape[-2:])
        back = np.ascontiguousarray(cols.T)
        return Dictionary(shape, lambda a: rows @ a @ back, lambda a: rows.T @ a @ cols, free)
    return Dictionary(shape, lambda a: fft.dctn(a, norm="ortho"), lambda a: fft.idctn(a, norm="ortho"), free)


def wavelets(shape: tuple[int, ...]) -> Dictionary:
    """Daubechies wavelets. Each axis is padded to a multiple of the coarsest scale; the padding counts as missing."""
    pywt = require("pywt", "wavelets", "Wavelet recovery")
    axes = [axis for axis, size in enumerate(shape) if size >= 8] or [len(shape) - 1]
    levels = int(np.clip(np.log2(min(shape[axis] for axis in axes)) - 2, 1, 5))
    padded = tuple(-(-size // 2**levels) * 2**levels if axis in axes else size for axis, size in enumerate(shape))

    def decompose(array: Floats) -> tuple[Floats, list]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the boundary effects that it warns of do not harm orthogonality
            return pywt.coeffs_to_array(pywt.wavedecn(array, "db4", "periodization", levels, axes), axes=axes)

    slices = decompose(np.zeros(padded))[1]

    def synthesise(coefficients: Floats) -> Floats:
        return pywt.waverecn(pywt.array_to_coeffs(coefficients, slices), "db4", "periodization", axes)

    return Dictionary(padded, lambda array: decompose(array)[0], synthesise, slices[0])


def recover_sparse(values: Floats, dictionary: Dictionary, noise: float = 0.0, prior: Floats | None = None) -> Floats:
    """The array whose coefficients differ least, in the 1-norm, from the prior's while it fits the known values.

    It minimises ½‖known - Ax‖² + λ‖x‖₁ with FISTA, for a λ that shrinks by 5% at a time to 1e-9 of its start.
    It stops sooner when the misfit is down to the noise, or when the solution has turned out not to be sparse.
    """
    start = np.nanmean(values) if prior is None else prior
    inner = tuple(slice(size) for size in values.shape)
    known: Bools = np.zeros(dictionary.shape, bool)
    known[inner] = np.isfinite(values)
    target = np.zeros(dictionary.shape)
    target[inner] = np.nan_to_num(values - start)
    first = threshold = float(np.abs(dictionary.analyse(target)).max())
    current = ahead = np.zeros(dictionary.shape)
    momentum = 1.0
    count = known.sum()
    while threshold > FINAL * first:
        threshold *= SHRINK
        for _ in range(_STEPS):
            estimate = dictionary.synthesise(ahead)
            proposal = dictionary.analyse(np.where(known, target, estimate))
            shrunk = proposal - proposal.clip(-threshold, threshold)
            shrunk[dictionary.free] = proposal[dictionary.free]
            step = shrunk - current
            if np.vdot(ahead - shrunk, step) > 0:  # the momentum points uphill
                momentum = 1.0
            previous = momentum
            momentum = (1 + np.sqrt(1 + 4 * momentum**2)) / 2
            current = shrunk
            ahead = shrunk + (previous - 1) / momentum * step
        if noise and np.sum((estimate - target)[known] ** 2) <= count * noise**2:
            break
        if threshold < 1e-4 * first and np.count_nonzero(current) > 0.9 * count:
            break
    return dictionary.synthesise(current)[inner] + start
