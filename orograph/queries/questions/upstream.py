"""The reaches above a reach, which are one range of ids."""

from typing import Any

import pyarrow as pa

from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.questions._streams import reach_facts


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    last = reach_facts(terrain, parameters["reach"])["last_upstream"]
    return terrain.cypher(cypher, parameters | {"last": last})
