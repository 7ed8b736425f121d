"""Shapes are kept once, in the Parquet tables. The database holds a handle in place of each.

So it does for the packed bytes of the lookup tiles. A handle is 12 bytes: a tag that marks it, the
number of a column of bytes, and a row of that column.

LadybugDB holds what it loads in memory until a checkpoint, so with the shapes themselves a large
terrain would not fit. With 3 GB, the graph of 200 million cells loads in 9 s with handles. With
shapes it fails, or takes 52 s if there is a checkpoint after every 32 MB. Querying the Parquet in
place would need no handles, but a lookup is then 6 times as slow, and a path 300 times.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from orograph.arrow.blobs import blob_column
from orograph.graphdb.schema import Schema

_HANDLE = np.dtype([("tag", "S6"), ("column", "u1"), ("high", "u1"), ("low", "<u4")])


def byte_columns(schema: Schema) -> list[tuple[str, str]]:
    """The kind and the property of each column of bytes, by its number."""
    kinds = schema.values()
    return [
        (kind.name, item.name) for kind in kinds for item in kind.properties if item.type == "bytes"
    ]


def _tag_of(version: str) -> str:
    return f"~{version[:5]}"


def as_handles(
    schema: Schema, version: str, kind: str, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """A kind's rows with a handle in place of each shape that is not null."""
    first, tag, columns = 0, _tag_of(version).encode(), byte_columns(schema)
    for batch in batches:
        for name in (name for owner, name in columns if owner == kind):
            is_there = batch[name].is_valid().to_numpy(zero_copy_only=False)
            rows = first + np.flatnonzero(is_there)
            handles = np.empty(len(rows), _HANDLE)
            handles["tag"], handles["column"] = tag, columns.index((kind, name))
            handles["high"], handles["low"] = np.divmod(rows, 1 << 32)
            starts = np.concatenate([[0], np.cumsum(is_there)]) * _HANDLE.itemsize
            column = blob_column(starts, handles.view(np.uint8))
            batch = batch.set_column(batch.schema.get_field_index(name), name, column)
        first += len(batch)
        yield batch


class Handles:
    """The handles of one version of a terrain. `read` gives a kind's column at rising rows."""

    def __init__(
        self, schema: Schema, version: str, read: Callable[[str, str, NDArray[np.int64]], pa.Array]
    ) -> None:
        self.tag = _tag_of(version)
        self._read, self._columns = read, byte_columns(schema)
        self.packed = frozenset(name.upper() for _, name in self._columns) - {"WKB"}

    def in_column(self, column: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
        """A column of bytes with the shape in place of each handle."""
        import pyarrow.compute as pc  # slow to import, and most answers hold no shape

        values = column.cast(pa.large_binary()).combine_chunks()
        has_size = pc.equal(pc.binary_length(values), _HANDLE.itemsize)
        is_handle = pc.and_(has_size, pc.starts_with(values, self.tag)).fill_null(False)
        if not is_handle.true_count:
            return column
        packed = values.filter(is_handle).cast(pa.binary(_HANDLE.itemsize))
        handles = np.frombuffer(packed.buffers()[1], _HANDLE, len(packed))
        rows = handles["high"].astype(np.int64) << 32 | handles["low"]
        places = np.flatnonzero(is_handle.to_numpy(zero_copy_only=False))
        parts, order = [values], np.arange(len(values))
        for number in np.unique(handles["column"]):
            is_its = handles["column"] == number
            wanted, which = np.unique(rows[is_its], return_inverse=True)
            order[places[is_its]] = sum(map(len, parts)) + which
            parts.append(self._read(*self._columns[number], wanted))
        shapes = pa.concat_arrays(parts).take(order)
        return shapes.cast(column.type) if shapes.nbytes < 2**31 else shapes

    def in_values(self, values: list[Any]) -> list[Any]:
        """Nested lists and maps with the shape in place of each handle."""
        found: list[bytes] = []
        _map_bytes(values, found.append)
        if not found:
            return values
        shapes = iter(self.in_column(pa.chunked_array([found], pa.large_binary())).to_pylist())
        return list(_map_bytes(values, lambda _: next(shapes)))


def _map_bytes(value: Any, change: Callable[[bytes], Any]) -> Any:
    if isinstance(value, list):
        return [_map_bytes(item, change) for item in value]
    if isinstance(value, dict):
        return {key: _map_bytes(item, change) for key, item in value.items()}
    return change(value) if isinstance(value, bytes) else value
