"""Runs a query in a process of its own, which is killed if it takes too much time or memory.

LadybugDB looks at the clock only between values, and keeps some values outside its pool. So one
call of a function such as `range` can outlast any timeout and outgrow any budget.
"""

import math
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from subprocess import DEVNULL, PIPE
from typing import IO, Any

from orograph.errors import QueryError
from orograph.system.memory import memory_bytes
from orograph.system.processes import resident_bytes, start_python

_SECONDS_BETWEEN_LOOKS = 0.01
_LEAST_BYTES = 400e6  # Python and the database need a good part of this to start


def watched(work: Callable[[Callable[[], None]], Any], timeout: float | None) -> Any:
    """What `work(begin)` returns or raises. Its time counts from when it calls `begin`."""
    from orograph.graphdb.terrain import timed_out

    replies: list[Any] = []
    budget, deadline = max(memory_bytes() / 2, _LEAST_BYTES), math.inf
    settings = {"OROGRAPH_MEMORY_GB": repr(memory_bytes() / 1e9)}
    process = start_python(__name__, settings, stdin=PIPE, stdout=PIPE, stderr=DEVNULL)
    reader = threading.Thread(target=_collect, args=(process.stdout, replies), daemon=True)
    with process:
        try:
            reader.start()
            with suppress(OSError):  # a process that has died is noticed below
                _send(process.stdin, work)
            while reader.is_alive():
                if replies and timeout is not None:
                    deadline = min(deadline, time.monotonic() + timeout)
                    if time.monotonic() > deadline:
                        raise timed_out(timeout)
                if resident_bytes(process) > budget:
                    raise MemoryError
                reader.join(_SECONDS_BETWEEN_LOOKS)
        finally:
            process.kill()
    if not replies or replies[-1] is None:
        raise QueryError("The query ended the database's process. The store is unharmed.")
    if isinstance(replies[-1], Exception):
        raise replies[-1]
    return replies[-1]


def _send(stream: IO[bytes] | None, message: object) -> None:
    assert stream
    pickle.dump(message, stream)
    stream.flush()


def _collect(stream: IO[bytes], replies: list[Any]) -> None:
    """None says that the work has begun, and anything else is its outcome."""
    with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
        while not replies or replies[-1] is None:
            replies.append(pickle.load(stream))


def _main() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing a library prints can garble them
    work = pickle.load(sys.stdin.buffer)

    def answer() -> None:
        try:
            _send(replies, work(lambda: _send(replies, None)))
        except Exception as error:
            _send(replies, error)
        finally:
            os._exit(0)

    threading.Thread(target=answer, daemon=True).start()
    sys.stdin.buffer.read()
    os._exit(0)  # whoever asked has gone


if __name__ == "__main__":
    _main()
