"""Opening rasters with GDAL, so that no file can make it open a network address."""

import os
import re
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader

from ...core.errors import InputError
from .access import TIFF_STARTS, damaged, marked_encoding, printable, signature
from .archives import scratch_folder

# Formats whose data lies in the file itself or beside it. Others are web services, or may name further datasets.
_DRIVERS = [
    "GTiff",
    "GRIB",
    "AAIGrid",
    "GRASSASCIIGrid",
    "GSAG",
    "GSBG",
    "GS7BG",
    "EHdr",
    "ENVI",
    "GenBin",
    "SRTMHGT",
    "DTED",
    "USGSDEM",
    "HFA",
    "GPKG",
    "JP2OpenJPEG",
    "PNG",
    "JPEG",
    "GIF",
    "BMP",
    "WEBP",
    "PNM",
    "RST",
    "SAGA",
    "RRASTER",
    "PCRaster",
    "AIG",
    "BT",
    "HF2",
    "Terragen",
    "Leveller",
    "ZMap",
    "GXF",
    "ISG",
    "XYZ",
    "SIGDEM",
    "BYN",
    "GTX",
    "NWT_GRD",
    "ACE2",
    "JDEM",
    "LAN",
    "LCP",
    "RMF",
    "KRO",
    "NSIDCbin",
    "IRIS",
    "ISCE",
    "ROI_PAC",
    "BLX",
]
_VRT_ELEMENTS = [
    "VRTDataset",
    "SRS",
    "GeoTransform",
    "Metadata",
    "MDI",
    "VRTRasterBand",
    "NoDataValue",
    "ColorInterp",
    "Description",
    "UnitType",
    "Offset",
    "Scale",
    "SimpleSource",
    "ComplexSource",
    "SourceFilename",
    "SourceBand",
    "SourceProperties",
    "SrcRect",
    "DstRect",
    "NODATA",
    "ScaleOffset",
    "ScaleRatio",
    "UseMaskBand",
    "HideNoDataValue",
]
_VRT_ATTRIBUTES = [
    "rasterXSize",
    "rasterYSize",
    "dataAxisToSRSAxisMapping",
    "key",
    "domain",
    "dataType",
    "band",
    "blockXSize",
    "blockYSize",
    "relativeToVRT",
    "shared",
    "resampling",
    "RasterXSize",
    "RasterYSize",
    "DataType",
    "BlockXSize",
    "BlockYSize",
    "xOff",
    "yOff",
    "xSize",
    "ySize",
]
_OFFLINE = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    "GDAL_VRT_ENABLE_RAWRASTERBAND": "NO",
}


@contextmanager
def _reader(path: Path | str, drivers: list[str], **settings: str) -> Iterator[Any]:
    with warnings.catch_warnings(), rasterio.Env(**_OFFLINE, **settings):
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        with DatasetReader(os.fspath(path), driver=drivers) as raster:
            yield raster


def _drivers_for(path: Path) -> list[str]:
    """The drivers that may open a file. ER Mapper's may only if the header names no dataset but its raw file."""
    is_raw = path.suffix.lower() == ".ers" and not re.search(rb"(?i)translated|datafile", signature(path, 1 << 20))
    return ["ERS"] if is_raw and path.stat().st_size < 1 << 20 else _DRIVERS


def opens(path: Path) -> bool:
    """Whether GDAL knows a file as a raster of a self-contained format."""
    try:
        with _reader(path.resolve(), _drivers_for(path)):
            return True
    except RasterioError:
        return False


@contextmanager
def open_raster(path: Path, name: str, **settings: str) -> Iterator[Any]:
    """Open a local raster as a rasterio dataset. `settings` are GDAL's configuration options."""
    try:
        status = path.stat()
        plain = _without_mark(path, status.st_size, status.st_mtime_ns)
        if plain.is_file() and re.match(rb"\s*<", signature(plain, 200)):
            with _reader(_checked_mosaic(plain, path.parent, name), ["VRT"], **settings) as raster:
                yield raster
        else:
            with _reader(plain, _drivers_for(plain), **settings) as raster:
                _require_local(raster, plain, name)
                yield raster
    except RasterioError as error:
        reason = printable(str(error.__cause__ or error).replace(str(path), path.name).rstrip("."), 200)
        if re.search(r"(?i)missing codec|support is not configured|unsupported|not supported|not implemented", reason):
            raise InputError(
                f"{name} uses a feature that GDAL lacks ({reason}). Convert it to a plain GeoTIFF."
            ) from error
        raise damaged(name, reason) from error


@lru_cache(maxsize=256)
def _without_mark(path: Path, size: int, changed: int) -> Path:
    """A file, or its plain copy if it has a byte-order mark, for which GDAL would refuse an ASCII grid."""
    start = b"" if path.is_dir() else signature(path, 64)
    encoding = marked_encoding(start)
    if encoding is None or not re.match(r"\s*[\w<]{4}", start.decode(encoding, "ignore"), re.ASCII):
        return path
    plain = scratch_folder() / path.name
    with path.open(encoding=encoding, errors="replace") as source, plain.open("w", encoding="utf-8") as target:
        shutil.copyfileobj(source, target)
    if path.with_suffix(".prj").is_file():
        shutil.copy(path.with_suffix(".prj"), plain.parent)
    return plain


@lru_cache(maxsize=16)
def _companions(folder: Path, changed: int) -> list[Path]:
    return [path for path in folder.iterdir() if path.suffix.lower() in (".ovr", ".msk", ".aux")]


def _require_local(raster: Any, path: Path, name: str) -> None:
    """Refuse overviews and masks that may refer to other data. GDAL opens those in any format and at any address."""
    if raster.tags(ns="OVERVIEWS"):
        raise InputError(f"{name} names another file for its overviews. Delete its .aux.xml, or export it again.")
    own = {f"{path.name}.ovr", f"{path.name}.msk", f"{path.name}.aux", f"{path.stem}.aux"} - {path.name}
    for companion in _companions(path.parent, path.parent.stat().st_mtime_ns):
        if companion.name.lower() not in {one.lower() for one in own} or companion == path:
            continue
        if signature(companion).startswith((*TIFF_STARTS, b"EHFA_HEADER_TAG")):
            with _reader(companion, ["GTiff", "HFA"]) as other:
                _require_local(other, companion, name)
        elif companion.suffix.lower() != ".aux":
            raise InputError(f"{companion.name} beside {name} is no TIFF, and may refer to other data. Delete it.")


def _checked_mosaic(path: Path, folder: Path, name: str) -> str:
    """A VRT of local rasters, as XML in which each source has its full path and its format."""
    try:
        root = ElementTree.parse(path).getroot()
    except ElementTree.ParseError as error:
        raise damaged(name, error) from error
    for parent in root.iter():
        for child in list(parent):
            if child.tag in ("OverviewList", "Histograms", "ColorTable", "CategoryNames"):
                parent.remove(child)
    for element in root.iter():
        names_overviews = element.get("domain", "").upper() == "OVERVIEWS"
        if element.tag not in _VRT_ELEMENTS or set(element.attrib) - set(_VRT_ATTRIBUTES) or names_overviews:
            raise InputError(
                f"{name} is more than a plain mosaic or stack (see its <{printable(element.tag, 40)}>). "
                "Turn it into a GeoTIFF with gdal_translate."
            )
        if element.tag == "SourceFilename":
            element.text = _checked_source((element.text or "").strip(), folder, name)
            element.attrib = {}
    return ElementTree.tostring(root, encoding="unicode")


def _checked_source(text: str, folder: Path, name: str) -> str:
    source = folder / text
    if re.match(r"[/\\]{2}|[/\\]vsi", text) or "?" in str(source) or not source.is_file() or not opens(source):
        raise InputError(
            f"{name} refers to '{printable(text, 100)}', which is no raster on this machine. Nothing is fetched from "
            "a network: download the tiles, and name them."
        )
    with _reader(source, _drivers_for(source)) as raster:
        _require_local(raster, source, name)
        return f"vrt://{source}?if={raster.driver}"
