"""Reading a terrain from Neo4j."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import neo4j
import pyarrow as pa
from neo4j.graph import Node, Path, Relationship
from neo4j.spatial import Point

from orograph.errors import OrographError, QueryError
from orograph.graphdb import schema
from orograph.graphdb.backend import TerrainChanged
from orograph.graphdb.cypher_text import READ_ONLY
from orograph.graphdb.results import column_of, graph_element
from orograph.graphdb.server.changes import (
    IDS,
    TERRAIN,
    VERSION,
    nodes_in_range,
    parts_of,
    ranges_of,
)
from orograph.graphdb.server.connection import Server
from orograph.graphdb.tables import arrow_schema, conform
from orograph.graphdb.terrain import StoredTerrain

_BATCH_NODES = 50_000
_PRIVATE = (VERSION, IDS, "point")


class ServerTerrain(StoredTerrain):
    """Neo4j has no snapshots, so each read ends by making sure that the version is the same.

    One that is not yet published is read inside the `transaction` that holds its Terrain node.
    """

    _takes_hints = True

    def __init__(
        self, server: Server, node: Mapping[str, Any], transaction: neo4j.Transaction | None = None
    ) -> None:
        properties = {name: node.get(name) for name in arrow_schema("Terrain").names}
        super().__init__(node["terrain"], properties, ranges_of(node[IDS]))
        self._server = server
        self._version = node[VERSION]
        self._transaction = transaction

    @contextmanager
    def _reading(self) -> Iterator[neo4j.Transaction]:
        if self._transaction is not None:
            yield self._transaction
            return
        try:
            with self._server.transaction(write=False) as transaction:
                yield transaction
                self._confirm(transaction)
        except OrographError:
            # The cause may be a node that was deleted while it was being read.
            with self._server.transaction(write=False) as transaction:
                self._confirm(transaction)
            raise

    def _confirm(self, transaction: neo4j.Transaction) -> None:
        found = transaction.run(f"{TERRAIN} RETURN t.{VERSION}", name=self.name).value()
        if found != [self._version]:
            raise TerrainChanged(f"{self.name!r} was replaced or dropped meanwhile. Try again.")

    def _run(self, text: str, parameters: dict[str, Any]) -> pa.Table:
        with self._reading() as transaction:
            try:
                result = transaction.run(text, parameters)
                names, rows = list(result.keys()), list(result)
            except neo4j.exceptions.ClientError as error:
                if ".Statement." not in (error.code or "") and ".Procedure." not in error.code:
                    raise
                is_write = error.code.endswith("AccessMode")
                message = READ_ONLY if is_write else f"The query failed: {error.message}"
                raise QueryError(message) from error
            summary = result.consume()
        if plan := summary.profile or summary.plan:
            return pa.table({"plan": [plan["args"]["string-representation"]]})
        columns = (_usual_values(column) for column in _transposed(rows, len(names)))
        return pa.table(list(map(column_of, names, columns)), names=names)

    def _read(self, kind: str, columns: list[str]) -> pa.Table:
        element, full = schema.KINDS[kind], arrow_schema(kind)
        if isinstance(element, schema.Node):
            names = list(dict.fromkeys(["id", *columns]))
            labels: tuple[str, ...] = (kind,)
            rest = "RETURN " + ", ".join(f"n.`{name}`" for name in names)
        else:
            names, labels = full.names, element.sources  # the order of rows depends on them all
            values = ["n.id", "m.id", *(f"r.`{name}`" for name in names[2:])]
            rest = (
                f"MATCH (n)-[r:{kind}]->(m:{'|'.join(element.targets)}) "
                f"WHERE m.terrain = n.terrain AND m.id IS NOT NULL RETURN {', '.join(values)}"
            )
        wanted = pa.schema([full.field(name) for name in names])
        parts = [wanted.empty_table()]
        with self._reading() as transaction:
            for label in labels:
                for part in parts_of(self.id_ranges.get(label, range(0)), _BATCH_NODES):
                    ids = {"first": part.start, "stop": part.stop}
                    text = f"{nodes_in_range(label)} {rest}"
                    rows = list(transaction.run(text, ids, terrain=self.name))
                    parts.append(pa.table(_transposed(rows, len(names)), schema=wanted))
        return conform(kind, pa.concat_tables(parts)).select(columns)


def _transposed(rows: list[neo4j.Record], width: int) -> list[list[Any]]:
    # A record is a tuple, whose own iterator is several times quicker than the driver's.
    columns = zip(*map(tuple.__iter__, rows), strict=True)
    return [list(column) for column in columns] or [[] for _ in range(width)]


def _usual_values(values: list[Any]) -> list[Any]:
    if set(map(type, values)) <= {int, float, str, bool, bytes, type(None)}:
        return values
    return [_usual_value(value) for value in values]


def _usual_value(value: Any) -> Any:
    if isinstance(value, Node):
        label = min(value.labels & schema.KINDS.keys() or value.labels, default="")
        properties = {name: item for name, item in value.items() if name not in _PRIVATE}
        return graph_element("label", label, _usual_value(properties))
    if isinstance(value, Relationship):
        return graph_element("type", value.type, _usual_value(dict(value)))
    if isinstance(value, Path):
        return _usual_value({"nodes": value.nodes, "relationships": value.relationships})
    if hasattr(value, "iso_format"):
        return value.iso_format()
    if isinstance(value, list | tuple | Point):
        return [_usual_value(item) for item in value]
    if isinstance(value, dict):
        return {name: _usual_value(item) for name, item in value.items()}
    return value
