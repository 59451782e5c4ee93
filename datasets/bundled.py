"""Real data that ships with the package. `README.md` beside this file gives its credit and limits."""

from pathlib import Path


def lakes() -> Path:
    """Real terrain and three hours of modelled weather in the Lakes basin, California, on 168 x 156 cells of 50 m.

    Returns
    -------
    pathlib.Path
        The bundled netCDF file.

    Examples
    --------
    >>> import xarray as xr
    >>> from placement.datasets import lakes
    >>> xr.load_dataset(lakes())["air_temp"].shape
    (3, 168, 156)
    """
    return Path(__file__).with_name("lakes.nc")


def northwest() -> Path:
    """Two years of daily temperature and precipitation in the north-western United States, on 20 x 20 cells of 0.5°.

    Returns
    -------
    pathlib.Path
        The bundled netCDF file.

    Examples
    --------
    >>> import xarray as xr
    >>> from placement.datasets import northwest
    >>> xr.load_dataset(northwest())["temperature"].shape
    (731, 20, 20)
    """
    return Path(__file__).with_name("northwest.nc")
