"""What users have put on a terrain's nodes in Neo4j, and would lose with those nodes."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from orograph.errors import warn
from orograph.graphdb.schema import Schema
from orograph.graphdb.server.changes import OWNER, nodes_in_range, runs_of
from orograph.graphdb.server.connection import Server
from orograph.graphdb.server.terrain import PRIVATE, ServerTerrain

_BATCH_NODES = 50_000
_MOST_NAMED = 5
_PLURALS = {"relationship": "relationships", "label": "labels", "property": "properties"}

# A relationship between two of our nodes is counted at its start. `$links` has, for each type that
# may start here, its properties and the labels at its other end.
_ADDITIONS = """
CALL {
  WITH n UNWIND labels(n) AS name WITH name WHERE name <> $label RETURN 'label' AS kind, name
  UNION ALL
  WITH n UNWIND keys(n) AS name WITH name WHERE NOT name IN $keys RETURN 'property' AS kind, name
  UNION ALL
  WITH n MATCH (n)-[r]-(m)
  WITH DISTINCT n, r, m
  WITH r, m, startNode(r) = n AS leaves, $links[type(r)] AS link,
       [label IN labels(m)
        WHERE m.terrain = $terrain AND $ids[label][0] <= m.id < $ids[label][1]] AS ours
  WHERE leaves OR ours = []
  UNWIND CASE WHEN leaves AND any(label IN ours WHERE label IN coalesce(link.targets, []))
              THEN [name IN keys(r) WHERE NOT name IN link.keys | ['property', name]]
              ELSE [['relationship', type(r)]] END AS found
  RETURN found[0] AS kind, found[1] AS name
}
RETURN kind, name, count(*)
"""


def warn_of_additions(
    server: Server, terrain: ServerTerrain, doing: str, labels: Iterable[str]
) -> None:
    """Count what will go with the nodes of some labels, and warn that `doing` so deletes it."""
    spans = terrain.spans
    shared = {
        "terrain": terrain.name,
        "ids": {label: [span.start, span.stop] for label, span in spans.items()},
    }
    counts: dict[str, Counter[str]] = {kind: Counter() for kind in _PLURALS}
    for label in labels:
        text, given = nodes_in_range(label), shared | _ours(terrain.kinds, label)
        if record := terrain.attachments.get(label):
            text, given = nodes_in_range(label, OWNER), given | {OWNER: record.version}
        for part in runs_of(spans[label], _BATCH_NODES):
            for kind, name, count in server.read_latest(
                text + _ADDITIONS, first=part.start, stop=part.stop, **given
            ):
                # A replace keeps the Terrain node.
                if kind == "property" or not (doing == "Replacing" and label == "Terrain"):
                    counts[kind][name] += count
    if lost := [_counted(kind, names) for kind, names in counts.items() if names]:
        warn(
            f"{doing} {terrain.name!r} deletes what was added to its graph: {', '.join(lost)}. "
            "Your own nodes stay."
        )


def _ours(schema: Schema, label: str) -> dict[str, Any]:
    own = [item.name for item in schema[label].properties]
    links = {
        each.name: {"targets": list(each.targets), "keys": [item.name for item in each.properties]}
        for each in schema.relationships
        if label in each.sources
    }
    return {
        "label": label,
        "keys": [*own, "terrain", "id", *PRIVATE],
        "links": links,
    }


def _counted(kind: str, names: Counter[str]) -> str:
    listed = [name for name, _ in names.most_common(_MOST_NAMED)]
    listed += ["others"] * (len(names) > _MOST_NAMED)
    noun = kind if names.total() == 1 else _PLURALS[kind]
    return f"{names.total():,} {noun} ({', '.join(listed)})"
