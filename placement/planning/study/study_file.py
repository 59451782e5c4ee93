"""The values of a study as a study file holds them."""

import os
from pathlib import Path
from typing import Any

from ...core.settings import Settings
from ...interpolation.base import name_of
from ...io.files.access import file_of
from .settings import FILE_KEYS, SETTINGS


def anchored(value: Any, folder: Path, key: str) -> Any:
    """Take the paths in a value as relative to a folder."""
    if isinstance(value, list):
        return [anchored(item, folder, key) for item in value]
    if not isinstance(value, str):
        return value
    path = str(folder / Path(value).expanduser())
    may_be_variable = key in SETTINGS and SETTINGS[key].reads == "layer" and not Path(value).suffix
    return value if may_be_variable and file_of(path) is None else path


def plain_value(value: Any, key: str) -> Any:
    """Turn a value into plain TOML, with absolute paths. Of a Python object only a name remains."""
    if isinstance(value, Settings) and key == "tables":
        return {name: plain_value(item, name) for name, item in value if item not in (None, ())}
    if isinstance(value, tuple):
        return [plain_value(item, key) for item in value]
    if key in (*FILE_KEYS, "positions") and file_of(value) is not None:
        return str(Path(value).expanduser().resolve())
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float | dict):
        return value
    label = type(value).__name__ if key in FILE_KEYS else getattr(value, "__name__", name_of(value))
    return f"<python {label}>"
