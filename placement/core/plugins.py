"""Finding objectives and data sets, built in or not, through entry points."""

from importlib.metadata import entry_points
from typing import Any

from .errors import InputError, unknown


def plugin_names(group: str) -> list[str]:
    """The names registered in `placement.<group>`."""
    return sorted(entry_points(group=f"placement.{group}").names)


def load_plugin(group: str, name: str) -> Any:
    """The object registered under a name in `placement.<group>`."""
    found = entry_points(group=f"placement.{group}")
    if name not in found.names:
        raise unknown(group.removesuffix("s"), name, sorted(found.names))
    try:
        return found[name].load()
    except Exception as error:
        raise InputError(
            f"The plug-in '{name}' ({found[name].value}) failed to load: {error}. Repair or reinstall its package."
        ) from error
