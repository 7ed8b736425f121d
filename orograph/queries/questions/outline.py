"""One depression or mount, flooded to any levels."""

from typing import Any

import numpy as np
import pyarrow as pa

from orograph.errors import QueryError
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.nested.floods import floods
from orograph.queries.rivers.grid import StoredGrid

_ROUNDING = 1e-6  # of a height that was printed with seven digits


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    """A row for each level, in the order given."""
    node = parameters["node"]
    found = terrain.cypher(cypher, parameters)
    if not len(found):
        label = next((label for label, ids in terrain.spans.items() if node in ids), None)
        what = f"one of the {label} nodes" if label else "no node"
        raise QueryError(
            f"{node} is the id of {what}. Give that of a Depression or a Mount, from the column "
            "`node` of mounts, of ponding, or of depressions with nested=true."
        )
    own = found["level"][0].as_py()
    low, high = sorted([found["z"][0].as_py(), own])
    given = np.array(parameters["level"] or [own])
    levels = given.clip(low, high)
    if (is_wrong := ~np.isclose(levels, given, _ROUNDING, 0)).any():
        raise QueryError(
            f"The level {given[is_wrong][0]:.7g} lies outside node {node}, which runs from "
            f"{low:.7g} to {high:.7g} m. For a level beyond its own, take the node it is WITHIN."
        )
    grid = StoredGrid(terrain)
    [full] = floods(grid, found)
    stages = (full.lowered(np.array([abs(own - level)])) for level in levels)
    area, volume, wkb = zip(
        *((each.area.sum(), each.area @ each.depth, each.outlines(grid)) for each in stages),
        strict=True,
    )
    columns = {"level": levels, "area": area, "volume": volume, "wkb": pa.concat_arrays(wkb)}
    return pa.table({"node": [node] * len(levels), **columns})
