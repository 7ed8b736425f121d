"""Runs a query in a process of its own, which is killed if it takes too much time or memory.

LadybugDB looks at the clock only between values, and keeps some values outside its pool. So one
call of a function such as `range` can outlast any timeout and outgrow any budget.
"""

import math
import os
import queue
from collections.abc import Callable
from subprocess import DEVNULL, PIPE
from typing import IO, Any

from orograph.errors import QueryError
from orograph.graphdb.terrain import timed_out
from orograph.system.memory import memory_bytes
from orograph.system.processes import BEGUN, ask, end, replies_of, send, serve, start_python

_LEAST_BYTES = 400e6  # Python and the database need a good part of this to start


def watched(work: Callable[[Callable[[], None]], Any], timeout: float | None) -> Any:
    """What `work(begin)` returns or raises. Its time counts from when it calls `begin`."""
    budget = max(memory_bytes() / 2, _LEAST_BYTES)
    settings = {"OROGRAPH_MEMORY_GB": repr(memory_bytes() / 1e9)}
    process = start_python(__name__, settings, stdin=PIPE, stdout=PIPE, stderr=DEVNULL)
    try:
        reply = ask(process, replies_of(process), work, timeout or math.inf, budget)
    except TimeoutError:
        raise timed_out(timeout or math.inf) from None
    except EOFError:
        raise QueryError("The query ended the database's process. The store is unharmed.") from None
    finally:
        end(process)
    if isinstance(reply, Exception):
        raise reply
    return reply


def _work(jobs: "queue.Queue[Any]", replies: IO[bytes]) -> None:
    try:
        send(replies, jobs.get()(lambda: send(replies, BEGUN)))
    except Exception as error:
        send(replies, error)
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve(_work)
