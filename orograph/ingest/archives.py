"""Finds the files that the user names, and unpacks those that are compressed."""

import bz2
import gzip
import lzma
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import mkdtemp
from typing import IO, Any, NamedTuple

from orograph.errors import InputError

_STREAMS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_BUNDLES = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
_SIDECARS = (".prj", ".PRJ", ".hdr", ".tfw", ".wld")

# What to look for in an archive, in order: a mosaic before its tiles, any model before plain text.
_MODELS = (
    ".vrt",
    ".tif .tiff .asc .hgt .dt0 .dt1 .dt2 .dem .nc .img .grd .bil .flt .sdat .bt .bag .jp2 "
    ".las .laz .tri .off .ply .obj .stl",
    ".xyz",
    ".csv .tsv .txt .dat .pts",
)
_PAPERWORK = ("readme", "licen", "meta", "copying", "citation")


class File(NamedTuple):
    """A file that can be opened, and what the user calls it."""

    path: Path
    name: str


def find_files(name: str, scratch: Path) -> list[File]:
    """The models that `name` stands for. `tiles.zip/a.tif` picks one from an archive."""
    path = Path(name).expanduser()
    archive = next((p for p in (path, *path.parents) if _is_bundle(p) and p.is_file()), None)
    if archive is not None:
        folder = Path(mkdtemp(dir=scratch))
        with _unpacking(archive.name):
            _extract(archive, folder)
        if archive == path:
            files = [File(p, f"{name}/{p.relative_to(folder)}") for p in _models_in(folder, name)]
            return [_decompress(file, scratch) for file in files]
        path = folder / path.relative_to(archive)
    if not path.exists():
        raise InputError(f"{name} does not exist. Check the name and the folder.")
    file = _decompress(File(path, name), scratch)
    if file.path.is_file() and file.path.stat().st_size == 0:
        raise InputError(f"{name} is empty. Download or export it again.")
    return [file]


def stem_of(name: str) -> str:
    """A file's name without its folder, its format and its compression."""
    path = Path(name)
    while path.suffix.lower() in (*_STREAMS, *_BUNDLES):
        path = path.with_suffix("")
    is_packed = path.name != Path(name).name
    return path.name if is_packed and path.suffix[1:].isdecimal() else path.stem


def _is_bundle(path: Path) -> bool:
    return path.name.lower().endswith(_BUNDLES)


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except (NotImplementedError, RuntimeError) as error:
        raise InputError(f"{name} cannot be unpacked here ({error}). Unpack it first.") from None
    except (
        EOFError,
        OSError,
        ValueError,
        zlib.error,
        lzma.LZMAError,
        tarfile.TarError,
        zipfile.BadZipFile,
    ) as error:
        if isinstance(error, OSError) and error.errno and error.strerror != "Invalid argument":
            raise InputError(
                f"{name} cannot be unpacked: {error.strerror}. Unpack it first, or set TMPDIR to "
                "a folder with room."
            ) from None
        raise InputError(f"{name} is truncated or damaged. Download it again.") from None


def _extract(archive: Path, folder: Path) -> None:
    """Copy out plain files only, and none whose name leads outside `folder`."""

    def copy(member: str, content: IO[bytes] | None) -> None:
        parts = PurePosixPath(member.replace("\\", "/").lstrip("/")).parts
        target = folder.joinpath(*parts)
        if content is not None and parts and target.resolve().is_relative_to(folder.resolve()):
            target.parent.mkdir(parents=True, exist_ok=True)
            with content, target.open("wb") as copied:
                shutil.copyfileobj(content, copied)

    if archive.suffix.lower() == ".zip":
        with zipfile.ZipFile(archive) as zipped:
            for entry in zipped.infolist():
                copy(entry.filename, None if entry.is_dir() else zipped.open(entry))
    else:
        with tarfile.open(archive) as tarred:
            for item in tarred:
                copy(item.name, tarred.extractfile(item) if item.isfile() else None)


def _models_in(folder: Path, name: str) -> list[Path]:
    files = [
        path
        for path in sorted(folder.rglob("*"))
        if path.is_file() and not path.name.startswith(".") and "__MACOSX" not in path.parts
    ]
    if coverages := [path.parent for path in files if path.name.lower() == "hdr.adf"]:
        return coverages
    for suffixes in _MODELS:
        models = [path for path in files if _format_of(path) in suffixes.split()]
        if ".txt" in suffixes:
            models = [path for path in models if not path.name.lower().startswith(_PAPERWORK)]
        if len({_format_of(path) for path in models}) == 1:
            return models
        if models:
            files = models
            break
    if len(files) == 1:
        return files
    if not files:
        raise InputError(f"{name} is empty. Download or export it again.")
    listed = [str(path.relative_to(folder)) for path in files[:10]]
    raise InputError(
        f"It is not clear which file in {name} is the elevation model: {', '.join(listed)}. "
        f"Name one, as in {name}/{listed[0]}."
    )


def _format_of(path: Path) -> str:
    return (path.with_suffix("") if path.suffix.lower() in _STREAMS else path).suffix.lower()


def _decompress(file: File, scratch: Path) -> File:
    opener = _STREAMS.get(file.path.suffix.lower())
    if opener is None:
        return file
    inner = file.path.with_suffix("")
    target = Path(mkdtemp(dir=scratch), inner.name)
    with _unpacking(file.name), opener(file.path) as content, target.open("wb") as copied:
        shutil.copyfileobj(content, copied)
    for sidecar in (*map(inner.with_suffix, _SIDECARS), Path(f"{inner}.aux.xml")):
        if sidecar.is_file():
            shutil.copyfile(sidecar, target.with_name(sidecar.name))
    return File(target, file.name)
