"""Tells the voids apart, and closes those that land encloses. Voids that touch at a corner are one.

A closed hole takes the height of the lowest cell on its rim. Water then enters it from all sides
and leaves by the lowest way, as it would from a pit of any depth, so no spill level depends on
the height chosen.
"""

from typing import Any, NamedTuple

import numpy as np

from orograph.errors import InputError
from orograph.extract.drainage.land.cells import least_of_each, no_cells, own_cells, steps_of
from orograph.extract.kernels import Flags, Floats, Indices, Offsets
from orograph.surface.joining import Contacts, contacts, join
from orograph.surface.tiles import Tile, Tiling

# Rasters. The last two are made only if they differ from `land` and from zero.
HAS_DATA, FILLED, VOID_KINDS = "has data", "filled", "void kinds"
# A record: the cells of the closed holes, and for each the lowest global cell on its hole's rim.
HOLE_RIMS = "hole rims"

OUTSIDE, HOLE, SEA = range(3)

_TITLE = "Finding holes"
_PARTS = "void parts"


class Survey(NamedTuple):
    """Of a tile, or of the grid."""

    row_counts: Offsets  # of cells of land
    lowest: float
    highest: float
    has_holes: bool  # that are closed
    has_void_kinds: bool


class _Voids(NamedTuple):
    """What is known of each of some voids, or of their parts in a tile."""

    is_outside: Flags
    meets_sea: Flags
    level: Floats
    rim: Offsets

    def take(self, chosen: Offsets | Indices) -> "_Voids":
        columns: tuple[Any, ...] = self
        return _Voids(*(column[chosen] for column in columns))

    def to_close(self, fill: bool) -> Flags:
        """Flag the voids that land encloses, if holes are to be filled."""
        return np.asarray(fill & ~self.is_outside & ~self.meets_sea)


def close_holes(tiling: Tiling, fill: bool) -> Survey:
    """Put the rasters that are needed. Without `fill`, every hole stays a void."""
    tiles, reports, parts = zip(*tiling.map(_TITLE, _find_voids, fill=fill), strict=True)
    joined, part = join(reports), _Voids(*map(np.concatenate, zip(*parts, strict=True)))
    voids = part.take(least_of_each(joined.whole, part.level, -part.rim))
    voids.is_outside[joined.whole[part.is_outside]] = True
    voids.meets_sea[joined.whole[part.meets_sea]] = True

    row_counts = np.zeros(tiling.frame.shape[0], np.int64)
    for tile, found in zip(tiling, tiles, strict=True):
        row_counts[tile.rows.start : tile.rows.stop] += found.row_counts
    if not row_counts.any():
        raise InputError("The grid is all sea or void, so it has no drainage.")
    closed = voids.to_close(fill)
    has_kinds = tiling.sea_level is not None or bool((~closed & ~voids.is_outside).any())
    whole = Survey(
        row_counts=row_counts,
        lowest=float(np.fmin.reduce([found.lowest for found in tiles])),
        highest=float(np.fmax.reduce([found.highest for found in tiles])),
        has_holes=bool(closed.any()) or any(found.has_holes for found in tiles),
        has_void_kinds=has_kinds or any(found.has_void_kinds for found in tiles),
    )
    if whole.has_holes or whole.has_void_kinds:
        labels = (report.labels for report in reports)
        shared = map(voids.take, joined.by_tile(np.arange(joined.total)))
        tiling.map(_TITLE, _close, labels, shared, fill=fill, whole=whole)
    tiling.discard(_PARTS)
    return whole


def _find_voids(tiling: Tiling, tile: Tile, fill: bool) -> tuple[Survey, Contacts, _Voids]:
    """Survey a tile and keep the parts of its voids. Report those that go on across a seam."""
    z = tiling.get(tile, "land")
    void = np.isnan(z)
    tiling.put(tile, HAS_DATA, ~void)
    row_counts = len(tile.columns) - np.count_nonzero(tile.core(void), axis=1)
    sea = np.broadcast_to(False, z.shape) if tiling.sea_level is None else tiling.get(tile, "sea")
    labels = np.zeros(tile.shape, np.int32)
    seen = (void & ~sea).reshape(tile.shape)[1:-1, 1:-1]
    count = 0
    if seen.any():
        from scipy import ndimage

        labels[1:-1, 1:-1], count = ndimage.label(seen, np.ones((3, 3)))
    voids, cells = _describe(tiling, tile, z, sea, labels, count)
    label = labels.ravel()
    tiling.keep(tile, _PARTS, (cells, label[cells], voids))

    here, there = tile.crossings()
    goes_on = (label[here] > 0) & (label[there] > 0)
    report = contacts(tile, here[goes_on], there[goes_on], label[here[goes_on]])
    closed = voids.take(np.setdiff1d(label[cells], report.labels)).to_close(fill)
    found = Survey(
        row_counts=row_counts,
        lowest=np.fmin.reduce(z),
        highest=np.fmax.reduce(z),
        has_holes=bool(closed.any()),
        has_void_kinds=not closed.all(),
    )
    return found, report, voids.take(report.labels)


def _describe(
    tiling: Tiling, tile: Tile, z: Floats, sea: Flags, label: Indices, count: int
) -> tuple[_Voids, Indices]:
    """The labelled parts, and the own cells of those that are not known to be outside."""
    is_outside, meets_sea = np.zeros((2, count + 1), np.bool_)
    voids = _Voids(is_outside, meets_sea, np.full(count + 1, np.inf), np.zeros(count + 1, np.int64))
    if not count:
        return voids, no_cells().astype(np.int32)
    own, (height, width) = label[tile.own], tiling.frame.shape
    for side, is_edge in (
        (own[0], tile.rows.start == 0),
        (own[-1], tile.rows.stop == height),
        (own[:, 0], tile.columns.start == 0),
        (own[:, -1], tile.columns.stop == width),
    ):
        is_outside[side] |= is_edge
    is_outside[0] = True
    cells = own_cells(tile, ~is_outside[label.ravel()])
    part, rims, owners = label.ravel()[cells], [], []
    for step in steps_of(tile.width):
        meets_sea[part[sea[cells + step]]] = True
        is_land = ~np.isnan(z[cells + step])
        rims.append(cells[is_land] + step)
        owners.append(part[is_land])
    rim, owner = np.concatenate(rims), np.concatenate(owners)
    np.minimum.at(voids.level, owner, z[rim])
    is_lowest = z[rim] == voids.level[owner]
    np.maximum.at(voids.rim, owner[is_lowest], tile.to_global(rim[is_lowest]))
    return voids, cells


def _close(
    tiling: Tiling, tile: Tile, labels: Offsets, shared: _Voids, fill: bool, whole: Survey
) -> None:
    """Put a tile's rasters, given what is `shared` of the voids that cross its seams."""
    cells, part, voids = tiling.fetch(tile, _PARTS)
    voids = _Voids(*(column.copy() for column in voids))
    for column, values in zip(voids, shared, strict=True):
        column[labels] = values
    is_closed = voids.to_close(fill)[part]
    if whole.has_holes:
        z = tiling.get(tile, "land").copy()
        z[cells[is_closed]] = voids.level[part[is_closed]]
        tiling.put(tile, FILLED, z)
        tiling.keep(tile, HOLE_RIMS, (cells[is_closed], voids.rim[part[is_closed]]))
    if whole.has_void_kinds:
        kinds = np.zeros(tile.shape, np.uint8).ravel()
        kinds[cells[~is_closed & ~voids.is_outside[part]]] = HOLE
        if tiling.sea_level is not None:
            kinds[tiling.get(tile, "sea")] = SEA
        tiling.put(tile, VOID_KINDS, kinds)
