"""netCDF, HDF5 and Zarr as one lazy xarray dataset, whatever groups they have."""

import json
import math
import os
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy.io import netcdf_file

from ...core.errors import InputError
from ...core.settings import as_tuple
from .access import damaged, printable, signature
from .formats import File

_MOST_CHUNK_VALUES = 250_000_000
_CODECS = {"blosc", "zlib", "gzip", "zstd", "lz4", "bz2", "lzma", "shuffle", "delta", "fixedscaleoffset", "quantize"}
_CODECS |= {"bitround", "astype", "packbits", "vlen-utf8", "vlen-bytes", "bytes", "transpose", "sharding_indexed"}
_CODECS |= {"crc32", "crc32c", "adler32", "fletcher32"}
ZERO_FILLED = "zero_filled"
"""In a variable's encoding, it marks a Zarr array whose unwritten chunks read as 0."""
_LAZY: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "cache": False}


def as_dataset(source: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """A dataset of our own, so that closing it leaves the caller's open."""
    data = source.to_dataset(name=source.name or "value") if isinstance(source, xr.DataArray) else source.copy()
    data.set_close(None)
    return data


def open_dataset(file: File) -> xr.Dataset:
    """The file, unpacked on demand, with its times left as numbers so that every calendar opens."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        groups = _zarr_groups(file) if file.path.is_dir() else _netcdf_groups(file)
    filled = {path: group for path, group in groups.items() if group.variables}
    data = groups["/"] if set(filled) <= {"/"} else _merged(filled, groups["/"].attrs)
    data.close()
    return data


def _netcdf_groups(file: File) -> dict[str, xr.Dataset]:
    if _is_cut_short(file.path):
        raise damaged(file, "its data ends early or is malformed")
    try:
        groups = xr.open_groups(file.path, engine="netcdf4", create_default_indexes=False, **_LAZY)
    except (OSError, RuntimeError) as error:
        raise damaged(file, getattr(error, "strerror", None) or "its data ends early or is malformed") from error
    except (ValueError, AttributeError, KeyError) as error:
        raise _unusual(file, error) from error
    if signature(file.path).startswith(b"CDF\x05"):
        variables = groups["/"].variables.values()
        needed = sum(one.size * np.dtype(one.encoding.get("dtype", one.dtype)).itemsize for one in variables)
        if file.path.stat().st_size < needed:
            groups["/"].close()
            raise damaged(file, "its data ends early")
    return groups


def _is_cut_short(path: Path) -> bool:
    """Whether a classic netCDF file ends early. The netCDF library reads zeros there, but SciPy's reader notices."""
    if not signature(path).startswith((b"CDF\x01", b"CDF\x02")):
        return False
    with path.open("rb") as content:
        try:
            netcdf_file(content, mmap=True).close()
        except (ValueError, TypeError, IndexError, KeyError):
            return True
    return False


def _unusual(file: File, error: Exception) -> InputError:
    return InputError(
        f"{file} has a structure that xarray cannot open ({printable(str(error), 200)}). "
        "Export the variables that you need as netCDF with named dimensions."
    )


def _zarr_groups(file: File) -> dict[str, xr.Dataset]:
    """Open a Zarr store by its arrays' own, checked metadata. A consolidated copy could say something else."""
    zero_filled = []
    try:
        for path in _zarr_descriptions(file.path):
            description = json.loads(path.read_bytes())
            _check_zarr_array(description, file)
            if _fills_with_zero(path, description):
                zero_filled.append(path.parent)
    except (ValueError, RecursionError) as error:
        raise error if isinstance(error, InputError) else damaged(file, "its metadata is no JSON") from None
    options: dict[str, Any] = _LAZY | {"mask_and_scale": not zero_filled}
    try:
        groups = xr.open_groups(file.path, engine="zarr", consolidated=False, create_default_indexes=False, **options)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise _unusual(file, error) from error
    if not zero_filled:
        return groups
    return {path: _keeping_zeros(group, file.path / path.strip("/"), zero_filled) for path, group in groups.items()}


def _keeping_zeros(group: xr.Dataset, folder: Path, zero_filled: list[Path]) -> xr.Dataset:
    """Mask and unpack a group's arrays on demand as xarray does, but without a fill value in the zero-filled ones."""
    variables = {}
    for name, variable in group.variables.items():
        if folder / str(name) in zero_filled:
            variable.attrs.pop("_FillValue", None)
            variable.encoding[ZERO_FILLED] = True
        alone = xr.Dataset({"the array": variable})  # under its own name, an axis would be loaded
        variables[name] = xr.decode_cf(alone, decode_times=False, decode_timedelta=False).variables["the array"]
    axes = {name: variables.pop(name) for name in group.coords}
    return xr.Dataset(variables, xr.Coordinates(axes, indexes={}), group.attrs)


def _fills_with_zero(path: Path, description: Any) -> bool:
    """Whether an array of Zarr 2 has that format's default fill value, which xarray would take for a missing code."""
    if path.name != ".zarray" or not isinstance(description, dict) or description.get("fill_value") != 0:
        return False
    attributes = path.with_name(".zattrs")
    return not (attributes.is_file() and b'"_FillValue"' in attributes.read_bytes())


def _zarr_descriptions(store: Path) -> Iterator[Path]:
    for folder, _, names in os.walk(store, followlinks=True):
        yield from (Path(folder, name) for name in names if name.lower() in (".zarray", "zarr.json"))


def _check_zarr_array(description: Any, file: File) -> None:
    """Refuse codecs that may run code from the file, and chunks too large to be unpacked whole."""
    if isinstance(description, list):
        for item in description:
            _check_zarr_array(item, file)
    if not isinstance(description, dict):
        return
    for key, value in description.items():
        if key in ("compressor", "filters", "codecs", "index_codecs"):
            for codec in as_tuple(value or None):
                names = [codec[k] for k in ("id", "name") if k in codec] if isinstance(codec, dict) else [codec]
                if unsafe := [name for name in names if str(name).removeprefix("numcodecs.") not in _CODECS]:
                    raise InputError(
                        f"{file} uses the codec '{printable(str(unsafe[0]), 40)}', which is not read. Convert it."
                    )
        is_shape = key in ("chunks", "chunk_shape") and isinstance(value, list)
        if is_shape and math.prod(size for size in value if isinstance(size, int)) > _MOST_CHUNK_VALUES:
            raise InputError(f"{file} has chunks of over {_MOST_CHUNK_VALUES:,} values. Save it with smaller chunks.")
        if key != "attributes":
            _check_zarr_array(value, file)


def _merged(groups: Mapping[str, xr.Dataset], attrs: Mapping[Any, Any]) -> xr.Dataset:
    """Join groups into one dataset, in which a variable whose name is not unique is called `group/name`."""
    counts = Counter(name for group in groups.values() for name in group.data_vars)
    variables: dict[str, xr.Variable] = {}
    sizes: dict[str, int] = {}
    for path, group in groups.items():
        prefix = path.strip("/")
        dims = _shared_dims(group, sizes, variables, prefix)
        for name, variable in group.variables.items():
            own = dims.get(str(name), f"{prefix}/{name}".lstrip("/") if counts[name] > 1 else str(name))
            moved = variable.copy(deep=False)
            moved.dims = tuple(dims[str(dim)] for dim in variable.dims)
            variables.setdefault(own, moved)
    axes = {name: variables.pop(name) for name in sizes if name in variables}
    merged = xr.Dataset(variables, xr.Coordinates(axes, indexes={}), dict(attrs))

    def close() -> None:
        for group in groups.values():
            group.close()

    merged.set_close(close)
    return merged


def _shared_dims(
    group: xr.Dataset, sizes: dict[str, int], variables: Mapping[str, xr.Variable], prefix: str
) -> dict[str, str]:
    """A group's dimensions under the names that they get in the whole, which are added to `sizes`.

    Plain HDF5 has no names for dimensions, so those of one length are taken to be the same in every group.
    """
    names: dict[str, str] = {}
    for dim, size in group.sizes.items():
        name = str(dim)
        if re.fullmatch(r"phony_dim_\d+", name):
            alike = [other for other in sizes if other.startswith("phony_dim") and sizes[other] == size]
            name = next((other for other in alike if other not in names.values()), name)
        both = name in variables and name in group.variables
        if sizes.get(name, size) != size or (both and not variables[name].equals(group.variables[name])):
            name = f"{prefix}/{name}"
        names[str(dim)] = name
        sizes[name] = size
    return names
