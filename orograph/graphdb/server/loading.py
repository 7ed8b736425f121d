"""A terrain as statements that create a batch of nodes or relationships each."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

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
CONNECTIONS = 2


def load(change: Change, terrain: str, version: str, contents: Contents, advance: Advance) -> None:
    """Create the surface's chunks and all nodes but the Terrain, and then all relationships."""
    # The server's own number for each node, by which it finds one quicker than through an index.
    addresses = np.full(max(ids.stop for ids in contents.id_ranges.values()), -1)
    nodes = chain(chunk_batches(version, contents.chunks()), _nodes(terrain, contents, addresses))
    change.run(nodes, advance, CONNECTIONS)
    change.run(_relationships(contents, addresses), advance, CONNECTIONS)


def chunk_batches(version: str, chunks: Iterator[bytes]) -> Iterator[Batch]:
    """A node for each chunk."""
    for number, content in enumerate(chunks):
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
            values, more = ["terrain: $terrain", *values_of(rows)], dict[str, object]()
            if is_located(node):
                point, more = point_of(points, rows)
                values.append(point)
            more |= rows.to_pydict()
            create = f"CREATE (n:{label} {{{', '.join(values)}}})"
            text = f"{create} RETURN collect($id[i]), collect(id(n))"
            yield batch_of(text, rows, terrain=terrain, **more)._replace(receive=receive)


def _relationships(contents: Contents, addresses: NDArray[np.int64]) -> Iterator[Batch]:
    for relationship, _, _, table in contents.by_labels():
        for rows in slices(table):
            ends = {end: addresses[rows[end].to_numpy()].tolist() for end in ("source", "target")}
            found = " ".join(f"MATCH ({end}) WHERE id({end}) = ${end}[i]" for end in ends)
            values = ", ".join(values_of(rows.drop_columns(list(ends))))
            create = f"CREATE (source)-[:{relationship.name} {{{values}}}]->(target)"
            yield batch_of(f"{found} {create}", rows, **(rows.to_pydict() | ends))


def point_of(points: PointSystem, rows: pa.Table) -> tuple[str, dict[str, Any]]:
    """The entry of a map that gives each node its `point`, and the parameters for that."""
    x, y = (axis.to_pylist() for axis in points.coordinates(rows))
    place = f"x: $point_x[i], y: $point_y[i], crs: '{points.system}'"
    return f"point: point({{{place}}})", {"point_x": x, "point_y": y}


def values_of(rows: pa.Table) -> list[str]:
    """The entries of a map, from a list for each column. That is far cheaper to send than maps."""
    return [f"`{name}`: $`{name}`[i]" for name in rows.column_names]


def batch_of(clauses: str, table: pa.Table, /, **parameters: object) -> Batch:
    """Run clauses with `i` as the number of each row."""
    text = f"UNWIND range(0, $batch_size - 1) AS i {clauses}"
    share = max(len(table) / BATCH_ROWS, table.nbytes / BATCH_BYTES)
    return Batch(text, parameters | {"batch_size": len(table)}, len(table), share)


def slices(table: pa.Table) -> Iterator[pa.Table]:
    """Runs of rows that are small enough to handle at once, however large their shapes."""
    start = 0
    while start < len(table):
        rows = table.slice(start, BATCH_ROWS)
        while rows.nbytes > BATCH_BYTES and len(rows) > 1:
            rows = rows.slice(0, len(rows) // 2)
        yield rows
        start += len(rows)
