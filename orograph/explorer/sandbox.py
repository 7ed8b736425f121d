"""Runs typed Cypher in a process of its own, so that no query can stall or crash the server."""

import queue
import re
import subprocess
import threading
from pathlib import Path
from typing import IO, Any, NamedTuple

import pyarrow as pa

from orograph.errors import (
    OrographError,
    QueryError,
    StoreError,
    collected_warnings,
    spelled_for_page,
    warn,
)
from orograph.explorer.advice import cypher_units, doubts_of
from orograph.explorer.answers import ROW_LIMIT, as_json
from orograph.graphdb.terrain import StoredTerrain
from orograph.store import open_store
from orograph.system.memory import memory_bytes
from orograph.system.processes import (
    BEGUN,
    ask,
    end,
    give_way,
    replies_of,
    send,
    serve,
    start_python,
)

TIME_LIMIT = 20.0  # seconds
_GRACE = 2.0  # for the database to stop by itself, before the process is killed
_MOST_BYTES = 1 << 28
_REASONS = {
    EOFError: "The query crashed the database. The store is unharmed.",
    TimeoutError: "The query was stopped after {:g} s. Narrow it.",
    MemoryError: "The query took half of the memory, and was stopped. Narrow it.",
}


class Job(NamedTuple):
    terrain: str
    version: str
    text: str
    parameters: dict[str, Any]
    seconds: float


class Sandbox:
    """One query at a time. The process is started when first needed, and again if it is lost."""

    def __init__(self, location: str) -> None:
        self._location = location
        self._folder = Path.cwd()  # to which the location may be relative
        self._process: subprocess.Popen[bytes] | None = None
        self._replies: queue.Queue[Any] = queue.Queue()
        self._stopped = self._closed = False
        self._changing = threading.Lock()

    def run(self, job: Job) -> tuple[pa.Table, dict[str, Any]]:
        """The rows, and their JSON."""
        process = self._started()
        try:
            reply = ask(process, self._replies, job, job.seconds + _GRACE, memory_bytes() / 2)
        except (EOFError, TimeoutError, MemoryError) as error:
            raise self._give_up(_REASONS[type(error)].format(job.seconds)) from None
        if isinstance(reply, OrographError):
            raise reply
        return reply[0], reply[1]

    def stop(self, *, for_good: bool = False) -> None:
        """End the query that is running, if there is one."""
        with self._changing:
            self._stopped, self._closed = True, self._closed or for_good
            self._kill()

    def _give_up(self, reason: str) -> QueryError:
        with self._changing:
            self._kill()
            return QueryError("The query was stopped." if self._stopped else reason)

    def _kill(self) -> None:
        if self._process:
            end(self._process)

    def _started(self) -> "subprocess.Popen[bytes]":
        with self._changing:
            if self._closed:
                raise StoreError("The explorer is closing.")
            self._stopped = False
            if self._process is None or self._process.poll() is not None:
                self._process = start_python(
                    __name__,
                    {"OROGRAPH_STORE": self._location},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    cwd=self._folder,
                )
                self._replies = replies_of(self._process)
            return self._process


def _answer(terrain: StoredTerrain, job: Job) -> pa.Table:
    """One database refuses a name that it does not know, and the other finds nothing for it."""
    doubts = list(doubts_of(job.text, terrain))
    try:
        table = terrain.cypher(
            job.text, job.parameters, timeout=job.seconds, max_rows=ROW_LIMIT + 1
        )
    except QueryError as error:
        if doubts and re.search("Cannot find property|does not exist", str(error)):
            raise QueryError(" ".join(doubts)) from None
        raise
    for doubt in doubts:
        warn(doubt)
    terrain.warn_if_mixed(job.text)
    return table


def _work(jobs: "queue.Queue[Any]", replies: IO[bytes]) -> None:
    store = None
    while job := jobs.get():
        try:
            store = store or open_store()
            terrain = store.terrain(job.terrain)
            with collected_warnings() as warnings, spelled_for_page():
                if terrain.version != job.version:
                    raise StoreError(f"{job.terrain!r} was replaced meanwhile. Load it again.")
                terrain.cypher("RETURN 1")
                send(replies, BEGUN)
                table = _answer(terrain, job)
            if table.nbytes > _MOST_BYTES:
                raise QueryError(f"The answer is over {_MOST_BYTES >> 20} MB. Add a LIMIT.")
            units = cypher_units(job.text, table.column_names, terrain.kinds)
            answer = as_json(table, terrain.kinds) | {"warnings": warnings, "units": units}
            send(replies, (table, answer))
        except OrographError as error:
            send(replies, error)
        except Exception as error:
            send(replies, QueryError(f"The query failed: {error!r}"))


if __name__ == "__main__":
    give_way()  # the map comes first
    serve(_work)
