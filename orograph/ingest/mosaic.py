"""One north-up Grid from one or several tiles, or from a window of them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyproj
from affine import Affine

from orograph.errors import InputError
from orograph.ingest import units
from orograph.ingest.bands import refuse_hillshade
from orograph.ingest.limits import check_size
from orograph.ingest.longitudes import full_turn, gather, missed, place_window
from orograph.ingest.options import Options
from orograph.ingest.raw_grid import RawGrid
from orograph.ingest.voids import clear_voids, value_range
from orograph.progress import stage
from orograph.surface.grid import Grid, Orientation, extent_of, turn
from orograph.surface.ground import Bounds, Floats

# How far a tile's cells may be from those of the others, in cells.
_TOLERANCE = 0.05


class _Tile(NamedTuple):
    """A file, with the shape and transform that it has once turned north-up."""

    raw: RawGrid
    orientation: Orientation
    shape: tuple[int, int]
    transform: Affine


class _Box(NamedTuple):
    """Cells of the first tile's lattice. The bottom and the right are excluded."""

    top: int
    left: int
    bottom: int
    right: int

    def meet(self, other: "_Box") -> "_Box | None":
        top, left = max(self.top, other.top), max(self.left, other.left)
        bottom, right = min(self.bottom, other.bottom), min(self.right, other.right)
        return _Box(top, left, bottom, right) if top < bottom and left < right else None

    def slices_in(self, outer: "_Box") -> tuple[slice, slice]:
        rows = slice(self.top - outer.top, self.bottom - outer.top)
        return rows, slice(self.left - outer.left, self.right - outer.left)


class _Piece(NamedTuple):
    tile: _Tile
    whole: _Box
    wanted: _Box


def assemble(
    raws: Sequence[RawGrid], options: Options, source: str | None, *, is_placed: bool = True
) -> Grid:
    """Read the cells of `raws` that `options` ask for, as heights in metres.

    `is_placed` says that the coordinates are the world's, so that a missing CRS must be guessed.
    """
    options.refuse("classes max_edge cell_size", "applies to points, and this is a grid")
    frames = [raw.frame for raw in raws]
    name = frames[0].name if len(raws) == 1 else f"the mosaic of {len(raws)} tiles"
    crs = units.shared_crs(frames, options.crs)
    tiles = _in_order([_north_up(raw) for raw in raws], full_turn(crs))
    pieces = _cut(tiles, options.bounds, full_turn(crs), name)
    top, left, _, _ = map(min, zip(*(piece.wanted for piece in pieces), strict=True))
    _, _, bottom, right = map(max, zip(*(piece.wanted for piece in pieces), strict=True))
    check_size(bottom - top, right - left, name)
    z, unit = _fill(pieces, _Box(top, left, bottom, right), crs, options)
    a, b, c, d, e, f = tiles[0].transform[:6]
    transform = Affine(a, b, c + a * left + b * top, d, e, f + d * left + e * top)
    lowest, highest = value_range(z)
    if crs is None and is_placed:
        crs = units.guess_crs(frames[0], extent_of(z.shape, transform, 0.5), a, highest - lowest)
    units.doubt_heights(frames[0], crs, lowest, highest)
    return Grid(
        z,
        transform,
        crs,
        nodata=math.nan,
        source=source,
        source_z_unit=unit,
        assumptions=units.notes_of(frames),
        orientation=tiles[0].orientation,
    )


def north_up_turn(transform: Affine) -> Orientation:
    """The turn that brings north nearest the top, and east nearest the right."""
    a, b, _, d, e, _ = transform[:6]
    if abs(b) + abs(d) > abs(a) + abs(e):
        return Orientation(True, d > 0, b < 0)
    return Orientation(False, e > 0, a < 0)


def _north_up(raw: RawGrid) -> _Tile:
    orientation = north_up_turn(raw.transform)
    cells, transform = turn(np.broadcast_to(np.int8(0), raw.shape), raw.transform, orientation)
    return _Tile(raw, orientation, (cells.shape[0], cells.shape[1]), transform)


def _moved(tile: _Tile, east: float) -> _Tile:
    a, b, c, d, e, f = tile.transform[:6]
    return tile._replace(transform=Affine(a, b, c + east, d, e, f))


def _in_order(tiles: list[_Tile], full: float) -> list[_Tile]:
    """From the north-west, so that the order in which they were named changes nothing."""
    middles = np.array([tile.transform.c + tile.transform.a * tile.shape[1] / 2 for tile in tiles])
    tiles = list(map(_moved, tiles, (gather(middles, full) - middles).tolist()))
    return sorted(tiles, key=lambda tile: (-tile.transform.f, tile.transform.c, tile.shape))


def _cut(tiles: list[_Tile], bounds: Bounds | None, full: float, name: str) -> list[_Piece]:
    """The part of each tile whose cell centres are within `bounds`."""
    first = tiles[0]
    boxes = [_box_of(tile, first) for tile in tiles]
    seen: dict[_Box, _Tile] = {}
    for tile, box in zip(tiles, boxes, strict=True):
        if (twin := seen.setdefault(box, tile)) is not tile:
            raise InputError(
                f"{twin.raw.frame.name} and {tile.raw.frame.name} cover the same cells, so they "
                "are not tiles of one terrain. Name only one of them."
            )
    if bounds is None:
        return list(map(_Piece, tiles, boxes, boxes))
    extents = np.array([extent_of(tile.shape, tile.transform) for tile in tiles])
    extent = (*extents.min(axis=0)[:2], *extents.max(axis=0)[2:])
    west, south, east, north = place_window(bounds, extent, full)
    columns, rows = _to_cells(first.transform, [west, east], [[south], [north]])
    top, left = (math.ceil(axis.min() - 0.5 - 1e-6) for axis in (rows, columns))
    bottom, right = (math.floor(axis.max() + 0.5 + 1e-6) for axis in (rows, columns))
    # A window may run off one end of a grid of the whole world, and on at the other.
    lap = full / first.transform.a
    wraps = full and east - west < full and abs(lap - round(lap)) <= _TOLERANCE
    pieces = []
    for shift in (0, -round(lap), round(lap)) if wraps else (0,):
        for tile, box in zip(tiles, boxes, strict=True):
            whole = box._replace(left=box.left + shift, right=box.right + shift)
            if wanted := whole.meet(_Box(top, left, bottom, right)):
                pieces.append(_Piece(tile, whole, wanted))
    if not pieces:
        raise missed(bounds, extent, name)
    return pieces


def _to_cells(transform: Affine, x: object, y: object) -> tuple[Floats, Floats]:
    """Fractional columns and rows."""
    a, b, c, d, e, f = transform[:6]
    east, north = np.asarray(x, dtype=float) - c, np.asarray(y, dtype=float) - f
    determinant = a * e - b * d
    return (e * east - b * north) / determinant, (a * north - d * east) / determinant


def _box_of(tile: _Tile, first: _Tile) -> _Box:
    rows, columns = tile.shape
    if tile is first:
        return _Box(0, 0, rows, columns)
    a, b, c, d, e, f = tile.transform[:6]
    column, row = np.array([0, columns, 0]), np.array([0, 0, rows])
    across, down = _to_cells(first.transform, a * column + b * row + c, d * column + e * row + f)
    left, top = round(across[0]), round(down[0])
    if max(np.ptp(across - column), np.ptp(down - row)) > _TOLERANCE:
        sizes = (f"{t.a:.9g} x {-t.e:.9g}" for t in (first.transform, tile.transform))
        problem = f"have cells of different sizes or angles ({' and '.join(sizes)})"
    elif (shift := max(abs(across[0] - left), abs(down[0] - top))) > _TOLERANCE:
        problem = f"are out of line by {shift:.2f} of a cell"
    else:
        return _Box(top, left, top + rows, left + columns)
    raise InputError(
        f"{first.raw.frame.name} and {tile.raw.frame.name} {problem}. "
        "Resample them to one grid first (gdalwarp)."
    )


def _fill(
    pieces: list[_Piece], box: _Box, crs: pyproj.CRS | None, options: Options
) -> tuple[Floats, str]:
    """The heights of `box`, and the first tile's unit. Where tiles overlap, the first one wins."""
    with stage("Reading", total=len(pieces)) as advance:
        if len(pieces) == 1:
            return _heights(pieces[0], crs, options)
        z = np.full((box.bottom - box.top, box.right - box.left), np.nan)
        found, disagreement = [], 0.0
        for piece in pieces:
            heights, unit = _heights(piece, crs, options)
            found.append(unit)
            target = z[piece.wanted.slices_in(box)]
            taken = ~np.isnan(target)
            differences = np.abs(target[taken] - heights[taken])
            disagreement = np.fmax.reduce(differences, initial=disagreement)
            np.copyto(target, heights, where=~taken)
            advance(1)
    if disagreement > 1e-3:
        pieces[0].tile.raw.frame.notes.append(
            f"Where the tiles overlap, they differ by up to {disagreement:.3g} m. "
            "The heights of the tile further north, or else further west, were kept."
        )
    return z, found[0]


def _heights(piece: _Piece, crs: pyproj.CRS | None, options: Options) -> tuple[Floats, str]:
    raw, orientation, shape, transform = piece.tile
    rows, columns = piece.wanted.slices_in(piece.whole)
    if orientation.rows_flipped:
        rows = slice(shape[0] - rows.stop, shape[0] - rows.start)
    if orientation.columns_flipped:
        columns = slice(shape[1] - columns.stop, shape[1] - columns.start)
    values = raw.load(columns, rows) if orientation.transposed else raw.load(rows, columns)
    tags = raw.tags
    if options.nodata is not None and raw.scale and (raw.scale, raw.offset) != (1, 0):
        # The user may have seen the value as stored, or as a GIS shows it.
        tags = (*tags, (options.nodata - raw.offset) / raw.scale)
    raw.frame.notes += clear_voids(values, tags, options.nodata, raw.frame.name)
    if raw.dtype and not (options.z_unit or raw.frame.z_unit) and (raw.scale, raw.offset) == (1, 0):
        refuse_hillshade(values, raw.dtype, raw.frame)
    unit, factor = units.height_unit(raw.frame, crs, options.z_unit)
    if raw.scale * factor != 1:
        values *= raw.scale * factor
    if raw.offset:
        values += raw.offset * factor
    return np.ascontiguousarray(turn(values, transform, orientation)[0]), unit
