"""ESRI, GRASS and Surfer grids in text.

GDAL reads these too, but takes a word among the heights for zero and ignores surplus values.
"""

import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from affine import Affine

from orograph.errors import InputError
from orograph.ingest.rasters.raw_grid import Loaded, RawGrid, Windows, centred_transform, tidy_step
from orograph.ingest.text.lines import line_blocks, line_error
from orograph.ingest.text.numerals import Numerals, is_number, is_void
from orograph.ingest.values.units import Frame
from orograph.surface.frame import as_transform
from orograph.surface.grid import MAX_CELLS
from orograph.surface.ground import Floats

_ESRI_KEY = re.compile("ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|d[xy]|nodata")
_EDGES = {"north": "NS", "south": "NS", "east": "EW", "west": "EW"}
_GRASS_KEY = re.compile("north|south|east|west|rows|cols|null|multiplier|type")
_ANGLE = re.compile(r"([0-9.]+)(?::([0-9.]+))?(?::([0-9.]+))? ?([NSEW]?)", re.IGNORECASE)
_SURFER_BLANK = 1.70141e38


class _GridHeader(NamedTuple):
    lines: int
    shape: tuple[int, int]
    transform: Affine
    tags: tuple[float, ...]
    scale: float = 1.0
    in_degrees: bool = False
    void_word: str = ""


def open_text_grid(path: Path, head: list[str], name: str) -> RawGrid | None:
    """Describe the grid whose first lines are `head`. None if they are not those of a grid."""
    header = _read_header(head, name)
    if header is None:
        return None
    frame = Frame(name, in_degrees=header.in_degrees)
    transform = as_transform(header.transform, header.shape[0])
    reader = partial(partial, _load, path.absolute(), header, name)
    raw = RawGrid(frame, header.shape, transform, reader, header.tags, header.scale)
    return raw._replace(dtype="float64", decoded_by="file", is_portable=True)


def _read_header(head: list[str], name: str) -> _GridHeader | None:
    keys = [_key_of(line)[0] for line in head[:30] if line.strip()]
    if keys[:1] == ["dsaa"]:
        return _surfer_header(head, name)
    if {"ncols", "nrows"}.intersection(keys) and len(set(filter(_ESRI_KEY.fullmatch, keys))) > 1:
        return _esri_header(head, name)
    return _grass_header(head, name) if {"north", "rows", "cols"} <= set(keys) else None


def _key_of(line: str) -> tuple[str, str]:
    key, value = re.split(r"[\s,;:=]+|$", line.strip().replace('"', ""), maxsplit=1)
    key = key.lower().replace("centre", "center").replace("_", "").replace("nodatavalue", "nodata")
    return key, value.rstrip(",; \t")


def _number(text: str, what: str, name: str, line: int) -> float:
    try:
        return float(text.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        raise line_error(name, line, f"{what} is {text[:40]!r}. Write a plain number.") from None


def _is_angle(text: str) -> bool:
    return not is_number(text) and _ANGLE.fullmatch(text.lstrip("-")) is not None


def _degrees(text: str, edge: str, name: str, line: int) -> float:
    """An edge as GRASS writes it in longitude and latitude: 10E, 46:30N or 0:00:01.5W."""
    found = _ANGLE.fullmatch(text.lstrip("-"))
    assert found
    degrees, minutes, seconds = (
        _number(part or "0", edge, name, line) for part in found.groups()[:3]
    )
    side, is_signed = found[4].upper(), text.startswith("-")
    if max(minutes, seconds) > 60 or side not in _EDGES[edge] or (side and is_signed):
        problem = f"{edge} is {text[:40]!r}. Write degrees, minutes and seconds, as in 46:30:15"
        raise line_error(name, line, f"{problem}{_EDGES[edge][0]}.")
    return (degrees + minutes / 60 + seconds / 3600) * (
        -1 if is_signed or side in ("S", "W") else 1
    )


def _size(value: float, what: str, name: str) -> int:
    if not (1 <= value <= MAX_CELLS and value.is_integer()):
        raise InputError(
            f"{name} gives {what} as {value:g}. It must be a whole number from 1 to {MAX_CELLS:,}."
        )
    return int(value)


def _keyed_values(
    head: list[str], keys: re.Pattern[str], name: str
) -> tuple[dict[str, float], int]:
    """The values of a header of one key a line, and its length in lines."""
    values: dict[str, float] = {}
    length = 0
    for number, line in enumerate(head, 1):
        key, text = _key_of(line)
        if keys.fullmatch(key):
            if key in values:
                raise line_error(name, number, f"{key} is given twice. Delete one.")
            is_word = key == "type" or (key == "nodata" and is_void(text))
            is_word |= key == "null" and not is_number(text)
            if key in _EDGES and _is_angle(text):
                text = repr(_degrees(text, key, name, number))
            values[key], length = math.nan if is_word else _number(text, key, name, number), number
        elif values and line.strip() and (is_number(key) or is_void(key)):
            break
    return values, length


def _require(values: dict[str, float], keys: str, name: str) -> list[float]:
    for key in keys.split():
        if key not in values:
            missing = "cellsize" if key in ("dx", "dy") else key
            raise InputError(f"The header of {name} lacks {missing}. Add a line for it.")
    return [values[key] for key in keys.split()]


def _grass_header(head: list[str], name: str) -> _GridHeader:
    values, length = _keyed_values(head, _GRASS_KEY, name)
    north, south, east, west, *_ = _require(values, "north south east west rows cols", name)
    rows, columns = (_size(values[key], key, name) for key in ("rows", "cols"))
    texts = dict(map(_key_of, head[:length]))
    in_degrees = any(_is_angle(texts[edge]) for edge in _EDGES)
    if in_degrees and east <= west:
        east += 360
    transform = Affine(
        tidy_step(west, east, columns), 0, west, 0, tidy_step(north, south, rows), north
    )
    tags = (values["null"],) if "null" in values else ()
    word = texts["null"] if tags and math.isnan(tags[0]) else ""
    scale = values.get("multiplier", 1.0)
    return _GridHeader(length, (rows, columns), transform, tags, scale, in_degrees, word)


def _esri_header(head: list[str], name: str) -> _GridHeader:
    values, length = _keyed_values(head, _ESRI_KEY, name)
    if "cellsize" in values:
        values = {"dx": values["cellsize"], "dy": values["cellsize"]} | values
    for axis in "xy":
        if f"{axis}llcenter" in values and f"d{axis}" in values:
            values[f"{axis}llcorner"] = values[f"{axis}llcenter"] - values[f"d{axis}"] / 2
    width, height, west, south, *_ = _require(values, "dx dy xllcorner yllcorner ncols nrows", name)
    rows, columns = (_size(values[key], key, name) for key in ("nrows", "ncols"))
    if not (width > 0 and height > 0):
        raise InputError(f"The cell size in the header of {name} must be above 0. Correct it.")
    transform = Affine(width, 0, west, 0, -height, south + rows * height)
    tags = (values["nodata"],) if "nodata" in values else ()
    return _GridHeader(length, (rows, columns), transform, tags)


def _surfer_header(head: list[str], name: str) -> _GridHeader:
    lines = [(number, line) for number, line in enumerate(head, 1) if line.strip()][1:5]
    pairs = []
    for number, line in lines:
        texts = re.split(r",?[\s;]+", line.strip(",; \t"))
        texts = texts[0].split(",") if len(texts) == 1 else texts
        if len(texts) != 2:
            raise line_error(name, number, "a Surfer header has two numbers here. Correct it.")
        pairs.append([_number(text, "a value of the header", name, number) for text in texts])
    if len(pairs) < 4:
        raise InputError(f"{name} is truncated within its header. Download or export it again.")
    columns, rows = (_size(size, "a side of the grid", name) for size in pairs[0])
    if min(rows, columns) < 2:
        raise InputError(f"{name} has one row or column, so no cell size. Save it as GeoTIFF.")
    (west, east), (south, north) = pairs[1:3]
    width, height = tidy_step(west, east, columns - 1), tidy_step(south, north, rows - 1)
    transform = centred_transform(west, south, width, height)
    return _GridHeader(lines[-1][0], (rows, columns), transform, (_SURFER_BLANK,))


def _load(path: Path, header: _GridHeader, name: str, windows: Windows) -> Iterator[Loaded]:
    """Stream the values, however they are wrapped into lines, and keep those in the windows."""
    height, width = header.shape
    if height * width > path.stat().st_size:
        raise _miscount(name, header, "far fewer")
    begun: dict[int, Floats] = {}
    done = 0
    numerals = Numerals(name)
    pending, row, separator = np.empty(0), 0, None
    line_lengths: set[int] = set()
    for first, block in line_blocks(path, header.lines):
        separator = separator or _separator_of(block, width)
        for mark in (";", '"', "\u00a0", separator):
            block = block.replace(mark, " ")
        lines = pc.ascii_trim_whitespace(pc.split_pattern(pa.array([block]), "\n").values)
        kept = np.flatnonzero(np.asarray(pc.binary_length(lines)))
        cells = pc.ascii_split_whitespace(lines.take(kept))
        lengths = np.diff(cells.offsets)
        line_lengths.update(np.unique(lengths).tolist())
        texts = cells.values
        if header.void_word:
            texts = pc.if_else(pc.equal(texts, header.void_word), "nan", texts)
        values = numerals.parse(texts, np.repeat(kept + first, lengths).item)
        pending = np.concatenate([pending, values])
        whole = len(pending) // width
        complete = pending[: whole * width].reshape(whole, width)
        for number, (rows, columns) in enumerate(windows):
            start, stop = max(row, rows.start), min(row + whole, rows.stop)
            if start < stop:
                if number not in begun:
                    begun[number] = np.empty((rows.stop - rows.start, columns.stop - columns.start))
                found = complete[start - row : stop - row, columns]
                begun[number][start - rows.start : stop - rows.start] = found
        # The last waits for the end of the file, which may yet prove it wrong.
        while done < len(windows) - 1 and windows[done][0].stop <= row + whole:
            yield Loaded(begun.pop(done))
            done += 1
        pending, row = pending[whole * width :], row + whole
    if row != height or len(pending):
        raise _miscount(name, header, f"{row * width + len(pending):,}")
    if line_lengths == {height} and height != width and min(header.shape) > 1:
        numerals.notes.append(
            f"Each line has {height} values, but the header says that a row has {width}. The "
            "header was followed: check that its numbers of rows and columns are not swapped."
        )
    yield Loaded(begun[done], numerals.notes)


def _separator_of(block: str, width: int) -> str:
    """A comma, if commas stand between the values of the first line and not inside them."""
    line = block.lstrip()[:100_000].split("\n", 1)[0].strip()
    is_spaced = re.search(r"[\s;]", line) is not None
    return "," if ", " in line or ("," in line and not is_spaced and width > 1) else " "


def _miscount(name: str, header: _GridHeader, found: str) -> InputError:
    rows, columns = header.shape
    return InputError(
        f"The header of {name} promises {rows:,} rows of {columns:,} values, {rows * columns:,} "
        f"in all, but the file has {found}. It is truncated, or the header or a row is wrong. "
        "Download or export it again."
    )
