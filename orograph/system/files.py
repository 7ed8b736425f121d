"""Output appears whole or not at all, and replaces nothing unasked."""

import os
import shutil
import stat
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from orograph.errors import OutputError, argument
from orograph.types import PathLike as PathLike

# Journals, indexes and overviews that a GIS keeps beside a file, and would apply to its successor.
_COMPANIONS = {
    ".gpkg": (".gpkg-wal", ".gpkg-shm", ".gpkg-journal"),
    ".shp": (".prj", ".qix", ".sbn", ".sbx"),
    ".tif": (".tif.aux.xml", ".tif.ovr"),
}


def check_output(path: PathLike, overwrite: bool = False) -> Path:
    """Refuse a file that cannot or may not be written, before any long work is done for it."""
    target = Path(path)
    with _explained(target):
        if target.is_dir():
            raise OutputError(f"{target} is a folder. Give the name of a file.")
        if target.exists() and not target.is_file():
            raise OutputError(f"{target} is not an ordinary file. Give another name.")
        if os.path.lexists(target) and not overwrite:
            raise _exists(target)
        if not target.parent.is_dir():
            raise OutputError(f"There is no folder {target.parent}. Create it, or give another.")
    return target


def check_folder(folder: PathLike, names: Iterable[str] = (), overwrite: bool = False) -> Path:
    """Refuse a folder that cannot take files of these names. It need not exist yet."""
    target = Path(folder)
    with _explained(target):
        if target.is_dir():
            for name in names:
                check_output(target / name, overwrite)
        elif os.path.lexists(target):
            raise OutputError(f"{target} is a file. Give the name of a folder.")
    return target


@contextmanager
def safe_output(path: PathLike, overwrite: bool = False) -> Iterator[Path]:
    """Yield a temporary path of the same name, and move it to `path` if the block succeeds.

    Files written beside it, such as the parts of a shapefile, are published with it.
    """
    target = check_output(path, overwrite)
    with _explained(target), _staging(target.parent) as staging:
        yield staging / target.name
        _publish(staging, target.parent, overwrite, last=target.name)


@contextmanager
def safe_folder(folder: PathLike, overwrite: bool = False) -> Iterator[Path]:
    """Yield a temporary folder, and move its files into `folder` if the block succeeds.

    The folder is created if need be. Other files in it are left alone.
    """
    target = check_folder(folder)
    with _explained(target):
        if target.is_dir():
            with _staging(target) as staging:
                yield staging
                _publish(staging, target, overwrite)
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            with _staging(target.parent) as staging:
                inner = staging / "folder"  # unlike `staging`, it has the usual permissions
                inner.mkdir()
                yield inner
                _flush(inner.iterdir())
                inner.rename(target)


def share_with_group(paths: Iterable[Path]) -> None:
    """Let the owner's group do what the owner may, whatever the umask, and keep new files in it."""
    for path in paths:
        with suppress(OSError):  # some file systems have no such rights
            mode = path.stat().st_mode
            path.chmod(mode | (mode & stat.S_IRWXU) >> 3 | stat.S_ISGID * stat.S_ISDIR(mode))


@contextmanager
def _staging(parent: Path) -> Iterator[Path]:
    # Absolute, since libraries would take a folder such as `zip:` for a URI's scheme.
    staging = Path(tempfile.mkdtemp(prefix=".orograph-", suffix=".partial", dir=parent.absolute()))
    try:
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _publish(staging: Path, folder: Path, overwrite: bool, last: str = "") -> None:
    files = sorted(staging.iterdir(), key=lambda file: file.name == last)
    check_folder(folder, (file.name for file in files), overwrite)
    _flush(files)
    if overwrite:
        for file in files:
            _remove_companions(folder / file.name)
    for file in files:
        target = folder / file.name
        if overwrite:
            file.replace(target)
            continue
        try:
            os.link(file, target)  # unlike a rename, it fails if the name has just been taken
        except FileExistsError:
            raise _exists(target) from None
        except OSError:  # the file system has no hard links
            file.rename(target)


def _remove_companions(old: Path) -> None:
    if old.exists():
        for suffix in _COMPANIONS.get(old.suffix.lower(), ()):
            old.with_suffix(suffix).unlink(missing_ok=True)


def _flush(files: Iterable[Path]) -> None:
    for file in files:
        with file.open("r+b") as stream:
            os.fsync(stream.fileno())


def _exists(target: Path) -> OutputError:
    return OutputError(
        f"{target} already exists. Give another name, or use {argument('overwrite', True)}."
    )


@contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"Cannot write {target}: {error.strerror or error}. "
            "Check the permissions and the free space there, or write elsewhere."
        ) from error
