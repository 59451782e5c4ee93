"""Checking the files that are read, and writing files so that none is ever half there."""

import codecs
import errno
import hashlib
import os
import re
import secrets
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from pandas.api.types import is_numeric_dtype

from ...core.errors import InputError, WriteError
from .ledger import will_read, will_write

PathLike: TypeAlias = str | os.PathLike[str]
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PROBE = 1 << 24  # bytes
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def existing_file(name: PathLike) -> Path:
    """The path of a file that is there, readable and not empty."""
    path = Path(name).expanduser()
    if not path.is_file():
        cause = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {cause}. Check the path.")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path} may not be read. Check its permissions.")
    if not path.stat().st_size:
        raise InputError(f"{path} is empty. Export or download it again.")
    will_read(path)
    return path


def is_store(path: Path) -> bool:
    """Whether a folder is one grid: a Zarr store, or an ArcInfo binary grid."""
    return any((path / name).is_file() for name in (".zgroup", "zarr.json", "hdr.adf"))


def existing_input(name: PathLike) -> Path:
    """The path of a readable file that is not empty, or of a folder that is one grid."""
    path = Path(name).expanduser()
    if path.is_dir() and not is_store(path):
        raise InputError(f"{path} is a folder, not a file. Name its files, or pack it as a zip or tar archive.")
    if not is_store(path):
        return existing_file(name)
    will_read(path)
    return path


def damaged(source: object, error: object) -> InputError:
    """The error for a file that its library cannot read."""
    return InputError(f"{source} cannot be read; it is truncated or damaged ({error}). Copy or download it again.")


def printable(text: str, most: int) -> str:
    """The start of a file's text, fit for a message."""
    return "".join(c if c.isprintable() and c != "\ufffd" else " " for c in text[:most]).strip()


def split_layer(layer: str) -> tuple[str, str | None]:
    """Split `FILE:VARIABLE` into the file and the variable. Other text is a file, with None for the variable."""
    file, _, name = layer.rpartition(":")
    return (file, name) if Path(file).suffix and not Path(layer).is_file() else (layer, None)


def without_layer(source: PathLike) -> str:
    """The file's part of `FILE` or `FILE:VARIABLE`."""
    return split_layer(os.fspath(source))[0]


def file_of(value: Any) -> Path | None:
    """The file that a setting's value names, if it names one."""
    if not isinstance(value, str | os.PathLike):
        return None
    path = Path(without_layer(value)).expanduser()
    return path if path.is_file() or is_store(path) else None


def without_folders(text: str, files: Iterable[Any]) -> str:
    """Text in which these files are known by their names alone, for a report that others will read."""
    paths = [Path(without_layer(file)) for file in files if isinstance(file, str | os.PathLike)]
    spellings = {str(form): path.name for path in paths for form in (path, path.expanduser()) if path.parent != Path()}
    for spelling in sorted(spellings, key=len, reverse=True):
        text = text.replace(spelling, spellings[spelling])
    return text


def signature(path: Path, size: int = 16) -> bytes:
    """The first bytes of a file, which tell its format better than its name does."""
    with path.open("rb") as file:
        return file.read(size)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark declares."""
    return next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file in any encoding that a byte-order mark declares, and with any line endings."""
    try:
        raw = path.read_bytes()
        text = re.sub(r"\r\n?", "\n", raw.decode(marked_encoding(raw) or "utf-8"))
    except UnicodeError as error:
        raise InputError(f"{path} is not UTF-8 text (byte {getattr(error, 'start', 0)}). Save it as UTF-8.") from None
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    try:
        return tomllib.loads(text.replace("\xa0", " "))  # text copied from a page has no-break spaces
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"at line (\d+)", str(error))
        line = printable(text.split("\n")[int(at[1]) - 1], 60) if at else ""
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line{line and f': {line}'}.") from None


def checksum(path: Path) -> str:
    """The SHA-256 of a file, or of the names and checksums of the files in a folder."""
    if path.is_dir():
        files = sorted((file.relative_to(path).as_posix(), file) for file in path.rglob("*") if file.is_file())
        return hashlib.sha256("".join(f"{name} {checksum(file)}\n" for name, file in files).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def check_output(name: PathLike, *, overwrite: bool) -> Path:
    """The path of a file that may be written. Call it before the work, so that none is wasted."""
    path = Path(name).expanduser()
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give --out the name of a file.")
    will_write(path)
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another --out, or replace it with --overwrite.")
    return path


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write into a message."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):  # no fault of the input
            raise OSError(error.errno, f"There is no room for {path}. Free some space and try again") from error
        raise WriteError(f"{path} cannot be written: {error.strerror or error}. Choose another place.") from error


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A scratch path that becomes `path` when the block ends well, and vanishes otherwise."""
    scratch = path.with_name(f".{path.stem}.{secrets.token_hex(4)}.part{path.suffix}")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            scratch.replace(path)
        except (RuntimeError, OSError):
            _require_room(scratch)
            raise
        finally:
            scratch.unlink(missing_ok=True)


def _require_room(path: Path) -> None:
    """Raise the system's own error if a file cannot grow. The netCDF library hides a full disk behind others."""
    if path.is_file():
        with path.open("ab") as file:
            file.write(bytes(_PROBE))


def as_text(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    risky = isinstance(cell, str) and cell.startswith(FORMULA_STARTS) and not re.fullmatch(r"[-+][\d.,]+", cell)
    return f"'{cell}" if risky else cell


def from_text(cell: str) -> str:
    """Take off the apostrophe that keeps a spreadsheet from running a cell as a formula."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell


def csv_text(table: pd.DataFrame) -> str:
    """A table as CSV in which users' text stays text."""
    safe = table.copy()
    for name in safe.columns:
        if not is_numeric_dtype(safe[name]):
            safe[name] = safe[name].map(as_text)
    return safe.rename(columns=as_text).to_csv(index=False, lineterminator="\n")


def write_bytes(path: Path, content: bytes) -> None:
    """Write a file whole or not at all."""
    with atomic(path) as scratch:
        scratch.write_bytes(content)


def write_together(files: Mapping[Path, bytes]) -> None:
    """Write some files, all or none."""
    with ExitStack() as staged:
        for path, content in files.items():
            staged.enter_context(atomic(path)).write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())
