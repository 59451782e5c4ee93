"""A run's settings and notes for readers, who have no business with the folders that its inputs lay in."""

import tomllib
from typing import Any

import tomli_w

from ..core.settings import as_tuple
from ..io.files.access import without_folders
from ..planning.study.settings import FILE_KEYS
from ..runs.run import Run


def notes(run: Run) -> list[str]:
    paths = _input_paths(run)
    return [without_folders(line, paths) for line in run.record.notes]


def understood(run: Run) -> list[str]:
    """The routine conversions, joins and assumptions that were made in reading the inputs."""
    paths = _input_paths(run)
    return [without_folders(line, paths) for line in run.record.understood]


def settings(run: Run) -> str:
    """The run's study file, with its inputs known by their names alone."""
    return tomli_w.dumps(_shortened(tomllib.loads(run.study), _input_paths(run)))


def _input_paths(run: Run) -> list[str]:
    saved = tomllib.loads(run.study)
    values = [saved.get(key, []) for key in FILE_KEYS] + [saved.get("tables", {}).get("positions", [])]
    return [path for value in values for path in as_tuple(value)]


def _shortened(value: Any, paths: list[str]) -> Any:
    if isinstance(value, dict):
        return {key: _shortened(item, paths) for key, item in value.items()}
    if isinstance(value, list):
        return [_shortened(item, paths) for item in value]
    return without_folders(value, paths) if isinstance(value, str) else value
