"""Reading a terrain from Neo4j."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import Any

import neo4j
import pyarrow as pa
from neo4j.graph import Node, Path, Relationship
from neo4j.spatial import Point
from neo4j.time import Date, DateTime

from orograph.errors import OrographError, QueryError, StoreError, argument, warn
from orograph.graphdb import schema
from orograph.graphdb.attachments import Attachment, records_from_json
from orograph.graphdb.backend import TerrainChanged
from orograph.graphdb.contents import BATCH_ROWS
from orograph.graphdb.cypher_text import READ_ONLY, read_only_statement
from orograph.graphdb.results import column_of, graph_element
from orograph.graphdb.server.changes import (
    ATTACHMENTS,
    IDS,
    OWNER,
    REVISION,
    SCHEMA,
    VERSION,
    current_edition,
    nodes_in_range,
    ranges_of,
    runs_of,
)
from orograph.graphdb.server.chunks import CHUNK, sound_chunks
from orograph.graphdb.server.connection import Result, Server, TransientFailure
from orograph.graphdb.server.imported import restore_names, stand_ins
from orograph.graphdb.server.indexes import ensure_indexes, lacks_indexes
from orograph.graphdb.tables import arrow_schema, conform
from orograph.graphdb.terrain import StoredTerrain, timed_out
from orograph.system.progress import stage

_BATCH_NODES = 50_000
PRIVATE = (VERSION, REVISION, IDS, SCHEMA, ATTACHMENTS, OWNER, "point")

# The guard knows Cypher 5. Later ones run administration commands mid-query, and code in strings.
_LANGUAGE = "CYPHER 5\n"


class ServerTerrain(StoredTerrain):
    """Neo4j has no snapshots, so each read ends by making sure that the version is the same.

    One that is not yet published is read inside the `transaction` that holds its Terrain node, or
    with no such node at all.
    """

    _takes_hints = True

    def __init__(
        self,
        server: Server,
        node: Mapping[str, Any],
        kinds: schema.Schema,
        transaction: neo4j.Transaction | None = None,
        *,
        is_published: bool = True,
    ) -> None:
        properties = {name: node.get(name) for name in arrow_schema(kinds["Terrain"]).names}
        records = records_from_json(node.get(ATTACHMENTS))
        super().__init__(node["terrain"], kinds, properties, ranges_of(node[IDS]), records)
        self.version, self.revision = node[VERSION], node.get(REVISION)
        self._is_published = is_published
        self._server = server
        self._transaction = transaction

    def verify(self) -> None:
        """Finish what a bulk import leaves undone, and test the chunks' checksums."""
        labels, attached = [*self.id_ranges, *[CHUNK] * self.has_surface], list(self.attachments)
        if lacks_indexes(self._server, labels, attached):
            with suppress(StoreError), stage("Preparing the indexes"):  # this user may only read
                ensure_indexes(self._server, (node.name for node in self.schema.nodes), attached)
        for record in self.attachments.values():
            with suppress(StoreError):
                restore_names(self._server, record)
        for _ in chain(self.chunks(), *(self.attached(label).chunks() for label in attached)):
            pass

    def pattern_of(self, record: Attachment) -> str:
        return f":`{record.label}` {{{OWNER}: '{record.version}'}}"

    def warn_if_mixed(self, text: str) -> None:
        statement = read_only_statement(text)
        if "terrain" not in statement.parameters and "MATCH" in statement.text.upper():
            warn(
                "On Neo4j a query sees every terrain in the database. "
                "Write {terrain: $terrain} in its first node to keep to one."
            )

    def _reading(
        self,
        work: Callable[[neo4j.Transaction], Result],
        timeout: float | None = None,
        fetch_size: int = -1,
        *,
        is_extracted: bool = False,
    ) -> Result:
        """If `work` reads only what `is_extracted`, no attachment can have changed its answer."""

        def confirm(transaction: neo4j.Transaction) -> None:
            if not self._is_published:
                return
            version, revision = current_edition(transaction, self.name)
            if version != self.version or not (is_extracted or revision == self.revision):
                raise TerrainChanged(f"{self.name!r} was changed or dropped meanwhile. Try again.")

        if self._transaction is not None:
            return work(self._transaction)

        def attempt() -> Result:
            opening = self._server.transaction(write=False, timeout=timeout, fetch_size=fetch_size)
            try:
                with opening as transaction:
                    answer = work(transaction)
                    confirm(transaction)
            except TransientFailure as failure:
                if "Memory" in failure.code:  # the same query would only burden the server again
                    raise StoreError(str(failure)) from failure
                raise
            return answer

        try:
            return self._server.retried(attempt, timeout)
        except TransientFailure:
            raise
        except OrographError as error:
            # The cause may be a node that was deleted while it was being read.
            self._server.transact(confirm, write=False)
            if timeout is not None and "TimedOut" in str(getattr(error.__cause__, "code", "")):
                raise timed_out(timeout) from error
            raise

    def _run(
        self,
        text: str,
        parameters: dict[str, Any],
        timeout: float | None = None,
        max_rows: int | None = None,
    ) -> pa.Table:
        # A profile's one row is only ready when the query has run to its end.
        most = None if text.lstrip()[:7].upper() == "PROFILE" else max_rows

        def answer(transaction: neo4j.Transaction) -> pa.Table:
            try:
                result = transaction.run(_LANGUAGE + text, parameters)
                names, rows = list(result.keys()), list(islice(result, most))
                summary = result.consume()
            except neo4j.exceptions.ClientError as error:
                if ".Statement." not in (error.code or "") and ".Procedure." not in error.code:
                    raise
                is_write = error.code.endswith("AccessMode")
                message = READ_ONLY if is_write else f"The query failed: {_relocated(error)}"
                raise QueryError(message) from error
            if plan := summary.profile or summary.plan:
                return pa.table({"plan": [plan["args"]["string-representation"]]})
            columns = (
                _usual_values(column, self.kinds) for column in _transposed(rows, len(names))
            )
            return pa.table(list(map(column_of, names, columns)), names=names)

        fetch_size = -1 if most is None else min(max(int(most), 1), BATCH_ROWS)
        return self._reading(answer, timeout, fetch_size).slice(0, max_rows)

    def _batches(self, kind: str, columns: list[str]) -> Iterator[pa.RecordBatch]:
        full = arrow_schema(element := self.schema[kind])
        if isinstance(element, schema.Node):
            names = list(dict.fromkeys(["id", *columns]))
            values = [f"n.`{name}`" for name in names]
        else:
            names = full.names  # the order of rows depends on them all
            values = ["n.id", "m.id", *(f"r.`{name}`" for name in names[2:])]
        wanted = pa.schema([full.field(name) for name in names])
        for rows in self._by_ids(kind, ", ".join(values)):
            table = pa.table(_transposed(rows, len(names)), schema=wanted)
            if len(table):
                yield from conform(element, table).select(columns).to_batches(BATCH_ROWS)

    def _count(self, kind: str) -> int:
        return sum(found for rows in self._by_ids(kind, "count(*)") for (found,) in rows)

    def _by_ids(self, kind: str, values: str) -> Iterator[list[neo4j.Record]]:
        """Values of nodes `n`, or of relationships `r` from `n` to `m`, for each run of n's ids."""
        element, onward = self.schema[kind], ""
        labels = [kind] if isinstance(element, schema.Node) else element.sources
        if isinstance(element, schema.Relationship):
            onward = (
                f"MATCH (n)-[r:{kind}]->(m:{'|'.join(element.targets)}) "
                "WHERE m.terrain = n.terrain AND m.id IS NOT NULL"
            )
        spans = {label: self.id_ranges[label] for label in labels if label in self.id_ranges}

        def rows_in(part: range, transaction: neo4j.Transaction) -> list[neo4j.Record]:
            ids = {"terrain": self.name, "first": part.start, "stop": part.stop}
            return [
                row
                for label, span in spans.items()
                if span.start < part.stop and part.start < span.stop
                for row in transaction.run(f"{nodes_in_range(label)} {onward} RETURN {values}", ids)
            ]

        first = min((span.start for span in spans.values()), default=0)
        stop = max((span.stop for span in spans.values()), default=1)
        for part in runs_of(range(first, stop), _BATCH_NODES):
            yield self._reading(partial(rows_in, part), is_extracted=True)

    def _attached_rows(self, record: Attachment, kind: str) -> Iterator[pa.RecordBatch]:
        element = record.kinds[kind]
        fields = arrow_schema(element)
        onward = "RETURN [key IN $keys | coalesce(n[key], n[coalesce($stand_ins[key], key)])]"
        if isinstance(element, schema.Relationship):
            onward = (
                f"MATCH (n)-[r:{kind}]->(m:{'|'.join(element.targets)}) "
                "WHERE m.terrain = n.terrain AND m.id IS NOT NULL "
                "RETURN [n.id, m.id] + [key IN $keys[2..] | r[key]]"
            )
        text = f"{nodes_in_range(record.label, OWNER)} {onward}"

        def rows_in(part: range, transaction: neo4j.Transaction) -> list[Any]:
            given = {OWNER: record.version, "keys": fields.names, "stand_ins": stand_ins(record)}
            return transaction.run(text, given, first=part.start, stop=part.stop).value()

        for part in runs_of(record.ids, _BATCH_NODES):
            if rows := self._reading(partial(rows_in, part)):
                columns = [_usual_values(list(c), self.kinds) for c in zip(*rows, strict=True)]
                yield from conform(element, pa.table(columns, schema=fields)).to_batches(BATCH_ROWS)

    def _read_chunks(self, ids: Sequence[int]) -> list[bytes]:
        return self._chunks_of(self.version, ids, f"The surface of {self.name!r}", "Ingest")

    def _attached_chunks(self, record: Attachment, ids: Sequence[int]) -> list[bytes]:
        return self._chunks_of(record.version, ids, f"The input of {record.label}", "Attach")

    def _chunks_of(self, version: str, ids: Sequence[int], what: str, remedy: str) -> list[bytes]:
        found = self._reading(
            lambda transaction: sound_chunks(transaction, version, ids),
            is_extracted=version == self.version,
        )
        if not found.keys() >= set(ids):
            raise StoreError(
                f"{what} at {self._server.uri} is damaged or partly deleted. "
                f"{remedy} it again with {argument('replace', True)}."
            )
        return [found[number] for number in ids]


def _relocated(error: neo4j.exceptions.Neo4jError) -> str:
    """The server's message, with positions in the user's text, which lacks our first line."""
    return re.sub(
        r"\(line (\d+), column (\d+) \(offset: (\d+)\)\)",
        lambda at: (
            f"(line {int(at[1]) - 1}, column {at[2]} (offset: {int(at[3]) - len(_LANGUAGE)}))"
        ),
        str(error.message),
    )


def _transposed(rows: list[neo4j.Record], width: int) -> list[list[Any]]:
    # A record is a tuple, whose own iterator is several times quicker than the driver's.
    columns = zip(*map(tuple.__iter__, rows), strict=True)
    return [list(column) for column in columns] or [[] for _ in range(width)]


def _usual_values(values: list[Any], kinds: schema.Schema) -> list[Any]:
    if set(map(type, values)) <= {int, float, str, bool, bytes, type(None)}:
        return values
    return [_usual_value(value, kinds) for value in values]


def _usual_value(value: Any, kinds: schema.Schema) -> Any:
    if isinstance(value, Node):
        label = min(value.labels & kinds.keys() or value.labels, default="")
        properties = {name: item for name, item in value.items() if name not in PRIVATE}
        return graph_element("label", label, _usual_value(properties, kinds))
    if isinstance(value, Relationship):
        return graph_element("type", value.type, _usual_value(dict(value), kinds))
    if isinstance(value, Path):
        return _usual_value({"nodes": value.nodes, "relationships": value.relationships}, kinds)
    if hasattr(value, "iso_format"):
        # Dates are text, unless the terrain holds some: those must come back as they went in.
        types = {item.type for node in kinds.nodes for item in node.properties}
        is_kept = isinstance(value, Date | DateTime) and types & {"date", "datetime", "instant"}
        return value.to_native() if is_kept else value.iso_format()
    if isinstance(value, list | tuple | Point):
        return [_usual_value(item, kinds) for item in value]
    if isinstance(value, dict):
        return {name: _usual_value(item, kinds) for name, item in value.items()}
    return value
