"""The ways to fill the gaps of an array of steps x rows x columns."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import distance_transform_edt

from ..core.arrays import Bools, Floats
from ..core.errors import InputError, require_known
from ..core.threads import blocks, parallel_map
from ..interpolation.base import BuiltIn
from ..interpolation.idw import InverseDistance
from ..interpolation.kriging import Kriging
from .thresholding import cosines, recover_sparse, wavelets

METHODS = ("dct", "wavelet", "hybrid", "knn", "kriging")
_MOST_JOINT_STEPS = 32


def _locally(model: BuiltIn, layer: Floats, wanted: Bools, points: Floats) -> Floats:
    known = np.isfinite(layer)
    filled = layer.copy()
    filled[wanted & ~known] = model.fit(points[known], layer[known]).predict(points[wanted & ~known])
    return filled


def _knn(layer: Floats, wanted: Bools, points: Floats) -> Floats:
    """The baseline of Guo et al. (2011): the nearest cells, weighted by inverse distance."""
    return _locally(InverseDistance(1, neighbours=8), layer, wanted, points)


def _kriging(layer: Floats, wanted: Bools, points: Floats) -> Floats:
    """Gaps are small beside the grid, so the variogram is that of short distances: linear, without a nugget."""
    reach = 10 * float(np.ptp(points.reshape(-1, points.shape[-1]), axis=0).max())
    near = np.where(distance_transform_edt(np.isfinite(layer) | ~wanted) <= 6, layer, np.nan)
    source = near if np.isfinite(near).sum() >= 32 else layer
    model = Kriging(f"exponential:psill=1,range={reach!r}", neighbours=32)
    return _locally(model, source, wanted & np.isnan(layer), points)


def _low_frequencies(cube: Floats, points: Floats) -> Floats:
    """The nearest-neighbour fill, cut to the lowest quarter of frequencies on each axis of the map."""
    everywhere = np.ones(cube.shape[1:], bool)
    spectrum = fft.dctn([_knn(layer, everywhere, points) for layer in cube], axes=(1, 2), norm="ortho")
    spectrum[:, cube.shape[1] // 4 + 1 :] = spectrum[:, :, cube.shape[2] // 4 + 1 :] = 0
    return fft.idctn(spectrum, axes=(1, 2), norm="ortho")


def _usual_pattern(cube: Floats) -> Floats:
    """Each cell's mean departure from its step's level; NaN for a cell without data."""
    known = np.isfinite(cube)
    pattern = np.zeros(cube.shape[1:])
    for _ in range(5):  # levels and pattern in turn, since gaps bias each by the other
        levels = np.nanmean(cube - pattern, axis=(1, 2), keepdims=True)
        pattern = np.nansum(cube - levels, axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.where(known.any(axis=0), pattern, np.nan)


def fill_cube(cube: Floats, wanted: Bools, points: Floats, method: str, space_time: bool, noise: float) -> Floats:
    """The cube with its gaps filled in the wanted cells. Every step has some data.

    With `space_time`, the sparse methods transform along time too, and the local ones interpolate
    departures from each cell's usual value.
    """
    gaps = np.isnan(cube) & wanted
    local = {"knn": _knn, "kriging": _kriging}.get(method)
    pattern = local(_usual_pattern(cube), wanted, points) if local and space_time else 0.0

    def fill(steps: slice) -> Floats:
        part = cube[steps]
        if not gaps[steps].any():
            return part
        if local is not None:
            return local(part[0] - pattern, wanted, points)[None] + pattern
        prior = _low_frequencies(part, points) if method == "hybrid" else None
        return recover_sparse(part, (wavelets if method == "wavelet" else cosines)(part.shape), noise, prior)

    groups = math.ceil(len(cube) / _MOST_JOINT_STEPS) if space_time and local is None else len(cube)
    filled = parallel_map(fill, blocks(len(cube), math.ceil(len(cube) / groups)))
    return np.where(gaps, np.concatenate(filled), cube)


def fill_gaps(values: ArrayLike, method: str = "dct", *, noise: float = 0.0, space_time: bool = True) -> Floats:
    """Fill the NaNs of an array. Known values stay as they are.

    Parameters
    ----------
    values
        A field, as rows x columns, or a cube, as steps x rows x columns.
    method
        "dct", "wavelet", "hybrid", "knn" or "kriging".
    noise
        As in `recover`.
    space_time
        Whether the steps of a cube inform each other.

    Returns
    -------
    numpy.ndarray
        The filled array.

    Examples
    --------
    >>> import numpy as np
    >>> from placement.recovery import fill_gaps
    >>> wave = np.cos(np.pi * (np.arange(16) + 0.5) / 16) * np.ones((16, 1))
    >>> bool(np.allclose(fill_gaps(np.where(np.eye(16), np.nan, wave)), wave))
    True
    """
    array = np.array(values, dtype=float)
    array[~np.isfinite(array)] = np.nan
    if array.ndim not in (2, 3) or np.isnan(array).all(axis=(-2, -1)).any() or not noise >= 0:
        raise InputError("Give an array of two or three dimensions with data in every step, and a noise of 0 or more.")
    require_known("recovery method", [method], METHODS)
    cube = array.reshape(-1, *array.shape[-2:])
    points = np.moveaxis(np.indices(cube.shape[1:], dtype=float), 0, -1)
    everywhere = np.ones(cube.shape[1:], bool)
    return fill_cube(cube, everywhere, points, method, space_time and len(cube) > 1, noise).reshape(array.shape)
