"""The text of a file, whatever its encoding."""

import codecs
from collections.abc import Iterator

from ...core.errors import InputError
from ..files.access import marked_encoding
from ..files.formats import File
from .cells import clean

MAX_BYTES = 500_000_000
_END_OF_FILE = "\x1a"  # as DOS marks it
_LEGACY = ("cp1252", "cp1251", "gbk", "cp932", "cp949", "latin-1")


def read_text(file: File, encoding: str | None = None) -> str:
    """Read a text file in the given encoding, or else in the likeliest."""
    return next(decodings(file, encoding))[0]


def read_lines(file: File, encoding: str | None) -> list[str]:
    """The lines of a text file that are not empty."""
    return [line for line in map(clean, read_text(file, encoding).splitlines()) if line]


def require_small(file: File) -> None:
    if file.path.stat().st_size > MAX_BYTES:
        raise InputError(f"{file} is larger than the {MAX_BYTES // 10**6} MB that a table may have. Split it.")


def decodings(file: File, encoding: str | None) -> Iterator[tuple[str, str]]:
    """The text, once when its encoding is certain, else once for each legacy encoding that fits."""
    require_small(file)
    raw = file.path.read_bytes()
    certain = encoding or (None if raw.startswith(codecs.BOM_UTF8) else marked_encoding(raw))
    if certain is None and raw[:2000].count(0) > len(raw[:2000]) / 4:
        certain = "utf-16-le" if raw[1:2000:2].count(0) > raw[:2000:2].count(0) else "utf-16-be"
    encodings = (certain,) if certain else ("utf-8", *_LEGACY)
    for name in encodings:
        try:
            text = raw.decode(name).lstrip("\ufeff").replace("\x00", "").rstrip(_END_OF_FILE)
        except (UnicodeError, LookupError) as error:
            if certain:
                raise InputError(f"{file} is not {name} text ({error}). Name its encoding with --encoding.") from error
            raw = raw.removeprefix(codecs.BOM_UTF8)
            continue
        if certain or name == "utf-8":
            yield text, ""
            return
        yield text, name
