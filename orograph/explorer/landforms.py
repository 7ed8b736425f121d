"""One landform, with its properties, its relationships, and the shapes that explain it."""

from contextlib import suppress
from typing import Any

import pyarrow as pa
import shapely

from orograph.errors import QueryError
from orograph.explorer.answers import plain
from orograph.graphdb.results import column_of
from orograph.graphdb.schema import Kind, Relationship, Schema
from orograph.graphdb.schema.elements import axes_of
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import question
from orograph.queries.runner import answer

Element = dict[str, Any]

_MOST_LINKS = 50  # of one type, in one direction

# The nodes that are drawn with a landform, by the relationship that leads to them.
_COMPANIONS = {
    "SUMMIT_OF": "hill",
    "BOTTOM_OF": "dale",
    "KEY_COL": "key col",
    "PARENT": "parent",
}


def of_node(terrain: StoredTerrain, node: int) -> tuple[dict[str, Any], pa.Table]:
    """The description of a node, and rows of what to draw, each with its `role`."""
    label = _label_of(terrain, node)
    found = label and terrain.cypher(f"{_match(label)} RETURN n", {"id": node})["n"].to_pylist()
    if not label or not found:
        raise QueryError(f"{terrain.name!r} has no landform with id {node}.")
    element, links, drawn = found[0], [], [("selected", found[0])]
    for outward in (True, False):
        for relationship in terrain.kinds.relationships:
            steps = _steps(terrain, label, node, relationship, outward)
            if not steps:
                continue
            links.append(_links(relationship, outward, [other for _, other in steps]))
            if outward and relationship.name in _COMPANIONS:
                drawn += [(_COMPANIONS[relationship.name], other) for _, other in steps]
            elif label in ("Hill", "Dale") and relationship.name in _COMPANIONS:
                drawn += [(other["label"].lower(), other) for _, other in steps]
            elif label not in ("Peak", "Pit") and relationship.geometry == "LineString Z":
                drawn += [(relationship.name.lower(), line) for line, _ in steps]
    parent = next((other for role, other in drawn if role == "parent"), None)
    if label == "Peak" and parent:
        drawn += _crest(terrain, node, parent["id"])
    if label == "Basin":
        drawn += _spill(terrain, element)
    return _description(terrain.kinds[label], element, links), _rows(terrain.kinds, drawn)


def of_line(terrain: StoredTerrain, kind: str, row: Element) -> tuple[dict[str, Any], pa.Table]:
    """The same for a ridge or a thalweg, from its row in the table."""
    relationship = terrain.kinds[kind]
    assert isinstance(relationship, Relationship)
    links = [
        _links(relationship, outward, [{"label": _label_of(terrain, node), "id": node}])
        for outward, node in ((False, row["source"]), (True, row["target"]))
    ]
    return _description(relationship, row, links), _rows(
        terrain.kinds, [("selected", {"type": kind} | row)]
    )


def _label_of(terrain: StoredTerrain, node: int) -> str | None:
    labels = (each.name for each in terrain.kinds.nodes if not each.lookup)
    return next((label for label in labels if node in terrain.spans.get(label, ())), None)


def _match(label: str) -> str:
    return (
        f"MATCH (n:`{label}` {{terrain: $terrain, id: $id}})\n"
        f"// neo4j: USING INDEX SEEK n:{label}(terrain, id)\n"
    )


def _steps(
    terrain: StoredTerrain, label: str, node: int, relationship: Relationship, outward: bool
) -> list[tuple[Element, Element]]:
    """Relationships of one type at a node, each with the node at its other end."""
    labels = relationship.sources if outward else relationship.targets
    if relationship.lookup or label not in labels:
        return []
    arrow = f"-[r:{relationship.name}]->" if outward else f"<-[r:{relationship.name}]-"
    text = f"{_match(label)} MATCH (n){arrow}(m) RETURN r, m ORDER BY m.id LIMIT {_MOST_LINKS + 1}"
    rows = terrain.cypher(text, {"id": node}).to_pylist()
    return [(row["r"], row["m"]) for row in rows]


def _links(relationship: Relationship, outward: bool, nodes: list[Element]) -> dict[str, Any]:
    return {
        "type": relationship.name,
        "meaning": relationship.meaning,
        "outward": outward,
        "nodes": [
            # On an attached label, `z` may be a column of any type.
            {
                "label": n["label"],
                "id": n["id"],
                "z": z if isinstance(z := n.get("z"), float) else None,
            }
            for n in nodes[:_MOST_LINKS]
        ],
        "cut": len(nodes) > _MOST_LINKS,
    }


def _description(kind: Kind, element: Element, links: list[dict[str, Any]]) -> dict[str, Any]:
    properties = [
        {
            "name": item.name,
            "value": plain(element[item.name]),
            "unit": item.unit,
            "meaning": item.meaning,
            "is_id": item.meaning.startswith("Id of"),
        }
        for item in kind.properties
        if item.type != "bytes" and element.get(item.name) is not None
    ]
    about = {"kind": kind.name, "id": element.get("id"), "meaning": kind.meaning}
    return about | {"properties": properties, "relationships": links}


def _crest(terrain: StoredTerrain, start: int, end: int) -> list[tuple[str, Element]]:
    with suppress(QueryError):  # no ridge joins two islands
        ridges = answer(terrain, question("crest"), {"start": start, "end": end})
        lines = shapely.from_wkb(ridges["wkb"].drop_null().to_pylist())
        if len(lines):
            crest = shapely.line_merge(shapely.multilinestrings(lines))
            return [("crest", {"length": sum(ridges["length"].to_pylist()), "wkb": crest.wkb})]
    return []


def _spill(terrain: StoredTerrain, basin: Element) -> list[tuple[str, Element]]:
    """Where the water leaves a basin's depression, which may be from another basin under it."""
    text = """
        MATCH (b:Basin {terrain: $terrain, depression: $depression})-[s:SPILLS_TO]->(next)
        WHERE coalesce(next.depression, -1) <> $depression
        RETURN s ORDER BY b.id LIMIT 1
    """
    spills = terrain.cypher(text, {"depression": basin["depression"]})["s"].to_pylist()
    return [("spill", spill) for spill in spills]


def _rows(kinds: Schema, drawn: list[tuple[str, Element]]) -> pa.Table:
    rows = []
    for role, element in drawn:
        row = {name: value for name, value in element.items() if value is not None}
        kind = row.pop("label", None) or row.pop("type", None)
        if (axes := axes_of(kinds[kind]) if kind else "") and "x" in row:
            row["wkb"] = shapely.Point([row[axis] for axis in axes]).wkb
        rows.append({"role": role, "kind": kind} | row)
    names = dict.fromkeys(name for row in rows for name in row if name not in ("x", "y", "terrain"))
    return pa.table({name: column_of(name, [row.get(name) for row in rows]) for name in names})
