"""What a file holds, going by its content. An archive stands for the files inside it."""

import re
import sqlite3
import zipfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Literal

from ...core.errors import InputError, detail, listing
from .access import TIFF_STARTS, PathLike, damaged, existing_input, is_store, marked_encoding, printable, signature
from .archives import Allowance, is_archive, is_compressed, unpack

Kind = Literal["dataset", "raster", "shapes", "workbook", "parquet", "text", "other"]
"""A dataset is netCDF, HDF5 or Zarr."""

SHAPEFILE_START = b"\x00\x00\x27\x0a"
EXPORT_PLAINLY = "Download or export readings and stations as CSV, and shapes as GeoJSON."
_MOST_NESTED = 4
_HDF5 = b"\x89HDF\r\n\x1a\n"
_PICTURE_STARTS = (b"\x89PNG", b"\xff\xd8\xff")
_SHAPES_STARTS = (SHAPEFILE_START, b"fgb\x03")
_RASTER_TEXT = re.compile(r"\s*((ncols|nrows)\s+\d|(north|proj):\s*-?\d|DSAA\s|(<\?xml[^>]*>\s*)?<VRTDataset)", re.I)
_RASTER_SUFFIXES = {".bil", ".bsq", ".bip", ".flt", ".hgt", ".img", ".rst", ".sdat", ".gri", ".grd", ".dem", ".ers"}
_RASTER_SUFFIXES |= {".gxf", ".isg", ".zmap", ".pgm"}
_SHAPES_TEXT = re.compile(r"\s*(\{\s*[\"}]|<(?s:.*)<(\w+:)?(kml|gpx)[\s>]|<(\w+:)?(kml|gpx)[\s>])")
_STRUCTURED_TEXT = {
    "XML, but neither KML nor GPX": re.compile(r"\s*<(\?xml|!--|[\w:.-]+\s+[^>]*xmlns)"),
    "JSON, but not GeoJSON": re.compile(r"\s*\[\s*(\{\s*\"|\[)"),
}
_WEB_PAGE = re.compile(rb"(?i)\s*<(!doctype html|html)")
_SIDECARS = {".prj", ".hdr", ".stx", ".xml", ".aux", ".ovr", ".msk", ".shx", ".dbf", ".cpg", ".sbn", ".sbx", ".qix"}
_SIDECARS |= {".tfw", ".pgw", ".jgw", ".blw", ".wld", ".clr", ".qml", ".qpj", ".rdc", ".sgrd", ".idx", ".num"}
_DOCUMENTS = {".pdf", ".htm", ".html", ".md", ".doc", ".docx", ".png", ".jpg", ".jpeg", ".gif"}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "is an old or encrypted Excel file. Save it as .xlsx or CSV",
    b"\x0e\x03\x13\x01": "is HDF4, which is not read. Convert it to netCDF or GeoTIFF",
    b"7z\xbc\xaf": "is a 7-Zip archive. Unpack it, and name the files",
    b"Rar!": "is a RAR archive. Unpack it, and name the files",
    b"\x1f\x9d": "is compressed with the old Unix compress. Unpack it, and name the file",
    b"\x28\xb5\x2f\xfd": "is compressed with Zstandard. Unpack it, and name the file",
    b"%PDF": "is a PDF document. Give the data as CSV or .xlsx",
    b"BUFR": "is BUFR, which is not read. Convert it to CSV",
    b"RDX": "is an R data file. Save the data as CSV or netCDF",
    b"SQLite format 3": "is a database without GeoPackage layers. Export its table as CSV",
    b"PK\x03\x04": "is an office document, but no .xlsx workbook. Save it as .xlsx or CSV",
}
_BINARY_SUFFIXES = {".nc", ".nc4", ".cdf", ".h5", ".tif", ".tiff", ".grib", ".grib2", ".grb", ".grb2", ".zip", ".gz"}
_BINARY_SUFFIXES |= {".xlsx", ".shp", ".gpkg", ".kmz", ".parquet"}


@dataclass(frozen=True)
class File:
    """A file to read. It prints as the name by which the user knows it, also when it came out of an archive."""

    path: Path
    name: str
    kind: Kind

    def __str__(self) -> str:
        return self.name


def files_in(source: PathLike) -> list[File]:
    """The file itself or, for an archive, those in it that may hold data."""
    path = existing_input(source)
    if not _is_packed(path):
        return [File(path.resolve(), str(path), kind_of(path))]
    status = path.stat()
    files = _unpacked(path.resolve(), str(path), status.st_size, status.st_mtime_ns)
    if not files:
        raise InputError(f"{path} is an archive without data in it. Pack or download it again.")
    detail(f"{path} was unpacked: {listing((file.path.name for file in files), 5)}.")
    return list(files)


def files_of_kind(source: PathLike, *kinds: Kind) -> list[File]:
    """The files of these kinds that a source stands for: itself, or the members of an archive."""
    return [file for file in files_in(source) if file.kind in kinds]


def not_usable(source: PathLike, wanted: str) -> InputError:
    """The error for a source without what is `wanted`, such as 'a grid'. It says what the source is instead."""
    file, *others = files_in(source)
    if others:
        return InputError(f"{source} does not hold {wanted}, but {listing((f.path.name for f in (file, *others)), 8)}.")
    if file.kind in ("dataset", "raster", "shapes", "workbook", "parquet"):
        kinds = {"shapes": "holds shapes", "workbook": "is a workbook", "parquet": "is a Parquet table"}
        found = kinds.get(file.kind, "is a grid")
        return InputError(f"{file} {found}, but {wanted} is needed here. Give another file.")
    start = signature(file.path, 200)
    if _WEB_PAGE.match(start) and file.path.suffix.lower() not in _BINARY_SUFFIXES:
        return InputError(f"{file} is a web page, as a failed download leaves. Download the data again.")
    if _WEB_PAGE.match(start):
        return damaged(file, "it holds a web page, as a failed download leaves")
    if structure := _structure_of(_as_text(signature(file.path, 4096))):
        return InputError(f"{file} is {structure}. {EXPORT_PLAINLY}")
    if file.kind == "text":
        line = printable(start.decode(marked_encoding(start) or "utf-8", "replace").strip().partition("\n")[0], 80)
        return InputError(f"{file} is not {wanted}, but text that starts with '{line}'. Give another file.")
    if known := next((words for mark, words in _FOREIGN.items() if start.startswith(mark)), None):
        return InputError(f"{file} {known}.")
    if file.path.suffix.lower() in _BINARY_SUFFIXES:
        return damaged(file, f"it does not start as a {file.path.suffix} file does")
    return InputError(
        f"{file} is in no format that placement reads, or lacks the header file that belongs beside it. "
        "Convert a grid to netCDF or GeoTIFF, a table to CSV, and shapes to GeoJSON."
    )


@lru_cache(maxsize=4096)
def _unpacked(path: Path, name: str, size: int, changed: int) -> tuple[File, ...]:
    """Unpack an archive once. `size` and `changed` only tell the cache when the file was replaced."""
    return tuple(_members(path, name, Allowance(name), 0))


def _members(path: Path, name: str, allowance: Allowance, depth: int) -> Iterator[File]:
    if depth == _MOST_NESTED:
        raise InputError(f"{name} lies in over {_MOST_NESTED} archives, one in another. Unpack it yourself.")
    folder = unpack(path, name, allowance)
    single = is_compressed(path)
    found = list(_walk(folder))
    data = [member for member in found if member.suffix.lower() not in _SIDECARS]
    for member in [member for member in data if member.suffix.lower() not in _DOCUMENTS] or data:
        own = name if single or member == folder else f"{name}/{member.relative_to(folder).as_posix()}"
        if _is_packed(member):
            yield from _members(member, own, allowance, depth + 1)
        else:
            yield File(member, own, kind_of(member))


def _walk(folder: Path) -> Iterator[Path]:
    if is_store(folder):
        yield folder
        return
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "__MACOSX")):
            continue
        if path.is_dir():
            yield from _walk(path)
        elif path.stat().st_size:
            yield path


def _office_part(path: Path) -> str | None:
    """The member that marks a zip file as a workbook or another office document, if it has one."""
    if not signature(path).startswith(b"PK\x03\x04"):
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            names = set(archive.namelist())
    except zipfile.BadZipFile:
        return None
    return next((part for part in ("xl/workbook.xml", "[Content_Types].xml", "mimetype") if part in names), None)


def _is_packed(path: Path) -> bool:
    return path.is_file() and is_archive(path) and _office_part(path) is None


def kind_of(path: Path) -> Kind:
    """Tell by its content what a file that is no archive holds, or a folder that is one grid."""
    if path.is_dir():
        return "raster" if (path / "hdr.adf").is_file() else "dataset"
    start = signature(path, 4096)
    suffix = path.suffix.lower()
    if re.match(rb"CDF[\x01\x02\x05]", start) or any(start.startswith(_HDF5, at) for at in (0, 512, 1024, 2048)):
        return "dataset"
    if start.startswith(TIFF_STARTS + _PICTURE_STARTS) or is_grib(path):
        return "raster"
    if start.startswith(_SHAPES_STARTS):
        return "shapes"
    if start.startswith(b"PAR1\x15"):
        return "parquet"
    if start.startswith(b"SQLite format 3"):
        return _geopackage_kind(path)
    if start.startswith(tuple(_FOREIGN)) or _WEB_PAGE.match(start):
        return "workbook" if _office_part(path) == "xl/workbook.xml" else "other"
    text = _as_text(start)
    if text is not None and _RASTER_TEXT.match(text):
        return "raster"
    if text is not None and _SHAPES_TEXT.match(text):
        return "shapes"
    bare_xyz = suffix == ".xyz" and text is not None and re.match(r"\s*[-+.\d]", text)
    if text is None or bare_xyz or suffix in _RASTER_SUFFIXES:
        from .gdal import opens

        if opens(path):
            return "raster"
    return "other" if text is None or _structure_of(text) else "text"


def _structure_of(text: str | None) -> str | None:
    """What a text is if it is nested and so no table, as WaterML and the answers of web services are."""
    return next((words for words, start in _STRUCTURED_TEXT.items() if start.match(text or "")), None)


def is_grib(path: Path) -> bool:
    """Whether a GRIB message starts in a file, perhaps after a bulletin's header."""
    return path.is_file() and bool(re.search(rb"(?s)GRIB...[\x01\x02]", signature(path, 1024)))


def _as_text(start: bytes) -> str | None:
    if encoding := marked_encoding(start):
        return start.decode(encoding, "replace")
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]", start))
    wide = max(start[0::2].count(0), start[1::2].count(0)) > 0.4 * len(start) > 2 * start.count(b"\0\0")
    if not start.strip(b"\0") or (controls > len(start) / 100 and not wide):
        return None
    return None if b"\0\0\0" in start.rstrip(b"\0")[:200] else start.replace(b"\0", b"").decode("latin-1")


def _geopackage_kind(path: Path) -> Kind:
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
            kinds = {kind for (kind,) in database.execute("SELECT data_type FROM gpkg_contents LIMIT 1000")}
    except sqlite3.Error:
        return "other"
    if "features" in kinds:
        return "shapes"
    return "raster" if kinds & {"tiles", "2d-gridded-coverage"} else "other"
