"""Lidar points from LAS and LAZ files."""

import re
import struct
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
from numpy.typing import NDArray

from orograph.errors import InputError
from orograph.ingest.raw_points import RawPoints
from orograph.surface.ground import Bounds, Floats
from orograph.surface.tin import require_room_for_points

GROUND = 2

_CHUNK = 1_000_000
_MEASUREMENTS = (
    "intensity",
    "classification",
    "return_number",
    "number_of_returns",
    "red",
    "green",
    "blue",
    "nir",
)
_GEO_KEYS, _GEO_DOUBLES, _GEO_TEXT, _WKT = 34735, 34736, 34737, 2112
_VERTICAL_CRS_KEY, _VERTICAL_UNIT_KEY = 4096, 4099
_UNITS = {9001: "m", 9002: "ft", 9003: "us-ft", 9036: "km"}


class _Chunks(NamedTuple):
    """What was kept of a file, and what was seen in all of it."""

    columns: list[dict[str, NDArray[Any]]]
    counts: NDArray[np.int64]  # by class
    withheld: int
    extent: Bounds  # of the wanted classes


def read_las(
    path: Path, classes: str | int | Iterable[int] | None = None, bounds: Bounds | None = None
) -> RawPoints:
    """Read the points of some classes: ground by default, or "all". Withheld points are left out.

    The fields are the intensity, class, returns, colours and any extra numbers of each point.
    Points outside `bounds` are dropped as they are read, so a window needs little memory.
    """
    import laspy
    import lazrs

    wanted = _as_classes(classes)
    try:
        _check_header(path)
        with laspy.open(path) as file:
            header = file.header
            chunks, counts, withheld, extent = _read_chunks(file, wanted, bounds, path.name)
        if counts.sum() + withheld != header.point_count:
            raise EOFError(f"it lacks some of its {header.point_count:,} points")
    except InputError:
        raise
    except (laspy.LaspyException, lazrs.LazrsError, ValueError, EOFError, struct.error) as error:
        raise InputError(
            f"{path.name} is not a whole LAS or LAZ file ({error}). Copy or download it again."
        ) from None
    if not counts.any():
        raise InputError(f"{path.name} holds no points, or withheld ones only. Check the export.")
    present = ", ".join(f"{number} ({counts[number]:,})" for number in np.flatnonzero(counts))
    if not counts[wanted].any():
        what = "ground points (class 2)" if classes is None else f"points of class {_list(wanted)}"
        raise InputError(
            f"{path.name} has no {what}. Its classes, with their counts, are {present}. Choose "
            "from them with --classes, take every point with --classes all, or classify it first."
        )
    notes = []
    if classes is None and counts[GROUND] < counts.sum():
        notes.append(
            f"Kept the {counts[GROUND]:,} ground points (class 2) of the {counts.sum():,} in "
            f"{path.name}. --classes chooses others."
        )
    if withheld:
        notes.append(f"Left out the points that {path.name} marks as withheld ({withheld:,}).")
    columns = {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}
    points = np.column_stack([columns.pop(axis) for axis in "xyz"])
    crs, z_unit = _read_crs(header, notes)
    return RawPoints(points, None, columns, crs, z_unit, tuple(notes), extent)


def _list(wanted: NDArray[np.bool_]) -> str:
    return " or ".join(map(str, np.flatnonzero(wanted)))


def _as_classes(classes: str | int | Iterable[int] | None) -> NDArray[np.bool_]:
    """Whether each of the 256 classes is wanted."""
    if classes is None:
        classes = GROUND
    text = " ".join(map(str, classes)) if np.iterable(classes) else str(classes)
    words = re.split(r"[\s,;]+", (classes if isinstance(classes, str) else text).strip().lower())
    if words == ["all"]:
        return np.ones(256, bool)
    if not all(re.fullmatch(r"[0-9]{1,3}", word) and int(word) < 256 for word in words):
        raise InputError(
            f"--classes must be numbers from 0 to 255, such as 2,9, or all; not {classes!r}."
        )
    return np.isin(np.arange(256), [int(word) for word in words])


def _check_header(path: Path) -> None:
    """Refuse counts of records that the file has no room for: laspy would read them all."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(247).ljust(247, b"\0")
    if head[:4] != b"LASF":
        raise ValueError("it does not start with LASF")
    points_start, records = struct.unpack_from("<II", head, 96)
    extended = struct.unpack_from("<I", head, 243)[0] if head[25] >= 4 else 0
    if max(points_start, 54 * records, 60 * extended) > size:
        raise EOFError("its header promises more than it holds")


def _read_chunks(file: Any, wanted: NDArray[np.bool_], bounds: Bounds | None, name: str) -> _Chunks:
    layout = file.header.point_format
    names = [name for name in _MEASUREMENTS if name in set(layout.dimension_names)]
    names += [extra.name for extra in layout.extra_dimensions if extra.num_elements == 1]
    chunks, counts, withheld, kept = [], np.zeros(256, np.int64), 0, 0
    west, south, east, north = np.inf, np.inf, -np.inf, -np.inf
    for chunk in file.chunk_iterator(_CHUNK):
        classes, is_shown = np.asarray(chunk.classification), np.asarray(chunk.withheld) == 0
        counts += np.bincount(classes[is_shown], minlength=256)
        withheld += int(np.count_nonzero(~is_shown))
        keep = wanted[classes] & is_shown
        columns = {key: np.asarray(chunk[key])[keep] for key in ("x", "y", "z", *names)}
        x, y = columns["x"], columns["y"]
        west, east = x.min(initial=west), x.max(initial=east)
        south, north = y.min(initial=south), y.max(initial=north)
        if bounds is not None:
            within = _may_be_within(bounds, x, y)
            columns = {key: values[within] for key, values in columns.items()}
        kept += len(columns["x"])
        require_room_for_points(kept, f"{name} gives at least")
        chunks.append(columns)
    return _Chunks(chunks, counts, withheld, (west, south, east, north))


def _may_be_within(bounds: Bounds, x: Floats, y: Floats) -> NDArray[np.bool_]:
    """Whatever the CRS turns out to be. An x that could be a longitude may be a turn away."""
    west, south, east, north = bounds
    could_wrap = max(abs(west), abs(east)) <= 720 and np.abs(x).max(initial=0) <= 720
    return (y >= south) & (y <= north) & (could_wrap | ((x >= west) & (x <= east)))


def _read_crs(header: Any, notes: list[str]) -> tuple[pyproj.CRS | None, str | None]:
    """The CRS, and the unit of heights where GeoTIFF keys state it."""
    records = {
        record.record_id: bytes(record.record_data_bytes())
        for record in (*header.vlrs, *(header.evlrs or ()))
        if record.user_id == "LASF_Projection"
    }
    directory = records.get(_GEO_KEYS, b"")
    entries = np.frombuffer(directory, "<u2", len(directory) // 8 * 4).reshape(-1, 4)[1:]
    entries = entries[entries[:, 0] != 0]
    keys = dict(entries[:, [0, 3]].tolist())
    z_unit = _UNITS.get(keys.get(_VERTICAL_UNIT_KEY, 0))
    wkt = records.get(_WKT, b"").split(b"\0")[0].decode(errors="replace").strip()
    crs = _parse_crs(wkt) or (_crs_of_keys(entries, records) if keys else None)
    if crs is None and (wkt or keys):
        notes.append("The file states a CRS that cannot be understood. Give it with --crs.")
    if z_unit is None and (vertical := _parse_crs(f"EPSG:{keys.get(_VERTICAL_CRS_KEY, 0)}")):
        code = vertical.axis_info[0].unit_code if vertical.is_vertical else "0"
        z_unit = _UNITS.get(int(code or 0))
    return crs, z_unit


def _parse_crs(text: str) -> pyproj.CRS | None:
    try:
        return pyproj.CRS(text)
    except pyproj.exceptions.CRSError:
        return None


def _crs_of_keys(entries: NDArray[np.uint16], records: dict[int, bytes]) -> pyproj.CRS | None:
    """Have GDAL read GeoTIFF keys, in a TIFF of one cell.

    laspy knows EPSG codes alone, and takes a custom projection for longitude and latitude.
    """
    import rasterio

    entries = entries[entries[:, 0] < _VERTICAL_CRS_KEY]
    keys = dict(entries[:, [0, 3]].tolist())
    if known := _parse_crs(f"EPSG:{keys.get(3072, 0)}"):
        unit = keys.get(3076)
        if unit is None or not known.axis_info or str(unit) == known.axis_info[0].unit_code:
            return known
    directory = struct.pack("<4H", 1, 1, 0, len(entries)) + entries.tobytes()
    # Width, height, bits, colour model, and the place and size of the cell's byte.
    plain = {256: 1, 257: 1, 258: 8, 262: 1, 273: 0, 279: 1}
    tags = [struct.pack("<HHII", tag, 3, 1, value) for tag, value in plain.items()]
    body = b""
    for tag, kind, size, data in (
        (_GEO_KEYS, 3, 2, directory),
        (_GEO_DOUBLES, 12, 8, records.get(_GEO_DOUBLES, b"").ljust(8, b"\0")),
        (_GEO_TEXT, 2, 1, records.get(_GEO_TEXT, b"").replace(b"\0", b"|") + b"||||\0"),
    ):
        tags.append(struct.pack("<HHII", tag, kind, len(data) // size, 8 + len(body)))
        body += data + b"\0" * (len(data) % 2)
    start = b"II*\0" + struct.pack("<I", 8 + len(body))
    tiff = start + body + struct.pack("<H", len(tags)) + b"".join(tags) + bytes(4)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        try:
            with rasterio.MemoryFile(tiff) as memory, memory.open() as dataset:
                return _parse_crs(dataset.crs.to_wkt()) if dataset.crs else None
        except (rasterio.errors.RasterioError, ValueError):
            return None
