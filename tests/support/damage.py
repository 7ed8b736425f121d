"""Storing graphs that no check has seen, to show that checks can fail."""

import pyarrow as pa
import pyarrow.compute as pc

from orograph.graphdb.schema import FORMAT_VERSION, NODES, RELATIONSHIPS


def store_tables(store, name, tables, **terrain_properties):
    """Store tables unchecked, in place of any terrain of that name.

    Relationships that have lost an end are left out. A Terrain node is made if there is none.
    """
    tables = dict(tables)
    (terrain,) = tables["Terrain"].to_pylist() if "Terrain" in tables else [{}]
    usual = {"id": 0, "format_version": FORMAT_VERSION, "min_persistence": 0.0}
    tables["Terrain"] = pa.Table.from_pylist([usual | terrain | terrain_properties])
    ids = [tables[node.name]["id"].cast(pa.int64()) for node in NODES if node.name in tables]
    known = pa.concat_arrays([column.combine_chunks() for column in ids])
    for kind in (relationship.name for relationship in RELATIONSHIPS):
        for end in ("source", "target") if kind in tables else ():
            tables[kind] = tables[kind].filter(pc.is_in(tables[kind][end].cast(pa.int64()), known))
    store._backend.put(name, tables, replace=True, accept=lambda terrain: None)


def store_damaged(store, name, change):
    """Replace a stored terrain with what `change` makes of its tables, which it edits in place."""
    with store.terrain(name) as terrain:
        tables = terrain.tables()
    change(tables)
    store_tables(store, name, tables)


def with_value(table, column, row, value):
    """The table with one value changed."""
    values = table[column].to_pylist()
    values[row] = value
    index = table.column_names.index(column)
    return table.set_column(index, column, pa.array(values, table[column].type))


def without_row(table, row):
    """The table less one row."""
    row %= len(table)
    return pa.concat_tables([table.slice(0, row), table.slice(row + 1)])


def failed_checks(store, name, geometry=False):
    """The names of the checks that a stored terrain fails."""
    rows = store.check(name, geometry=geometry).to_pylist()
    return {row["check"] for row in rows if not row["passed"]}
