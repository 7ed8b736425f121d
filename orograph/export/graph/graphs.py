"""A terrain as a networkx graph, or as GraphML."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.sax.saxutils import escape, quoteattr

import pyarrow as pa

from orograph.export.graph.kinds import MixedNames, chosen_kinds, described, mixed_names, with_kind
from orograph.export.writers.layer import Layer, wkt_column
from orograph.export.writers.text import as_text, batches, is_text, join
from orograph.graphdb.schema import Kind, Node
from orograph.graphdb.schema.elements import axes_of
from orograph.graphdb.terrain import StoredTerrain

if TYPE_CHECKING:
    import networkx

_TYPES = {"integer": "long", "float": "double", "boolean": "boolean"}
_PYTHON_TYPES = {int: "long", float: "double", bool: "boolean"}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def to_networkx(
    terrain: StoredTerrain, *, kinds: str | Iterable[str] | None = None
) -> "networkx.MultiDiGraph":
    """The terrain's nodes by id and its relationships, each with its `kind` and its properties.

    Null properties are left out, and geometry stays as `wkb`. The graph's own attributes are the
    properties of `Terrain`. `kinds` chooses labels and relationship types; a type brings the
    labels that it joins.
    """
    import networkx

    graph = networkx.MultiDiGraph()
    graph.graph.update(_graph_attributes(described(terrain)), name=terrain.name)
    names = mixed_names(terrain.kinds, are_typed=False)
    if _lead_to_terrain(chosen := chosen_kinds(terrain.kinds, kinds, with_ends=True)):
        graph.add_node(0, kind="Terrain")
    for kind in chosen:
        values = map(_known, with_kind(kind.name, terrain.rows(kind.name), names).to_pylist())
        if isinstance(kind, Node):
            graph.add_nodes_from((row.pop("id"), row) for row in values)
        else:
            graph.add_edges_from((row.pop("source"), row.pop("target"), row) for row in values)
    return graph


def write_graphml(
    path: Path,
    kinds: list[Kind],
    names: MixedNames,
    layers: Iterable[Layer],
    terrain: dict[str, Any],
) -> None:
    """Write what `to_networkx` gives, with `wkt` in place of `wkb`, as GraphML has no bytes."""
    terrain = _graph_attributes(terrain)
    keys = {("graph", name): _PYTHON_TYPES.get(type(v), "string") for name, v in terrain.items()}
    for kind in kinds:
        keys[_element(kind), "kind"] = "string"
        for item in kind.properties:
            name = "wkt" if item.name == "wkb" else names.get((kind.name, item.name), item.name)
            keys[_element(kind), name] = _TYPES.get(item.type, "string")
    by_name = {kind.name: kind for kind in kinds}
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        stream.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        stream.write('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
        for (owner, name), type_name in keys.items():
            about = f'attr.name={_quoted(name)} attr.type="{type_name}"'
            stream.write(f'<key id={_quoted(f"{owner}.{name}")} for="{owner}" {about}/>\n')
        stream.write('<graph edgedefault="directed">\n')
        for name, value in terrain.items():
            text = str(value).lower() if isinstance(value, bool) else _escaped(str(value))
            stream.write(f'<data key="graph.{name}">{text}</data>\n')
        if _lead_to_terrain(kinds):
            stream.write('<node id="0"><data key="node.kind">Terrain</data></node>\n')
        for layer in layers:
            table = layer.table
            if layer.shapes is not None and not axes_of(by_name[layer.name]):
                table = table.append_column("wkt", wkt_column(layer.shapes))
            for batch in batches(table):
                stream.writelines(_elements(_element(by_name[layer.name]), batch).to_pylist())
        stream.write("</graph>\n</graphml>\n")


def _elements(element: str, rows: pa.RecordBatch) -> pa.Array:
    attributes: list[pa.Array] = []
    data: list[pa.Array] = []
    for name, column in zip(rows.schema.names, rows.columns, strict=True):
        if name in ("id", "source", "target"):
            attributes.append(join(f' {name}="', as_text(column), '"'))
            continue
        if is_text(column.type) and name not in ("kind", "wkt"):
            column = pa.array([text and _escaped(text) for text in column.to_pylist()], column.type)
        data.append(
            join(
                f"<data key={_quoted(f'{element}.{name}')}>", as_text(column), "</data>"
            ).fill_null("")
        )
    return join(f"<{element}", *attributes, ">", *data, f"</{element}>\n")


def _lead_to_terrain(kinds: list[Kind]) -> bool:
    """Then it needs a node, though its properties are those of the whole graph."""
    return any(not isinstance(kind, Node) and "Terrain" in kind.targets for kind in kinds)


def _element(kind: Kind) -> str:
    return "node" if isinstance(kind, Node) else "edge"


def _escaped(text: str) -> str:
    return escape(_NOT_XML.sub("\ufffd", text))


def _quoted(text: str) -> str:
    return quoteattr(_NOT_XML.sub("\ufffd", text))


def _graph_attributes(terrain: dict[str, Any]) -> dict[str, Any]:
    # networkx's writers take a graph's `id` for their own, and fail on a number.
    return _known(terrain | {"id": None})


def _known(properties: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in properties.items() if value is not None}
