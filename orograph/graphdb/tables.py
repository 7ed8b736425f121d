"""A graph as Arrow tables: what extraction hands to a store, and what a store gives back."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from orograph.graphdb.schema import Kind, Node


@dataclass(frozen=True)
class LazyTable:
    """A table whose large columns, such as its shapes, are read a part at a time.

    `whole` has the other columns, with the keys among them, in order of `id` or of `source`. Each
    of `parts` gives the large columns of the next so many rows. It may be called more than once,
    and from any thread, so it should only read what a task has kept.
    """

    whole: pa.Table
    parts: Sequence[Callable[[], pa.Table]]

    def __len__(self) -> int:
        return len(self.whole)

    def __getitem__(self, name: str) -> pa.ChunkedArray:
        return self.whole[name]

    @property
    def column_names(self) -> list[str]:
        return list(self.whole.column_names)


# By label or relationship type. A missing table is empty.
Tables = dict[str, "pa.Table | LazyTable"]

ARROW_TYPES = {
    "integer": pa.int64(),
    "float": pa.float64(),
    "boolean": pa.bool_(),
    "text": pa.string(),
    "bytes": pa.large_binary(),  # the lines of a large terrain exceed 2 GB
    "date": pa.date32(),
    "datetime": pa.timestamp("us"),
    "instant": pa.timestamp("us", "UTC"),
}


def arrow_schema(kind: Kind) -> pa.Schema:
    """`id`, or `source` and `target`, and then the properties."""
    keys = ["id"] if isinstance(kind, Node) else ["source", "target"]
    properties = [(item.name, ARROW_TYPES[item.type]) for item in kind.properties]
    return pa.schema([(key, pa.int64()) for key in keys] + properties)


def conform(kind: Kind, table: pa.Table | LazyTable) -> pa.Table:
    """Give a table the schema's columns and types, null for NaN, and one order of rows."""
    schema = arrow_schema(kind)
    if isinstance(table, LazyTable):
        return pa.concat_tables([schema.empty_table(), *conformed_parts(kind, table)])
    if unknown := set(table.column_names) - set(schema.names):
        raise ValueError(f"The schema of {kind.name} lacks {', '.join(sorted(unknown))}.")
    table = pa.table([_column(table, field) for field in schema], schema=schema)
    first = table.column(0).to_numpy()
    if (first[1:] > first[:-1]).all():
        return table
    return table.sort_by([(name, "ascending") for name in schema.names])


def conformed_parts(kind: Kind, table: LazyTable) -> Iterator[pa.Table]:
    """The rows of `conform`, with no more than a part of them in memory."""
    key = table[arrow_schema(kind).names[0]].to_numpy()
    if (key[1:] < key[:-1]).any():
        raise ValueError(f"The rows of {kind.name} are out of order.")
    held: list[pa.Table] = []
    done = 0
    for read in table.parts:
        part = read()
        rows = table.whole.slice(done, len(part))
        done += len(part)
        if not len(part) or done > len(key):
            continue
        columns = dict(zip(rows.column_names, rows.columns, strict=True))
        columns |= zip(part.column_names, part.columns, strict=True)
        rows = pa.concat_tables([*held, pa.table(columns)], promote_options="permissive")
        # The rows of one source are sorted together, so the last source's wait for the next part.
        waiting = done - int(np.searchsorted(key, key[done])) if done < len(key) else 0
        held = [rows.slice(len(rows) - waiting)]
        yield conform(kind, rows.slice(0, len(rows) - waiting))
    if done != len(key):
        raise ValueError(f"{kind.name} has {len(key)} rows, and its parts have {done}.")


def _column(table: pa.Table, field: pa.Field) -> pa.Array | pa.ChunkedArray:
    import pyarrow.compute as pc

    if field.name not in table.column_names:
        return pa.nulls(len(table), field.type)
    column = table[field.name].cast(field.type)
    if field.type == pa.float64() and pc.any(missing := pc.is_nan(column)).as_py():
        return pc.if_else(missing, None, column)
    return column


def id_ranges(tables: Tables) -> dict[str, range]:
    """The span of the ids of each label that has nodes."""
    import pyarrow.compute as pc

    ends = {
        label: pc.min_max(table["id"]).as_py()
        for label, table in tables.items()
        if len(table) and "id" in table.column_names
    }
    return {label: range(end["min"], end["max"] + 1) for label, end in ends.items()}


def next_id(tables: Tables) -> int:
    """The first id that follows all those in use."""
    return max((ids.stop for ids in id_ranges(tables).values()), default=1)
