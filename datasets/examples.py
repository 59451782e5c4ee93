"""The files that the manual's commands use. All are simulated, and show the same hills."""

import json
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import shapely
import xarray as xr

from placement.core.errors import InputError
from placement.io.files.access import PathLike, atomic, check_output, csv_text

from .hill_weather import hill_radar, hill_weather
from .records import hill_records, hill_terrain

_GRIDDED_DAYS = 90
_RECORDED_DAYS = 365
_LATER_DAYS = 31
_WITH_UNITS = {"elevation": "elevation (m)", "temp": "temp (degC)", "rain": "rain (mm)"}
_RADIO = """format_version = 1
frequency_mhz = 868
power_dbm = 14
sensitivity_dbm = -137
margin_db = 10
station = { height_m = 3, gain_dbi = 2 }
gateway = { height_m = 12, gain_dbi = 3, price = 1500 }
"""
_GATEWAYS = {"name": ["West Peak", "East Ridge"], "lon": [10.68, 11.5], "lat": [46.75, 46.52]}
_TYPES = """\
format_version = 1

[types.reference]
price = 25000
yearly = 6500
noise = { temp = 0.2, rain = 0.1 }

[types.compact]
price = 3000
yearly = 600
noise = { temp = 0.3 }
bias = { temp = 0.3 }
shared_bias = { temp = 0.3 }

[types.low-cost]
price = 300
yearly = 100
noise = { temp = 0.5 }
bias = { temp = 0.7 }
shared_bias = { temp = 0.5 }
max = 40
"""
_STATIONS = {
    "name": ["West Mill", "Airfield", "Orchard", "Pass", "East Farm", "North Dam"],
    "lon": [10.18, 10.62, 10.74, 11.06, 11.74, 10.46],
    "lat": [46.22, 46.14, 46.26, 46.50, 46.18, 46.90],
}
_TOWNS = {
    "name": ["Westby", "Southby", "Midby", "Highby", "Eastby", "Northby", "Farby", "Lowby"],
    "lon": [10.14, 10.70, 11.02, 11.30, 11.86, 10.90, 11.78, 11.42],
    "lat": [46.38, 46.10, 46.30, 46.62, 46.34, 46.94, 46.90, 46.10],
    "weight": [12, 40, 25, 3, 18, 8, 5, 30],
}
_BORDER = shapely.Polygon([(10.05, 46.1), (11.1, 46.03), (11.95, 46.15), (11.9, 46.95), (10.7, 46.97), (10.1, 46.7)])
_PARK = shapely.Polygon([(10.55, 46.5), (10.95, 46.45), (11.0, 46.75), (10.6, 46.8)])
_COUNTIES = {
    "South-west": shapely.box(10, 46, 11, 46.5),
    "South-east": shapely.box(11, 46, 12, 46.5),
    "North-west": shapely.box(10, 46.5, 11, 47),
    "North-east": shapely.box(11, 46.5, 12, 47),
}
_ROADS = {
    "Valley road": shapely.LineString([(10, 46.3), (10.7, 46.12), (11.4, 46.1), (12, 46.35)]),
    "Pass road": shapely.LineString([(11.0, 46.11), (11.06, 46.5), (10.9, 47)]),
}


def write_examples(out: PathLike, *, overwrite: bool = False) -> list[Path]:
    """Write the files that the manual's commands use. No real place, station or weather is in them.

    Parameters
    ----------
    out
        The folder to write them into. It is made if need be, and its other files stay.
    overwrite
        Whether to replace earlier copies.

    Returns
    -------
    list of pathlib.Path
        The files.

    Examples
    --------
    >>> from placement.datasets import write_examples
    >>> [path.name for path in write_examples("examples")][:3]
    ['dem.tif', 'weather.nc', 'records.csv']
    """
    contents = _contents()
    present = [path for name in contents if (path := Path(out).expanduser() / name).exists()]
    if 0 < len(present) <= len(contents) // 2:
        raise InputError(f"{present[0]} would be replaced, and {out} holds no earlier examples. Choose another --out.")
    paths = [check_output(Path(out) / name, overwrite=overwrite) for name in contents]
    with ExitStack() as staged:
        for path, content in zip(paths, contents.values()):
            scratch = staged.enter_context(atomic(path))
            if isinstance(content, xr.Dataset):
                content.to_netcdf(scratch)
            elif isinstance(content, xr.DataArray):
                _write_geotiff(content, scratch)
            else:
                scratch.write_bytes(content.encode())
    return paths


def _contents() -> dict[str, xr.Dataset | xr.DataArray | str]:
    rng = np.random.default_rng(0)
    weather = hill_weather(_GRIDDED_DAYS + _LATER_DAYS)
    history = weather.isel(time=slice(_GRIDDED_DAYS))
    later = weather.isel(time=slice(_GRIDDED_DAYS, None))
    wettest_day = later.isel(time=later.rain.mean(["lat", "lon"]).argmax("time"))
    records = hill_records(30, _RECORDED_DAYS + _LATER_DAYS)
    schools = _at_random_cells(wettest_day, 40, "School ", rng)
    return {
        "dem.tif": hill_terrain(),
        "weather.nc": history,
        "records.csv": _long_table(records.isel(time=slice(_RECORDED_DAYS))),
        "later.csv": _long_table(records.isel(time=slice(_RECORDED_DAYS, None), station=slice(1, None, 2))),
        "readings.csv": csv_text(_at_random_cells(wettest_day, 80, "R", rng)),
        "stations.csv": csv_text(pd.DataFrame(_STATIONS)),
        "towns.csv": csv_text(pd.DataFrame(_TOWNS)),
        "schools.csv": csv_text(schools[["name", "lon", "lat"]]),
        "border.geojson": _geojson({"Border": _BORDER}),
        "park.geojson": _geojson({"Park": _PARK}),
        "counties.geojson": _geojson(_COUNTIES),
        "roads.geojson": _geojson(_ROADS),
        "population.tif": _population(),
        "gaps.nc": _with_clouds(history.temp.isel(time=slice(4)), rng).to_dataset(),
        "types.toml": _TYPES,
        "radio.toml": _RADIO,
        "gateways.csv": csv_text(pd.DataFrame(_GATEWAYS)),
        "gauges.csv": _gauges(history),
        "radar.nc": hill_radar(history),
    }


def _long_table(records: xr.Dataset) -> str:
    table = records.to_dataframe(["station", "time"]).dropna().reset_index()
    return csv_text(table[["station", "lon", "lat", "elevation", "time", "temp", "rain"]].rename(columns=_WITH_UNITS))


def _at_random_cells(day: xr.Dataset, count: int, prefix: str, rng: np.random.Generator) -> pd.DataFrame:
    cells = day.to_dataframe().reset_index()
    chosen = cells.iloc[rng.choice(len(cells), count, replace=False)].round({"lon": 2, "lat": 2})
    named = chosen.assign(name=[f"{prefix}{number}" for number in range(1, count + 1)])
    return named[["name", "lon", "lat", "elevation", "temp", "rain"]].rename(columns=_WITH_UNITS)


def _gauges(weather: xr.Dataset) -> str:
    """The gridded rain, as 40 gauges read it."""
    places = _at_random_cells(weather.isel(time=0), 40, "G", np.random.default_rng(1))
    at = {
        axis: xr.DataArray(places[axis].to_numpy(), {"station": places["name"].to_numpy()}) for axis in ("lon", "lat")
    }
    table = weather.sel(at, method="nearest").to_dataframe(["station", "time"]).reset_index()
    return csv_text(
        table[["station", "lon", "lat", "elevation", "time", "rain"]].round({"rain": 1}).rename(columns=_WITH_UNITS)
    )


def _population() -> xr.DataArray:
    people = xr.ones_like(hill_terrain())
    for _, lon, lat, weight in pd.DataFrame(_TOWNS).itertuples(index=False):
        people += 20 * weight * np.exp(-((people.lon - lon) ** 2 + 2 * (people.lat - lat) ** 2) / 0.005)
    return people.round()


def _with_clouds(field: xr.DataArray, rng: np.random.Generator) -> xr.DataArray:
    hidden = field.copy()
    for step in hidden.values:
        row, col = rng.integers(0, np.array(step.shape) - 8)
        step[row : row + 6, col : col + 8] = np.nan
    return hidden


def _geojson(shapes: dict[str, shapely.Geometry]) -> str:
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in shapes.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def _write_geotiff(layer: xr.DataArray, path: Path) -> None:
    step = float(layer.lon[1] - layer.lon[0])
    west = float(layer.lon[0]) - step / 2
    north = float(layer.lat[-1]) + step / 2
    rows, cols = layer.shape
    transform = rasterio.Affine(step, 0, west, 0, -step, north)
    with rasterio.MemoryFile() as memory:  # GDAL would say nothing of a disk that has filled
        with memory.open("GTiff", cols, rows, 1, "EPSG:4326", transform, "float32") as file:
            file.write(layer.values[::-1].astype("float32"), 1)
        path.write_bytes(memory.getbuffer())
