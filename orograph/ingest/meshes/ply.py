"""Stanford's PLY: a mesh or a point cloud, as text or binary in either byte order."""

import codecs
import re
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from orograph.errors import InputError
from orograph.ingest.meshes.records import TextRows, split_faces
from orograph.ingest.points.cloud import Cloud
from orograph.ingest.text.lines import line_error
from orograph.ingest.values.units import Frame, parse_crs
from orograph.surface.tin_shape import Numbers, spread

_SIZED = ("int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64")
_NAMED = ("char", "uchar", "short", "ushort", "int", "uint", "float", "double")
_TYPES = dict(zip(_NAMED, _SIZED, strict=True)) | {n: n for n in (*_SIZED, "int64", "uint64")}
_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_CORNERS = ("vertex_indices", "vertex_index")


class _PlyProperty(NamedTuple):
    name: str
    dtype: np.dtype[Any]
    size_dtype: np.dtype[Any] | None  # of a list's length


class _Element(NamedTuple):
    name: str
    size: int
    properties: list[_PlyProperty]


class _PlyHeader(NamedTuple):
    is_text: bool
    elements: list[_Element]
    lines: int
    length: int


class _Column(NamedTuple):
    values: NDArray[Any]
    sizes: Numbers | None  # of the lists that lie end to end in `values`


def read_ply(path: Path, frame: Frame) -> Cloud:
    """Read the vertices, each of their further properties as a field, and the faces."""
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    header = _read_header(path.name, data, frame)
    tables = _read_text(path, header) if header.is_text else _read_binary(path.name, data, header)
    fields = {
        name: column.values
        for name, column in tables.get("vertex", {}).items()
        if column.sizes is None
    }
    axes = {name.lower(): name for name in fields}
    if not all(axis in axes and len(fields[axes[axis]]) for axis in "xyz"):
        raise InputError(f"{path.name} holds no vertices with x, y and z. Check the export.")
    with np.errstate(invalid="ignore"):
        points = np.column_stack([fields.pop(axes[axis]).astype(np.float64) for axis in "xyz"])
    sizes = corners = np.empty(0, np.int64)
    faces = tables.get("face", {})
    listed = next((faces[name] for name in _CORNERS if name in faces), None)
    if listed is not None and listed.sizes is not None:
        sizes, corners = listed.sizes, listed.values
    elif any(e.size for e in header.elements if e.name in ("face", "tristrips")):
        raise InputError(
            f"{path.name} does not list its faces as vertex_indices. Export it as plain triangles."
        )
    wrong = ~((corners >= 0) & (corners < len(points)) & (corners == np.floor(corners)))
    if wrong.any():
        raise InputError(
            f"{path.name}: face {spread(sizes)[0][wrong.argmax()]} names vertex "
            f"{corners[wrong.argmax()]}, which is not among the {len(points):,}. Export it again."
        )
    triangles = split_faces(points, sizes, corners.astype(np.int64), frame.notes)
    return Cloud(frame, points, triangles, fields)


def _read_header(name: str, data: bytes, frame: Frame) -> _PlyHeader:
    """The layout of the data. Any CRS and unit in the comments are put in `frame`."""
    end = re.search(rb"(?<=[\r\n])[ \t]*end_header[ \t]*(\r\n|\n|\r|\Z)", data)
    if end is None or not re.match(rb"(\xef\xbb\xbf)?\s*ply\b", data, re.IGNORECASE):
        raise InputError(f"{name} does not have a whole PLY header. Copy or export it again.")
    lines = [line.decode(errors="replace") for line in data[: end.start()].splitlines()]
    order, crs, z_unit, crs_parts = "", None, None, ""
    elements: list[_Element] = []
    for number, line in enumerate(lines, 1):
        match line.lstrip("\ufeff").split():
            case ["format", kind, *_] if kind in _ORDERS and not order:
                order = _ORDERS[kind]
            case ["element", element, size] if order and re.fullmatch(r"[0-9]{1,15}", size):
                elements.append(_Element(element, int(size), []))
            case ["property", "list", size, kind, key] if elements and {size, kind} <= set(_TYPES):
                elements[-1].properties.append(
                    _PlyProperty(key, _dtype(kind, order), _dtype(size, order))
                )
            case ["property", kind, *words] if elements and words and kind in _TYPES:
                elements[-1].properties.append(
                    _PlyProperty(" ".join(words), _dtype(kind, order), None)
                )
            case ["comment", "crs" | "crs:", *words]:  # as QGIS writes it
                crs = parse_crs(" ".join(words))
            case ["comment", "crs_part", part]:  # a CRS that is too long for one line
                crs_parts += part
            case ["comment", "z_unit", *words]:
                z_unit = " ".join(words)
            case [] | ["ply" | "PLY"] | ["comment" | "obj_info", *_]:
                pass
            case _:
                problem = f"{line[:60]!r} has no place in a PLY header. Correct or remove it."
                raise line_error(name, number, problem)
    # A comment may say anything, and the lack of a CRS is reported later.
    frame.crs = crs or (parse_crs(unquote(crs_parts)) if crs_parts else None)
    frame.describe("the mesh", z_unit)
    return _PlyHeader(order == "=", elements, len(lines) + 1, end.end())


def _dtype(name: str, order: str) -> np.dtype[Any]:
    return np.dtype(_TYPES[name]).newbyteorder(order)  # type: ignore[arg-type]


def _read_text(path: Path, header: _PlyHeader) -> dict[str, dict[str, _Column]]:
    lines = TextRows.read(path, comments=False)
    lines, start = lines[lines.number > header.lines], 0
    tables: dict[str, dict[str, _Column]] = {}
    for element in header.elements:
        rows = lines.take(start, element.size, f"{element.name} lines")
        start += element.size
        if element.name not in ("vertex", "face"):
            continue
        table = tables[element.name] = {}
        for name, dtype, size_dtype in element.properties:
            what = f"the {element.name}'s {name}"
            if size_dtype is None:
                values = rows.integers(1, what) if dtype.kind in "iu" else rows.floats(1, what)
                table[name], rows = _Column(values.ravel(), None), rows.skip(1)
                continue
            sizes, rows = rows.integers(1, f"the length of {what}"), rows.skip(1)
            if (sizes < 0).any():
                raise rows.error(sizes.argmin(), "a list has a negative length. Correct it.")
            rows.need(sizes, what)
            if name in _CORNERS:
                table[name] = _Column(rows.integers(sizes, what), sizes)
            rows = rows.skip(sizes)
        rows.need(0, f"no more numbers than a {element.name} has properties", exactly=True)
    lines.end_at(start)
    return tables


def _read_binary(name: str, data: bytes, header: _PlyHeader) -> dict[str, dict[str, _Column]]:
    tables: dict[str, dict[str, _Column]] = {}
    position = header.length
    for element in header.elements:
        if not element.properties:
            continue
        try:
            starts, position = _record_starts(data, position, element)
        except EOFError:
            raise InputError(
                f"{name} ends within its {element.size:,} {element.name} records. It is cut "
                "short, or its header is wrong: copy or export it again."
            ) from None
        table = tables[element.name] = {}
        for key, dtype, size_dtype in element.properties:
            if size_dtype is None:
                table[key] = _Column(_values_at(data, starts, dtype), None)
                starts = starts + dtype.itemsize
                continue
            sizes = _values_at(data, starts, size_dtype).astype(np.int64)
            starts = starts + size_dtype.itemsize
            if key in _CORNERS:
                record, item = spread(sizes)
                places = starts[record] + item * dtype.itemsize
                table[key] = _Column(_values_at(data, places, dtype), sizes)
            starts = starts + sizes * dtype.itemsize
    if data[position:].strip():
        raise InputError(f"{name} holds more than its header says. Copy or export it again.")
    return tables


def _values_at(data: bytes, places: Numbers, dtype: np.dtype[Any]) -> NDArray[Any]:
    at_every_byte = np.ndarray(len(data) - dtype.itemsize + 1, dtype, data, strides=(1,))
    return np.asarray(at_every_byte[places], dtype.newbyteorder("="))


def _record_starts(data: bytes, start: int, element: _Element) -> tuple[Numbers, int]:
    """Where each record starts, and where the last ends. Raises EOFError past the data."""
    if element.size > len(data) - start:
        raise EOFError
    if not element.size:
        return np.empty(0, np.int64), start
    # Nearly always, every record has lists as long as the first one's.
    end, lists = _measure_record(data, start, element)
    starts = start + (end - start) * np.arange(element.size)
    end += (end - start) * (element.size - 1)
    if end <= len(data) and all(
        (_values_at(data, starts + offset, dtype) == size).all() for offset, dtype, size in lists
    ):
        return starts, end
    if not lists:
        raise EOFError
    for record in range(element.size):
        starts[record], start = start, _measure_record(data, start, element)[0]
    return starts, start


def _measure_record(
    data: bytes, start: int, element: _Element
) -> tuple[int, list[tuple[int, np.dtype[Any], int]]]:
    """Where a record ends, and the offset, type and value of the length of each of its lists."""
    position, lists = start, []
    for _, dtype, size_dtype in element.properties:
        size = 1
        if size_dtype is not None:
            if position + size_dtype.itemsize > len(data) or size_dtype.kind == "f":
                raise EOFError
            size = int(np.frombuffer(data, size_dtype, 1, position)[0])
            lists.append((position - start, size_dtype, size))
            position += size_dtype.itemsize
        position += size * dtype.itemsize
        if size < 0 or position > len(data):
            raise EOFError
    return position, lists
