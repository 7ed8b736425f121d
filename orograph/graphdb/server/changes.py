"""Changing a terrain in many transactions, so that it is the old one or the new one throughout.

An `OrographChange` node records the work, which has up to three phases:

- loading: new nodes are created under a key. The next to take the lock undoes this.
- clearing: the change is decided, and the old nodes are being deleted. The next finishes this.
- renaming: the new nodes are given the terrain's name in place of the key. Likewise.

Only nodes whose label, terrain and id are recorded are touched, so others' nodes are safe.
"""

import json
import secrets
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

import neo4j

from orograph.errors import StoreError
from orograph.graphdb.backend import check_format
from orograph.graphdb.schema import FORMAT_VERSION, KINDS
from orograph.graphdb.server.connection import Deadlock, Server
from orograph.progress import Advance, stage

# Properties that a Terrain node has only here.
VERSION = "orograph_version"  # random, or REPLACING while its nodes are being exchanged
IDS = "orograph_ids"  # JSON: the first id of each label, and one past its last
REPLACING = "replacing"

TERRAIN = "MATCH (t:Terrain {terrain: $name, id: 0}) WHERE t.orograph_version IS NOT NULL"

# Deleting a node deletes its relationships too, so these batches are smaller than a load's.
BATCH_NODES = 5_000


class Batch(NamedTuple):
    """A statement that changes `size` elements, and the `share` of a transaction that it fills."""

    text: str
    parameters: dict[str, Any]
    size: int
    share: float


def parts_of(ids: range, size: int) -> Iterator[range]:
    """Cut a range of ids into runs of at most this size."""
    return (ids[first : first + size] for first in range(0, len(ids), size))


def bookkeeping(id_ranges: dict[str, range]) -> dict[str, str]:
    """What a new Terrain node needs beside the properties of the schema."""
    spans = {label: [ids.start, ids.stop] for label, ids in id_ranges.items()}
    return {VERSION: secrets.token_hex(8), IDS: json.dumps(spans)}


def ranges_of(ids: str) -> dict[str, range]:
    """The id ranges recorded by `bookkeeping`. Only the schema's labels can reach a statement."""
    return {label: range(*span) for label, span in json.loads(ids).items() if label in KINDS}


def nodes_in_range(label: str) -> str:
    """A clause that finds, as `n`, the nodes of `$terrain` from id `$first` up to `$stop`."""
    return (
        f"MATCH (n:{label} {{terrain: $terrain}}) USING INDEX SEEK n:{label}(terrain, id) "
        "WHERE $first <= n.id < $stop"
    )


def is_locked(server: Server, name: str) -> bool:
    """Whether a live process holds or awaits the lock, as far as this user can see."""
    return bool(
        server.read(
            "SHOW TRANSACTIONS YIELD metaData WHERE metaData.orograph_lock = $name RETURN 1",
            name=name,
        )
    )


@contextmanager
def changing(server: Server, name: str) -> Iterator["Change"]:
    """Take a name's lock, and settle what its last holder left.

    The lock is a node that is never committed, under a uniqueness constraint. The server lets go
    of it the moment that its process dies, so no clock is involved.
    """
    with server.transaction(write=True, timeout=0, metadata={"orograph_lock": name}) as lock:
        with stage(f"Waiting for other changes to {name}"):
            lock.run("CREATE (:OrographLock {name: $name})", name=name).consume()
        change = Change(server, name)
        change.take_over()
        change.settle()
        yield change
        lock.rollback()


class Change:
    """The work on one name, by the holder of its lock."""

    def __init__(self, server: Server, name: str) -> None:
        self._server = server
        self._name = name
        self._token = secrets.token_hex(8)

    def record(self, transaction: neo4j.Transaction, **state: Any) -> None:
        """Write down the `phase`, the `key`, the `old` ids or the `new` Terrain's properties."""
        transaction.run(
            "MERGE (c:OrographChange {name: $name}) SET c += $state",
            name=self._name,
            state=state | {"token": self._token, "format_version": FORMAT_VERSION},
        ).consume()

    @contextmanager
    def step(self) -> Iterator[neo4j.Transaction]:
        """A transaction that commits only if nobody has taken the work over."""
        with self._server.transaction(write=True) as transaction:
            yield transaction
            # Writing first takes the node's lock, which orders this with a takeover.
            fence = "MATCH (c:OrographChange {name: $name}) SET c.busy = true RETURN c.token"
            if transaction.run(fence, name=self._name).value() != [self._token]:
                raise self.lost()

    def lost(self) -> StoreError:
        """The message for a connection that held the lock and broke."""
        return StoreError(f"The lock on {self._name!r} was lost to another process. Try again.")

    def take_over(self) -> None:
        """Make the record this holder's, so that no late step of the last one can commit."""
        find = "MATCH (c:OrographChange {name: $name})"
        for row in self._server.read(f"{find} RETURN c.format_version", name=self._name):
            check_format(row[0], f"The terrain {self._name!r}")
            self._server.write(f"{find} SET c.token = $token", name=self._name, token=self._token)

    def settle(self) -> None:
        """Undo this holder's change if it was not decided, and finish it if it was."""
        find = "MATCH (c:OrographChange {name: $name, token: $token}) RETURN c"
        for (state,) in self._server.read(find, name=self._name, token=self._token):
            new = json.loads(state.get("new", "null"))
            if state["phase"] == "loading":
                self._each("Undoing an unfinished load", state["key"], new[IDS], "DETACH DELETE n")
            if state["phase"] == "clearing":
                self._each("Deleting the old terrain", self._name, state["old"], "DETACH DELETE n")
            is_swap = new is not None and state["phase"] != "loading"
            if is_swap:
                with self.step() as transaction:
                    self.record(transaction, phase="renaming")
                self._each("Publishing", state["key"], new[IDS], "SET n.terrain = $name")
            with self._server.transaction(write=True) as transaction:
                if self.end(transaction) and is_swap:
                    transaction.run(f"{TERRAIN} SET t = $new", name=self._name, new=new).consume()

    def end(self, transaction: neo4j.Transaction) -> bool:
        """Delete the record, and say whether it was still this holder's."""
        ended = transaction.run(
            "MATCH (c:OrographChange {name: $name}) SET c.busy = true "
            "WITH c WHERE c.token = $token DELETE c RETURN 1",
            name=self._name,
            token=self._token,
        )
        return bool(ended.value())

    def run(self, batches: Iterable[Batch], advance: Advance, connections: int = 1) -> None:
        """Run batches in any order, and so many transactions at a time."""
        with ThreadPoolExecutor(connections) as pool:
            running: deque[Future[int]] = deque()
            for group in _groups(batches):
                if len(running) == connections:
                    advance(running.popleft().result())
                running.append(pool.submit(self._commit, group))
            for future in running:
                advance(future.result())

    def _commit(self, group: list[Batch]) -> int:
        while True:
            try:
                with self.step() as transaction:
                    for batch in group:
                        transaction.run(batch.text, batch.parameters).consume()
            except Deadlock:
                time.sleep(0.2)  # for the other transaction to get ahead
            else:
                return sum(batch.size for batch in group)

    def _each(self, description: str, terrain: str, ids: str, action: str) -> None:
        names = {"terrain": terrain, "name": self._name}
        batches = [
            Batch(
                f"{nodes_in_range(label)} {action}",
                names | {"first": part.start, "stop": part.stop},
                len(part),
                len(part) / BATCH_NODES,
            )
            for label, span in ranges_of(ids).items()
            if label != "Terrain"
            for part in parts_of(span, BATCH_NODES)
        ]
        with stage(description, sum(batch.size for batch in batches)) as advance:
            self.run(batches, advance)


def _groups(batches: Iterable[Batch]) -> Iterator[list[Batch]]:
    """Put small batches together, so that a small terrain takes few commits."""
    group: list[Batch] = []
    for batch in batches:
        group.append(batch)
        if sum(member.share for member in group) >= 0.5:
            yield group
            group = []
    if group:
        yield group
