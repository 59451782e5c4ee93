"""The missing values of a netCDF variable."""

import numpy as np
import pandas as pd
import xarray as xr
from netCDF4 import default_fillvals

from ...core.arrays import Bools, Floats
from ...core.errors import note
from ..files.datasets import ZERO_FILLED
from ..missing import blank, blank_codes, numeric_codes


def decode_missing(raw: np.ndarray, variable: xr.DataArray) -> Floats:
    """Values as floats, with NaN also for what xarray leaves unmasked: valid ranges, codes and unwritten cells."""
    attrs = variable.attrs
    encoding = variable.encoding
    stored = np.dtype(encoding.get("dtype", raw.dtype))
    values = raw.astype(np.float32 if raw.dtype.itemsize <= 2 or raw.dtype == np.float32 else float)
    for code in (*np.ravel(attrs.get("_FillValue", [])), *np.ravel(attrs.get("missing_value", []))):
        values[raw == code] = np.nan
    if "scale_factor" in attrs or "add_offset" in attrs:  # an xarray object that was opened without unpacking
        values = values * attrs.get("scale_factor", 1) + attrs.get("add_offset", 0)
    scale, offset = (float(encoding.get(k, attrs.get(k, d))) for k, d in (("scale_factor", 1), ("add_offset", 0)))
    if encoding.get(ZERO_FILLED) and variable.ndim > 1 and (values == offset).any():
        note(
            f"'{variable.name}' has Zarr's default fill value, {offset:.7g}. "
            f"That counts as a true value, unless --missing {offset:.7g} says that it marks gaps."
        )
    if stored.kind == "f" or (scale, offset) == (1, 0):
        blank(values, _loose_codes({**encoding, **attrs}, stored))
    if stored.kind in "iu" and stored.itemsize > 1 and "_FillValue" not in encoding | attrs:
        values[np.abs(values - (float(default_fillvals[stored.str[1:]]) * scale + offset)) < abs(scale) / 2] = np.nan
    span = np.ravel(attrs.get("valid_range", []))
    limits = span if len(span) == 2 else (attrs.get("valid_min", ""), attrs.get("valid_max", ""))
    unsigned = stored.kind == "u" or str(encoding.get("_Unsigned", "")).lower() == "true"
    for limit, side in zip(limits, (-1, 1)):
        for bound in numeric_codes([str(np.ravel(limit)[0])]):  # none if the limit is absent or no number
            if stored.kind in "iu" and np.asarray(limit).dtype.kind in "iu":  # in packed units
                if unsigned and bound < 0 and (side > 0 or stored.kind == "i"):
                    bound += 2 ** (8 * stored.itemsize)
                bound = (bound + side / 2) * scale + offset
                side = side * int(np.sign(scale))
            values[(values - values.dtype.type(bound)) * side > 0] = np.nan
    return blank_codes(values)


def _loose_codes(stated: dict[str, object], stored: np.dtype) -> list[float]:
    """Codes that xarray misses: those of another type than the values, as text, or under another name."""
    keys = ("missing_value", "MissingValue", "FillValue", "CodeMissingValue", "NoData", "nodata")
    codes = [code for key in keys for code in np.ravel(np.asarray(stated.get(key, [])))]
    unmatched = [code for code in codes if np.asarray(code).dtype != stored or "missing_value" not in stated]
    return [code for code in numeric_codes(map(str, unmatched)) if abs(code) < 1e38]


def has_time(axis: xr.DataArray) -> Bools:
    """Where a variable of times holds a time, and no fill value."""
    raw = np.atleast_1d(axis.values)
    if raw.dtype.kind not in "iuf":
        return ~pd.isna(raw)
    known = np.isfinite(decode_missing(raw, axis))
    # On an axis that runs through it, -9999 is a day like any other.
    return known | ((raw >= raw[known].min() - 1) & (raw < 0)) if known.any() else known
