"""The outermost depressions from the basins, which every format has, or any from the tree."""

from typing import Any

import pyarrow as pa

from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import statement

_OF_THE_TREE = "min_area", "max_area", "min_roundness", "nested", "outlines"


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    if all(parameters[name] is None for name in _OF_THE_TREE):
        return terrain.cypher(cypher, parameters)
    from orograph.queries.nested.choosing import chosen

    return chosen(terrain, statement("_depressions"), parameters)
