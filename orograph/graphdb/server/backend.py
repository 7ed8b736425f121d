"""The store on a Neo4j server."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from orograph.errors import StoreError, argument, warn
from orograph.graphdb.attachments import Attached, Linking, records_from_json, with_attached
from orograph.graphdb.backend import Backend, check_format, lost_attachments, newer
from orograph.graphdb.schema import Schema, stored_schema
from orograph.graphdb.schema.elements import UnknownTerm
from orograph.graphdb.server.changes import (
    ATTACHMENTS,
    IDS,
    REPLACING,
    SCHEMA,
    TERRAIN,
    VERSION,
    Change,
    LockLost,
    bookkeeping,
    changing,
    edition_of,
    ranges_of,
    run_in,
)
from orograph.graphdb.server.connection import Server, TransientFailure
from orograph.graphdb.server.indexes import ensure_indexes, lacks_indexes, refresh_statistics
from orograph.graphdb.server.lock import is_locked
from orograph.system.progress import stage

if TYPE_CHECKING:
    import neo4j

    from orograph.graphdb.backend import Accept
    from orograph.graphdb.contents import Contents
    from orograph.graphdb.server.terrain import ServerTerrain

# With fewer elements than this, a poor plan or a missing index costs little.
_LARGE = 20_000

_TERRAIN_ID = {"Terrain": range(1)}
_DAMAGE = (ValueError, TypeError, AttributeError)


class ServerBackend(Backend):
    """Any number of processes may read and change one database at once."""

    def __init__(self, uri: str) -> None:
        self._server = Server(uri)
        self.location = uri
        self._looked_at: set[str] = set()  # versions whose indexes were looked for
        try:
            # Other users' locks may be invisible, and then taking one could mean a long wait.
            mine = "MATCH (c:OrographChange) WHERE coalesce(c.user, $user) = $user RETURN c.name"
            for (name,) in self._server.read(mine, user=self._server.user):
                with suppress(StoreError):  # this user may only be allowed to read
                    self._settle_if_abandoned(name)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._server.close()

    def _settle_if_abandoned(self, name: str) -> bool:
        if is_locked(self._server, name):
            return False
        with changing(self._server, name):
            return True

    def _ensure_indexes(self, labels: Iterable[str]) -> None:
        with stage("Preparing the indexes"):
            ensure_indexes(self._server, labels)

    def describe(self) -> dict[str, dict[str, Any]]:
        rows = self._server.read(f"MATCH (t:Terrain) WHERE t.{VERSION} IS NOT NULL RETURN t")
        found: dict[str, dict[str, Any]] = {}
        for (node,) in rows:
            found[node["terrain"]] = dict(node) | {"attachments": []}
            with suppress(UnknownTerm, *_DAMAGE):  # whatever opens it will say so
                labels = [record.label for record in records_from_json(node.get(ATTACHMENTS))]
                found[node["terrain"]]["attachments"] = labels
        return dict(sorted(found.items()))

    def _node(self, name: str, *, latest: bool = False) -> dict[str, Any] | None:
        read = self._server.read_latest if latest else self._server.read
        for (node,) in read(f"{TERRAIN} RETURN t", name=name):
            check_format(node["format_version"], f"The terrain {name!r} at {self.location}")
            self._schema(node)  # refuses a newer one
            return dict(node)
        return None

    def _schema(self, node: Mapping[str, Any]) -> Schema | None:
        """That of a `Terrain` node, or None if it or the attachments' is damaged."""
        try:
            schema = stored_schema(node.get(SCHEMA))
            with_attached(schema, records_from_json(node.get(ATTACHMENTS)))
            return schema
        except UnknownTerm as term:
            holder = f"The terrain {node['terrain']!r} at {self.location}"
            raise newer(holder, repr(term.args[0])) from None
        except _DAMAGE:
            return None

    def _terrain(self, node: Mapping[str, Any] | None) -> ServerTerrain | None:
        """None if there is none, or if its schema is damaged."""
        from orograph.graphdb.server.terrain import ServerTerrain

        schema = node and self._schema(node)
        return ServerTerrain(self._server, node, schema) if node and schema else None

    def _require(self, name: str, node: Mapping[str, Any] | None) -> ServerTerrain:
        if node is None:
            raise self._missing(name)
        if (terrain := self._terrain(node)) is None:
            raise StoreError(
                f"The {SCHEMA} of {name!r} at {self.location} is damaged. "
                f"Ingest it again with {argument('replace', True)}."
            )
        return terrain

    def has(self, name: str) -> bool:
        return self._node(name) is not None

    def open(self, name: str) -> ServerTerrain:
        node = self._node(name)
        if REPLACING in edition_of(node):
            with stage(f"Waiting while {name} is changed"):
                while REPLACING in edition_of(node):
                    time.sleep(0.1)
                    try:
                        settled = self._server.retried(lambda: self._settle_if_abandoned(name))
                    except StoreError as error:  # this user may only be allowed to read
                        raise StoreError(f"{name!r} is being replaced. {error}") from error
                    node = self._node(name, latest=settled)
                    if settled and REPLACING in edition_of(node):
                        raise StoreError(
                            f"{name!r} is incomplete. "
                            f"Ingest it again with {argument('replace', True)}."
                        )
        terrain = self._require(name, node)
        self._warn_if_slow(terrain)
        return terrain

    def _warn_if_slow(self, terrain: ServerTerrain) -> None:
        """A database fresh from the importer has no indexes, and reading must not create them."""
        if terrain.version in self._looked_at or sum(map(len, terrain.id_ranges.values())) < _LARGE:
            return
        self._looked_at.add(terrain.version)
        if lacks_indexes(self._server, terrain.id_ranges):
            warn(
                f"{self.location} lacks Orograph's indexes, so queries are slow. "
                "Checking a terrain creates them."
            )

    def _store(
        self, name: str, contents: Contents, replace: bool, accept: Accept, linking: Linking
    ) -> None:
        self._ensure_indexes(node.name for node in contents.schema.nodes)
        _with_lock_again(lambda: self._store_once(name, contents, replace, accept, linking))

    def revise(self, name: str, linking: Linking) -> None:
        from orograph.graphdb.server.revising import revise

        def attempt() -> None:
            with changing(self._server, name) as change:
                node = self._node(name, latest=True)
                old = self._require(name, node)
                revise(self._server, change, dict(node or {}), old, linking)

        self._ensure_indexes(self._require(name, self._node(name)).id_ranges)
        _with_lock_again(attempt)

    def _store_once(
        self, name: str, contents: Contents, replace: bool, accept: Accept, linking: Linking
    ) -> None:
        from orograph.graphdb.server.additions import warn_of_additions
        from orograph.graphdb.server.loading import load
        from orograph.graphdb.server.revising import load_before_publishing

        new = contents.terrain_row() | bookkeeping(contents)
        new["terrain"] = name
        with changing(self._server, name) as change:
            old = self._node(name, latest=True)
            if old and not replace:
                raise self._taken(name)
            if replaced := self._terrain(old):
                warn_of_additions(self._server, replaced, "Replacing", replaced.spans)
            elif old and old.get(ATTACHMENTS):
                raise lost_attachments(name, "its schema")
            # A name in use, by Orograph or by others, needs the load put beside it. No name has
            # a tab in it.
            is_shared = self._has_other_nodes(name, ranges_of(old[IDS]) if old else {}, new)
            key = f"\t{new[VERSION]}" if old or is_shared else name
            change.begin(
                old,
                lambda opened: change.record(opened, phase="loading", key=key, new=json.dumps(new)),
            )
            try:
                elements = sum(map(contents.count, contents.schema))
                with stage("Loading Neo4j", elements - 1 + contents.chunk_count) as advance:
                    load(change, key, new[VERSION], contents, advance)
                if elements > _LARGE:
                    refresh_statistics(self._server)
                attachments = load_before_publishing(
                    self._server, change, key, new, replaced, linking
                )
                self._decide(change, key, old, new, accept, attachments, linking)
            except BaseException:
                with suppress(StoreError):  # then the next command does it
                    change.settle()
                raise
            if key != name:
                change.finish("stored")

    def _has_other_nodes(self, name: str, old: dict[str, range], new: dict[str, Any]) -> bool:
        """Whether nodes that Orograph did not create use the name. Any in the way is refused."""
        found = False
        for label, wanted in ranges_of(new[IDS]).items():
            ours = old.get(label, range(0))
            ((others, in_the_way),) = self._server.read_latest(
                f"MATCH (n:{label} {{terrain: $name}}) "
                "WHERE NOT coalesce($ours[0] <= n.id < $ours[1], false) "
                "RETURN count(n), count(CASE WHEN $wanted[0] <= n.id < $wanted[1] THEN n END)",
                name=name,
                ours=[ours.start, ours.stop],
                wanted=[wanted.start, wanted.stop],
            )
            if in_the_way:
                raise StoreError(
                    f"{self.location} has {label} nodes with the terrain {name!r} that Orograph "
                    f"did not create, and their ids are needed. Give another {argument('name')}."
                )
            found |= others > 0
        return found

    def _decide(
        self,
        change: Change,
        key: str,
        old: dict[str, Any] | None,
        new: dict[str, Any],
        accept: Accept,
        attachments: list[Attached],
        linking: Linking,
    ) -> None:
        """Check the new terrain in the transaction that creates its Terrain node, and commit."""
        from orograph.graphdb.server.attached import link_batches
        from orograph.graphdb.server.terrain import ServerTerrain

        name, candidate = new["terrain"], new | {"terrain": key}
        is_in_doubt = False  # whether a commit was sent whose fate is unknown

        def attempt(transaction: neo4j.Transaction) -> None:
            nonlocal is_in_doubt
            if is_in_doubt and change.is_decided(transaction, new[VERSION]):
                return transaction.rollback()
            is_in_doubt = False
            transaction.run("CREATE (t:Terrain) SET t = $node", node=candidate).consume()
            run_in(transaction, link_batches(attachments, [], key, _TERRAIN_ID))
            loaded = ServerTerrain(self._server, candidate, stored_schema(new[SCHEMA]), transaction)
            accept(loaded)
            linking.accept(loaded, loaded.attachments.values())
            if key != name:
                transaction.run(f"{TERRAIN} DETACH DELETE t", name=key).consume()
                change.record(transaction, **_clearing(old))
                transaction.run(
                    "MERGE (t:Terrain {terrain: $name, id: 0}) SET t = $node",
                    name=name,
                    node=new | {VERSION: REPLACING, IDS: "{}"},
                ).consume()
                run_in(transaction, link_batches(attachments, [], name, _TERRAIN_ID))
            elif not change.end(transaction):
                raise change.lost()
            is_in_doubt = True

        try:
            self._server.transact(attempt, write=True)
        except TransientFailure as failure:
            if not is_in_doubt:
                raise
            raise StoreError(
                f"{name!r} passed its checks, but no answer came to say whether it was stored. "
                f"{failure}"
            ) from failure

    def drop(self, name: str) -> None:
        from orograph.graphdb.server.additions import warn_of_additions

        if (node := self._node(name)) is None:
            raise self._missing(name)
        self._ensure_indexes(ranges_of(node[IDS]))
        with changing(self._server, name) as change:
            if (old := self._node(name, latest=True)) is None:
                raise self._missing(name)
            if dropped := self._terrain(old):
                warn_of_additions(self._server, dropped, "Dropping", dropped.spans)

            def unpublish(transaction: neo4j.Transaction) -> None:
                transaction.run(f"{TERRAIN} DETACH DELETE t", name=name).consume()
                change.record(transaction, **_clearing(old))

            try:
                change.begin(old, unpublish)
            except LockLost:
                if self._node(name, latest=True):
                    raise
            change.finish("dropped")


def _clearing(old: dict[str, Any] | None) -> dict[str, str]:
    """The record of a change that is decided, with what it must delete."""
    leaving = {"old": old[IDS], "old_version": old[VERSION]} if old else {"old": "{}"}
    with suppress(*_DAMAGE):  # then its nodes cannot be told from the user's
        if old and records_from_json(old.get(ATTACHMENTS)):
            leaving["leaving"] = old[ATTACHMENTS]
    return {"phase": "clearing", **leaving}


def _with_lock_again(attempt: Callable[[], None]) -> None:
    """While a cluster changes its leader no lock is held, and any command may undo a load."""
    for _ in range(2):
        with suppress(LockLost):
            return attempt()
    return attempt()
