"""Tables as statements that create a batch of nodes or relationships each."""

from collections.abc import Iterator

import pyarrow as pa

from orograph.graphdb.schema import NODES
from orograph.graphdb.server.changes import Batch, Change
from orograph.graphdb.server.points import is_located, point_system
from orograph.graphdb.tables import Tables, by_labels
from orograph.progress import stage

BATCH_ROWS = 10_000
BATCH_BYTES = 16 << 20

# A commit takes about as long as its statement, and commits take turns. More would only wait.
_CONNECTIONS = 2


def load(change: Change, terrain: str, tables: Tables) -> None:
    """Create all nodes but the Terrain, and then all relationships."""
    with stage("Loading Neo4j", sum(map(len, tables.values())) - 1) as advance:
        change.run(_nodes(terrain, tables), advance, _CONNECTIONS)
        change.run(_relationships(terrain, tables), advance, _CONNECTIONS)


def _nodes(terrain: str, tables: Tables) -> Iterator[Batch]:
    system = point_system(tables["Terrain"]["crs"][0].as_py())
    for label in (node.name for node in NODES[1:] if node.name in tables):
        values = ["terrain: $terrain", *_values(tables[label].column_names)]
        if is_located(label):
            values.append(f"point: point({{x: $x[i], y: $y[i], crs: '{system}'}})")
        yield from _cut(f"CREATE (:{label} {{{', '.join(values)}}})", tables[label], terrain)


def _relationships(terrain: str, tables: Tables) -> Iterator[Batch]:
    for relationship, source, target, rows in by_labels(tables):
        # The server's statistics lag behind a load, and it would scan an index for every row.
        ends = " ".join(
            f"MATCH ({end}:{label} {{terrain: $terrain, id: ${end}[i]}}) "
            f"USING INDEX SEEK {end}:{label}(terrain, id)"
            for end, label in (("source", source), ("target", target))
        )
        values = _values(rows.column_names[2:])
        create = f"CREATE (source)-[:{relationship.name} {{{', '.join(values)}}}]->(target)"
        yield from _cut(f"{ends} {create}", rows, terrain)


def _values(names: list[str]) -> list[str]:
    return [f"`{name}`: $`{name}`[i]" for name in names]


def _cut(clauses: str, table: pa.Table, terrain: str) -> Iterator[Batch]:
    """Send a list for each column, which is far cheaper to encode than a map for each row."""
    text = f"UNWIND range(0, $batch_size - 1) AS i {clauses}"
    for rows in slices(table):
        parameters = rows.to_pydict() | {"terrain": terrain, "batch_size": len(rows)}
        share = max(len(rows) / BATCH_ROWS, rows.nbytes / BATCH_BYTES)
        yield Batch(text, parameters, len(rows), share)


def slices(table: pa.Table) -> Iterator[pa.Table]:
    """Runs of rows that are small enough to handle at once, however large their shapes."""
    start = 0
    while start < len(table):
        rows = table.slice(start, BATCH_ROWS)
        while rows.nbytes > BATCH_BYTES and len(rows) > 1:
            rows = rows.slice(0, len(rows) // 2)
        yield rows
        start += len(rows)
