"""Builds a LadybugDB file from a terrain's tables, once, and stamps it with what built it."""

import json
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from pathlib import Path

import ladybug
import pyarrow as pa

from orograph.graphdb.attachments import Attachment, lacking_in
from orograph.graphdb.contents import Contents, Labels
from orograph.graphdb.embedded.database import (
    FEW_ELEMENTS,
    Clock,
    engine_version,
    interruptible,
    open_file,
)
from orograph.graphdb.embedded.definitions import additions, definition, removals
from orograph.graphdb.embedded.disk import disk_error, fingerprint, memory_error, write_json
from orograph.graphdb.embedded.shapes import as_handles
from orograph.graphdb.schema import Node, Schema
from orograph.graphdb.tables import arrow_schema
from orograph.graphdb.terrain import StoredTerrain
from orograph.system.files import flush
from orograph.system.memory import is_lack_of_memory, memory_bytes
from orograph.system.progress import stage

DATABASE = "graph.lbug"
STAMP = "graph.json"  # what built the database file, from what, and its fingerprint

# Rows are gathered into loads of up to this size. A table takes longer to load in several.
COPY_BYTES = 256 << 20

# A kind, some of its rows, and the options that COPY needs for them.
_Copy = tuple[str, pa.Table, str]


def _builder(schema: Schema) -> str:
    """Whatever changes the file that the same tables give. Another value has it rebuilt."""
    checksum = zlib.crc32(str(list(map(definition, schema.values()))).encode())
    return f"ladybug {engine_version()}, layout 4, schema {checksum:08x}"


def load_order(schema: Schema) -> list[str]:
    """A label waits until a relationship needs it, so a load starts while shapes are written."""
    links = schema.relationships
    by_need = (kind for each in links for kind in (*each.sources, *each.targets, each.name))
    return list(dict.fromkeys((*by_need, *schema)))


def build_database(folder: Path, terrain: Contents, name: str, version: str, edition: str) -> None:
    """Write the database, with handles for shapes, and its stamp into a folder that has neither."""
    load(folder, terrain, name, version, Clock(None))
    _stamp(folder, terrain.schema, edition)


def revise_database(folder: Path, old: StoredTerrain, new: StoredTerrain, edition: str) -> None:
    """Make a copy of one terrain's database that of another, which has other attachments."""
    before, after = old.attachments.values(), new.attachments.values()
    coming = lacking_in(before, after)
    size, total = (folder / DATABASE).stat().st_size, sum(sum(r.counts.values()) for r in coming)
    with _loading(folder, size + _most_bytes(coming), total, Clock(None)) as execute:
        gather = partial(_gathered, clock=Clock(None))
        for statement in chain(removals(before, after), additions(new, coming, gather)):
            execute(*statement)
    _stamp(folder, new.schema, edition)


def _most_bytes(records: Iterable[Attachment]) -> int:
    return sum(record.table_bytes for record in records)


def _stamp(folder: Path, schema: Schema, edition: str) -> None:
    path = folder / DATABASE
    with ThreadPoolExecutor(1) as pool:
        mark = pool.submit(fingerprint, path)
        flush(path)
    stamp = {"builder": _builder(schema), "version": edition, "file": mark.result()}
    write_json(folder / STAMP, stamp | {"modified": path.stat().st_mtime_ns})


def flaw_of(folder: Path, schema: Schema, edition: str, *, thorough: bool) -> str | None:
    """Why the database cannot be used. Unless `thorough`, a file that is untouched is trusted."""
    path = folder / DATABASE
    with suppress(OSError, ValueError, KeyError, TypeError):
        stamp, status = json.loads((folder / STAMP).read_bytes()), path.stat()
        if stamp["builder"] != _builder(schema):
            return "was built by another release"
        then = stamp["file"]["bytes"], stamp["modified"]
        is_trusted = not thorough and (status.st_size, status.st_mtime_ns) == then
        if stamp["version"] == edition and (is_trusted or fingerprint(path) == stamp["file"]):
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
    if isinstance(terrain, StoredTerrain):
        size += _most_bytes(terrain.attachments.values())
    with _loading(folder, size, total, clock) as execute:
        execute("; ".join(("BEGIN TRANSACTION", *map(definition, kinds), "COMMIT")))
        copies = _copies(terrain, name, version, clock)
        if total >= FEW_ELEMENTS:
            copies = _read_ahead(copies, depth=8 if size < COPY_BYTES else 1)
        for kind, rows, options in copies:
            execute(f"COPY `{kind}` FROM $rows {options}", rows)
        if isinstance(terrain, StoredTerrain):
            records = list(terrain.attachments.values())
            for statement in additions(terrain, records, partial(_gathered, clock=clock)):
                execute(*statement)
    return folder / DATABASE


@contextmanager
def _loading(folder: Path, size: int, total: int, clock: Clock) -> Iterator[Callable[..., None]]:
    """Open a database to load so many bytes and rows, and checkpoint it afterwards."""

    def execute(text: str, rows: pa.Table | None = None) -> None:
        def work(link: ladybug.Connection) -> None:
            results = clock.execute(link, text, {} if rows is None else {"rows": rows})
            for result in results if isinstance(results, list) else [results]:
                result.close()

        # A connection keeps its parameters alive, so each statement has its own.
        if total >= FEW_ELEMENTS:
            interruptible(database, work)
        else:
            with ladybug.Connection(database) as link:
                work(link)
        advance(0 if rows is None else len(rows))

    try:
        with (
            stage("Loading the database", total) as advance,
            open_file(folder / DATABASE, 16 * size + (1 << 30), total, read_only=False) as database,
        ):
            yield execute
            execute("CHECKPOINT")
    except RuntimeError as error:
        if is_lack_of_memory(error):
            raise memory_error() from error
        raise disk_error(folder.parent, str(error).rpartition("Error: ")[2]) from error


def _read_ahead(copies: Iterator[_Copy], depth: int) -> Iterator[_Copy]:
    """The database loads on one core, so another reads the next so many loads meanwhile."""
    reader, read = ThreadPoolExecutor(1), lambda: next(copies, None)
    try:
        coming = deque(reader.submit(read) for _ in range(depth))
        while copy := coming.popleft().result():
            coming.append(reader.submit(read))
            yield copy
    finally:  # it may be waiting for a table that is yet to be given up
        reader.shutdown(wait=False, cancel_futures=True)


def _gathered(rows: Iterator[pa.RecordBatch], clock: Clock) -> Iterator[pa.Table]:
    batches, held = [], 0
    for batch in rows:
        clock.left()
        batches.append(batch)
        if (held := held + batch.nbytes) >= min(COPY_BYTES, memory_bytes() / 32):
            yield pa.Table.from_batches(batches).combine_chunks()
            batches, held = [], 0
    if batches:
        yield pa.Table.from_batches(batches).combine_chunks()


def _copies(terrain: Contents, name: str, version: str | None, clock: Clock) -> Iterator[_Copy]:
    labels = Labels(terrain)
    for kind in load_order(terrain.schema):
        batches = terrain.batches(kind)
        batches = as_handles(terrain.schema, version, kind, batches) if version else batches
        for rows in _gathered(batches, clock):
            if isinstance(element := terrain.schema[kind], Node):
                yield kind, rows.append_column("terrain", pa.repeat(name, len(rows))), ""
            else:
                for source, target, part in labels.split(element, rows):
                    yield kind, part, f"(from='{source}', to='{target}')"
