"""The store on a Neo4j server."""

from __future__ import annotations

import json
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from orograph.errors import StoreError, warn
from orograph.graphdb.backend import Backend, check_format
from orograph.graphdb.cypher_text import read_only_statement
from orograph.graphdb.server.changes import (
    IDS,
    REPLACING,
    TERRAIN,
    VERSION,
    Change,
    bookkeeping,
    changing,
    is_locked,
    ranges_of,
)
from orograph.graphdb.server.connection import Server
from orograph.graphdb.server.indexes import ensure_indexes, refresh_statistics
from orograph.progress import stage

if TYPE_CHECKING:
    from orograph.graphdb.backend import Accept
    from orograph.graphdb.server.terrain import ServerTerrain
    from orograph.graphdb.tables import Tables

# With fewer elements than this, a poor plan for the checks costs less than planning them anew.
_WORTH_NEW_PLANS = 20_000


class ServerBackend(Backend):
    """Any number of processes may read and change one database at once."""

    def __init__(self, uri: str) -> None:
        self._server = Server(uri)
        self.location = uri
        self._has_indexes = False
        try:
            for (name,) in self._server.read("MATCH (c:OrographChange) RETURN c.name"):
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

    def _ensure_indexes(self) -> None:
        if not self._has_indexes:
            with stage("Preparing the indexes"):
                ensure_indexes(self._server)
            self._has_indexes = True

    def describe(self) -> dict[str, dict[str, Any]]:
        rows = self._server.read(f"MATCH (t:Terrain) WHERE t.{VERSION} IS NOT NULL RETURN t")
        return dict(sorted((node["terrain"], dict(node)) for (node,) in rows))

    def _node(self, name: str) -> dict[str, Any] | None:
        for (node,) in self._server.read(f"{TERRAIN} RETURN t", name=name):
            check_format(node["format_version"], f"The terrain {name!r} at {self.location}")
            return dict(node)
        return None

    def has(self, name: str) -> bool:
        return self._node(name) is not None

    def open(self, name: str) -> ServerTerrain:
        from orograph.graphdb.server.terrain import ServerTerrain

        node = self._node(name)
        if node and node[VERSION] == REPLACING:
            with stage(f"Waiting while {name} is replaced"):
                while node and node[VERSION] == REPLACING:
                    settled = self._settle_if_abandoned(name)
                    node = self._node(name)
                    if settled and node and node[VERSION] == REPLACING:
                        raise StoreError(f"{name!r} is incomplete. Ingest it again with --replace.")
                    time.sleep(0.1)
        if node is None:
            raise self._missing(name)
        self._ensure_indexes()  # a database fresh from the importer has none
        return ServerTerrain(self._server, node)

    def warn_if_mixed(self, text: str) -> None:
        statement = read_only_statement(text)
        if "terrain" not in statement.parameters and "MATCH" in statement.text.upper():
            warn(
                "On Neo4j a query sees every terrain in the database. "
                "Write {terrain: $terrain} in its first node to keep to one."
            )

    def _put(self, name: str, tables: Tables, replace: bool, accept: Accept) -> None:
        from orograph.graphdb.server.loading import load
        from orograph.graphdb.tables import id_ranges

        self._ensure_indexes()
        (properties,) = tables["Terrain"].to_pylist()
        new = properties | bookkeeping(id_ranges(tables)) | {"terrain": name}
        with changing(self._server, name) as change:
            old = self._node(name)
            if old and not replace:
                raise self._taken(name)
            # A name in use, by Orograph or by others, needs the load put beside it. No name has
            # a tab in it.
            is_shared = self._has_other_nodes(name, ranges_of(old[IDS]) if old else {}, new)
            key = f"\t{new[VERSION]}" if old or is_shared else name
            with self._server.transaction(write=True) as transaction:
                change.record(transaction, phase="loading", key=key, new=json.dumps(new))
            try:
                load(change, key, tables)
                if sum(map(len, tables.values())) > _WORTH_NEW_PLANS:
                    refresh_statistics(self._server)
                self._decide(change, key, old, new, accept)
            except BaseException:
                with suppress(StoreError):  # then the next command does it
                    change.settle()
                raise
            change.settle()

    def _has_other_nodes(self, name: str, old: dict[str, range], new: dict[str, Any]) -> bool:
        """Whether nodes that Orograph did not create use the name. Any in the way is refused."""
        found = False
        for label, wanted in ranges_of(new[IDS]).items():
            ours = old.get(label, range(0))
            ((others, in_the_way),) = self._server.read(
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
                    "did not create, and their ids are needed. Give another --name."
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
    ) -> None:
        """Check the new terrain in the transaction that creates its Terrain node, and commit."""
        from orograph.graphdb.server.terrain import ServerTerrain

        name, candidate = new["terrain"], new | {"terrain": key}
        with self._server.transaction(write=True) as transaction:
            transaction.run("CREATE (t:Terrain) SET t = $node", node=candidate).consume()
            accept(ServerTerrain(self._server, candidate, transaction))
            if not change.end(transaction):
                raise change.lost()
            if key == name:
                return
            transaction.run(f"{TERRAIN} DELETE t", name=key).consume()
            transaction.run(
                "MERGE (t:Terrain {terrain: $name, id: 0}) SET t = $node",
                name=name,
                node=new | {VERSION: REPLACING, IDS: "{}"},
            ).consume()
            ids = old[IDS] if old else "{}"
            change.record(transaction, phase="clearing", key=key, old=ids, new=json.dumps(new))

    def drop(self, name: str) -> None:
        if not self.has(name):
            raise self._missing(name)
        self._ensure_indexes()
        with changing(self._server, name) as change:
            if (old := self._node(name)) is None:
                raise self._missing(name)
            with self._server.transaction(write=True) as transaction:
                transaction.run(f"{TERRAIN} DETACH DELETE t", name=name).consume()
                change.record(transaction, phase="clearing", old=old[IDS])
            change.settle()
