"""The coordinate reference system that a netCDF file declares."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from ...core.errors import note
from .cf_axes import attribute

_WKT_KEYS = {"crs_wkt", "spatial_ref"}
_TEXT_KEYS = ["crs", "esri_pe_string", "proj4", "proj4_params", "pyproj_srs", "proj4string", "proj4text"]
_TEXT_KEYS += ["proj4_string", "epsg_code", "EPSG_code"]
_FALSE_ORIGIN = ("false_easting", "false_northing")
_LARGEST_FALSE_ORIGIN = 4e7  # metres


def declared_systems(data: xr.Dataset, variables: Sequence[str], source: str, metres: float | None = None) -> list[CRS]:
    """Read the reference system from a CF grid mapping or a GIS's attributes, with the likeliest reading first.

    `metres` is the unit of the axes. CF counts a false easting in that unit, yet many files count it in metres.
    """
    names = [attribute(data[v], "grid_mapping").split(":")[0] for v in variables] + ["crs", "spatial_ref"]
    unlinked = [name for name, variable in data.variables.items() if "grid_mapping_name" in variable.attrs]
    mappings = [data[name].attrs for name in names + unlinked * (len(unlinked) == 1) if name in data.variables]
    stated = [attrs for attrs in mappings if {"grid_mapping_name", *_WKT_KEYS} & attrs.keys()]
    holders = (*mappings, *(data[name].attrs for name in variables), data.attrs)
    texts = [attrs[key] for attrs in holders for key in _TEXT_KEYS if key in attrs]
    for attrs in stated:
        with suppress(CRSError, KeyError, ValueError, TypeError):
            return [CRS.from_cf(reading) for reading in _readings(attrs, metres)]
    for text in texts:
        with suppress(CRSError):
            return [CRS.from_user_input(text)]
    if stated or texts:
        note(f"{source}: its coordinate reference system was not understood. Name it with --crs.")
    return []


def _readings(stated: Mapping[Any, Any], metres: float | None) -> list[dict[str, Any]]:
    attrs = dict(stated)
    if 6000 < float(np.ravel(attrs.get("earth_radius", 0))[0]) < 7000:
        attrs["earth_radius"] = attrs["earth_radius"] * 1000
    origin = {key: float(np.ravel(attrs[key])[0]) * (metres or 1) for key in _FALSE_ORIGIN if key in attrs}
    if metres in (None, 1) or _WKT_KEYS & attrs.keys() or not any(origin.values()):
        return [attrs]
    plausible = max(map(abs, origin.values())) <= _LARGEST_FALSE_ORIGIN
    return [attrs | origin, attrs] if plausible else [attrs]
