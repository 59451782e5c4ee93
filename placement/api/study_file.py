"""The study file of a run folder, in which each key has its description above it."""

import textwrap
import tomllib
from typing import Any

import tomli_w

from .descriptions import descriptions

_WIDTH = 100


def with_descriptions(study: str) -> str:
    """Put the first paragraph on each setting above it, as a comment."""
    settings = tomllib.loads(study)
    tables = settings.pop("tables", {})
    of_plan = descriptions("plan") | {"grid": ["The grids and station records to plan on."]}
    # In TOML a table takes all the keys that follow it, so tables come last.
    keys = sorted(settings, key=lambda key: isinstance(settings[key], dict))
    entries = [_entry(key, settings[key], of_plan) for key in keys]
    if tables:
        entries.append("[tables]\n")
        entries += [_entry(key, value, descriptions("TableOptions")) for key, value in tables.items()]
    return "\n".join(entries)


def _entry(key: str, value: Any, described: dict[str, list[str]]) -> str:
    lines = (
        textwrap.wrap(described[key][0].replace("`", ""), _WIDTH, break_on_hyphens=False) if key in described else []
    )
    return "".join(f"# {line}\n" for line in lines) + tomli_w.dumps({key: value})
