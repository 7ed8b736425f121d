"""The depressions or mounts that pass a question's filter."""

from typing import Any

import numpy as np
import pyarrow as pa

from orograph.errors import QueryError
from orograph.graphdb.terrain import StoredTerrain


def chosen(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    """The rows of `cypher` that lie within no other, unless `nested`, with any `outlines`."""
    if lack := terrain.lack_for(cypher):
        raise QueryError(lack)
    least, most = parameters["min_area"] or 0.0, parameters["max_area"]
    if most is not None and most < least:
        raise QueryError(f"max_area, {most:g}, is less than min_area, {least:g}. Both are in m².")
    bounds = {
        "min_area": least,
        "max_area": np.finfo(float).max if most is None else most,
        "min_roundness": parameters["min_roundness"] or 0.0,
    }
    rows = terrain.cypher(cypher, parameters | bounds)
    if len(rows) and not parameters["nested"]:
        node, last = rows["node"].to_numpy(), rows["last_within"].to_numpy()
        by_id, is_inner = np.argsort(node), np.zeros(len(rows), np.bool_)
        is_inner[by_id[1:]] = node[by_id[1:]] <= np.maximum.accumulate(last[by_id[:-1]])
        rows = rows.filter(~is_inner)
    rows = rows.slice(0, parameters["limit"])
    if not parameters["outlines"]:
        return rows
    from orograph.queries.nested.floods import outlines_of
    from orograph.queries.rivers.grid import StoredGrid

    return rows.append_column("wkb", outlines_of(StoredGrid(terrain), rows))
