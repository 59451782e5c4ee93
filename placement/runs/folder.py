"""A run folder appears whole or not at all. Meanwhile its lock and checkpoint live beside it, in `NAME.partial`."""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from ..core.errors import InputError, WriteError
from ..io.files.access import PathLike, writing
from ..io.files.ledger import will_write
from .checkpoint import CHECKPOINT
from .ownership import OUTPUTS, WRITTEN, is_run_folder, listing_of, names_in, own_files, require_replaceable

_LOCK = "lock"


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

    def require_free(self, tables: Iterable[str]) -> None:
        """Refuse, before the work, to replace a user's files by any run's usual outputs or by these further tables."""
        require_replaceable(self.folder, [*filter(OUTPUTS.fullmatch, names_in(self.folder)), *tables])

    def publish(self, files: Mapping[str, bytes]) -> None:
        """Write the folder. Files that a user added to an earlier run in its place are kept.

        If the folder cannot be replaced, the new run stays beside it, and so does the checkpoint.
        """
        new = self.partial / "new"
        finished = self.partial / "finished"
        with writing(self.folder):
            for name, content in {**files, WRITTEN: listing_of(files)}.items():
                _write_to_disk(new / name, content)
            shutil.rmtree(finished, ignore_errors=True)
            new.rename(finished)
        safe = f"The new run is safe in {finished}."
        try:
            require_replaceable(self.folder, files)
            self._replace_with(finished)
        except InputError as error:
            raise WriteError(f"{error} {safe}") from error
        except OSError as error:
            raise WriteError(
                f"{self.folder} cannot be replaced: {error.strerror or error}. {safe} "
                "Close any program that has one of the folder's files open, then repeat the command with --resume."
            ) from error
        self.checkpoint.unlink(missing_ok=True)

    def _replace_with(self, finished: Path) -> None:
        if self.folder.exists():
            for name in set(names_in(self.folder)) - own_files(self.folder):
                (finished / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(self.folder / name, finished / name, follow_symlinks=False)
            for path in self.folder.rglob("*"):
                if path.is_dir() and not path.is_symlink() and not any(path.iterdir()):
                    (finished / path.relative_to(self.folder)).mkdir(parents=True, exist_ok=True)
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
    _require_own(space.partial)
    lock = FileLock(space.partial / _LOCK)
    with writing(folder):
        space.partial.mkdir(parents=True, exist_ok=True)
        with suppress(Timeout):
            lock.acquire(blocking=False)
    if not lock.is_locked:
        raise InputError(f"Another run is writing to {out}. Wait for it, or choose another --out.")
    try:
        space.tidy()
        _check_free(space, out, overwrite=overwrite, resume=resume)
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
            Path(lock.lock_file).unlink(missing_ok=True)
            space.partial.rmdir()


def _require_own(partial: Path) -> None:
    """A run that has left anything there has also left its lock, its checkpoint or its finished folder."""
    is_own = any((partial / name).is_file() for name in (_LOCK, CHECKPOINT)) or is_run_folder(partial / "finished")
    if partial.exists() and not is_own and (not partial.is_dir() or any(partial.iterdir())):
        raise InputError(f"{partial} is needed for the work, and no run has made it. Move it, or choose another --out.")


def _check_free(space: Workspace, out: PathLike, *, overwrite: bool, resume: bool) -> None:
    folder = space.folder
    filled = folder.exists() and any(folder.iterdir())
    if filled and not is_run_folder(folder):
        raise InputError(f"{out} holds other files and is not a run folder. Choose a new or empty folder for --out.")
    if not (overwrite or resume) and space.saved is not None:
        raise InputError(f"{out} has an unfinished run. Continue it with --resume, or replace it with --overwrite.")
    if not (overwrite or resume) and filled:
        raise InputError(f"{out} already holds a run. Choose another --out, or replace it with --overwrite.")
    if not resume:  # a resumed run may find that it has nothing to write
        space.require_free(())
    for name in own_files(folder) - ({"study.toml"} if resume else set()):  # a run is resumed from its own study
        will_write(folder / name)
