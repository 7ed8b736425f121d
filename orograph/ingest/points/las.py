"""Lidar points from LAS and LAZ files."""

import re
import struct
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
from numpy.typing import NDArray

from orograph.errors import InputError, argument
from orograph.ingest.points.cloud import Cloud, NoPointsError
from orograph.ingest.values import geokeys
from orograph.ingest.values.units import (
    Claim,
    Evidence,
    Frame,
    parse_crs,
    same_plane,
    vertical_axis,
)
from orograph.surface.ground import Bounds, Floats, horizontal_crs
from orograph.surface.tin import require_room_for_points

GROUND = 2
NOISE = (7, 18)  # low and high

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
_WKT = 2112


class _Chunks(NamedTuple):
    """What was kept of a file, and what was seen in all of it."""

    columns: list[dict[str, NDArray[Any]]]
    counts: NDArray[np.int64]  # by class
    withheld: int
    extent: Bounds  # of the wanted classes


def read_las(
    path: Path,
    name: str,
    classes: str | int | Iterable[int] | None = None,
    bounds: Bounds | None = None,
) -> Cloud:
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
        raise NoPointsError(
            f"{path.name} holds no points, or withheld ones only.", "Check the export."
        )
    present = ", ".join(
        f"{number} ({counts[number]:,}{' of noise' * (number in NOISE)})"
        for number in np.flatnonzero(counts)
    )
    if not counts[wanted].any():
        what = "ground points (class 2)" if classes is None else f"points of class {_list(wanted)}"
        raise NoPointsError(
            f"{path.name} has no {what}. Its classes, with their counts, are {present}.",
            f"Choose from them with {argument('classes')}, take every point with "
            f"{argument('classes', 'all')}, or classify it first.",
        )
    notes = []
    if classes is None and counts[GROUND] < counts.sum():
        notes.append(
            f"Kept the {counts[GROUND]:,} ground points (class 2) of the {counts.sum():,} in "
            f"{path.name}. {argument('classes')} chooses others."
        )
    is_noise = np.isin(np.arange(256), NOISE)
    if noise := counts[wanted & is_noise].sum():
        others = ",".join(map(str, np.flatnonzero(counts * (wanted & ~is_noise))))
        notes.append(
            f"Kept the points that {path.name} marks as noise (classes 7 and 18), which make false "
            f"peaks and pits ({noise:,})."
            + f" To leave them out, give {argument('classes', others)}."
            * bool(others)
        )
    if withheld:
        notes.append(f"Left out the points that {path.name} marks as withheld ({withheld:,}).")
    columns = {key: np.concatenate([chunk[key] for chunk in chunks]) for key in chunks[0]}
    points = np.column_stack([columns.pop(axis) for axis in "xyz"])
    frame = Frame(name, notes=notes)
    _read_crs(header, frame)
    return Cloud(frame, points, None, columns, extent=extent)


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
            f"{argument('classes')} must be numbers from 0 to 255, such as 2,9, or all; not "
            f"{classes!r}."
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


def _read_crs(header: Any, frame: Frame) -> None:
    """Record the CRS, and what it claims of heights, from the WKT or the GeoTIFF keys.

    A file should have one of them. If it has both, the header's WKT bit says which counts, and
    point formats from 6 on allow only WKT.
    """
    records = {
        record.record_id: bytes(record.record_data_bytes())
        for owner in ("liblas", "LASF_Projection")
        for record in (*header.vlrs, *(header.evlrs or ()))
        if record.user_id == owner
    }
    wkt = records.get(_WKT, b"").split(b"\0")[0].decode(errors="replace").strip()
    directory = records.get(geokeys.DIRECTORY, b"")
    of_wkt, of_keys = parse_crs(wkt), geokeys.crs_of_keys(records)
    if of_wkt and of_keys and of_keys.is_engineering:
        of_keys = None  # they give a unit, but no place
    keys_count = not (of_wkt and (header.global_encoding.wkt or header.point_format.id >= 6))
    frame.crs = (of_keys or of_wkt) if keys_count else of_wkt
    if frame.crs is None and (wkt or geokeys.has_keys(directory)):
        frame.notes.append(
            f"The file states a CRS that cannot be understood. Give it with {argument('crs')}."
        )
    # A record that is wrong about the place was left by some earlier step, and says nothing.
    agree = True
    if of_wkt and of_keys and not (agree := _are_one_map(of_wkt, of_keys)):
        frame.notes.append(
            f"The file's WKT says {of_wkt.name}, and its GeoTIFF keys say {of_keys.name}. The "
            f"{'keys were' if keys_count else 'WKT was'} followed, as its header directs."
        )
    if keys_count or agree:
        geokeys.note_vertical_keys(directory, frame, None if keys_count else Evidence.SPARE_CRS)
    if not keys_count or agree:
        claim = Claim(Evidence.SPARE_CRS if keys_count else Evidence.CRS, "the WKT", "")
        if axis := vertical_axis(of_wkt):
            frame.units.append(claim._replace(value=f"{axis.unit_conversion_factor!r} m"))
            frame.directions.append(claim._replace(value=axis.direction))
        elif unit := re.search(r'VERT_?CS\[.*?UNIT\["[^"]*",\s*([0-9.]+)', wkt, re.DOTALL):
            # Some writers put the vertical CRS inside the projection, where PROJ overlooks it.
            frame.units.append(claim._replace(value=f"{unit[1]} m"))


def _are_one_map(one: pyproj.CRS, other: pyproj.CRS) -> bool:
    """Whether two CRSs agree but for the names of their datums, which keys cannot always give."""
    first, second = horizontal_crs(one), horizontal_crs(other)
    projections = first.coordinate_operation, second.coordinate_operation
    return same_plane(one, other) or (
        first.is_projected
        and projections[0] == projections[1]
        and first.axis_info[0].unit_name == second.axis_info[0].unit_name
    )
