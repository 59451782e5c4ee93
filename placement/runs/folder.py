"""A run folder appears whole or not at all. Meanwhile its lock and checkpoint live beside it, in `NAME.partial`."""

import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from ..core.errors import InputError, WriteError
from ..io.files.access import PathLike, writing
from .checkpoint import CHECKPOINT
from .tables import OWN_TABLES

# Outputs that only some runs write. They must not outlive the run that they describe.
_OPTIONAL = re.compile(
    r"(recommended|chosen)\.(csv|geojson|kml|gpx)|checkpoint\.json|(model|siting|room)\.npz|"
    r"(reserves|station-zones)\.(geojson|kml|gpx)|station-sheets\.html|"
    r"networks/\d+/((network|reserves|station-zones)\.(csv|geojson|kml|gpx)|(stations|zones)\.csv|room\.npz|"
    r"station-sheets\.html)|figures/(baselines|build-order|count|cost|parallel|outage|front|recurrence|convergence|budgets|zones|gaps)\.(png|svg)"
)


@dataclass(frozen=True)
class Workspace:
    """The claim on a run folder."""

    folder: Path
    partial: Path

    @property
    def checkpoint(self) -> Path:
        """Where a running search saves itself."""
        return self.partial / CHECKPOINT

    @property
    def saved(self) -> Path | None:
        """The latest checkpoint: of a run that was killed, or of one that was written as unfinished."""
        return next((path for path in (self.checkpoint, self.folder / CHECKPOINT) if path.is_file()), None)

    def publish(self, files: Mapping[str, bytes]) -> None:
        """Write the folder. Files that a user added to an earlier run in its place are kept.

        If the folder cannot be replaced, the new run stays beside it, and so does the checkpoint.
        """
        new = self.partial / "new"
        finished = self.partial / "finished"
        with writing(self.folder):
            for name, content in files.items():
                _write_to_disk(new / name, content)
            shutil.rmtree(finished, ignore_errors=True)
            new.rename(finished)
        try:
            self._replace_with(finished)
        except OSError as error:
            raise WriteError(
                f"{self.folder} cannot be replaced: {error.strerror or error}. The new run is safe in {finished}. "
                "Close any program that has one of the folder's files open, then repeat the command with --resume."
            ) from error
        self.checkpoint.unlink(missing_ok=True)

    def _replace_with(self, finished: Path) -> None:
        if self.folder.exists():
            for path in sorted(self.folder.rglob("*")):
                _keep(path, path.relative_to(self.folder), finished)
            self.folder.rename(self.partial / "old")
        finished.rename(self.folder)

    def tidy(self) -> None:
        """Clear what a write left behind, and put back an earlier run that it had only moved aside."""
        if (self.partial / "old").exists() and not self.folder.exists():
            (self.partial / "old").rename(self.folder)
        for name in ("new", "old"):
            shutil.rmtree(self.partial / name, ignore_errors=True)
        for scratch in self.partial.glob(".checkpoint.*"):
            scratch.unlink()


def _write_to_disk(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _is_own_table(path: Path, relative: Path) -> bool:
    """Users call their own files `stations.csv` too, so the tables that only some runs write go by their headers."""
    header = OWN_TABLES.get(relative.as_posix())
    if header is None or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(header)) == header.encode()


def _keep(path: Path, relative: Path, new: Path) -> None:
    target = new / relative
    if os.path.lexists(target) or _OPTIONAL.fullmatch(relative.as_posix()) or _is_own_table(path, relative):
        return
    if path.is_dir() and not path.is_symlink():
        if relative.parts[0] != "networks" or not any(path.iterdir()):
            target.mkdir(parents=True)
    else:
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(path, target, follow_symlinks=False)


@contextmanager
def claim(out: PathLike, *, overwrite: bool = False, resume: bool = False) -> Iterator[Workspace]:
    """Lock a run folder, after checking that nothing would be lost by writing it."""
    folder = Path(out).expanduser().resolve()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{out} is a file. Give --out the name of a folder.")
    if Path.cwd().is_relative_to(folder) or os.path.ismount(folder):
        raise InputError(
            f"{out} is the working folder or a mount point, so it cannot be replaced. Name a new one in it."
        )
    space = Workspace(folder, folder.with_name(f"{folder.name}.partial"))
    lock = FileLock(space.partial / "lock")
    with writing(folder):
        space.partial.mkdir(parents=True, exist_ok=True)
        with suppress(Timeout):
            lock.acquire(blocking=False)
    if not lock.is_locked:
        raise InputError(f"Another run is writing to {out}. Wait for it, or choose another --out.")
    try:
        space.tidy()
        _check_free(space, out, overwrite or resume)
        had_checkpoint = space.checkpoint.exists()
        try:
            yield space
        except InputError as error:
            if not had_checkpoint and not isinstance(error, WriteError):  # bad input leaves nothing behind
                space.checkpoint.unlink(missing_ok=True)
            raise
    finally:
        space.tidy()
        lock.release()
        with suppress(OSError):
            if not space.checkpoint.exists():
                Path(lock.lock_file).unlink(missing_ok=True)
                space.partial.rmdir()


def _check_free(space: Workspace, out: PathLike, may_replace: bool) -> None:
    filled = space.folder.exists() and any(space.folder.iterdir())
    if filled and not (space.folder / "run.json").is_file():
        raise InputError(f"{out} holds other files and is not a run folder. Choose a new or empty folder for --out.")
    if not may_replace and space.saved is not None:
        raise InputError(f"{out} has an unfinished run. Continue it with --resume, or replace it with --overwrite.")
    if not may_replace and filled:
        raise InputError(f"{out} already holds a run. Choose another --out, or replace it with --overwrite.")
