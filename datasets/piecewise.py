"""A field with a jump."""

import numpy as np
import xarray as xr


def piecewise_field(size: int = 128, seed: int = 0) -> xr.DataArray:
    """0 on one side of a wavy line through the unit square, and 1 on the other.

    Parameters
    ----------
    size
        The cells along a side.
    seed
        The seed of the line.

    Returns
    -------
    xarray.DataArray
        The field.

    Examples
    --------
    >>> import numpy as np
    >>> from placement.datasets import piecewise_field
    >>> np.unique(piecewise_field(size=16)).tolist()
    [0.0, 1.0]
    """
    rng = np.random.default_rng(seed)
    axis = (np.arange(size) + 0.5) / size
    place = (axis - 0.5 + 1j * (axis[:, None] - 0.5)) * np.exp(2j * np.pi * rng.random())
    offset, amplitude, frequency, phase = (rng.uniform(*span) for span in ((-0.15, 0.15), (0.05, 0.2), (3, 9), (0, 7)))
    edge = offset + amplitude * np.sin(frequency * place.real + phase)
    return xr.DataArray((place.imag > edge).astype(float), {"y": axis, "x": axis}, ("y", "x"), "field")
