"""A heated water basin, the test case of the published virtual-sensor method."""

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.sparse.linalg import spsolve

SIDE = 2.0  # m
SOURCES = ((0.55, 1.35, 1.0), (0.9, 0.5, 0.8), (1.5, 1.2, 0.6))  # x, y and relative power; each is 0.4 m across
_DIFFUSIVITY = 1.4e-7  # m²/s, of water
_INFLOW = 1e-5  # m/s
_WALL_LOSS = 2e-7  # m/s: the walls' heat transfer coefficient over the water's heat capacity per volume


def _links(size: int) -> tuple[np.ndarray, np.ndarray]:
    cells = np.arange(size * size).reshape(size, size)
    return np.append(cells[:, :-1], cells[:-1]), np.append(cells[:, 1:], cells[1:])


def heated_basin(size: int = 104, deviation: float = 0.42) -> xr.DataArray:
    """The steady temperature in a basin of 2 x 2 m with three heat sources.

    Water at -1 °C enters high in the west wall and leaves low in the east, as potential flow. The walls lose heat to -1
    °C. Advection and diffusion are solved by upwind finite volumes.

    Parameters
    ----------
    size
        The cells along a side.
    deviation
        The field's standard deviation, to which the sources' power is scaled.

    Returns
    -------
    xarray.DataArray
        The temperature at the cells' centres.

    Examples
    --------
    >>> from placement.datasets import heated_basin
    >>> round(float(heated_basin(size=30).std()), 2)
    0.42
    """
    step = SIDE / size
    count = size * size
    axis = (np.arange(size) + 0.5) * step
    x, y = (part.ravel() for part in np.meshgrid(axis, axis))
    first, second = _links(size)
    faces = np.arange(len(first))
    gradient = sparse.csr_array((np.repeat([1.0, -1.0], len(faces)), (np.tile(faces, 2), np.append(first, second))))
    laplacian = gradient.T @ gradient

    inlet = (x < step) & (np.abs(y - 1.7) < 0.1)
    outlet = (x > SIDE - step) & (np.abs(y - 0.3) < 0.1)
    inflow, outflow = (0.2 * _INFLOW * ends / ends.sum() for ends in (inlet, outlet))
    pinned = laplacian + sparse.csr_array(([1.0], ([0], [0])), shape=(count, count))
    flow = gradient @ spsolve(pinned.tocsc(), inflow - outflow)  # from each face's first cell to its second
    upwind = sparse.csr_array((flow, (faces, np.where(flow > 0, first, second))), shape=gradient.shape)

    walls = 4 - laplacian.diagonal()
    system = _DIFFUSIVITY * laplacian + gradient.T @ upwind + sparse.diags_array(outflow + _WALL_LOSS * step * walls)
    heat = np.sum([power * (np.hypot(x - sx, y - sy) < 0.2) for sx, sy, power in SOURCES], axis=0)
    warming = spsolve(system.tocsc(), heat).reshape(size, size)
    coords = {name: (name, axis, {"units": "m"}) for name in "yx"}
    return xr.DataArray(warming * deviation / warming.std() - 1, coords, ("y", "x"), "temperature", {"units": "degC"})
