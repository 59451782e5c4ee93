"""Which variable, time and level each band of a raster holds."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import xarray as xr

from ...core.errors import detail
from ..named_dates import dates_in
from ..times import axis_labels, is_dated

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Band:
    """What one band of a raster holds. Its `name` is empty where the file gives none."""

    index: int
    name: str
    time: str = ""
    level: str = ""
    unit: str = ""
    long_name: str = ""
    run: str = ""
    """When a forecast was started."""
    calendar: str = ""


def read_bands(raster: Any, source: str) -> list[Band]:
    """Tell what each band holds: a dated step, else a variable if all have names of their own, else a numbered step."""
    if raster.driver == "GRIB":
        return [_grib_band(index, raster.tags(index)) for index in raster.indexes]
    shared = raster.tags()
    bands = [_tagged_band(raster, index, shared) for index in raster.indexes]
    if all(band.time for band in bands):
        return bands
    labels = [label or "" for label in raster.descriptions]
    if is_dated(labels):
        return [replace(band, time=label) for band, label in zip(bands, labels)]
    for position in range(min(len(dates_in(label)) for label in labels)):
        dated = [dates_in(label)[position] for label in labels]
        if len(set(dated)) == len(dated) and min(Counter(name for _, name in dated).values()) > 1:
            detail(f"{source}: the dates were taken from the names of the bands.")
            return [replace(band, time=time, name=name) for band, (time, name) in zip(bands, dated)]
    if len(bands) == 1 or (all(labels) and len(set(labels)) == len(labels)):
        return [replace(band, name=label) for band, label in zip(bands, labels)]
    detail(f"{source}: its {len(bands)} bands were taken as time steps.")
    return [replace(band, name=labels[0], time=str(band.index)) for band in bands]


def _tagged_band(raster: Any, index: int, shared: Mapping[str, str]) -> Band:
    """Read the tags that placement writes on a band, and those that GDAL leaves when it converts netCDF."""
    tags = raster.tags(index)
    stated = {key.lower(): value for key, value in (*shared.items(), *tags.items())}
    unit = raster.units[index - 1] or stated.get("units") or stated.get("unit") or ""
    if "variable" in tags and "step" in tags:
        return Band(index, tags["variable"], tags["step"], unit=unit, calendar=tags.get("calendar", ""))
    if re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", tags.get("NETCDF_DIM_time", "")) and "time#units" in shared:
        attrs = {"units": shared["time#units"], "calendar": shared.get("time#calendar", "standard")}
        [time] = axis_labels(xr.DataArray(np.array([float(tags["NETCDF_DIM_time"])]), attrs=attrs))
        return Band(index, "", time, unit=unit, calendar=attrs["calendar"])
    return Band(index, "", unit=unit)


def _grib_band(index: int, tags: Mapping[str, str]) -> Band:
    time, run = (_grib_time(tags.get(key, "")) for key in ("GRIB_VALID_TIME", "GRIB_REF_TIME"))
    name = tags.get("GRIB_ELEMENT", f"band{index}")
    level = tags.get("GRIB_SHORT_NAME", "")
    return Band(index, name, time, level, tags.get("GRIB_UNIT", "").strip("[]"), tags.get("GRIB_COMMENT", ""), run)


def _grib_time(text: str) -> str:
    seconds = re.match(r"\s*-?\d{1,11}(?!\d)", text)
    return (_EPOCH + timedelta(seconds=int(seconds[0]))).isoformat()[:19] if seconds else ""
