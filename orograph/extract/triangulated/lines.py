"""The critical cells of each tile, and its parts of the thalwegs and ridges.

Each kind of line takes two passes. The first steers, and says where the lines leave each tile. The
second is told which lines enter, and marks them. Ridges come second, as thalwegs are their walls.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.paths import offsets_of
from orograph.extract.grids.order import HeightOrder, order_in, order_rasters
from orograph.extract.kernels import Bytes, Indices, Offsets, in_bands, together
from orograph.extract.triangulated import tracing
from orograph.extract.triangulated.blocks import blocks_of, by_rows_of_blocks, entered_cells
from orograph.extract.triangulated.line_raster import (
    LineRaster,
    TracedLines,
    blank_raster,
    read_lines,
    turns_from,
    with_entries,
)
from orograph.extract.triangulated.ports import Exits, find_exits, real_entries
from orograph.extract.triangulated.steering import Slopes, step_lengths
from orograph.extract.triangulated.tracing import NO_STEP, TriangulatedGrid
from orograph.extract.triangulated.triangulation import PEAK, PIT, Triangulation, triangulate
from orograph.surface.tiles import Tile, Tiling

_THALWEGS, _RIDGES = "Tracing thalwegs", "Tracing ridges"


class TileLines(NamedTuple):
    """Cells are local, and each kind of critical cell is in order."""

    saddles: Indices
    pits: Indices
    peaks: Indices
    arm_offsets: Indices
    thalwegs: TracedLines
    ridges: TracedLines


class _Critical(NamedTuple):
    saddles: Indices
    pits: Indices
    peaks: Indices
    arm_offsets: Indices
    arm_cells: Indices
    descents: Bytes


class Entries(NamedTuple):
    """The keys of the steps by which lines enter a tile, and the count of its thalwegs' steps."""

    thalwegs: Offsets
    thalweg_steps: int
    ridges: Offsets


def trace_lines(tiling: Tiling) -> list[Entries]:
    """Steer the lines of all tiles, for `lines_in`. The heights must have been ordered."""
    entries = real_entries(tiling, tiling.map(_THALWEGS, _steer_thalwegs))
    step_counts = tiling.map(_THALWEGS, _mark_thalwegs, entries)
    exits = tiling.map(_RIDGES, _steer_ridges)
    tiling.discard("triangulation", "thalweg marks", "thalweg forks", "thalweg edges")
    return list(map(Entries, entries, step_counts, real_entries(tiling, exits)))


def lines_in(tiling: Tiling, tile: Tile, entries: Entries) -> TileLines:
    """Read a tile's lines, the thalwegs on one thread and the ridges on another."""
    critical, valid = tiling.fetch(tile, "critical cells"), tiling.get(tile, order_rasters()[2])
    arms, (down, up) = critical.arm_cells, tiling.fetch(tile, "marks")

    def thalwegs() -> TracedLines:
        steps = entries.thalweg_steps
        return read_lines(tile, down, arms, entries.thalwegs, critical.pits, steps, valid)

    def ridges() -> TracedLines:
        marks = up._replace(forks=np.zeros(len(valid), np.uint8))
        turns = turns_from(marks, arms, marks.arm_corners)
        starts = with_entries(tile, arms, turns, entries.ridges)
        steps = tracing.mark_ridges(marks, *starts, tile.width, np.zeros(len(valid), np.uint8))
        return read_lines(tile, marks, arms, entries.ridges, critical.peaks, steps, valid)

    cells = critical.saddles, critical.pits, critical.peaks, critical.arm_offsets
    return TileLines(*cells, *together(thalwegs, ridges))


def discard_lines(tiling: Tiling) -> None:
    """Free what `lines_in` reads."""
    tiling.discard("marks", "critical cells")


def _steer_thalwegs(tiling: Tiling, tile: Tile) -> Exits:
    order = order_in(tiling, tile)
    triangulation = triangulate(order)
    triangulation.role[tile.halo()] = 0  # so that lines stop there
    critical = _critical(triangulation.role)
    grid = _triangulated(tiling, tile, order, triangulation, critical)
    in_bands(tracing.start_thalwegs, 0, len(critical.saddles), grid)

    thalwegs = blank_raster(len(order.z), len(critical.arm_cells), follow_walls=False)
    # In any other order, the lines from a block's edge would gather along that edge.
    entered = entered_cells(tile, grid.blocks, order, from_above=True)[::-1]
    others = entered, np.full(len(entered), NO_STEP, np.uint8)
    steer = partial(tracing.steer_thalwegs, grid, thalwegs)
    by_rows_of_blocks(tile, tiling.block, steer, (critical.arm_cells, critical.descents), others)
    tiling.keep(tile, "triangulation", triangulation)
    tiling.keep(tile, "critical cells", critical)
    tiling.keep(tile, "thalweg marks", thalwegs)
    return find_exits(tile, thalwegs, critical.arm_cells, 3 * critical.descents + 1, order.valid)


def _mark_thalwegs(tiling: Tiling, tile: Tile, entries: Offsets) -> int:
    critical, valid = tiling.fetch(tile, "critical cells"), tiling.get(tile, order_rasters()[2])
    forks, edges = np.zeros(len(valid), np.uint8), np.zeros(len(valid), np.uint8)
    thalwegs = tiling.fetch(tile, "thalweg marks")._replace(forks=forks)
    starts = with_entries(tile, critical.arm_cells, 3 * critical.descents + 1, entries)
    role = tiling.fetch(tile, "triangulation").role
    step_count = tracing.mark_thalwegs(thalwegs, *starts, role, valid, tile.width, edges)
    tiling.keep(tile, "thalweg forks", forks)
    tiling.put(tile, "thalweg edges", edges)
    return int(step_count)


def _steer_ridges(tiling: Tiling, tile: Tile) -> Exits:
    order, critical = order_in(tiling, tile), tiling.fetch(tile, "critical cells")
    grid = _triangulated(tiling, tile, order, tiling.fetch(tile, "triangulation"), critical)
    arms = critical.arm_cells
    thalwegs = tiling.fetch(tile, "thalweg marks")
    thalwegs = thalwegs._replace(forks=tiling.fetch(tile, "thalweg forks"))
    ridges = blank_raster(len(order.z), len(arms), follow_walls=True)
    ridges = ridges._replace(walls=tiling.get(tile, "thalweg edges"))
    # This completes the thalwegs' marks in place, and would leave them the same if done again.
    in_bands(tracing.start_ridges, 0, len(critical.saddles), grid, thalwegs, ridges)

    others = _corners(ridges, entered_cells(tile, grid.blocks, order, from_above=False))
    steer = partial(tracing.steer_ridges, grid, ridges)
    by_rows_of_blocks(tile, tiling.block, steer, (arms, ridges.arm_corners), others)
    tiling.keep(tile, "marks", (thalwegs, ridges))
    return find_exits(tile, ridges, arms, turns_from(ridges, arms, ridges.arm_corners), order.valid)


def _critical(role: Bytes) -> _Critical:
    cells = np.flatnonzero(role > 1).astype(np.int32)
    role = role.take(cells)
    saddles, pits, peaks = (
        cells.compress(each) for each in (role < PIT, role == PIT, role == PEAK)
    )
    arm_counts = role.compress(role < PIT)
    arm_offsets, arm_cells = offsets_of(arm_counts).astype(np.int32), saddles.repeat(arm_counts)
    descents = np.empty(len(arm_cells), np.uint8)
    return _Critical(saddles, pits, peaks, arm_offsets, arm_cells, descents)


def _triangulated(
    tiling: Tiling,
    tile: Tile,
    order: HeightOrder,
    triangulation: Triangulation,
    critical: _Critical,
) -> TriangulatedGrid:
    lengths = step_lengths(*tiling.frame.cell_sizes()[:2])[tile.padded_rows]
    relief = Slopes(order.z, order.flat_distance, lengths, order.width)
    arms = critical.saddles, critical.arm_offsets, critical.descents
    return TriangulatedGrid(order, triangulation, relief, blocks_of(tile, tiling.block), *arms)


def _corners(raster: LineRaster, cells: Indices) -> tuple[Indices, Bytes]:
    """Each corner of each cell, in the cells' order."""
    walls = np.maximum(raster.walls[cells], 1)
    index, corner = np.nonzero(np.unpackbits(walls[:, None], axis=1, bitorder="little"))
    return cells[index], corner.astype(np.uint8)
