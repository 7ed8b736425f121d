"""Heights kept bit for bit, in the narrowest numbers that they came from.

In memory they are doubles, but most were integers or single floats, perhaps times a unit or a
scale. Those numbers are found again and stored. Where scaling them does not give a height's last
bits, the difference goes into a second layer, which compresses to almost nothing.
"""

import math
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.graphdb.surfaces.layout import ChunkRun, Fetch, Packer, SurfaceLayout
from orograph.graphdb.surfaces.tiles import (
    TILE_SIZE,
    Cells,
    compress,
    cut,
    raster_layer,
    read_tiles,
)
from orograph.graphdb.surfaces.windows import (
    WINDOW_SIZE,
    CellSpan,
    keep_chunks,
    kept_chunks,
    on_windows,
    windows_of,
)

if TYPE_CHECKING:
    from orograph.surface.tiles import Tiling

Floats = NDArray[np.float64]

_OVERVIEW_STEPS = (8, 64)
_UNITS = (1.0, 0.3048, 1200 / 3937, 1000.0, 0.1, 0.01, 0.001)
_SAMPLE_SIZE = 1 << 16

# The stored numbers alone, which is what GDAL shows, are right to this many metres.
_TOLERANCE = 1e-9


class _Packed(NamedTuple):
    chunks: list[bytes]
    rests: list[bytes]
    has_rest: bool


def pack_heights(tiling: "Tiling", packer: Packer) -> None:
    """Add the layer "heights" and its overviews."""
    shape, (fine, coarse) = tiling.frame.shape, _OVERVIEW_STEPS
    raster = "land" if tiling.sea_level is None else "heights"
    samples, checksums, corners = zip(*on_windows(tiling, _survey, raster=raster), strict=True)
    packer.checksum = _joined(checksums)
    steps = [step for step in (1, fine, coarse) if step == 1 or max(shape) > 128 * step]
    for number, form in enumerate(_forms(np.unique(np.concatenate(samples)))):
        options = {"raster": raster, "form": form, "number": number, "steps": steps[:2]}
        if None not in (found := on_windows(tiling, _pack_window, **options)):
            break

    def add(step: int, has_rest: bool, read: Callable[[str], Iterable[bytes]]) -> None:
        packer.add(_name(step), raster_layer(shape, form, step), partial(read, "chunks"))
        if has_rest:
            layer = raster_layer(shape, ChunkRun(0, 0, None, "<i8"), step)
            packer.add(f"{_name(step)}_rest", layer, partial(read, "rests"))

    def kept(step: int, part: str) -> Iterator[bytes]:
        return kept_chunks(tiling, f"{_name(step)} {number} {part}", step)

    for step in steps[:2]:
        add(step, any(step in (with_rest or ()) for with_rest in found), partial(kept, step))
    if coarse in steps:
        across = -(-shape[1] // WINDOW_SIZE)
        z = np.block([list(corners[i : i + across]) for i in range(0, len(corners), across)])
        packed = _pack(z, form)
        assert packed is not None
        add(coarse, packed.has_rest, partial(getattr, packed))


def checksum_of(z: Floats) -> str:
    """The checksum that `pack_heights` gives these heights."""
    return _joined(_checksum(z[window.slices]) for window in windows_of(z.shape))


def _checksum(z: Floats) -> int:
    checksum = 0
    for top in range(0, len(z), 64):
        block = np.add(z[top : top + 64], 0.0, order="C")  # one zero and one NaN, whatever the sign
        block[np.isnan(block)] = np.nan
        checksum = zlib.crc32(block.data, checksum)
    return checksum


def _joined(checksums: Iterable[int]) -> str:
    return f"{zlib.crc32(np.fromiter(checksums, '<u4').data):08x}"


def _survey(tiling: "Tiling", window: CellSpan, raster: str) -> tuple[Floats, int, Floats]:
    """A sample of a window's heights, their checksum, and its part of the coarsest overview."""
    z, step = tiling.window(raster, *window), _OVERVIEW_STEPS[-1]
    some = z.flat[:: math.prod(tiling.frame.shape) // _SAMPLE_SIZE | 1]
    sample = np.append(some, [np.fmin.reduce(z, axis=None), np.fmax.reduce(z, axis=None)])
    return sample[~np.isnan(sample)], _checksum(z), z[::step, ::step].copy()


def _pack_window(
    tiling: "Tiling", window: CellSpan, raster: str, form: ChunkRun, number: int, steps: list[int]
) -> list[int] | None:
    """Keep a window's chunks. Gives the steps that have a rest, or None if it does not fit."""
    z, with_rest = tiling.window(raster, *window), []
    for step in steps:
        if (packed := _pack(z[::step, ::step], form)) is None:
            return None
        keep_chunks(tiling, window, f"{_name(step)} {number} chunks", packed.chunks, step)
        keep_chunks(tiling, window, f"{_name(step)} {number} rests", packed.rests, step)
        with_rest += [step] * packed.has_rest
    return with_rest


def read_heights(layout: SurfaceLayout, rows: range, columns: range, fetch: Fetch) -> Floats:
    """These rows and columns, from the coarsest overview that holds them all."""
    numbers = (rows.start, rows.step, columns.start, columns.step)
    step = max(
        step
        for step in (1, *_OVERVIEW_STEPS)
        if _name(step) in layout.layers and not any(number % step for number in numbers)
    )
    rows, columns = (
        range(axis.start // step, -(-axis.stop // step), axis.step // step)
        for axis in (rows, columns)
    )
    layer = layout.layers[_name(step)]
    z = _widen(read_tiles(layer, rows, columns, fetch), layer)
    if rest := layout.layers.get(f"{_name(step)}_rest"):
        z.view(np.int64)[:] += read_tiles(rest, rows, columns, fetch)
    return z


def _name(step: int) -> str:
    return "heights" if step == 1 else f"heights_{step}"


def _pack(z: Floats, form: ChunkRun) -> _Packed | None:
    """The heights in a form, unless one of them does not fit it."""
    chunks, rests = [], []
    nothing = _no_rest()
    for tile in cut(z):
        numbers = _narrow(tile, form)
        near = _widen(numbers, form)
        rest = tile.view(np.int64) - near.view(np.int64)
        if rest.any():
            if (np.abs(near - tile) > _TOLERANCE).any():
                return None
            rest[np.isnan(tile)] = 0
        chunks.append(compress(numbers))
        rests.append(compress(rest) if rest.any() else nothing)
    return _Packed(chunks, rests, any(rest is not nothing for rest in rests))


@cache
def _no_rest() -> bytes:
    return compress(np.zeros((TILE_SIZE, TILE_SIZE), np.int64))


def _narrow(z: Floats, layer: ChunkRun) -> Cells:
    with np.errstate(all="ignore"):  # what overflows does not fit, which `_pack` finds
        scaled = z if (layer.scale, layer.offset) == (1, 0) else (z - layer.offset) / layer.scale
        if layer.void is not None:
            whole = np.rint(scaled).clip(layer.void + 1, -layer.void - 1)
            scaled = np.where(np.isnan(z), layer.void, whole)
        return scaled.astype(layer.dtype)


def _widen(numbers: Cells, layer: ChunkRun) -> Floats:
    z = numbers.astype(np.float64)
    if layer.scale != 1:
        z *= layer.scale
    if layer.offset:
        z += layer.offset
    if layer.void is not None:
        z[numbers == layer.void] = np.nan
    return z


def _forms(sample: Floats) -> Iterator[ChunkRun]:
    """The forms that a sorted sample of the heights fits, narrowest first. The last fits any."""
    steps = [(1.0, 0.0), *_even_steps(sample)]
    forms = [ChunkRun(0, 0, None, "<i2", 1, *step, -(2**15)) for step in steps]
    forms += [ChunkRun(0, 0, None, "<i4", 1, *step, -(2**31)) for step in steps]
    forms += [ChunkRun(0, 0, None, "<f4", 1, unit) for unit in _UNITS]
    for layer in forms:
        if (np.abs(_widen(_narrow(sample, layer), layer) - sample) <= _TOLERANCE).all():
            yield layer
    yield ChunkRun(0, 0, None, "<f8")


def _even_steps(sample: NDArray[Any]) -> list[tuple[float, float]]:
    """The scale and offset that sorted heights would have, were they scaled integers."""
    gaps = np.diff(sample)
    gaps = gaps[gaps > _TOLERANCE]
    # Single floats lie at even steps too, but very fine ones, which compress no better.
    if not len(gaps) or not 1e-4 * 0.3 < gaps.min() <= np.ptp(sample) < 1e9:
        return []
    scale = float(np.ptp(sample) / np.rint(np.ptp(sample) / gaps.min()))
    scale = next((unit for unit in _UNITS if abs(unit / scale - 1) < 1e-10), scale)
    offset = float(sample[0] - scale * np.rint(sample[0] / scale))
    middle = float(sample[0] + scale * np.rint(np.ptp(sample) / 2 / scale))
    return [(scale, offset if abs(offset) > _TOLERANCE / 2 else 0.0), (scale, middle)]
