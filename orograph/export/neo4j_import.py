"""A terrain as the files of `neo4j-admin database import`, which is far quicker than Bolt."""

import shlex
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from orograph.export.text import as_text, is_bytes, is_text, join
from orograph.files import PathLike, check_folder, safe_folder
from orograph.graphdb.schema import KINDS, Node
from orograph.graphdb.server.changes import bookkeeping
from orograph.graphdb.server.loading import slices
from orograph.graphdb.server.points import is_located, point_system
from orograph.graphdb.terrain import StoredTerrain
from orograph.progress import stage

SCRIPT = "import.sh"

_KEYS = {"id": "id:ID", "source": ":START_ID", "target": ":END_ID"}
_TYPES = {"int64": "long", "double": "double", "bool": "boolean", "string": "string"}
_SIGNED_BYTES = pa.array(np.arange(256, dtype=np.uint8).view(np.int8)).cast(pa.large_string())


def write_neo4j_import(terrain: StoredTerrain, folder: PathLike, *, overwrite: bool = False) -> str:
    """Write a CSV file for each kind, and a script of the command, and return the command.

    The importer makes a whole database, offline. The command leaves out
    `--overwrite-destination`, so that it erases none unasked.
    """
    check_folder(folder, [SCRIPT, *(f"{kind}.csv" for kind in KINDS)], overwrite)
    inputs, largest_shape, has_line_breaks = [], 0, False
    with safe_folder(folder, overwrite) as staging, stage("Writing", len(KINDS)) as advance:
        for kind, element in KINDS.items():
            table = _with_extras(terrain, kind)
            for column in table.columns if len(table) else ():
                if is_bytes(column.type):
                    largest_shape = max(
                        largest_shape, pc.max(pc.binary_length(column)).as_py() or 0
                    )
                elif is_text(column.type):
                    has_line_breaks |= bool(pc.any(pc.match_substring(column, "\n")).as_py())
            if len(table):
                _write_csv(staging / f"{kind}.csv", kind, table, terrain.properties["crs"])
                flag = "nodes" if isinstance(element, Node) else "relationships"
                inputs.append(f"--{flag}={kind}={kind}.csv")
            advance(1)
        # A row must fit in the buffer. It has up to three fields of bytes, at five signs a byte.
        options = ["--id-type=integer", f"--read-buffer-size={4 + (15 * largest_shape >> 20)}m"]
        options += ["--multiline-fields=true"] * has_line_breaks
        command = " ".join(["neo4j-admin database import full neo4j", *options, *inputs])
        script = staging / SCRIPT
        script.write_text(f'#!/bin/sh\ncd "$(dirname "$0")" &&\nexec {command} "$@"\n')
        script.chmod(script.stat().st_mode | 0o111)
    return f"cd {shlex.quote(str(Path(folder).absolute()))} && {command}"


def _with_extras(terrain: StoredTerrain, kind: str) -> pa.Table:
    """A table with what else its nodes hold on Neo4j."""
    table = terrain.table(kind)
    if not isinstance(KINDS[kind], Node):
        return table
    constants = bookkeeping(terrain.id_ranges) if kind == "Terrain" else {}
    for name, value in ({"terrain": terrain.name} | constants).items():
        table = table.append_column(name, pa.repeat(value, len(table)))
    if is_located(kind):
        x, y = (as_text(table[axis].combine_chunks()) for axis in "xy")
        table = table.append_column("point", join("{x:", x, ",y:", y, "}"))
    return table


def _write_csv(path: Path, kind: str, table: pa.Table, crs: str | None) -> None:
    keys = table.column_names[: 1 if isinstance(KINDS[kind], Node) else 2]
    header = [_KEYS[key] for key in keys]
    for field in list(table.schema)[len(keys) :]:
        if field.name == "point":
            header.append(f"point:point{{crs:{point_system(crs)}}}")
        else:
            header.append(f"{field.name}:{_TYPES.get(str(field.type), 'byte[]')}")
    with path.open("wb") as file:
        file.write(",".join(header).encode() + b"\n")
        for rows in slices(table):
            columns = [_numerals(c) if is_bytes(c.type) else c for c in rows.columns]
            plain = pa.table(columns, names=rows.column_names)
            pyarrow.csv.write_csv(plain, file, pyarrow.csv.WriteOptions(include_header=False))


def _numerals(column: pa.ChunkedArray) -> pa.Array:
    """Bytes as the importer reads them: signed numbers between semicolons."""
    values = column.combine_chunks()
    lengths = pc.binary_length(values).fill_null(0).to_numpy()
    content = np.frombuffer(b"".join(values.drop_null().to_pylist()), np.uint8)
    offsets = np.concatenate([[0], np.cumsum(lengths)])
    lists = pa.LargeListArray.from_arrays(
        offsets, _SIGNED_BYTES.take(content), mask=values.is_null()
    )
    return pc.binary_join(lists, pa.scalar(";", pa.large_string()))
