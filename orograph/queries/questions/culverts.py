"""Where culverts may lie, from the heights alone."""

from typing import Any

import numpy as np
import pyarrow as pa

from orograph.errors import parameter, warn
from orograph.extract.drainage.channels.proposing import cuts_from, shallow_pits
from orograph.extract.kernels import Floats, Offsets
from orograph.extract.shapes.wkb import lines_wkb
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import question
from orograph.queries.rivers.grid import CellWindow, StoredGrid, by_block
from orograph.queries.rivers.slopes import drainage_areas
from orograph.system.progress import stage

_BLOCK, _LEAST_MARGIN = 512, 32


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    """The limit counts the ranked lines, so the statement runs without it."""
    grid, reach = StoredGrid(terrain), parameters["max_length"]
    if reach < 2 * (side := _sides_at(grid, np.divide(grid.shape, 2)).min()):
        warn(
            f"No line of {reach:g} m can cross a bank where the cells are {side:.3g} m wide. "
            f"Give a greater {parameter('max_length')}."
        )
    x, y, *facts = (each.to_numpy() for each in terrain.cypher(question("culverts").text).columns)
    pits, stored = np.stack(grid.cells_at(x, y)), np.stack(facts)
    near = by_block(pits[0], pits[1], np.arange(len(x)), _BLOCK)
    blocks = list(CellWindow(*(slice(0, side) for side in grid.shape)).blocks(_BLOCK))
    found = []
    with stage("Cutting banks", len(blocks)) as advance:
        for block in blocks:
            own = near.get(block, np.empty(0, np.int64))
            found.append(
                _cuts_in(grid, np.multiply(block, _BLOCK), pits[:, own], stored[:, own], reach)
            )
            advance(1)

    cells, (bank, area, volume) = (np.hstack(each) for each in zip(*found, strict=True))
    best = np.lexsort((cells[1], cells[0], -bank))[: parameters["limit"]]
    cells, bank, area, volume = cells[:, best], bank[best], area[best], volume[best]
    unknown = np.flatnonzero(np.isnan(area))
    which, streams = grid.streams_at(*cells[:2, unknown])
    area[unknown[which]] = streams["area"]
    for own in by_block(cells[0], cells[1], np.delete(unknown, which), _BLOCK).values():
        area[own] = drainage_areas(grid, *cells[:2, own])
    line = *grid.centres(*cells[:2]), *grid.centres(*cells[2:])
    columns = {"length": grid.ground.distance(*line), "bank_height": bank, "drainage_area": area}
    wkb = lines_wkb(np.column_stack(line).reshape(-1, 2), 2 * np.arange(len(best) + 1))
    return pa.table(columns | {"volume": volume, "wkb": wkb})


def _cuts_in(
    grid: StoredGrid, corner: Offsets, pits: Offsets, facts: Floats, reach: float
) -> tuple[Offsets, Floats]:
    """By columns: the row and column of both ends, and the bank's height, the area and the volume.

    The ditch along a road leads water off before it stands deep. So the pits that were too shallow
    to be stored count too, if their banks are not, and have no area yet.
    """
    least = grid.terrain.properties["min_persistence"]
    last = np.minimum(corner + _BLOCK, grid.shape)
    sides, (rows, columns) = _sides_at(grid, (corner + last) / 2), np.stack([corner, last - 1], 1)
    window = grid.round(rows, columns, np.maximum(reach / sides, _LEAST_MARGIN))
    z, origin = grid.heights(window), np.array([[window.rows.start], [window.columns.start]])
    if least:
        shallow, held = shallow_pits(np.where(grid.flags("voids", window), np.nan, z), least)
        volume, shallow = held * grid.cell_areas(window)[tuple(shallow)], shallow + origin
        is_own = (shallow // _BLOCK == corner[:, None] // _BLOCK).all(0)
        is_own &= ~np.isin(shallow[0] << 32 | shallow[1], pits[0] << 32 | pits[1])
        pits = np.hstack([pits, shallow[:, is_own]])
        facts = np.hstack([facts, np.stack([volume * np.nan, volume])[:, is_own]])
    ends, bank = cuts_from(z, pits - origin, sides, reach)
    is_bank = bank > least
    return np.vstack([pits, ends + origin])[:, is_bank], np.vstack([bank, facts])[:, is_bank]


def _sides_at(grid: StoredGrid, place: Floats) -> Floats:
    x, y = grid.centres(*(place - 0.5))
    return grid.cell_sides(float(x), float(y))
