"""Scratch space in a folder, which outlives a killed run so that the same command can resume."""

import hashlib
import os
import pickle
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterator, MutableMapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from orograph.errors import OrographError, OutputError, argument, warn
from orograph.system.files import move, share_with_group
from orograph.system.locks import claim_folder
from orograph.system.users import is_own_file, user_id
from orograph.tiling.compact import dump
from orograph.types import PathLike

_PREFIX = "orograph-scratch-"
_ABANDONED_AFTER = 7 * 24 * 3600


class Interrupted(OrographError):
    """The work stopped for a passing reason, so what is finished stays for the next run."""


class Scratch(MutableMapping[str, Any]):
    """A file for each value. It appears whole or not at all, so a task may die or run twice."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def __setitem__(self, key: str, value: Any) -> None:
        part = self.folder / f"{secrets.token_hex(8)}.part"
        try:
            with part.open("wb") as file:
                dump(value, file)
            share_with_group([part])  # the folder decides who gets this far
            move(part, self._path(key))
        except OSError as error:
            raise _unwritable(self.folder.parent, error) from None

    def __getitem__(self, key: str) -> Any:
        try:
            with self._path(key).open("rb") as file:
                return pickle.load(file)
        except (FileNotFoundError, EOFError, pickle.UnpicklingError) as error:
            state = "missing" if isinstance(error, FileNotFoundError) else "damaged"
            raise OutputError(
                f"The scratch file {self._path(key)} is {state}. Run the ingest again, "
                "and it will start afresh."
            ) from None

    def __delitem__(self, key: str) -> None:
        self._path(key).unlink()

    def __contains__(self, key: object) -> bool:
        return self._path(str(key)).exists()

    def __iter__(self) -> Iterator[str]:
        return (unquote(path.stem) for path in self.folder.glob("*.pickle"))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def _path(self, key: str) -> Path:
        return self.folder / f"{quote(key, safe=' ')}.pickle"


@contextmanager
def scratch_folder(parent: PathLike | None, identity: str, needed: float) -> Iterator[Scratch]:
    """The scratch space of one job, with what an earlier try finished.

    It is deleted afterwards, unless the job was interrupted.
    """
    place = _usual_place() if parent is None else usable_folder(parent)
    name = hashlib.sha256(f"{user_id()} {identity}".encode()).hexdigest()[:20]
    held = ExitStack()
    try:
        _delete_abandoned(place)
        folder = place / f"{_PREFIX}{name}"
        folder.mkdir(0o700, exist_ok=True)
        if not _claim(folder, held):  # the same job is running already
            held.close()
            _claim(folder := Path(tempfile.mkdtemp(prefix=_PREFIX, dir=place)), held)
        # Workers may run as other users of the group, but nobody else may plant a pickle.
        share_with_group([] if parent is None else [folder])
    except OSError as error:
        held.close()
        raise _unwritable(place, error) from None
    is_kept = False
    try:
        used = sum(path.stat().st_size for path in folder.iterdir())
        _require_space(place, needed - used)
        yield Scratch(folder)
    except (KeyboardInterrupt, Interrupted):
        is_kept = True
        warn(f"The finished work stays in {folder}. Run the same ingest to resume, or delete it.")
        raise
    finally:
        if not is_kept:
            _delete(folder)
        held.close()


def usable_folder(given: PathLike) -> Path:
    """A user's folder for scratch space, which is made if need be."""
    place = Path(given).expanduser().absolute()
    try:
        new = [folder for folder in (place, *place.parents) if not folder.exists()]
        place.mkdir(parents=True, exist_ok=True)
        share_with_group(new)
    except OSError as error:
        raise _unwritable(place, error) from None
    return place


def _usual_place() -> Path:
    """Unlike /tmp, /var/tmp is on disk, and outlasts a restart. Windows has no such path."""
    lasting = Path("/var/tmp")
    is_usable = "TMPDIR" not in os.environ and lasting.is_absolute() and os.access(lasting, os.W_OK)
    return lasting if is_usable else Path(tempfile.gettempdir())


def _claim(folder: Path, held: ExitStack) -> bool:
    """False if another process holds the folder, or if it is not this user's own."""
    return is_own_file(folder) and claim_folder(folder, held)


def _delete(folder: Path) -> None:
    """Renamed first, so that a run which is killed meanwhile leaves nothing to resume from."""
    with suppress(OSError):
        folder = folder.rename(folder.with_name(f"{_PREFIX}{secrets.token_hex(8)}"))
    shutil.rmtree(folder, ignore_errors=True)


def _delete_abandoned(place: Path) -> None:
    for folder in place.glob(f"{_PREFIX}*"):
        with suppress(OSError), ExitStack() as held:
            is_old = time.time() - folder.stat().st_mtime > _ABANDONED_AFTER
            if is_old and folder.is_dir() and _claim(folder, held):
                _delete(folder)


def _require_space(place: Path, needed: float) -> None:
    if needed > (free := shutil.disk_usage(place).free):
        raise OutputError(
            f"The tiles need about {needed / 1e9:,.1f} GB of scratch space, but {place} has "
            f"{free / 1e9:,.1f} GB free. Give {argument('scratch')} a folder on a larger disk, or "
            f"read a window with {argument('bounds')}."
        )


def _unwritable(place: Path, error: OSError) -> OutputError:
    return OutputError(
        f"The scratch space in {place} cannot be written: {error.strerror}. Free some space, or "
        f"give {argument('scratch')} another folder."
    )
