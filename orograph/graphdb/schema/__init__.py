"""The one definition of the graph that this release extracts.

An ingest stores `KINDS` with its terrain. All that reads a terrain then follows `terrain.schema`,
so a label that is added here changes nothing for the terrains that were stored without it.

Read `elements` for the terms, and then `terrain`, `landforms`, `drainage`, `links` and `nested`.
`attached` has what a user's own data adds.
"""

from functools import cache
from pathlib import Path

from orograph.graphdb.schema import drainage, landforms, links, nested
from orograph.graphdb.schema.elements import Kind, Node, Relationship, Schema, schema_from_json
from orograph.graphdb.schema.terrain import TERRAIN

__all__ = [
    "FORMAT_VERSION",
    "KINDS",
    "NODES",
    "RELATIONSHIPS",
    "TERRAIN",
    "UNNESTED",
    "Kind",
    "Node",
    "Relationship",
    "Schema",
    "stored_schema",
]

FORMAT_VERSION = 3

NODES = (TERRAIN, *landforms.NODES, *drainage.NODES, *nested.NODES)
RELATIONSHIPS = (
    *landforms.RELATIONSHIPS,
    *drainage.RELATIONSHIPS,
    *links.RELATIONSHIPS,
    *nested.RELATIONSHIPS,
)
KINDS = Schema(*NODES, *RELATIONSHIPS)
# What a grid gets if its pits are too many to be nested.
UNNESTED = Schema(*(k for k in KINDS.values() if k not in (*nested.NODES, *nested.RELATIONSHIPS)))


def stored_schema(text: str | None) -> Schema:
    """A terrain's own schema. Formats 1 and 2 kept none, and both are read with that of 2."""
    return _format_2() if text is None else schema_from_json(text)


@cache
def _format_2() -> Schema:
    return schema_from_json(Path(__file__).with_name("format_2.json").read_text(encoding="utf-8"))
