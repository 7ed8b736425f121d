"""A terrain as statements that create a batch of nodes or relationships each."""

from collections.abc import Iterator
from itertools import chain

import neo4j
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from orograph.graphdb.contents import Contents
from orograph.graphdb.server.changes import Batch, Change
from orograph.graphdb.server.chunks import CHUNK, chunk_node
from orograph.graphdb.server.points import PointSystem, is_located
from orograph.system.progress import Advance

# A larger transaction outlives Java's young generation, and the server spends a third of its time
# on collecting garbage.
BATCH_ROWS = 2_000
BATCH_BYTES = 2 << 20

# A commit takes about as long as its statement, and commits take turns. More would only wait.
_CONNECTIONS = 2


def load(change: Change, terrain: str, version: str, contents: Contents, advance: Advance) -> None:
    """Create the surface's chunks and all nodes but the Terrain, and then all relationships."""
    # The server's own number for each node, by which it finds one quicker than through an index.
    addresses = np.full(max(ids.stop for ids in contents.id_ranges.values()), -1)
    nodes = chain(_chunks(version, contents), _nodes(terrain, contents, addresses))
    change.run(nodes, advance, _CONNECTIONS)
    change.run(_relationships(contents, addresses), advance, _CONNECTIONS)


def _chunks(version: str, contents: Contents) -> Iterator[Batch]:
    for number, content in enumerate(contents.chunks()):
        node = {"node": chunk_node(version, number, content)}
        share = max(1 / BATCH_ROWS, len(content) / BATCH_BYTES)
        yield Batch(f"CREATE (c:{CHUNK}) SET c = $node", node, 1, share)


def _nodes(terrain: str, contents: Contents, addresses: NDArray[np.int64]) -> Iterator[Batch]:
    def receive(result: neo4j.Result) -> None:
        ((ids, found),) = result
        addresses[ids] = found

    points = PointSystem(contents)
    for node in contents.schema.nodes:
        if (label := node.name) == "Terrain":
            continue
        for rows in chain.from_iterable(map(slices, map(pa.table, contents.batches(label)))):
            values, more = ["terrain: $terrain", *_values(rows)], {}
            if is_located(node):
                more["point_x"], more["point_y"] = (c.to_pylist() for c in points.coordinates(rows))
                place = f"x: $point_x[i], y: $point_y[i], crs: '{points.system}'"
                values.append(f"point: point({{{place}}})")
            create = f"CREATE (n:{label} {{{', '.join(values)}}})"
            text = f"{create} RETURN collect($id[i]), collect(id(n))"
            yield _batch(text, rows, terrain=terrain, **more)._replace(receive=receive)


def _relationships(contents: Contents, addresses: NDArray[np.int64]) -> Iterator[Batch]:
    for relationship, _, _, table in contents.by_labels():
        for rows in slices(table):
            ends = {end: addresses[rows[end].to_numpy()].tolist() for end in ("source", "target")}
            found = " ".join(f"MATCH ({end}) WHERE id({end}) = ${end}[i]" for end in ends)
            values = ", ".join(_values(rows.drop_columns(list(ends))))
            create = f"CREATE (source)-[:{relationship.name} {{{values}}}]->(target)"
            yield _batch(f"{found} {create}", rows, **ends)


def _values(rows: pa.Table) -> list[str]:
    return [f"`{name}`: $`{name}`[i]" for name in rows.column_names]


def _batch(clauses: str, rows: pa.Table, **more: object) -> Batch:
    """Send a list for each column, which is far cheaper to encode than a map for each row."""
    text = f"UNWIND range(0, $batch_size - 1) AS i {clauses}"
    share = max(len(rows) / BATCH_ROWS, rows.nbytes / BATCH_BYTES)
    return Batch(text, rows.to_pydict() | more | {"batch_size": len(rows)}, len(rows), share)


def slices(table: pa.Table) -> Iterator[pa.Table]:
    """Runs of rows that are small enough to handle at once, however large their shapes."""
    start = 0
    while start < len(table):
        rows = table.slice(start, BATCH_ROWS)
        while rows.nbytes > BATCH_BYTES and len(rows) > 1:
            rows = rows.slice(0, len(rows) // 2)
        yield rows
        start += len(rows)
