"""The constraints and indexes that a Neo4j database needs before it holds terrains."""

from contextlib import suppress

from orograph.errors import StoreError
from orograph.graphdb.schema import NODES
from orograph.graphdb.server.connection import Server


def definitions() -> dict[str, str]:
    """The statement that creates each, by name."""
    unique = {"OrographLock": "n.name", "OrographChange": "n.name"}
    unique |= {node.name: "n.terrain, n.id" for node in NODES}
    statements = {
        f"orograph_{label}": f"CREATE CONSTRAINT orograph_{label} IF NOT EXISTS "
        f"FOR (n:{label}) REQUIRE ({keys}) IS UNIQUE"
        for label, keys in unique.items()
    }
    for node in NODES:
        # An index on two properties cannot serve a query that names only the first.
        indexes = {"terrain": "n.terrain"}
        indexes |= {p.name: f"n.terrain, n.{p.name}" for p in node.properties if p.indexed}
        for suffix, keys in indexes.items():
            name = f"orograph_{node.name}_{suffix}"
            statements[name] = f"CREATE INDEX {name} IF NOT EXISTS FOR (n:{node.name}) ON ({keys})"
    return statements


def ensure_indexes(server: Server, attempts: int = 5) -> None:
    """Create those that are missing, and wait until they are in use."""
    for attempt in reversed(range(attempts)):
        rows = server.read("SHOW INDEXES YIELD name, state WHERE state = 'ONLINE' RETURN name")
        online = {row["name"] for row in rows}
        missing = [text for name, text in definitions().items() if name not in online]
        try:
            for statement in missing:
                server.write(statement)
            if missing:
                server.read("CALL db.awaitIndexes(3600)")
        except StoreError:
            if attempt == 0:  # before that, another process may be creating the same ones
                raise
        else:
            return


def refresh_statistics(server: Server) -> None:
    """Have queries planned for the data now there, if this user may ask for that."""
    with suppress(StoreError):
        server.write("CALL db.prepareForReplanning()")
