"""Runs a query in a process of its own, which is killed if it takes too much time or memory.

LadybugDB looks at the clock only between values, and keeps some values outside its pool. So one
call of a function such as `range` can outlast any timeout and outgrow any budget.
"""

import math
import os
import queue
import time
from collections.abc import Callable
from contextlib import suppress
from subprocess import DEVNULL, PIPE
from typing import IO, Any

from orograph.errors import QueryError
from orograph.graphdb.terrain import timed_out
from orograph.system.memory import memory_bytes
from orograph.system.processes import end, replies_of, resident_bytes, send, serve, start_python

_SECONDS_BETWEEN_LOOKS = 0.01
_LEAST_BYTES = 400e6  # Python and the database need a good part of this to start
_BEGUN = "begun"


def watched(work: Callable[[Callable[[], None]], Any], timeout: float | None) -> Any:
    """What `work(begin)` returns or raises. Its time counts from when it calls `begin`."""
    budget, begun = max(memory_bytes() / 2, _LEAST_BYTES), math.inf
    settings = {"OROGRAPH_MEMORY_GB": repr(memory_bytes() / 1e9)}
    process = start_python(__name__, settings, stdin=PIPE, stdout=PIPE, stderr=DEVNULL)
    assert process.stdin
    try:
        replies = replies_of(process)
        with suppress(OSError):  # a process that has died is noticed below
            send(process.stdin, work)
        while True:
            with suppress(queue.Empty):
                reply = replies.get(timeout=_SECONDS_BETWEEN_LOOKS)
                if not isinstance(reply, str):
                    break
                begun = time.monotonic()
            if timeout is not None and time.monotonic() > begun + timeout:
                raise timed_out(timeout)
            if resident_bytes(process) > budget:
                raise MemoryError
    finally:
        end(process)
    if reply is None:
        raise QueryError("The query ended the database's process. The store is unharmed.")
    if isinstance(reply, Exception):
        raise reply
    return reply


def _work(jobs: "queue.Queue[Any]", replies: IO[bytes]) -> None:
    try:
        send(replies, jobs.get()(lambda: send(replies, _BEGUN)))
    except Exception as error:
        send(replies, error)
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve(_work)
