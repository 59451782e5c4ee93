"""Real data that ships with the package. `README.md` beside this file gives its credit and limits."""

from pathlib import Path


def lakes() -> Path:
    """The netCDF file of the Lakes basin, California: terrain and three hours of weather on 168 x 156 cells of 50 m."""
    return Path(__file__).with_name("lakes.nc")
