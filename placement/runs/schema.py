"""Explicit schemas, so that the keys of a stored file do not follow the names in the code."""

import json
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError

from ..core.arrays import Floats
from ..core.errors import InputError
from .arrays import pack_arrays, unpack_arrays

_ARRAY = "$array"


def _unchanged(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class Codec:
    """A codec turns a value into plain values and arrays, and back."""

    write: Callable[[Any], Any] = _unchanged
    read: Callable[[Any], Any] = _unchanged


TUPLE = Codec(read=tuple)


@dataclass(frozen=True)
class Key:
    """One key of a stored object. When its field is renamed, the key stays and `attribute` names the field."""

    name: str
    codec: Codec = Codec()
    attribute: str = ""
    optional: bool = False
    """Whether it is left out when its value is empty."""


def schema(kind: Callable[..., Any], *keys: str | Key) -> Codec:
    """Store an object under these keys, in this order. A key that an older file lacks gets the field's default."""
    listed = [Key(key) if isinstance(key, str) else key for key in keys]
    by_attribute = {key.attribute or key.name: key for key in listed}

    def write(instance: Any) -> dict[str, Any]:
        values = [(key, getattr(instance, name)) for name, key in by_attribute.items()]
        return {key.name: _coded(key.codec.write, value) for key, value in values if not key.optional or _is_set(value)}

    def read(saved: dict[str, Any]) -> Any:
        present = {name: key for name, key in by_attribute.items() if key.name in saved}
        return kind(**{name: _coded(key.codec.read, saved[key.name]) for name, key in present.items()})

    return Codec(write, read)


def _is_set(value: Any) -> bool:
    return isinstance(value, float | np.ndarray) or bool(value)


def _coded(convert: Callable[[Any], Any], value: Any) -> Any:
    return None if value is None else convert(value)


def each(codec: Codec, collection: type = tuple) -> Codec:
    """Store a sequence of values with one codec."""
    return Codec(lambda values: list(map(codec.write, values)), lambda saved: collection(map(codec.read, saved)))


def packed(content: dict[str, Any]) -> bytes:
    """Pack plain values and arrays into an `.npz` file, whose array `header` holds the values as JSON."""
    arrays: dict[str, np.ndarray] = {}

    def set_aside(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        arrays[str(len(arrays))] = value
        return {_ARRAY: str(len(arrays) - 1)}

    header = np.frombuffer(json.dumps(content, default=set_aside).encode(), np.uint8)
    return pack_arrays({"header": header} | arrays)


@contextmanager
def unpacked(content: bytes, source: str, file: str) -> Iterator[dict[str, Any]]:
    """Read what `packed` wrote. Inside the block, whatever the content lacks is reported as damage."""
    try:
        arrays = unpack_arrays(content)
        header = arrays["header"].tobytes()
        yield json.loads(header, object_hook=lambda one: arrays[one[_ARRAY]] if _ARRAY in one else one)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, CRSError, ShapelyError) as error:
        raise InputError(f"{source}: {file} is damaged. Restore it, or plan again.") from error


def _compact(values: Floats) -> Floats:
    """Use single precision where that loses nothing."""
    single = values.astype(np.float32)
    return single if np.array_equal(single, values, equal_nan=True) else values


COMPACT = Codec(write=_compact)
