"""The mounts that pass a filter."""

from typing import Any

import pyarrow as pa

from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import question
from orograph.queries.nested.choosing import chosen


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    """The limit counts the outermost ones, so the statement runs without it."""
    return chosen(terrain, question("mounts").text, parameters)
