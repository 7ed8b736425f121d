"""A LadybugDB file: built once from a terrain's tables, and then only read."""

import math
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import ladybug
import pyarrow as pa

from orograph.errors import QueryError
from orograph.graphdb.cypher_text import READ_ONLY, with_literals
from orograph.graphdb.results import column_of, graph_element
from orograph.graphdb.schema import KINDS, NODES
from orograph.graphdb.schema.elements import Node, Relationship
from orograph.graphdb.tables import Tables, by_labels
from orograph.memory import memory_bytes
from orograph.progress import stage

Result = TypeVar("Result")

# Whatever changes the file that the same tables give. Another value has it rebuilt.
BUILDER = f"ladybug {ladybug.Database.get_version()}, layout 1"

# Paths written with `*` silently stop at this many hops.
MAX_HOPS = 1000

_TYPES = {
    "integer": "INT64",
    "float": "DOUBLE",
    "boolean": "BOOLEAN",
    "text": "STRING",
    "bytes": "BLOB",
}


def _open(path: Path, largest: int, *, read_only: bool) -> ladybug.Database:
    # By default it would reserve 8 TB of addresses, and up to 80% of memory.
    return ladybug.Database(
        path,
        read_only=read_only,
        buffer_pool_size=int(min(max(memory_bytes() / 3, 256 << 20), 64 << 30)),
        max_db_size=1 << math.ceil(math.log2(largest + (256 << 20))),
        auto_checkpoint=False,
    )


def _interruptible(database: ladybug.Database, work: Callable[[Any], Result]) -> Result:
    """Do `work` on a new connection, on a thread, so that Ctrl-C is heard and stops it."""
    with ThreadPoolExecutor(1) as pool, ladybug.Connection(database) as connection:
        return pool.submit(work, connection).result()


def _definition(element: Node | Relationship) -> str:
    columns = [f"`{item.name}` {_TYPES[item.type]}" for item in element.properties]
    if isinstance(element, Node):
        columns = ["id INT64 PRIMARY KEY", *columns, "terrain STRING"]
        return f"CREATE NODE TABLE `{element.name}`({', '.join(columns)})"
    ends = [f"FROM `{a}` TO `{b}`" for a in element.sources for b in element.targets]
    return f"CREATE REL TABLE `{element.name}`({', '.join(ends + columns)})"


def build(path: Path, name: str, tables: Tables) -> None:
    """Write a new database file. Raises `RuntimeError` with LadybugDB's message if it cannot."""

    def load(connection: ladybug.Connection) -> None:
        connection.execute("BEGIN TRANSACTION")
        for element in KINDS.values():
            connection.execute(_definition(element))
        connection.execute("COMMIT")
        for node in (node for node in NODES if node.name in tables):
            rows = tables[node.name]
            rows = rows.append_column("terrain", pa.repeat(name, len(rows)))
            connection.execute(f"COPY `{node.name}` FROM $rows", {"rows": rows})
            for column in (item.name for item in node.properties if item.indexed):
                index = f"`{node.name}_{column}` FOR (n:`{node.name}`) ON (n.`{column}`)"
                connection.execute(f"CREATE ART INDEX {index}")
            advance(len(rows))
        for relationship, source, target, rows in by_labels(tables):
            copy = f"COPY `{relationship.name}` FROM $rows (from='{source}', to='{target}')"
            connection.execute(copy, {"rows": rows})
            advance(len(rows))
        connection.execute("CHECKPOINT")

    largest = 16 * sum(table.nbytes + len(name) * len(table) for table in tables.values())
    with (
        stage("Loading the database", sum(map(len, tables.values()))) as advance,
        _open(path, largest + (1 << 30), read_only=False) as database,
    ):
        _interruptible(database, load)


class Database:
    """An open database file."""

    def __init__(self, path: Path) -> None:
        self._database = _open(path, path.stat().st_size, read_only=True)

    def close(self) -> None:
        self._database.close()

    def run(self, text: str, parameters: dict[str, Any]) -> pa.Table:
        """Answer one statement."""
        # As parameters, integers take the narrowest type that holds them, so that 100 * 100
        # overflows, and nulls take the type of their first use. Neither can carry any text.
        literals = {
            name: " NULL " if value is None else f" {value} " if value >= 0 else f"({value})"
            for name, value in parameters.items()
            if value is None or type(value) is int
        }
        rest = {name: value for name, value in parameters.items() if name not in literals}

        def answer(connection: Any) -> pa.Table:
            connection.execute(f"CALL var_length_extend_max_depth={MAX_HOPS}")
            return connection.execute(with_literals(text, literals), rest).get_as_arrow(1 << 16)

        try:
            table = _interruptible(self._database, answer)
        except (RuntimeError, ValueError, TypeError) as error:
            raise QueryError(_explain(str(error))) from error
        names = table.column_names
        return pa.table(list(map(_usual_column, names, table.columns)), names=names)


def _explain(message: str) -> str:
    if "read-only" in message:
        return READ_ONLY
    if "buffer pool is full" in message:
        return "The query needs more memory than there is. Narrow it, or add a LIMIT."
    cause = re.sub(r"^\w+ exception: ", "", message).rstrip()
    return f"The query failed: {cause}"


def _usual_column(name: str, column: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    kind = column.type
    if pa.types.is_nested(kind):
        return column_of(name, _usual_value(column.to_pylist()))
    if pa.types.is_decimal(kind) or pa.types.is_integer(kind):  # sums have 128 bits
        try:
            return column.cast(pa.int64())
        except pa.ArrowInvalid:
            return column.cast(pa.float64(), safe=False)
    return column


def _usual_value(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_usual_value(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "_NODES" in value:
        nodes, relationships = _usual_value([value["_NODES"], value["_RELS"]])
        return {"nodes": nodes, "relationships": relationships}
    if "_LABEL" in value:
        properties = {key: item for key, item in value.items() if not key.startswith("_")}
        key = "type" if "_SRC" in value else "label"
        return value["_LABEL"] and graph_element(key, value["_LABEL"], properties)
    return {key: _usual_value(item) for key, item in value.items()}
