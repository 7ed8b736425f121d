"""One landform, with its properties, its relationships, and the shapes that explain it."""

from contextlib import suppress
from typing import Any

import pyarrow as pa
import shapely

from orograph.errors import InputError, QueryError, warn
from orograph.explorer.answers import plain
from orograph.explorer.attached import is_located, name_column
from orograph.explorer.nested import outline_of
from orograph.graphdb.results import column_of
from orograph.graphdb.schema import Kind, Node, Relationship, Schema
from orograph.graphdb.schema.elements import axes_of
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import question
from orograph.queries.runner import answer

Element = dict[str, Any]

FOR_LOOKUPS = "For lookups only"  # so begins the meaning of a property that tells a user nothing

_MOST_LINKS = 50  # of one type, in one direction

# The nodes that are drawn with a landform, by the relationship that leads to them.
_COMPANIONS = {
    "SUMMIT_OF": "hill",
    "BOTTOM_OF": "dale",
    "KEY_COL": "key col",
    "PARENT": "parent",
    "AT": "stands for",
    "MEASURES": "measured",
}


def of_node(terrain: StoredTerrain, node: int) -> tuple[dict[str, Any], pa.Table]:
    """The description of a node, and rows of what to draw, each with its `role`."""
    label = _label_of(terrain, node)
    text = label and f"{_match(terrain, label)} RETURN n"
    found = text and terrain.cypher(text, {"id": node})["n"].to_pylist()
    if not label or not found:
        raise QueryError(f"{terrain.name!r} has no landform with id {node}.")
    element, links, drawn = found[0], [], [("selected", found[0])]
    for outward in (True, False):
        for relationship in terrain.kinds.relationships:
            steps, name = _steps(terrain, label, node, relationship, outward), relationship.name
            if not steps:
                continue
            links.append(_links(terrain, relationship, outward, [other for _, other in steps]))
            if outward and name in _COMPANIONS:
                drawn += [(_COMPANIONS[name], other) for _, other in steps]
            elif label in ("Hill", "Dale") and name in ("SUMMIT_OF", "BOTTOM_OF"):
                drawn += [(other["label"].lower(), other) for _, other in steps]
            elif label not in ("Peak", "Pit") and relationship.geometry == "LineString Z":
                drawn += [(name.lower(), line) for line, _ in steps]
            elif outward and name in ("OVERFLOWS_TO", "CROSSES"):
                drawn += [("crossing" if name == "CROSSES" else "spill", at) for at, _ in steps]
    parent = next((other for role, other in drawn if role == "parent"), None)
    if label == "Peak" and parent:
        drawn += _crest(terrain, node, parent["id"])
    record = terrain.attachments.get(label)
    about = _description(terrain.kinds[label], element, links)
    about |= {"version": record.version if record else terrain.version, "is_attached": bool(record)}
    if record:
        about["name"] = element.get(name_column(record.node) or "")
        if is_located(record.node) and element.get("wkb"):  # the land of a point on a stream
            drawn.append(("watershed", {"wkb": element["wkb"]}))
    elif label == "Basin":
        drawn += _spill(terrain, element)
    elif label in ("Depression", "Mount") and "level" in element:
        about["nest"] = _nest(terrain, label, node)
        drawn += _outline(terrain, element)
    return about, _rows(terrain.kinds, drawn)


def of_line(terrain: StoredTerrain, kind: str, row: Element) -> tuple[dict[str, Any], pa.Table]:
    """The same for a ridge or a thalweg, from its row in the table."""
    relationship = terrain.kinds[kind]
    assert isinstance(relationship, Relationship)
    links = [
        _links(terrain, relationship, outward, [{"label": _label_of(terrain, node), "id": node}])
        for outward, node in ((False, row["source"]), (True, row["target"]))
    ]
    return _description(relationship, row, links), _rows(
        terrain.kinds, [("selected", {"type": kind} | row)]
    )


def _label_of(terrain: StoredTerrain, node: int) -> str | None:
    labels = (each.name for each in terrain.kinds.nodes if not each.lookup)
    return next((label for label in labels if node in terrain.spans.get(label, ())), None)


def _match(terrain: StoredTerrain, label: str) -> str:
    if record := terrain.attachments.get(label):
        return f"MATCH (n{terrain.pattern_of(record)}) WHERE n.id = $id\n"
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
    step = f"-[r:`{relationship.name}`]-"
    arrow = f"{step}>" if outward else f"<{step}"
    text = f"{_match(terrain, label)} MATCH (n){arrow}(m) RETURN r, m ORDER BY m.id"
    rows = terrain.cypher(f"{text} LIMIT {_MOST_LINKS + 1}", {"id": node}).to_pylist()
    return [(row["r"], row["m"]) for row in rows]


def _links(
    terrain: StoredTerrain, relationship: Relationship, outward: bool, nodes: list[Element]
) -> dict[str, Any]:
    def link(node: Element) -> dict[str, Any]:
        # On an attached label, `z` may be a column of any type and unit.
        if record := terrain.attachments.get(node["label"]):
            name = node.get(name_column(record.node) or "")
            return {"z": None} | ({"name": name} if name else {})
        return {"z": z if isinstance(z := node.get("z"), float) else None}

    return {
        "type": relationship.name,
        "meaning": relationship.meaning,
        "outward": outward,
        "nodes": [{"label": n["label"], "id": n["id"], **link(n)} for n in nodes[:_MOST_LINKS]],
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
        if not item.meaning.startswith(FOR_LOOKUPS)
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


def _nest(terrain: StoredTerrain, label: str, node: int) -> dict[str, Any]:
    """The one that holds a depression or a mount, and the largest of those right within it."""
    found = {}
    for side, arrow in (("outer", "-[:WITHIN]->"), ("inner", "<-[:WITHIN]-")):
        text = f"""{_match(terrain, label)} MATCH (n){arrow}(m:{label})
            RETURN m.id AS id, m.volume AS volume ORDER BY volume DESC, id LIMIT {_MOST_LINKS}"""
        found[side] = terrain.cypher(text, {"id": node}).to_pylist()
    return found


def _outline(terrain: StoredTerrain, node: Element) -> list[tuple[str, Element]]:
    try:
        wkb, col = outline_of(terrain, node)
    except InputError as too_large:
        warn(str(too_large))
        return []
    role = "contour" if node["label"] == "Mount" else "water"
    drawn: list[tuple[str, Element]] = [(role, {"area": node["area"], "wkb": wkb})]
    if col:
        drawn.append(("col", {"z": col["z"], "wkb": shapely.Point(*col.values()).wkb}))
    return drawn


def _spill(terrain: StoredTerrain, basin: Element) -> list[tuple[str, Element]]:
    """Where the water leaves a basin's depression, which may be from another basin under it."""
    start = "MATCH (b:Basin {terrain: $terrain, depression: $depression})-[s:SPILLS_TO]->()"
    if "Depression" in terrain.schema:
        start = "MATCH (:Depression {terrain: $terrain, basin: $depression})-[s:OVERFLOWS_TO]->()"
    # A saddle below the water only leads on to another part of it.
    text = f"{start} WHERE s.z = $level RETURN s LIMIT 1"
    given = {"depression": basin["depression"], "level": basin["spill_z"]}
    return [("spill", spill) for spill in terrain.cypher(text, given)["s"].to_pylist()]


def _rows(kinds: Schema, drawn: list[tuple[str, Element]]) -> pa.Table:
    rows = []
    for role, element in drawn:
        row = {name: value for name, value in element.items() if value is not None}
        name = row.pop("label", None) or row.pop("type", None)
        kind = kinds[name] if name else None
        is_own_point = isinstance(kind, Node) and is_located(kind)
        if (axes := "xy" if is_own_point else axes_of(kind) if kind else "") and "x" in row:
            row["wkb"] = shapely.Point([row[axis] for axis in axes]).wkb
        rows.append({"role": role, "kind": name} | row | {"role": role})
    names = dict.fromkeys(name for row in rows for name in row if name not in ("x", "y", "terrain"))
    return pa.table({name: column_of(name, [row.get(name) for row in rows]) for name in names})
