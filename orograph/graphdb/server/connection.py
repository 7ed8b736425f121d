"""The connection to a Neo4j server, and its failures as plain messages."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import neo4j
from neo4j import exceptions

from orograph.errors import StoreError

SCHEMES = [kind + security for kind in ("bolt", "neo4j") for security in ("", "+s", "+ssc")]

_LOGIN = "NEO4J_USERNAME and NEO4J_PASSWORD"

# Otherwise Python prints the driver's record of each failure that is also raised.
logging.getLogger("neo4j").addHandler(logging.NullHandler())


class Deadlock(StoreError):
    """The one failure after which nothing can have been written, so that trying again is safe."""


class Server:
    """One database of a server. The driver retries nothing, so nothing is written twice."""

    def __init__(self, uri: str) -> None:
        if "@" in uri or "?" in uri:  # the message leaves out what may be a password
            raise StoreError(
                f"A store's URI holds only a host and a port. Put the login in {_LOGIN}."
            )
        if uri.partition("://")[0] not in SCHEMES:
            raise StoreError(f"{uri} is not a store. Give a folder, or bolt://HOST:PORT for Neo4j.")
        self.uri = uri
        self.database = os.environ.get("NEO4J_DATABASE") or None
        password = os.environ.get("NEO4J_PASSWORD")
        login = (os.environ.get("NEO4J_USERNAME") or "neo4j", password) if password else None
        self._reached = False
        try:
            self._driver = neo4j.GraphDatabase.driver(
                uri,
                auth=login,
                connection_timeout=10,
                connection_acquisition_timeout=20,
                notifications_min_severity="OFF",
                telemetry_disabled=True,
            )
        except (ValueError, exceptions.ConfigurationError):
            raise StoreError(f"{uri} is not a valid URI. Give bolt://HOST:PORT.") from None
        # In a cluster, this makes each session see what the ones before it wrote.
        self._bookmarks = neo4j.GraphDatabase.bookmark_manager()
        try:
            self.read("RETURN 1")
        except BaseException:
            self.close()
            raise
        self._reached = True

    def close(self) -> None:
        self._driver.close()

    @contextmanager
    def transaction(self, *, write: bool, **options: Any) -> Iterator[neo4j.Transaction]:
        """A transaction, which is committed if the block succeeds."""
        with self._explained():
            session = self._driver.session(
                database=self.database,
                default_access_mode=neo4j.WRITE_ACCESS if write else neo4j.READ_ACCESS,
                bookmark_manager=self._bookmarks,
                fetch_size=-1,
            )
            with session, session.begin_transaction(**options) as transaction:
                try:
                    yield transaction
                except KeyboardInterrupt:
                    # A rollback would first wait for the statement to end. Hanging up does not.
                    if connection := getattr(session, "_connection", None):
                        connection.kill()
                    raise

    def read(self, text: str, **parameters: Any) -> list[neo4j.Record]:
        """The rows of one statement that only reads."""
        with self.transaction(write=False) as transaction:
            return list(transaction.run(text, parameters))

    def write(self, text: str, **parameters: Any) -> list[neo4j.Record]:
        """The rows of one statement, in a transaction of its own."""
        with self.transaction(write=True) as transaction:
            return list(transaction.run(text, parameters))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (exceptions.Neo4jError, exceptions.DriverError) as error:
            is_deadlock = str(getattr(error, "code", "")).endswith("DeadlockDetected")
            raise (Deadlock if is_deadlock else StoreError)(self._message(error)) from error
        except (OSError, ValueError) as error:
            if self._reached:
                raise
            raise StoreError(self._message(error)) from error

    def _message(self, error: Exception) -> str:
        code = error.code if isinstance(error, exceptions.Neo4jError) else None
        where = f"Neo4j at {self.uri}"
        if code and code.endswith("CredentialsExpired"):
            return f"{where} wants its first password changed. Change it, and set NEO4J_PASSWORD."
        if code and code.endswith("Forbidden"):
            return f"{where} does not let this user do that. Set {_LOGIN} to one who may."
        if code and ".Security." in code:
            return f"{where} refused the login. Set {_LOGIN} to those of the server."
        if code and code.endswith("DatabaseNotFound"):
            return f"{where} has no such database. Correct NEO4J_DATABASE, or unset it."
        if not self._reached:
            return (
                f"Cannot reach {where}. Check that the server runs, and that this is its Bolt port."
            )
        cause = getattr(error, "message", None) if code else "the connection was lost"
        if code and code.endswith("TransactionLogError"):  # its own message is a dump
            cause = "it cannot write to its disk"
        memory = code and "Memory" in code
        return (
            f"{where} failed: {str(cause).rstrip('.')}. No terrain is left half changed: the next "
            "command finishes or undoes the work. "
            + ("Give the server more heap" if memory else "See that the server runs and has space")
            + ", and try again."
        )
