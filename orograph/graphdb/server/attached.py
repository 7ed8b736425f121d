"""Attachments on Neo4j, as statements that create, rename and delete them.

Their labels are the user's, who may have other nodes with the same label, terrain and id. So ours
carry their attachment's version, and are found by nothing else.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain

import pyarrow as pa

from orograph.graphdb.attachments import Attached, Attachment, by_target
from orograph.graphdb.server.changes import OWNER, Batch
from orograph.graphdb.server.loading import batch_of, chunk_batches, point_of, slices, values_of
from orograph.graphdb.server.points import PointSystem, is_located


def node_batches(attached: Attached, terrain: str, points: PointSystem) -> Iterator[Batch]:
    """The copy of the input, and the nodes, which nothing is linked to yet."""
    record = attached.record
    yield from chunk_batches(record.version, attached.chunks())
    for rows in _slices(attached, record.label):
        values, more = ["terrain: $terrain", f"{OWNER}: $version"], dict[str, object]()
        if is_located(record.node):
            point, more = point_of(points, rows)
            values.append(point)
        # In maps, so that the names of the user's columns never enter the statement.
        text = f"CREATE (n:{record.label} {{{', '.join(values)}}}) SET n += $rows[i]"
        more |= {"rows": rows.to_pylist()}
        yield batch_of(text, rows, terrain=terrain, version=record.version, **more)


def link_batches(
    attachments: Iterable[Attached],
    among: Sequence[Attachment],
    terrain: str,
    id_ranges: Mapping[str, range],
) -> Iterator[Batch]:
    """The relationships that end in `id_ranges` of `terrain`, or at a node `among` attachments."""
    spans = {**id_ranges, **{record.label: record.ids for record in among}}
    versions = {record.label: record.version for record in among}
    for attached in attachments:
        record = attached.record
        for relationship in record.relationships:
            if spans.keys().isdisjoint(relationship.targets):
                continue
            for table in _slices(attached, relationship.name):
                for label, rows in by_target(relationship, table, spans):
                    key = OWNER if label in versions else "terrain"
                    values = ", ".join(values_of(rows.drop_columns(["source", "target"])))
                    text = (
                        f"{_found('source', record.label, OWNER, '$version')} "
                        f"{_found('target', label, key, '$owner')} "
                        f"CREATE (source)-[:{relationship.name} {{{values}}}]->(target)"
                    )
                    owners = {"version": record.version, "owner": versions.get(label, terrain)}
                    yield batch_of(text, rows, **rows.to_pydict(), **owners)


def _found(end: str, label: str, key: str, value: str) -> str:
    return (
        f"MATCH ({end}:{label} {{{key}: {value}, id: ${end}[i]}}) "
        f"USING INDEX SEEK {end}:{label}({key}, id)"
    )


def _slices(attached: Attached, kind: str) -> Iterator[pa.Table]:
    return chain.from_iterable(map(slices, map(pa.table, attached.batches(kind))))
