"""A terrain's folder: Parquet tables, which are the truth, and a database built from them."""

import json
import os
import secrets
import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from orograph.errors import StoreError, warn
from orograph.graphdb.embedded import database
from orograph.graphdb.embedded.disk import (
    disk_error,
    explained,
    fingerprint,
    flush,
    lock,
    write_json,
)
from orograph.graphdb.embedded.layout import Layout
from orograph.graphdb.embedded.manifest import Manifest, damaged
from orograph.graphdb.geoparquet import geo_metadata
from orograph.graphdb.schema import KINDS
from orograph.graphdb.tables import Tables, arrow_schema, id_ranges
from orograph.graphdb.terrain import StoredTerrain

DATABASE = "graph.lbug"
STAMP = "graph.json"  # what built the database file, from what, and its fingerprint


def write_terrain(folder: Path, name: str, tables: Tables) -> Manifest:
    """Fill an empty folder with a terrain."""
    (properties,) = tables["Terrain"].to_pylist()
    version = secrets.token_hex(8)

    def write_table(kind: str) -> dict[str, int]:
        table, path = tables[kind], folder / f"{kind}.parquet"
        if "wkb" in table.column_names:
            geometry = KINDS[kind].geometry
            geo = geo_metadata("wkb", [geometry] if geometry else [], properties["crs"])
            table = table.replace_schema_metadata({"geo": json.dumps(geo)})
        pq.write_table(
            table,
            path,
            compression="snappy",
            use_dictionary=False,
            write_statistics=False,
            row_group_size=1 << 16,
        )
        flush(path)
        return fingerprint(path)

    with ThreadPoolExecutor(1) as pool:
        written = pool.map(write_table, tables)
        try:
            _build_database(folder, name, version, tables)
            fingerprints = dict(zip(tables, written, strict=True))
        finally:
            pool.shutdown(cancel_futures=True)
    ids = {label: [span.start, span.stop] for label, span in id_ranges(tables).items()}
    manifest = Manifest(name, version, properties, ids, fingerprints)
    manifest.write(folder)
    return manifest


def _build_database(folder: Path, name: str, version: str, tables: Tables) -> None:
    path = folder / DATABASE
    try:
        database.build(path, name, tables)
    except RuntimeError as error:
        if "buffer pool is full" in str(error):
            raise StoreError(
                "The graph is too large to load in this machine's memory. Raise "
                "--min-persistence and --min-area, or take a window with --bounds."
            ) from error
        raise disk_error(folder.parent, str(error).rpartition("Error: ")[2]) from error
    flush(path)
    stamp = {"builder": database.BUILDER, "version": version, "modified": path.stat().st_mtime_ns}
    write_json(folder / STAMP, stamp | {"file": fingerprint(path)})


class EmbeddedTerrain(StoredTerrain):
    """It holds its folder's lock until it is closed or collected, so the files stay in place."""

    def __init__(self, layout: Layout, folder: Path, manifest: Manifest) -> None:
        ids = {label: range(*span) for label, span in manifest.ids.items()}
        super().__init__(manifest.name, manifest.properties, ids)
        self.folder = folder
        self.manifest = manifest
        self._layout = layout
        self._database: database.Database | None = None
        self._opening = threading.Lock()
        self._resources = ExitStack()
        self.close = weakref.finalize(self, self._resources.close)
        if held := lock(folder, shared=True):
            self._resources.enter_context(held)

    def cypher_each(self, texts: Sequence[str]) -> Iterator[pa.Table]:
        # The database spreads one statement over its threads only when a table is very large.
        self._ensure_open()
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
            yield from pool.map(self.cypher, texts)

    def verify(self) -> None:
        for kind in self.manifest.tables:
            self._sound_table(kind)
        with self._opening:
            if not self._database_is_sound(thorough=True):
                self._database = self._open(self._rebuild())

    def _sound_table(self, kind: str, *, thorough: bool = True) -> Path:
        path, expected = self.folder / f"{kind}.parquet", self.manifest.tables[kind]
        with explained(self._layout.root):
            if not path.is_file() or path.stat().st_size != expected["bytes"]:
                raise damaged(path)
            if thorough and fingerprint(path) != expected:
                raise damaged(path)
        return path

    def _read(self, kind: str, columns: list[str]) -> pa.Table:
        if kind not in self.manifest.tables:
            return arrow_schema(kind).empty_table().select(columns)
        with pq.ParquetFile(self._sound_table(kind)) as file:
            return file.read(columns).select(columns).replace_schema_metadata()

    def _run(self, text: str, parameters: dict[str, Any]) -> pa.Table:
        return self._ensure_open().run(text, parameters)

    def _ensure_open(self) -> database.Database:
        with self._opening:
            if self._database is None:
                is_sound = self._database_is_sound(thorough=False)
                self._database = self._open(self.folder if is_sound else self._rebuild())
                try:
                    for kind in self.manifest.tables:
                        self._sound_table(kind, thorough=False)
                except StoreError as error:
                    warn(str(error))  # the database can still answer
            return self._database

    def _open(self, folder: Path) -> database.Database:
        try:
            opened = database.Database(folder / DATABASE)
        except RuntimeError as error:
            raise StoreError(
                f"Cannot open {folder / DATABASE}: {error} Run `orograph check`, which repairs it."
            ) from error
        self._resources.callback(opened.close)
        return opened

    def _database_is_sound(self, *, thorough: bool) -> bool:
        """Reading the whole file would slow every query, so an untouched one is trusted."""
        path = self.folder / DATABASE
        with suppress(OSError, ValueError, KeyError, TypeError):
            stamp, status = json.loads((self.folder / STAMP).read_bytes()), path.stat()
            if (stamp["builder"], stamp["version"]) == (database.BUILDER, self.manifest.version):
                then = (stamp["file"]["bytes"], stamp["modified"])
                is_untouched = (status.st_size, status.st_mtime_ns) == then
                return (is_untouched and not thorough) or fingerprint(path) == stamp["file"]
        return False

    def _rebuild(self) -> Path:
        """Build the database again from the tables, and return the folder that holds it."""
        tables = {kind: self.table(kind) for kind in self.manifest.tables}
        warn(f"The database file of {self.name!r} is missing, damaged or outdated: rebuilding it.")
        with suppress(OSError), self._layout.work_folder() as work:
            _build_database(work, self.name, self.manifest.version, tables)
            for file in (DATABASE, STAMP):
                (work / file).replace(self.folder / file)
            return self.folder
        # The store is read-only, so the file lasts only as long as this terrain is open.
        with explained(self._layout.root):
            scratch = Path(tempfile.mkdtemp(prefix="orograph-"))
            self._resources.callback(shutil.rmtree, scratch, ignore_errors=True)
            _build_database(scratch, self.name, self.manifest.version, tables)
        return scratch
