"""Which ports, the steps by which lines cross seams, are on lines that come from saddles.

A *place* is a corner of a cell, known by 8 times the global cell, plus the corner.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orograph.extract.grids.neighbours import COLUMN_STEP, ROW_STEP, has, neighbour
from orograph.extract.kernels import Bytes, Flags, Indices, Offsets, kernel, signed
from orograph.extract.seams.forest import SeamForest
from orograph.extract.triangulated.line_raster import (
    ARRIVAL,
    CORNER,
    TURNS,
    LineRaster,
    corner_reached,
    step_from,
    turn_of,
    turns_from,
)
from orograph.surface.tiles import Tile, Tiling

_FROM_A_SADDLE = -2


class Exits(NamedTuple):
    """The ways out of a tile, from the places where lines could enter it and from its saddles."""

    place: Offsets
    key: Offsets  # of the step that leaves
    target: Offsets  # the place that it reaches


def find_exits(
    tile: Tile, raster: LineRaster, arm_cells: Indices, arm_turns: Bytes, valid: Bytes
) -> Exits:
    """Follow the steered steps to the halo, leaving out the lines that end before it."""
    halo = tile.halo()
    if not len(halo):
        return Exits(*np.empty((3, 0), np.int64))
    border = tile.border()
    by_corner = np.arange(0, 32, 4, dtype=np.uint32)
    index, corner = np.nonzero(raster.steps[border, None] >> by_corner & 15)
    cells = np.append(border[index], arm_cells)
    turns = np.append(turns_from(raster, border[index], corner.astype(np.uint8)), arm_turns)
    is_halo, step = np.zeros(len(valid), np.bool_), np.full(len(cells), -1)
    is_halo[halo] = True
    passed = np.zeros(2 * len(valid), np.int32)
    _follow_out(raster, cells, turns, valid, tile.width, is_halo, passed, step)

    place, by_arms = 8 * tile.to_global(border[index]) + corner, np.unique(step[len(index) :])
    place = np.append(place, np.full(len(by_arms), _FROM_A_SADDLE))
    step = np.append(step[: len(index)], by_arms)
    cell, turn = np.divmod(step[step >= 0], TURNS)
    beyond = cell + (ROW_STEP * tile.width + COLUMN_STEP)[turn // 3]
    target = 8 * tile.to_global(beyond) + CORNER[raster.walls[beyond], ARRIVAL[turn]]
    return Exits(place[step >= 0], TURNS * tile.to_global(cell) + turn, target)


def real_entries(tiling: Tiling, exits: Sequence[Exits]) -> list[Offsets]:
    """For each tile, the keys of the steps by which lines from saddles enter it, ascending."""
    forest = SeamForest([each.place for each in exits], [each.target for each in exits])
    is_real = forest.places == _FROM_A_SADDLE
    if is_real.any():
        is_real = forest.gathered(is_real.astype(np.int64)) > 0
    keys = np.concatenate([each.key for each in exits])[is_real]
    keys, first = np.unique(keys, return_index=True)
    return [keys[chosen] for chosen in tiling.split(forest.targets[is_real][first] // 8)]


@kernel
def _follow_out(
    raster: LineRaster,
    cells: Indices,
    turns: Bytes,
    valid: Bytes,
    width: int,
    is_halo: Flags,
    passed: Indices,
    step: Offsets,
) -> None:
    """Set `step` to 24 times the cell plus the turn by which each line leaves, if it does.

    `passed` recalls a line and its corner for each cell and each side of a wall, so that a later
    line need not go the same way again.
    """
    for line in range(len(cells)):
        cell, turn = signed(cells[line]), signed(turns[line])
        while has(valid[cell], turn // 3):
            onward = neighbour(cell, turn // 3, width)
            if is_halo[onward]:
                step[line] = TURNS * cell + turn
                break
            cell, corner = onward, corner_reached(raster, onward, turn)
            slot = 2 * cell + turn % 3 // 2
            if passed[slot] and passed[slot] & 7 == corner:
                step[line] = step[(passed[slot] >> 3) - 1]
                break
            passed[slot] = (line + 1) << 3 | corner
            direction = step_from(raster, cell, corner)
            if direction < 0:
                break
            turn = turn_of(raster, cell, corner, direction)
