"""The ponds after a runoff, with their levels and outlines."""

from typing import Any

import numpy as np
import pyarrow as pa

from orograph.errors import argument, warn
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import question
from orograph.queries.nested.floods import floods, in_order
from orograph.queries.nested.ponds import standing, water_after
from orograph.queries.rivers.grid import StoredGrid


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    """The limit counts ponds, so the statement runs without it."""
    if least := terrain.properties["min_persistence"]:
        warn(
            f"{terrain.name!r} leaves out the hollows of {least:g} m or less, and so their ponds. "
            "`is_full` is exact, but a pond that is still filling is an estimate. For exact ponds, "
            f"ingest it with {argument('min_persistence', 0)}."
        )
    nodes = terrain.cypher(question("ponding").text)
    volume, is_full = water_after(nodes, parameters["runoff"])
    ponds = np.argsort(-volume, kind="stable")[: np.count_nonzero(volume)][: parameters["limit"]]
    nodes, volume, is_full = nodes.take(ponds), volume[ponds], is_full[ponds]

    grid, shapes = StoredGrid(terrain), []
    level, area = (nodes[name].to_numpy().copy() for name in ("level", "area"))
    needed = np.flatnonzero(~is_full | parameters["outlines"])
    for found in floods(grid, nodes.take(needed)):
        rows = needed[found.nodes]
        found, lowered = standing(found, volume[rows], is_full[rows])
        level[rows] -= lowered
        area[rows] = np.where(is_full[rows], area[rows], found.sums(found.area))
        if parameters["outlines"]:
            shapes.append((rows, found.outlines(grid)))
    columns = {name: nodes[name] for name in ("node", "x", "y", "z")}
    columns |= {"level": level, "area": area, "volume": volume, "is_full": is_full}
    return pa.table(columns | ({"wkb": in_order(shapes)} if parameters["outlines"] else {}))
