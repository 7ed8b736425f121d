"""Holds what Cypher returns against the stored tables, for every property and many ways to it."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def _returned(variable, names):
    return ", ".join(f"{variable}.`{name}` AS `{name}`" for name in names)


def _same(found, expected, keys):
    """Whether two tables have the same rows, in any order."""
    if len(found) != len(expected):
        return False
    found = found.select(expected.column_names).cast(expected.schema)
    order = [(key, "ascending") for key in keys]
    return found.sort_by(order).equals(expected.sort_by(order))


def _filters(table, names):
    """For each column, conditions on `n` with the rows that meet them."""
    for name in names:
        column = table[name]
        yield f"n.`{name}` IS NULL", {}, pc.is_null(column)
        present = column.drop_null()
        if len(present) and name != "wkb" and not pa.types.is_large_binary(column.type):
            given = {"value": present[len(present) * 2 // 3].as_py()}
            yield f"n.`{name}` = $value", given, pc.equal(column, given["value"])
            yield f"n.`{name}` > $value", given, pc.greater(column, given["value"])


def disagreements(terrain, *, filters=True):
    """Each query whose answer is not what the tables hold."""
    tables = terrain.tables()
    nodes = {
        node.name: tables[node.name] for node in terrain.schema.nodes if node.name != "Terrain"
    }
    nodes = {label: table for label, table in nodes.items() if len(table)}

    def differs(text, expected, keys, given=None):
        return [] if _same(terrain.cypher(text, given), expected, keys) else [(text, given)]

    for label, table in nodes.items():
        names, (first, last) = table.column_names, pc.min_max(table["id"]).as_py().values()
        rest, span = f"RETURN {_returned('n', names)}", f"n.id >= {first} AND n.id <= {last}"
        yield from differs(f"MATCH (n:{label}) {rest}", table, ["id"])
        yield from differs(f"MATCH (n) WHERE {span} {rest}", table, ["id"])
        some = table.take(np.unique(np.linspace(0, len(table) - 1, 50).astype(int)))
        text = f"UNWIND $ids AS id MATCH (n:{label} {{id: id}}) {rest}"
        yield from differs(text, some, ["id"], {"ids": some["id"].to_pylist()})
        for condition, given, kept in _filters(table, names) if filters else ():
            for start in (f"(n:{label}) WHERE", f"(n) WHERE {span} AND"):
                text = f"MATCH {start} {condition} RETURN n.id AS id"
                yield from differs(text, table.select(["id"]).filter(kept), ["id"], given)

    for relationship in terrain.schema.relationships:
        kind, table = relationship.name, tables[relationship.name]
        if not len(table):
            continue
        names, keys = table.column_names[2:], table.column_names
        ends = "RETURN a.id AS source, b.id AS target"
        rest = f"{ends}, {_returned('n', names)}" if names else ends
        # A hint fixes the end from which the relationships are read.
        for hint in ("(a JOIN n) JOIN b", "(b JOIN n) JOIN a"):
            yield from differs(f"MATCH (a)-[n:{kind}]->(b) HINT {hint} {rest}", table, keys)
        yield from differs(f"MATCH (a)-[n]->(b) WHERE label(n) = '{kind}' {rest}", table, keys)
        for condition, given, kept in _filters(table, names) if filters else ():
            text = f"MATCH (a)-[n:{kind}]->(b) WHERE {condition} {ends}"
            yield from differs(text, table.select(keys[:2]).filter(kept), keys[:2], given)
        for end, labels, pattern in (
            ("source", relationship.sources, "()<-[:{}]-(n{})"),
            ("target", relationship.targets, "()-[:{}]->(n{})"),
        ):
            for label in (label for label in labels if label in nodes):
                own = nodes[label]
                reached = own.take(pc.index_in(table[end], own["id"]).drop_null())
                first, last = pc.min_max(own["id"]).as_py().values()
                rest = f"RETURN {_returned('n', own.column_names)}"
                for start in (
                    pattern.format(kind, f":{label}"),
                    pattern.format(kind, "") + f" WHERE n.id + 0 >= {first} AND n.id + 0 <= {last}",
                ):
                    yield from differs(f"MATCH {start} {rest}", reached, ["id"])
