"""Builds a LadybugDB file from a terrain's tables, once, and stamps it with what built it."""

import json
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import ladybug
import pyarrow as pa

from orograph.graphdb.contents import Contents, Labels
from orograph.graphdb.embedded.database import FEW_ELEMENTS, Clock, interruptible, open_file
from orograph.graphdb.embedded.disk import disk_error, fingerprint, flush, memory_error, write_json
from orograph.graphdb.embedded.shapes import as_handles
from orograph.graphdb.schema import Kind, Node, Schema
from orograph.graphdb.tables import arrow_schema
from orograph.system.memory import is_lack_of_memory, memory_bytes
from orograph.system.progress import stage

DATABASE = "graph.lbug"
STAMP = "graph.json"  # what built the database file, from what, and its fingerprint

# Rows are gathered into loads of up to this size. A table takes longer to load in several.
COPY_BYTES = 256 << 20

_TYPES = {
    "integer": "INT64",
    "float": "DOUBLE",
    "boolean": "BOOLEAN",
    "text": "STRING",
    "bytes": "BLOB",
}

# A kind, some of its rows, and the options that COPY needs for them.
_Copy = tuple[str, pa.Table, str]


def _definition(element: Kind) -> str:
    columns = [f"`{item.name}` {_TYPES[item.type]}" for item in element.properties]
    if isinstance(element, Node):
        columns = ["id INT64 PRIMARY KEY", *columns, "terrain STRING"]
        return f"CREATE NODE TABLE `{element.name}`({', '.join(columns)})"
    ends = [f"FROM `{a}` TO `{b}`" for a in element.sources for b in element.targets]
    return f"CREATE REL TABLE `{element.name}`({', '.join(ends + columns)})"


def _builder(schema: Schema) -> str:
    """Whatever changes the file that the same tables give. Another value has it rebuilt."""
    checksum = zlib.crc32(str(list(map(_definition, schema.values()))).encode())
    return f"ladybug {ladybug.Database.get_version()}, layout 4, schema {checksum:08x}"


def load_order(schema: Schema) -> list[str]:
    """A label waits until a relationship needs it, so a load starts while shapes are written."""
    links = schema.relationships
    by_need = (kind for each in links for kind in (*each.sources, *each.targets, each.name))
    return list(dict.fromkeys((*by_need, *schema)))


def build_database(folder: Path, terrain: Contents, name: str, version: str) -> None:
    """Write the database, with handles for shapes, and its stamp into a folder that has neither."""
    path = load(folder, terrain, name, version, Clock(None))
    with ThreadPoolExecutor(1) as pool:
        mark = pool.submit(fingerprint, path)
        flush(path)
    stamp = {"builder": _builder(terrain.schema), "version": version, "file": mark.result()}
    write_json(folder / STAMP, stamp | {"modified": path.stat().st_mtime_ns})


def flaw_of(folder: Path, schema: Schema, version: str, *, thorough: bool) -> str | None:
    """Why the database cannot be used. Unless `thorough`, a file that is untouched is trusted."""
    path = folder / DATABASE
    with suppress(OSError, ValueError, KeyError, TypeError):
        stamp, status = json.loads((folder / STAMP).read_bytes()), path.stat()
        if stamp["builder"] != _builder(schema):
            return "was built by another release"
        then = stamp["file"]["bytes"], stamp["modified"]
        is_trusted = not thorough and (status.st_size, status.st_mtime_ns) == then
        if stamp["version"] == version and (is_trusted or fingerprint(path) == stamp["file"]):
            return None
    return "is damaged" if path.exists() else "is missing"


def load(
    folder: Path, terrain: Contents, name: str, version: str | None, clock: Clock, size: int = 0
) -> Path:
    """Write a new database file, which holds the handles of a `version`'s shapes.

    With no version it holds the shapes themselves, which take at most `size` bytes.
    """
    kinds = terrain.schema.values()
    total = sum(map(terrain.count, terrain.schema))
    size += sum(
        terrain.count(kind.name) * (8 * len(arrow_schema(kind)) + len(name)) for kind in kinds
    )

    def execute(text: str, **parameters: pa.Table) -> None:
        # A connection keeps its parameters alive, so each statement has its own.
        if total >= FEW_ELEMENTS:
            interruptible(database, lambda link: clock.execute(link, text, parameters).close())
        else:
            with ladybug.Connection(database) as link:
                clock.execute(link, text, parameters).close()

    try:
        with (
            stage("Loading the database", total) as advance,
            open_file(folder / DATABASE, 16 * size + (1 << 30), total, read_only=False) as database,
        ):
            with ladybug.Connection(database) as connection:
                for text in ("BEGIN TRANSACTION", *map(_definition, kinds), "COMMIT"):
                    connection.execute(text)
            copies = _copies(terrain, name, version, clock)
            for kind, rows, options in _read_ahead(copies) if total >= FEW_ELEMENTS else copies:
                execute(f"COPY `{kind}` FROM $rows {options}", rows=rows)
                advance(len(rows))
            execute("CHECKPOINT")
    except RuntimeError as error:
        if is_lack_of_memory(error):
            raise memory_error() from error
        raise disk_error(folder.parent, str(error).rpartition("Error: ")[2]) from error
    return folder / DATABASE


def _read_ahead(copies: Iterator[_Copy]) -> Iterator[_Copy]:
    """The database loads on one core, so another reads the next rows meanwhile."""
    reader, read = ThreadPoolExecutor(1), lambda: next(copies, None)
    try:
        coming = reader.submit(read)
        while copy := coming.result():
            coming = reader.submit(read)
            yield copy
    finally:
        reader.shutdown(wait=False)  # it may be waiting for a table that is yet to be given up


def _copies(terrain: Contents, name: str, version: str | None, clock: Clock) -> Iterator[_Copy]:
    def gathered(kind: str) -> Iterator[pa.Table]:
        batches, held, rows = [], 0, terrain.batches(kind)
        for batch in as_handles(terrain.schema, version, kind, rows) if version else rows:
            clock.left()
            batches.append(batch)
            if (held := held + batch.nbytes) >= min(COPY_BYTES, memory_bytes() / 32):
                yield pa.Table.from_batches(batches).combine_chunks()
                batches, held = [], 0
        if batches:
            yield pa.Table.from_batches(batches).combine_chunks()

    labels = Labels(terrain)
    for kind in load_order(terrain.schema):
        for rows in gathered(kind):
            if isinstance(element := terrain.schema[kind], Node):
                yield kind, rows.append_column("terrain", pa.repeat(name, len(rows))), ""
            else:
                for source, target, part in labels.split(element, rows):
                    yield kind, part, f"(from='{source}', to='{target}')"
