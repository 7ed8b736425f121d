"""Changing a terrain in many transactions, so that it is the old one or the new one throughout.

An `OrographChange` node records the work, which has up to three phases:

- loading: new nodes are created under a key. The next to take the lock undoes this.
- clearing: the change is decided, and the old nodes are being deleted. The next finishes this.
- renaming: the new nodes are given the terrain's name in place of the key. Likewise.

A change of attachments has the same phases, for those that are coming and those that are leaving.
A link from a published node shows at once, so readers are told to wait before any is made.

Only nodes whose label, terrain and id are recorded are touched, so others' nodes are safe. The
record also holds a token, without which no step commits, and the marks of the latest steps, so
that a step whose answer was lost is not done twice.
"""

import json
import secrets
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

import neo4j

from orograph.errors import StoreError, warn
from orograph.graphdb.attachments import Attachment, records_from_json
from orograph.graphdb.backend import check_format
from orograph.graphdb.schema import FORMAT_VERSION
from orograph.graphdb.schema.elements import NAME
from orograph.graphdb.server.chunks import CHUNK, DELETE_CHUNKS
from orograph.graphdb.server.connection import Server
from orograph.graphdb.server.lock import locked
from orograph.system.progress import Advance, stage

if TYPE_CHECKING:
    from orograph.graphdb.contents import Contents

# Properties that a Terrain node has only here.
VERSION = "orograph_version"  # random, or REPLACING while its nodes are being exchanged
IDS = "orograph_ids"  # JSON: the first id of each label, and one past its last
SCHEMA = "orograph_schema"  # JSON; formats 1 and 2 have none
ATTACHMENTS = "orograph_attachments"  # JSON: their records, if there are any
REVISION = "orograph_revision"  # random, or REPLACING while attachments are being linked
REPLACING = "replacing"

OWNER = "orograph_attachment"  # on an attached node: its attachment's version

TERRAIN = "MATCH (t:Terrain {terrain: $name, id: 0}) WHERE t.orograph_version IS NOT NULL"

# Deleting a node deletes its relationships too, so these batches are smaller than a load's.
BATCH_NODES = 1_000
_BATCH_CHUNKS = 64

# Writing first takes the record's lock, which orders a transaction with a takeover.
_RECORD = "MATCH (c:OrographChange {name: $name}) SET c.busy = true"
_OURS = f"{_RECORD} WITH c WHERE c.token = $token"

# A batch has only one sensible plan, which the server would make anew whenever the data has grown.
_ONE_PLAN = "CYPHER 5 replan=skip "

Work = Callable[[neo4j.Transaction], object]
Edition = tuple[str | None, str | None]


class LockLost(StoreError):
    """A connection that held the lock broke, and another process took the change over."""


class Batch(NamedTuple):
    """A statement that changes `size` elements, and the `share` of a transaction that it fills."""

    text: str
    parameters: dict[str, Any]
    size: int
    share: float
    receive: Callable[[neo4j.Result], object] = neo4j.Result.consume  # called at each attempt


def runs_of(ids: range, size: int) -> Iterator[range]:
    """Cut a range of ids into runs of at most this size."""
    return (ids[first : first + size] for first in range(0, len(ids), size))


def bookkeeping(contents: "Contents") -> dict[str, str]:
    """What a new Terrain node needs beside the properties of the schema."""
    spans = {label: [ids.start, ids.stop] for label, ids in contents.id_ranges.items()}
    spans[CHUNK] = [0, contents.chunk_count]
    return {
        VERSION: secrets.token_hex(8),
        IDS: json.dumps(spans),
        SCHEMA: contents.schema.to_json(),
    }


def ranges_of(ids: str) -> dict[str, range]:
    """The id ranges recorded by `bookkeeping`. Only a plain word can reach a statement."""
    spans = json.loads(ids).items()
    return {
        label: range(*span) for label, span in spans if label != CHUNK and NAME.fullmatch(label)
    }


def edition_of(node: Mapping[str, Any] | None) -> Edition:
    """The version and the revision of a `Terrain` node."""
    return (node[VERSION], node.get(REVISION)) if node else (None, None)


def current_edition(transaction: neo4j.Transaction, name: str) -> Edition:
    """Those of the terrain that has this name, if one has."""
    nodes = transaction.run(f"{TERRAIN} RETURN t {{.{VERSION}, .{REVISION}}}", name=name).value()
    return edition_of(next(iter(nodes), None))


def nodes_in_range(label: str, key: str = "terrain") -> str:
    """A clause that finds, as `n`, the nodes of one `key` from id `$first` up to `$stop`."""
    return (
        f"MATCH (n:{label} {{{key}: ${key}}}) USING INDEX SEEK n:{label}({key}, id) "
        "WHERE $first <= n.id < $stop"
    )


@contextmanager
def changing(server: Server, name: str) -> Iterator["Change"]:
    """Take a name's lock, and settle what its last holder left."""
    with locked(server, name):
        change = Change(server, name)
        change.take_over()
        change.settle()
        yield change


class Change:
    """The work on one name, by the holder of its lock."""

    def __init__(self, server: Server, name: str) -> None:
        self._server = server
        self._name = name
        self._token = secrets.token_hex(8)
        self._own = {"name": name, "token": self._token}

    def begin(self, old: Mapping[str, Any] | None, work: Work) -> None:
        """Create the record and do `work`, if the Terrain node is still this one, or absent."""

        def attempt(transaction: neo4j.Transaction) -> None:
            ((token, phase),) = transaction.run(
                "MERGE (c:OrographChange {name: $name}) ON CREATE SET c.token = $token "
                "SET c.busy = true RETURN c.token, c.phase",
                self._own,
            )
            if token == self._token and phase is not None:
                return  # an earlier attempt was committed
            if token != self._token or current_edition(transaction, self._name) != edition_of(old):
                raise self.lost()
            work(transaction)

        self._server.transact(attempt, write=True)

    def record(self, transaction: neo4j.Transaction, **state: Any) -> None:
        """Write down the `phase`, the `key`, the `new` Terrain, the `old` ids or `old_version`.

        For attachments there are the records that are `coming` and `leaving`, and what to set on
        the Terrain when the change is `done` or `undone`.
        """
        state |= {"format_version": FORMAT_VERSION, "user": self._server.user}
        recorded = transaction.run(f"{_OURS} SET c += $state RETURN 1", self._own, state=state)
        if not recorded.value():
            raise self.lost()

    def step(self, work: Work) -> None:
        """Commit `work` exactly once, unless somebody has taken the change over."""
        mark, attempts = secrets.token_hex(8), count()

        def attempt(transaction: neo4j.Transaction) -> None:
            if next(attempts):
                done = transaction.run(f"{_OURS} RETURN $mark IN c.steps", self._own, mark=mark)
                if done.value() == [True]:
                    return
            work(transaction)
            # Far fewer steps than are kept can overtake one that is being tried again.
            fence = f"{_OURS} SET c.steps = ([$mark] + coalesce(c.steps, []))[..16] RETURN 1"
            if not transaction.run(fence, self._own, mark=mark).value():
                raise self.lost()

        self._server.transact(attempt, write=True)

    def is_decided(self, transaction: neo4j.Transaction, version: str) -> bool:
        """Whether this version is published, or bound to be by whoever holds the lock next."""
        for phase, new in transaction.run(f"{_RECORD} RETURN c.phase, c.new", name=self._name):
            if new and json.loads(new)[VERSION] == version:
                return bool(phase != "loading")
        return current_edition(transaction, self._name)[0] == version

    def lost(self) -> LockLost:
        """The error to raise when the record is no longer this holder's."""
        return LockLost(f"The lock on {self._name!r} was lost to another process. Try again.")

    def take_over(self) -> None:
        """Make the record this holder's, so that no late step of the last one can commit."""
        find = "MATCH (c:OrographChange {name: $name})"
        for row in self._server.read_latest(f"{find} RETURN c.format_version", name=self._name):
            check_format(row[0], f"The terrain {self._name!r}")
            self._server.write(f"{find} SET c.token = $token", **self._own)

    def finish(self, outcome: str) -> None:
        """Settle a change that is decided. No failure can undo it now, so none is raised."""
        try:
            self.settle()
        except LockLost:
            pass  # its new holder finishes the work
        except StoreError as error:
            warn(f"{self._name!r} is {outcome}, and the next command will tidy up. {error}")

    def settle(self) -> None:
        """Undo this holder's change if it was not decided, and finish it if it was."""
        find = "MATCH (c:OrographChange {name: $name, token: $token}) RETURN c"
        for (state,) in self._server.read_latest(find, **self._own):
            self._settle(dict(state))

    def _settle(self, state: dict[str, Any]) -> None:
        phase, new = state["phase"], json.loads(state.get("new", "null"))
        coming, leaving = (records_from_json(state.get(key)) for key in ("coming", "leaving"))
        is_decided = phase != "loading"
        if phase == "loading":
            self._run_all("Undoing an unfinished attachment", deleting(coming))
            if new:
                self._delete("Undoing an unfinished load", state["key"], new[IDS], new[VERSION])
        if phase == "clearing":
            self._run_all("Deleting the old attachments", deleting(leaving))
            if "old" in state:
                version = state.get("old_version")
                self._delete("Deleting the old terrain", self._name, state["old"], version)
        if is_decided and (new or coming):
            self.step(lambda transaction: self.record(transaction, phase="renaming"))
            own = self._each(state["key"], new[IDS], "SET n.terrain = $name") if new else []
            self._run_all("Publishing", own + renaming(coming, self._name))

        def close(transaction: neo4j.Transaction) -> None:
            if not self.end(transaction):
                return
            if new and is_decided:
                transaction.run(f"{TERRAIN} SET t = $new", name=self._name, new=new).consume()
            elif values := state.get("done" if is_decided else "undone"):
                self.set(transaction, json.loads(values))

        self._server.transact(close, write=True)

    def set(self, transaction: neo4j.Transaction, values: Mapping[str, Any]) -> None:
        """Set some properties of the Terrain node."""
        transaction.run(f"{TERRAIN} SET t += $values", name=self._name, values=values).consume()

    def end(self, transaction: neo4j.Transaction) -> bool:
        """Delete the record, and say whether it was still this holder's."""
        return bool(transaction.run(f"{_OURS} DELETE c RETURN 1", self._own).value())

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
        self.step(lambda transaction: run_in(transaction, group))
        # The driver keeps parameters in cycles of references, which may long outlive their use.
        for values in (value for batch in group for value in batch.parameters.values()):
            if isinstance(values, list | dict):
                values.clear()
        return sum(batch.size for batch in group)

    def _delete(self, description: str, terrain: str, ids: str, version: str | None) -> None:
        numbers = range(*json.loads(ids).get(CHUNK, [0]))  # format 1 has none
        chunks = _deleting_chunks(version, numbers)
        self._run_all(description, self._each(terrain, ids, "DETACH DELETE n") + chunks)

    def _each(self, terrain: str, ids: str, action: str) -> list[Batch]:
        names = {"terrain": terrain, "name": self._name}
        return [
            batch
            for label, span in ranges_of(ids).items()
            if label != "Terrain"
            for batch in _by_range(f"{nodes_in_range(label)} {action}", names, span, BATCH_NODES)
        ]

    def _run_all(self, description: str, batches: list[Batch]) -> None:
        if batches:
            with stage(description, sum(batch.size for batch in batches)) as advance:
                self.run(batches, advance)


def run_in(transaction: neo4j.Transaction, batches: Iterable[Batch]) -> None:
    """Run batches in one transaction."""
    for batch in batches:
        batch.receive(transaction.run(_ONE_PLAN + batch.text, batch.parameters))


def deleting(records: Iterable[Attachment]) -> list[Batch]:
    """What deletes attachments, with the copies of their inputs."""
    return [
        batch
        for record in records
        for batch in _of_attachment(record, "DETACH DELETE n")
        + _deleting_chunks(record.version, range(record.chunk_count))
    ]


def renaming(records: Iterable[Attachment], name: str) -> list[Batch]:
    """What gives attachments' nodes the name of their terrain."""
    return [b for each in records for b in _of_attachment(each, "SET n.terrain = $name", name=name)]


def _of_attachment(record: Attachment, action: str, **parameters: str) -> list[Batch]:
    text = f"{nodes_in_range(record.label, OWNER)} {action}"
    # Each node takes its relationships with it.
    weight = sum(record.counts.values()) // max(4 * len(record.ids), 1)
    size = max(BATCH_NODES // max(weight, 1), 1)
    return _by_range(text, parameters | {OWNER: record.version}, record.ids, size)


def _deleting_chunks(version: str | None, numbers: range) -> list[Batch]:
    return _by_range(DELETE_CHUNKS, {"version": version}, numbers, _BATCH_CHUNKS)


def _by_range(text: str, parameters: dict[str, Any], ids: range, size: int) -> list[Batch]:
    return [
        Batch(text, parameters | {"first": p.start, "stop": p.stop}, len(p), len(p) / size)
        for p in runs_of(ids, size)
    ]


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
