"""An open LadybugDB file, and the answers that it gives."""

import math
import os
import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import ladybug
import pyarrow as pa

from orograph.errors import QueryError, StoreError
from orograph.graphdb.cypher_text import READ_ONLY
from orograph.graphdb.embedded.namesakes import Namesakes
from orograph.graphdb.embedded.parameters import bind
from orograph.graphdb.embedded.shapes import Handles
from orograph.graphdb.embedded.watched import watched
from orograph.graphdb.results import column_of, graph_element
from orograph.graphdb.schema import Schema
from orograph.graphdb.statements import headers, may_grow, with_row_limit
from orograph.graphdb.terrain import timed_out
from orograph.system.libraries import OPENSSL_REMEDY, read_as_utf8, supply_openssl
from orograph.system.memory import address_room, is_lack_of_memory, memory_bytes
from orograph.system.processes import can_start_python

Result = TypeVar("Result")

# Paths written with `*` silently stop at this many hops.
MAX_HOPS = 1000

# With fewer than this, a statement takes less time than setting up a thread for it.
FEW_ELEMENTS = 30_000

_LEAST_BYTES = 128 << 20
_BYTES_FOR_A_THREAD = 512 << 20  # of `ulimit`'s room, of which its stack and its heap take a sixth


class HandleShown(Exception):
    """A query made text of an element, and so of the handle of its shape."""


class Clock:
    """The time that a query may take, from now on."""

    def __init__(self, timeout: float | None) -> None:
        self.timeout, self._start = timeout, time.monotonic()

    def left(self) -> int:
        """The milliseconds that remain, or 0 for no limit. Raises `QueryError` if none do."""
        if self.timeout is None:
            return 0
        if (seconds := self._start + self.timeout - time.monotonic()) <= 0:
            raise timed_out(self.timeout)
        return min(math.ceil(seconds * 1000) + 1, 2**31)

    def execute(self, connection: Any, text: str, parameters: dict[str, Any]) -> Any:
        connection.set_query_timeout(self.left())
        try:
            return connection.execute(text, parameters)
        except RuntimeError:
            self.left()
            raise


def pool_bytes() -> int:
    """The memory in which a database keeps pages and works."""
    wanted = min(max(memory_bytes() / 3, 256 << 20), 64 << 30)
    return int(min(wanted, max(address_room() / 3, _LEAST_BYTES)))


@cache
def engine_version() -> str:
    """Load LadybugDB's compiled part, whose wheels leave out the OpenSSL that it links to."""
    try:
        supply_openssl()
        return str(ladybug.Database.get_version())
    except (ImportError, OSError, RuntimeError) as error:
        cause = str(error).rpartition("failed to load: ")[2].rstrip(".")
        raise StoreError(
            f"LadybugDB, which a store in a folder needs, cannot be loaded: {cause}. "
            f"{OPENSSL_REMEDY}"
        ) from error


def open_file(path: Path, largest: int, elements: int, *, read_only: bool) -> ladybug.Database:
    """Open a database that will not grow beyond `largest` bytes, or what `ulimit` leaves."""
    # By default it would reserve 8 TB of addresses, and up to 80% of memory.
    room = address_room()
    size = largest + _LEAST_BYTES if read_only else min(largest, max(room / 6, _LEAST_BYTES))
    threads = min(os.cpu_count() or 1, max(room / _BYTES_FOR_A_THREAD, 2))
    engine_version()
    read_as_utf8(path)
    return ladybug.Database(
        path,
        read_only=read_only,
        buffer_pool_size=pool_bytes(),
        max_db_size=1 << math.ceil(math.log2(size)),
        max_num_threads=1 if elements < FEW_ELEMENTS else int(threads),
        auto_checkpoint=False,
        # From a compressed column of floats, 0.22 sometimes returns another row's value.
        compression=False,
    )


def interruptible(database: ladybug.Database, work: Callable[[Any], Result]) -> Result:
    """Do `work` on a new connection, on a thread, so that Ctrl-C is heard and stops it."""
    with ThreadPoolExecutor(1) as pool, ladybug.Connection(database) as connection:
        if threading.current_thread() is not threading.main_thread():  # which alone hears it
            return work(connection)
        future = pool.submit(work, connection)
        while not wait([future], 0.2).done:  # on Windows, an endless wait is deaf to Ctrl-C
            pass
        return future.result()


class Database:
    """An open database file."""

    def __init__(self, path: Path, schema: Schema, nodes: int) -> None:
        self._path, self._schema, self._namesakes = path, schema, Namesakes(schema)
        self._database = open_file(path, path.stat().st_size, nodes, read_only=True)

    def close(self) -> None:
        self._database.close()

    def run(
        self,
        text: str,
        parameters: dict[str, Any],
        clock: Clock,
        max_rows: int | None,
        shapes: Handles | None = None,
    ) -> pa.Table:
        """Answer one statement. Give `shapes` if the file holds their handles."""
        bound = bind(self._namesakes.translated(text), parameters)
        try:
            if may_grow(bound[0]) and can_start_python():
                table = watched(partial(_answer_alone, self._path, *bound, max_rows), clock.timeout)
            else:
                table = interruptible(self._database, partial(_answer, *bound, clock, max_rows))
        except (RuntimeError, ValueError, TypeError, MemoryError) as error:
            raise QueryError(_explain(error, self._schema)) from error
        names = headers(text, list(map(self._namesakes.header, table.column_names)))
        columns = zip(names, table[:max_rows].columns, strict=True)
        return pa.table(
            [_usual_column(*both, shapes, self._namesakes) for both in columns], names=names
        )


def _answer(
    text: str, parameters: dict[str, Any], clock: Clock, max_rows: int | None, connection: Any
) -> pa.Table:
    if "*" in text.replace("(*)", ""):
        connection.execute(f"CALL var_length_extend_max_depth={MAX_HOPS}")
    result = None
    if max_rows is not None:
        try:
            result = clock.execute(
                connection, with_row_limit(text, min(max_rows, 2**62)), parameters
            )
        except RuntimeError as error:
            # A mistake in the text is reported as it was typed, without the added limit.
            if not str(error).startswith("Parser exception"):
                raise
    if result is None:
        result = clock.execute(connection, text, parameters)
    # The database keeps a product of patterns as its factors, and nothing stops their unfolding.
    if 8 * result.get_num_tuples() * len(result.get_column_names()) > memory_bytes() / 2:
        raise MemoryError
    return result.get_as_arrow(1 << 16)


def _answer_alone(
    path: Path,
    text: str,
    parameters: dict[str, Any],
    max_rows: int | None,
    begin: Callable[[], None],
) -> pa.Table:
    database = open_file(path, path.stat().st_size, FEW_ELEMENTS, read_only=True)
    begin()
    return _answer(text, parameters, Clock(None), max_rows, ladybug.Connection(database))


def _explain(error: Exception, schema: Schema) -> str:
    if "read-only" in (message := str(error)):
        return READ_ONLY
    if is_lack_of_memory(error):
        return "The query needs more memory than there is. Narrow it, or add a LIMIT."
    cause = re.sub(r"^\w+ exception: ", "", message).rstrip()
    cause = re.sub(r": expected rule \w+", "", cause)  # the grammar's own names tell a user nothing
    if re.fullmatch(r"Table \S+ does not exist\.", cause):
        cause += f" The labels and relationship types are {', '.join(schema)}."
    return f"The query failed: {cause}"


def _usual_column(
    name: str, column: pa.ChunkedArray, shapes: Handles | None, namesakes: Namesakes
) -> pa.Array | pa.ChunkedArray:
    kind = column.type
    if shapes and any(_holds_text(chunk, shapes.tag) for chunk in column.chunks):
        raise HandleShown
    if pa.types.is_nested(kind):
        values = _usual_value(column.to_pylist(), namesakes)
        return column_of(name, shapes.in_values(values) if shapes else values)
    if shapes and pa.types.is_binary(kind):
        return shapes.in_column(column)
    if pa.types.is_decimal(kind) or (
        pa.types.is_integer(kind) and kind != pa.int64()
    ):  # sums have 128 bits
        try:
            return column.cast(pa.int64())
        except pa.ArrowInvalid:
            return column.cast(pa.float64(), safe=False)
    return column


def _holds_text(array: pa.Array, text: str) -> bool:
    if pa.types.is_struct(array.type):
        return any(_holds_text(field, text) for field in array.flatten())
    if hasattr(array, "values"):
        return _holds_text(array.values, text)
    return pa.types.is_string(array.type) and text.encode() in bytes(array.buffers()[2] or b"")


def _usual_value(value: Any, namesakes: Namesakes) -> Any:
    if isinstance(value, list | tuple):
        return [_usual_value(item, namesakes) for item in value]
    if not isinstance(value, dict):
        return value
    if "_NODES" in value:
        nodes, relationships = _usual_value([value["_NODES"], value["_RELS"]], namesakes)
        return {"nodes": nodes, "relationships": relationships}
    if "_LABEL" in value:
        properties = {key: item for key, item in value.items() if not key.startswith("_")}
        key = "type" if "_SRC" in value else "label"
        kind = value["_LABEL"]
        return kind and graph_element(key, kind, namesakes.of_node(kind, properties))
    return {key: _usual_value(item, namesakes) for key, item in value.items()}
