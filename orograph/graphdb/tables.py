"""A graph as Arrow tables: what extraction hands to a store, and what a store gives back."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from orograph.errors import StoreError
from orograph.graphdb.schema import KINDS, NODES, RELATIONSHIPS
from orograph.graphdb.schema.elements import Node, Relationship

# By label or relationship type. A missing table is empty.
Tables = dict[str, pa.Table]

_TYPES = {
    "integer": pa.int64(),
    "float": pa.float64(),
    "boolean": pa.bool_(),
    "text": pa.string(),
    "bytes": pa.large_binary(),  # the lines of a large terrain exceed 2 GB
}


def arrow_schema(kind: str) -> pa.Schema:
    """`id`, or `source` and `target`, and then the properties."""
    if kind not in KINDS:
        raise StoreError(f"The graph has no {kind!r}. Its kinds are {', '.join(KINDS)}.")
    element = KINDS[kind]
    keys = ["id"] if isinstance(element, Node) else ["source", "target"]
    properties = [(item.name, _TYPES[item.type]) for item in element.properties]
    return pa.schema([(key, pa.int64()) for key in keys] + properties)


def conform(kind: str, table: pa.Table) -> pa.Table:
    """Give a table the schema's columns and types, null for NaN, and one order of rows."""
    schema = arrow_schema(kind)
    if unknown := set(table.column_names) - set(schema.names):
        raise ValueError(f"The schema of {kind} lacks {', '.join(sorted(unknown))}.")
    table = pa.table([_column(table, field) for field in schema], schema=schema)
    first = table.column(0).to_numpy()
    if (first[1:] > first[:-1]).all():
        return table
    return table.sort_by([(name, "ascending") for name in schema.names])


def _column(table: pa.Table, field: pa.Field) -> pa.Array | pa.ChunkedArray:
    if field.name not in table.column_names:
        return pa.nulls(len(table), field.type)
    column = table[field.name].cast(field.type)
    if field.type == pa.float64() and pc.any(missing := pc.is_nan(column)).as_py():
        return pc.if_else(missing, None, column)
    return column


def id_ranges(tables: Tables) -> dict[str, range]:
    """The span of the ids of each label that has nodes."""
    ends = {
        node.name: pc.min_max(tables[node.name]["id"]).as_py()
        for node in NODES
        if len(tables.get(node.name, ()))
    }
    return {label: range(end["min"], end["max"] + 1) for label, end in ends.items()}


def next_id(tables: Tables) -> int:
    """The first id that follows all those in use."""
    return max((ids.stop for ids in id_ranges(tables).values()), default=1)


def by_labels(tables: Tables) -> Iterator[tuple[Relationship, str, str, pa.Table]]:
    """Split each relationship table by the labels at its two ends, as bulk loaders need."""
    code = {node.name: number for number, node in enumerate(NODES, 1)}
    label = np.zeros(next_id(tables) + 1, np.uint8)  # 0 for an id that no node has
    for name in code.keys() & tables.keys():
        label[tables[name]["id"].to_numpy()] = code[name]
    for relationship in RELATIONSHIPS:
        if (table := tables.get(relationship.name)) is None:
            continue
        starts, ends = (
            label.take(table[end].to_numpy(), mode="clip") for end in ("source", "target")
        )
        left = len(table)
        for source in relationship.sources:
            for target in relationship.targets:
                chosen = (starts == code[source]) & (ends == code[target])
                if count := int(chosen.sum()):
                    left -= count
                    part = table if count == len(table) else table.filter(chosen)
                    yield relationship, source, target, part
        if left:
            raise ValueError(f"{left} {relationship.name} join nodes that the schema does not.")
