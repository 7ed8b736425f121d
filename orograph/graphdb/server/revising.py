"""Loading attachments: with a terrain that is yet to be published, or onto one that is in use."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import neo4j

from orograph.errors import StoreError
from orograph.graphdb.attachments import (
    Attached,
    Linking,
    lacking_in,
    new_version,
    records_to_json,
)
from orograph.graphdb.schema import stored_schema
from orograph.graphdb.server.additions import warn_of_additions
from orograph.graphdb.server.attached import link_batches, node_batches
from orograph.graphdb.server.changes import (
    ATTACHMENTS,
    REPLACING,
    REVISION,
    SCHEMA,
    Change,
    deleting,
    renaming,
    run_in,
)
from orograph.graphdb.server.connection import Server
from orograph.graphdb.server.indexes import ensure_indexes
from orograph.graphdb.server.loading import CONNECTIONS
from orograph.graphdb.server.points import PointSystem
from orograph.graphdb.server.terrain import ServerTerrain
from orograph.system.progress import stage

# A change of so many nodes and relationships fits in one transaction on a small server. Then it is
# one step for programs that use Neo4j's own driver too.
ONE_TRANSACTION = 20_000


def load_before_publishing(
    server: Server,
    change: Change,
    key: str,
    new: dict[str, Any],
    old: ServerTerrain | None,
    linking: Linking,
) -> list[Attached]:
    """Attach to the terrain that is loaded under `key`, and enter that in its node-to-be, `new`.

    The links to that node are left for whoever creates it.
    """
    node, schema = new | {"terrain": key}, stored_schema(new[SCHEMA])
    terrain = ServerTerrain(server, node, schema, is_published=False)
    if attachments := linking.link(terrain, old):
        records = [each.record for each in attachments]
        new[ATTACHMENTS] = coming = records_to_json(records)
        change.step(lambda opened: change.record(opened, new=json.dumps(new), coming=coming))
        _load_nodes(server, change, attachments, key, terrain)
        spans = {label: ids for label, ids in terrain.id_ranges.items() if label != "Terrain"}
        with stage("Linking") as advance:
            change.run(link_batches(attachments, records, key, spans), advance, CONNECTIONS)
    return attachments


def revise(
    server: Server, change: Change, node: Mapping[str, Any], old: ServerTerrain, linking: Linking
) -> None:
    """Give the terrain of this Terrain `node` the attachments that `linking` asks for."""
    attachments = linking.link(old, old)
    before, after = list(old.attachments.values()), [each.record for each in attachments]
    coming, leaving = lacking_in(before, after), lacking_in(after, before)
    fresh = [each for each in attachments if each.record in coming]
    labels = [record.label for record in leaving]
    warn_of_additions(server, old, f"Detaching {' and '.join(labels)} from", labels)
    # An undone change has a new revision too, as a reader may have seen some of its links.
    undone = {REVISION: new_version()}
    done = undone | {ATTACHMENTS: records_to_json(after)}
    state = {"coming": records_to_json(coming), "leaving": records_to_json(leaving)}
    is_small = sum(sum(each.counts.values()) for each in coming + leaving) <= ONE_TRANSACTION

    def hold_readers(transaction: neo4j.Transaction) -> None:
        change.record(transaction, done=json.dumps(done), undone=json.dumps(undone))
        change.set(transaction, {REVISION: REPLACING})

    def decide(transaction: neo4j.Transaction) -> None:
        if is_small:
            run_in(transaction, link_batches(fresh, after, old.name, old.id_ranges))
        linking.accept(ServerTerrain(server, {**node, **done}, old.schema, transaction), coming)
        if is_small:
            run_in(transaction, deleting(leaving) + renaming(coming, old.name))
        change.record(transaction, phase="clearing", **dict.fromkeys(state if is_small else ()))

    key = f"\t{undone[REVISION]}"  # no name has a tab in it
    change.begin(node, lambda opened: change.record(opened, phase="loading", key=key, **state))
    try:
        _load_nodes(server, change, fresh, key, old)
        change.step(hold_readers)
        if not is_small:
            with stage("Linking") as advance:
                links = link_batches(fresh, after, old.name, old.id_ranges)
                change.run(links, advance, CONNECTIONS)
        change.step(decide)
    except BaseException:
        with suppress(StoreError):  # then the next command does it
            change.settle()
        raise
    change.finish("changed")


def _load_nodes(
    server: Server,
    change: Change,
    attachments: Sequence[Attached],
    key: str,
    terrain: ServerTerrain,
) -> None:
    records, points = [each.record for each in attachments], PointSystem(terrain)
    ensure_indexes(server, (), [record.label for record in records])
    batches = chain.from_iterable(node_batches(each, key, points) for each in attachments)
    with stage("Loading Neo4j", sum(len(r.ids) + r.chunk_count for r in records)) as advance:
        change.run(batches, advance, CONNECTIONS)
