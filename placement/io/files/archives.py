"""Zip, tar and compressed files, unpacked within limits into a scratch folder that lasts as long as the process."""

import bz2
import gzip
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import IO, Any, cast

from ...core.errors import InputError
from .access import damaged, signature

MAX_UNPACKED = 4_000_000_000
MAX_MEMBERS = 100_000
_BLOCK = 1 << 20
_ENCRYPTED = 1  # among a zip member's flags
_STREAMS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


@dataclass
class Allowance:
    """A tally of what one input, with any archives inside it, has unpacked."""

    source: str
    size: int = 0
    members: int = 0

    def take(self, size: int, members: int = 0) -> None:
        self.size += size
        self.members += members
        if self.size > MAX_UNPACKED or self.members > MAX_MEMBERS:
            limit = f"{MAX_UNPACKED / 1e9:g} GB" if self.size > MAX_UNPACKED else f"{MAX_MEMBERS:,} files"
            raise InputError(f"{self.source} unpacks to more than {limit}. Unpack it yourself, and name the files.")


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="placement-", ignore_cleanup_errors=True)


def scratch_folder() -> Path:
    """A new, private folder. Grids are read lazily, so it is removed only when the process ends."""
    return Path(tempfile.mkdtemp(dir=_scratch().name))


def _stream_opener(path: Path) -> Callable[..., Any] | None:
    start = signature(path)
    return next((opener for mark, opener in _STREAMS.items() if re.match(mark, start)), None)


def is_compressed(path: Path) -> bool:
    """Whether a file is a single gzip, bzip2 or xz stream."""
    return _stream_opener(path) is not None


def is_archive(path: Path) -> bool:
    """Whether a file is a zip or tar archive, or a compressed stream."""
    start = signature(path, 262)
    return start.startswith((b"PK\x03\x04", b"PK\x05\x06")) or start[257:] == b"ustar" or is_compressed(path)


def unpack(path: Path, name: str, allowance: Allowance) -> Path:
    """A scratch folder with the content of an archive. All sizes are checked before the first byte is written."""
    folder = scratch_folder()
    try:
        if (opener := _stream_opener(path)) is not None:
            _unpack_stream(path, opener, folder, allowance)
        else:
            members = _zip_members if signature(path).startswith(b"PK") else _tar_members
            for member, content in members(path, name, allowance):
                _write(content, _inside(folder, member, name))
    except BaseException as error:
        shutil.rmtree(folder, ignore_errors=True)
        broken = (zipfile.BadZipFile, tarfile.TarError, EOFError, zlib.error, lzma.LZMAError, UnicodeError)
        if isinstance(error, broken) or (isinstance(error, OSError) and error.errno is None):
            raise damaged(name, "the archive ends early or is malformed") from error
        if isinstance(error, FileExistsError | NotADirectoryError | IsADirectoryError):
            raise InputError(f"{name} holds a file and a folder of one name. Pack it again.") from error
        raise
    return folder


def _unpack_stream(path: Path, opener: Callable[..., Any], folder: Path, allowance: Allowance) -> None:
    size = 0
    with opener(path) as content:  # a stream does not state its size, so it is read twice
        while block := content.read(_BLOCK):
            allowance.take(len(block))
            size += len(block)
    _require_room(size, allowance.source)
    plain = re.sub(r"(?i)(?<=[^.])\.(gz|gzip|bz2|xz)$", "", path.name).lstrip(".") or "content"
    with opener(path) as content:
        _write(content, folder / plain)
    for suffix in (".prj", ".hdr", ".tfw"):  # GDAL looks for these beside a raster
        beside = path.with_name(plain).with_suffix(suffix)
        if beside.is_file() and beside != path:
            shutil.copyfile(beside, folder / beside.name)


def _zip_members(path: Path, name: str, allowance: Allowance) -> Iterator[tuple[str, IO[bytes]]]:
    """Check a zip file's stated sizes and give its members. Python reads no more of one than its stated size."""
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        size = sum(member.file_size for member in members)
        allowance.take(size, len(members))
        _require_room(size, name)
        require_plain_zip(archive, name)
        for member in members:
            with archive.open(member) as content:
                yield member.filename, content


def require_plain_zip(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse passwords, and bzip2 and LZMA members, which Python unpacks without regard to their stated sizes."""
    if any(member.flag_bits & _ENCRYPTED for member in archive.infolist()):
        raise InputError(f"{name} is protected by a password. Unpack it yourself, and name the files.")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in archive.infolist()):
        raise InputError(f"{name} uses a rare kind of compression. Unpack it yourself, and name the files.")


def _tar_members(path: Path, name: str, allowance: Allowance) -> Iterator[tuple[str, IO[bytes]]]:
    """Check a tar file's sizes and give its files, without links and devices."""
    with tarfile.open(path, "r:") as archive:
        members = []
        for member in archive:
            allowance.take(member.size, 1)
            if member.isfile():
                members.append(member)
        _require_room(sum(member.size for member in members), name)
        for member in members:
            yield member.name, cast(IO[bytes], archive.extractfile(member))  # None only for what is no file


def _require_room(size: int, name: str) -> None:
    if size > shutil.disk_usage(_scratch().name).free / 2:
        raise InputError(
            f"{name} unpacks to {size / 1e6:,.0f} MB, over half of the room in {tempfile.gettempdir()}. "
            "Free some space, or set TMPDIR to a folder on a larger disk."
        )


def _inside(folder: Path, member: str, name: str) -> Path:
    parts = [re.sub(r'[\x00-\x1f<>:"|?*]', "_", part) for part in re.split(r"[/\\]", member) if part not in ("", ".")]
    if not parts or any(not part.strip(". ") or len(part.encode(errors="replace")) > 250 for part in parts):
        raise InputError(f"{name} has a member whose name is no place inside it: {member[:80]!r}. Pack it again.")
    return folder.joinpath(*parts)


def _write(content: IO[bytes], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        shutil.copyfileobj(content, file, _BLOCK)
