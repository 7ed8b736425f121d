"""The one definition of the graph. The tables, both stores and the docs follow from it."""

from importlib import import_module
from importlib.util import find_spec

from orograph.graphdb.schema.elements import Node, Relationship
from orograph.graphdb.schema.terrain import TERRAIN

__all__ = ["FORMAT_VERSION", "KINDS", "NODES", "RELATIONSHIPS", "Node", "Relationship"]

FORMAT_VERSION = 1

_PARTS = [
    import_module(f"{__name__}.{part}")
    for part in ("landforms", "drainage")
    if find_spec(f"{__name__}.{part}")
]

NODES: tuple[Node, ...] = (TERRAIN, *(node for part in _PARTS for node in part.NODES))
RELATIONSHIPS: tuple[Relationship, ...] = tuple(r for part in _PARTS for r in part.RELATIONSHIPS)
KINDS: dict[str, Node | Relationship] = {
    **{node.name: node for node in NODES},
    **{relationship.name: relationship for relationship in RELATIONSHIPS},
}
