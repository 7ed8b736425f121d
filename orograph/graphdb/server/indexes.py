"""The constraints and indexes that Orograph needs. One is known by its keys, not by its name."""

import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import NamedTuple

import neo4j

from orograph.errors import StoreError
from orograph.graphdb.server import chunks
from orograph.graphdb.server.changes import OWNER
from orograph.graphdb.server.connection import Server, TransientFailure

_PREFIX = "orograph_"
_PATIENCE_SECONDS = 5.0  # far more than another process takes to create an empty index
_SHOW = (
    "SHOW INDEXES YIELD name, type, entityType, labelsOrTypes, properties, state, owningConstraint"
)


class RangeIndex(NamedTuple):
    """A range index, which a uniqueness constraint owns unless it is on `terrain` alone."""

    label: str
    keys: tuple[str, ...]

    @property
    def is_unique(self) -> bool:
        return self.keys != ("terrain",)

    def creation(self, names_in_use: Collection[str]) -> str:
        """The statement that creates it."""
        name = _PREFIX + self.label + ("" if self.is_unique else "_terrain")
        while name in names_in_use:
            name += "_"
        keys = ", ".join(f"n.{key}" for key in self.keys)
        rest = f"{name} IF NOT EXISTS FOR (n:{self.label})"
        if self.is_unique:
            return f"CREATE CONSTRAINT {rest} REQUIRE ({keys}) IS UNIQUE"
        return f"CREATE INDEX {rest} ON ({keys})"


_LOCKS = (RangeIndex("OrographLock", ("name",)), RangeIndex("OrographChange", ("name",)))


def _wanted(labels: Iterable[str], attached: Iterable[str]) -> list[RangeIndex]:
    # An index on two properties cannot serve a query that names only the first. The constraint on
    # an attached label binds no node of the user's, since those lack its first key.
    owners = dict.fromkeys(labels, "terrain") | dict.fromkeys(attached, OWNER)
    own = [
        RangeIndex(label, keys)
        for label, owner in owners.items()
        for keys in ((owner, "id"), ("terrain",))
    ]
    return [*_LOCKS, RangeIndex(chunks.CHUNK, chunks.KEYS), *own]


def _by_keys(rows: Iterable[neo4j.Record]) -> dict[RangeIndex, neo4j.Record]:
    return {
        RangeIndex(row["labelsOrTypes"][0], tuple(row["properties"])): row
        for row in rows
        if (row["type"], row["entityType"]) == ("RANGE", "NODE")
    }


def lacks_indexes(server: Server, labels: Collection[str], attached: Collection[str] = ()) -> bool:
    """Whether any index on these labels is absent, as far as this user can see."""
    with suppress(StoreError):
        found = _by_keys(server.read(_SHOW))
        wanted = _wanted(set(labels) - {chunks.CHUNK}, attached)
        return any(index.label in (*labels, *attached) and index not in found for index in wanted)
    return False


def ensure_indexes(server: Server, labels: Iterable[str], attached: Iterable[str] = ()) -> None:
    """Create those that are missing, and wait for these alone. A user's own may stand in.

    If two processes create one at once, the server refuses either, in spite of `IF NOT EXISTS`.
    So a refusal is final only when the indexes have stopped growing in number.
    """
    rows: list[neo4j.Record] = []
    wanted, most, deadline = _wanted(labels, attached), -1, 0.0
    while True:
        try:
            rows = server.read_latest(_SHOW)
            return _create_and_await(server, wanted, rows)
        except TransientFailure:
            raise
        except StoreError:
            if len(rows) > most:
                most, deadline = len(rows), time.monotonic() + _PATIENCE_SECONDS
            elif time.monotonic() > deadline:
                raise
        time.sleep(0.2)


def _create_and_await(server: Server, wanted: list[RangeIndex], rows: list[neo4j.Record]) -> None:
    found, names = _by_keys(rows), {row["name"] for row in rows}
    if missing := [index for index in wanted if index not in found]:
        for index in missing:
            server.write(index.creation(names))
        found = _by_keys(server.read_latest(_SHOW))
    for index in wanted:
        row = found.get(index)
        if row is not None and row["state"] == "FAILED" and not index.is_unique:
            continue  # queries can do without it, and loads do not use it
        if row is not None and row["state"] == "POPULATING":
            server.read_latest("CALL db.awaitIndex($name, 3600)", name=row["name"])
        elif row is None or row["state"] == "FAILED" or _cannot_lock(index, row):
            name = "" if row is None else f" {row['name']}"
            raise StoreError(
                f"Neo4j at {server.uri} needs a working uniqueness constraint on "
                f"{index.label}({', '.join(index.keys)}), and the index{name} is in its place. "
                "Drop that, and try again."
            )


def _cannot_lock(index: RangeIndex, row: neo4j.Record) -> bool:
    return index in _LOCKS and row["owningConstraint"] is None


def refresh_statistics(server: Server) -> None:
    """Have queries planned for the data now there, if this user may ask for that."""
    with suppress(StoreError):
        server.write("CALL db.prepareForReplanning()")
