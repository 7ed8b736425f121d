"""Where culverts may lie, from the heights alone."""

from typing import Any

import numpy as np
import pyarrow as pa

from orograph.errors import parameter, warn
from orograph.extract.drainage.channels.proposing import cuts_from
from orograph.extract.shapes.wkb import lines_wkb
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import question
from orograph.queries.nested.floods import by_block
from orograph.queries.rivers.grid import StoredGrid

_BLOCK = 512


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    """The limit counts the ranked lines, so the statement runs without it."""
    grid, reach = StoredGrid(terrain), parameters["max_length"]
    pits = terrain.cypher(question("culverts").text, parameters)
    x, y = pits["x"].to_numpy(), pits["y"].to_numpy()
    rows, columns = grid.cells_at(x, y)
    ends, bank = np.zeros((2, len(pits)), np.int64), np.zeros(len(pits))
    side = np.inf
    for near in by_block(rows, columns, np.arange(len(pits)), _BLOCK):
        sides = grid.cell_sides(x[near].mean(), y[near].mean())
        span, side = grid.round(rows[near], columns[near], reach / sides), min(side, sides.min())
        corner = np.array([[span.rows.start], [span.columns.start]])
        starts = np.stack([rows[near], columns[near]]) - corner
        found, bank[near] = cuts_from(grid.heights(span), starts, sides, reach)
        ends[:, near] = found + corner
    if reach < 2 * side < np.inf:
        warn(
            f"No line of {reach:g} m can cross a bank where the cells are {side:.3g} m wide. "
            f"Give a greater {parameter('max_length')}."
        )

    best = np.argsort(-bank, kind="stable")[: np.count_nonzero(bank)][: parameters["limit"]]
    line = x[best], y[best], *grid.centres(*ends[:, best])
    pits = pits.take(best)
    return pa.table(
        {
            "node": pits["node"],
            "length": grid.ground.distance(*line),
            "bank_height": bank[best],
            **{name: pits[name] for name in ("drainage_area", "volume")},
            "wkb": lines_wkb(np.column_stack(line).reshape(-1, 2), 2 * np.arange(len(best) + 1)),
        }
    )
