"""Writers of small files in the formats that users bring."""

import zipfile

import numpy as np
import pandas as pd
import rasterio
import xarray as xr
from pyproj import Geod, Transformer

from placement.core.errors import collect_notes
from placement.io.grids.reading import GridOptions, read_grid
from placement.io.tables.reading import TableOptions, read_stations

GROUND = Geod(ellps="WGS84")
LON, LAT = 8 + 0.1 * np.arange(8), 46 + 0.1 * np.arange(6)
HEIGHT = (900 + 500 * np.sin(9 * LON) * np.cos(7 * LAT[:, None])).round()


def cube(steps=3, start="2024-01-01", freq="D"):
    """Temperature on `LON` and `LAT`."""
    values = 15 - 0.006 * HEIGHT + np.arange(steps)[:, None, None]
    coords = {"time": pd.date_range(start, periods=steps, freq=freq), "lat": LAT, "lon": LON}
    return xr.Dataset({"t": (("time", "lat", "lon"), values, {"units": "degC"})}, coords)


def raster(path, values=HEIGHT, crs="EPSG:4326", corner=(7.95, 46.55), step=0.1, driver="GTiff", **more):
    """The first row of `values` is in the south. `more` may hold the bands' units, descriptions and tags."""
    bands = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    units, descriptions, tags = (more.pop(key, None) for key in ("units", "descriptions", "tags"))
    size = {"count": len(bands), "height": bands.shape[1], "width": bands.shape[2], "dtype": bands.dtype}
    transform = rasterio.Affine(step, 0, corner[0], 0, -step, corner[1])
    with rasterio.open(path, "w", driver=driver, crs=crs, transform=transform, **size, **more) as file:
        file.write(bands[:, ::-1])
        if units:
            file.units = [units] * len(bands)
        if descriptions:
            file.descriptions = descriptions
        if tags:
            file.update_tags(1, **tags)
    return path


def grib1(values, first, last, *, kind=0, parameter=167, level=(1, 0), hour=0, parallels=0):
    """A message of ECMWF's table 128 after WMO's FM 92, edition 1. Rows run from `first` to `last`, as lon and lat."""

    def signed(number, size):
        return (abs(number) | (number < 0) << 8 * size - 1).to_bytes(size)

    def point(lon, lat):
        return signed(round(lat * 1000), 3) + signed(round(lon * 1000), 3)

    rows, cols = values.shape
    product = bytes([0, 0, 28, 128, 98, 1, 255, 0x80, parameter, level[0], *level[1].to_bytes(2), 24, 1, 1, hour])
    product += bytes([0, 1, 0, 0, 0, 0, 0, 0, 21, 0]) + signed(1, 2)
    steps = [round((last[0] - first[0]) % 360 / (cols - 1) * 1000), round(abs(last[1] - first[1]) / (rows - 1) * 1000)]
    grid = bytes([0, 0, 32, 0, 255, kind]) + cols.to_bytes(2) + rows.to_bytes(2) + point(*first) + b"\x80"
    grid += point(*last) + steps[0].to_bytes(2) + (parallels or steps[1]).to_bytes(2)
    grid += bytes([0x40 if last[1] > first[1] else 0, 0, 0, 0, 0])
    packed = np.rint(values * 10).astype(">u4").tobytes() + b"\0"
    body = product + grid + (11 + len(packed)).to_bytes(3) + b"\x08" + bytes(6) + b"\x20" + packed
    return b"GRIB" + (len(body) + 12).to_bytes(3) + b"\x01" + body + b"7777"


def grid_of(*sources, variable=None, **options):
    """A grid, one variable's values as steps x rows x columns, and the notes."""
    with collect_notes(details=True) as notes:
        grid = read_grid(list(sources), [variable] if variable else [], GridOptions(**options))
        field = grid.variable(variable)
        return grid, field.read(np.arange(field.steps)), " ".join(notes)


def table_of(source, variable=None, **options):
    """Stations, one variable's readings, and the notes."""
    with collect_notes(details=True) as notes:
        stations = read_stations(source, TableOptions(**options))
        return stations, stations.variable(variable), " ".join(notes)


def written(path, text):
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return path


def centre_by_gdal(name):
    """Longitude and latitude of the middle of a raster."""
    with rasterio.open(name) as file:
        middle = file.xy(file.height / 2, file.width / 2, offset="ul")
        return Transformer.from_crs(file.crs.to_wkt(), 4326, always_xy=True).transform(*middle)


def daily(cells):
    return [f"{day:%Y-%m-%d},{cell}" for day, cell in zip(pd.date_range("2024-01-01", periods=len(cells)), cells)]


def packed(tmp_path, members):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return tmp_path / "a.zip"
