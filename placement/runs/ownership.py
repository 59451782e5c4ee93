"""Which files of a run folder placement wrote. It may replace those, and no others."""

import codecs
import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ..core.errors import InputError, listing
from ..io.files.access import PathLike, check_output, checksum, write_together

WRITTEN = ".written.json"
"""The file that lists the others, each with its checksum."""
_FORMAT = 1
OUTPUTS = re.compile(
    r"(front|layouts|choices|choice_layouts)\.csv|phases/\d+/station-sheets\.html|"
    r"(run|checkpoint)\.json|study\.toml|report\.(html|pdf)|(maps|model|siting|telemetry)\.npz|"
    r"recommended\.(csv|geojson|kml|gpx)|networks/\d+/(network\.(csv|geojson|kml|gpx)|(reserves|stations|zones)\.csv)|"
    r"(networks/\d+/)?((reserves|station-zones)\.(geojson|kml|gpx)|station-sheets\.html|room\.npz)|"
    r"networks/\d+/(links|gateways)\.(csv|geojson|kml|gpx)|"
    r"figures/(links|network|error|baselines|build-order|count|cost|parallel|outage|front|recurrence|convergence|budgets|"
    r"zones|gaps|phase-\d+|(missed|reliability|warnings)(-\d+)?)\.(png|svg)"
)
"""The names that a run may write, apart from those tables that users' own files are often named like."""
_CHOSEN = re.compile(r"chosen\.(csv|geojson|kml|gpx)")
_HEADERS = {
    "stations.csv": b"rank,station,status,",
    "chosen.csv": b"station,x,y,",
    "flags.csv": b"station,variable,kind,",
    "phases.csv": b"phase,stations,cost,",
    "reserves.csv": b"station,rank,x,y,",
    "zones.csv": b"zone,stations,min,max,share,",
}


def listing_of(files: Mapping[str, bytes], others: Mapping[str, str] | None = None) -> bytes:
    """The content of `WRITTEN` for some files, and for others whose checksums are known."""
    sums = {**(others or {})} | {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    return json.dumps({"format_version": _FORMAT, "sha256": sums}, indent=1, sort_keys=True).encode() + b"\n"


def _listed(folder: Path) -> dict[str, str] | None:
    """The checksums by name. A folder of an earlier release has none."""
    path = folder / WRITTEN
    try:
        return dict(json.loads(path.read_bytes())["sha256"]) if path.is_file() else None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is damaged, so your own changes in that folder cannot be told from the run's files. "
            "Save any of those elsewhere, and delete it."
        ) from error


def names_in(folder: Path) -> list[str]:
    """All files and links below a folder."""
    paths = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def is_run_folder(folder: Path) -> bool:
    """A file that is merely named `run.json` does not make one."""
    with suppress(OSError, ValueError, TypeError):
        return (folder / WRITTEN).is_file() or "shortlist" in json.loads((folder / "run.json").read_bytes())
    return (folder / "maps.npz").is_file() and (folder / "run.json").is_file()


def own_files(folder: Path) -> set[str]:
    """The files that are as a run wrote them. Nobody edits its arrays, so those are its own even when damaged."""
    if not is_run_folder(folder):
        return set()
    names = [name for name in names_in(folder) if (folder / name).is_file()]
    if (listed := _listed(folder)) is None:
        return {name for name in names if _looks_own(name, folder / name)}
    written = [name for name in names if name in listed]
    return {WRITTEN, *(name for name in written if name.endswith(".npz") or checksum(folder / name) == listed[name])}


def _looks_own(name: str, path: Path) -> bool:
    """A folder of an earlier release has no list, so its files go by their names and its tables by their headers."""
    if name not in _HEADERS:
        return bool(OUTPUTS.fullmatch(name) or _CHOSEN.fullmatch(name))
    return path.read_bytes().removeprefix(codecs.BOM_UTF8).startswith(_HEADERS[name])


def lost_files(folder: Path) -> list[str]:
    """The files that a run wrote and that are gone, and its arrays that are damaged."""
    if (listed := _listed(folder)) is None:
        return [name for name in ("report.html", "report.pdf", "recommended.csv") if not (folder / name).is_file()]
    return [
        name
        for name, known in listed.items()
        if not (folder / name).is_file() or (name.endswith(".npz") and checksum(folder / name) != known)
    ]


def require_replaceable(folder: Path, names: Iterable[str]) -> None:
    """Refuse to write files that would take the place of a user's own, or of one that a user has changed."""
    present = {name for name in names if (folder / name).is_symlink() or (folder / name).exists()}
    if present and (foreign := sorted(present - own_files(folder))):
        raise InputError(
            f"{folder} holds {listing(foreign, 20)}, which placement did not write or which changed since, and would "
            "now replace. Move, rename or delete what is named, or write to another folder."
        )


def update(folder: Path, files: Mapping[str, bytes], outdated: Iterable[str]) -> None:
    """Write some files of a run folder, all or none, and remove those of its own that they make outdated."""
    require_replaceable(folder, files)
    own = own_files(folder) - {WRITTEN}
    removed = (set(outdated) & own) - files.keys()
    known = _listed(folder) or {name: checksum(folder / name) for name in own}
    kept = {name: value for name, value in known.items() if name not in removed}
    write_together({folder / name: content for name, content in {WRITTEN: listing_of(files, kept), **files}.items()})
    for name in removed:
        (folder / name).unlink()


def paths_beside_no_run(out: PathLike, names: Sequence[str], *, overwrite: bool) -> list[Path]:
    """The files of a report that is not a plan's, in a folder where they may be written."""
    folder = Path(out).expanduser()
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give --out the name of a folder.")
    if (folder / "run.json").exists():
        raise InputError(f"{folder} holds a plan, whose report would be lost. Choose another --out.")
    there = [name for name in names if (folder / name).exists()]
    if 0 < len(there) < len(names):
        raise InputError(
            f"{folder} holds {there[0]}, which belongs to no earlier report of this kind. Choose another --out."
        )
    return [check_output(folder / name, overwrite=overwrite) for name in names]
