"""Another Python, which imports the very packages that this one did, and messages to and fro."""

import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

BEGUN = "begun"  # the one reply that is text


def can_start_python() -> bool:
    """In an application such as QGIS, `sys.executable` is the application."""
    return Path(sys.executable or "").name.lower().startswith("python")


def start_python(
    module: str, settings: dict[str, str] | None = None, **options: Any
) -> "subprocess.Popen[bytes]":
    """Run a module of Orograph, with more `settings` in its environment and Popen's `options`."""
    # Nothing is imported from the folder that it runs in.
    paths = [str(Path(__file__).parents[2]), *filter(os.path.isabs, map(str, sys.path))]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)} | (settings or {})
    return subprocess.Popen([sys.executable, "-P", "-m", module], env=environment, **options)


def end(process: "subprocess.Popen[bytes]") -> None:
    """Kill a process that takes messages, and wait for it."""
    assert process.stdin
    process.kill()
    process.wait()
    with suppress(OSError, ValueError):
        process.stdin.close()


def send(stream: IO[bytes], message: object) -> None:
    """Write a message for the process at the other end."""
    stream.write(pickle.dumps(message))
    stream.flush()


def replies_of(process: "subprocess.Popen[bytes]") -> "queue.Queue[Any]":
    """The messages that a process sends, and then None once it has gone."""
    replies: queue.Queue[Any] = queue.Queue()
    threading.Thread(target=_relay, args=(process.stdout, replies), daemon=True).start()
    return replies


def ask(
    process: "subprocess.Popen[bytes]",
    replies: "queue.Queue[Any]",
    job: object,
    seconds: float,
    most_bytes: float,
) -> Any:
    """Send a job, and return the reply, which may be an error. The seconds count from `BEGUN`.

    Raises `TimeoutError`, `MemoryError` or, if the process has died, `EOFError`.
    """
    import psutil

    assert process.stdin
    with suppress(OSError):  # a process that has died is noticed below
        send(process.stdin, job)
    deadline = math.inf
    while time.monotonic() < deadline:
        with suppress(queue.Empty):
            if (reply := replies.get(timeout=0.01)) is None:
                raise EOFError
            if not isinstance(reply, str):
                return reply
            deadline = time.monotonic() + seconds
        with suppress(psutil.Error):
            if psutil.Process(process.pid).memory_info().rss > most_bytes:
                raise MemoryError
    raise TimeoutError


def serve(work: Callable[["queue.Queue[Any]", IO[bytes]], None]) -> None:
    """In the started process, run `work(jobs, replies)` for as long as its parent is there."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing a library prints can garble them
    jobs: queue.Queue[Any] = queue.Queue()
    threading.Thread(target=work, args=(jobs, replies), daemon=True).start()
    _relay(sys.stdin.buffer, jobs)
    os._exit(0)  # the work may still be running


def _relay(stream: IO[bytes], messages: "queue.Queue[Any]") -> None:
    """Put each message on the queue, and None when the other side has gone."""
    with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(stream))
    messages.put(None)
