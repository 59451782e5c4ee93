"""What a run was made from."""

import hashlib
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ...io.files.access import checksum, file_of, without_folders
from ...model.domain import Domain
from ...runs.record import InputFile
from ..study.settings import FILE_KEYS
from ..study.study import Study

_EFFORT_KEYS = ("candidates", "population", "generations", "patience")


def versions() -> dict[str, str]:
    """The versions of the packages that can change a result."""
    packages = {name: version(name) for name in ("numpy", "scipy", "numba", "deap")}
    return {"placement": __version__, "python": platform.python_version()} | packages


def input_files(study: Study, domain: Domain) -> list[InputFile]:
    """A checksum of each file. Python objects get one of the data that was read from them."""
    entries = []
    for key in FILE_KEYS:
        for value in study.listed(key):
            if (path := file_of(value)) is not None:
                entries.append(InputFile(setting=key, name=path.name, sha256=checksum(path)))
            elif not isinstance(value, str):
                entries.append(InputFile(setting=key, name=f"<python {type(value).__name__}>", sha256=_digest(domain)))
    if (path := file_of(study.tables.positions)) is not None:
        entries.append(InputFile(setting="positions", name=path.name, sha256=checksum(path)))
    return entries


def _digest(domain: Domain) -> str:
    digest = hashlib.sha256()
    sites = domain.sites
    for array in (
        *(series.values for series in domain.observations.series),
        *(series.background.values for series in domain.observations.series if series.background),
        sites.points,
        sites.weight,
        sites.cost,
        domain.excluded,
        domain.terrain,
        sites.zone,
        None if sites.listed is None else np.append(sites.listed.sites, sites.listed.weights),
        domain.must_stay,
        domain.road_distance,
        *domain.patterns.values(),
        *domain.further_arrays,
    ):
        digest.update(b"" if array is None else np.ascontiguousarray(array).data)
    return digest.hexdigest()


def identity(settings: dict[str, Any], inputs: list[InputFile]) -> dict[str, Any]:
    """What must be the same for a run to be resumed. Files count by their content, wherever they lie."""
    kept = {key: value for key, value in settings.items() if key != "format_version"}
    for key in {entry.setting for entry in inputs} & settings.keys():
        kept[key] = [Path(value).name for value in np.atleast_1d(settings[key]).tolist()]
    files = {f"the input {entry.name} (--{entry.setting})": entry.sha256 for entry in inputs}
    return kept | files | {"placement": __version__}


def with_earlier_defaults(study: Study, earlier: dict[str, Any]) -> Study:
    """A study that resumes a run with this identity. Another release's defaults for the search stay in force."""
    if earlier.get("placement") == __version__:
        return study
    return study.changed(
        **{key: earlier[key] for key in _EFFORT_KEYS if key in earlier and getattr(study, key) is None}
    )


def without_input_folders(text: str, study: Study) -> str:
    """A note in which a study's files are known by their names alone."""
    return without_folders(text, [study.tables.positions, *(value for key in FILE_KEYS for value in study.listed(key))])
