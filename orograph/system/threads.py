"""Calls on a pool of threads, which Ctrl-C stops cleanly."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any


def on_threads(calls: Sequence[Callable[[], Any]], threads: int) -> list[Any]:
    """The results of independent calls, in order. After a failure or Ctrl-C, no more begin."""

    def run(call: Callable[[], Any]) -> Any:
        try:
            return None if stops else call()
        except BaseException as failure:
            stops.append(failure)
            raise

    with _interrupt_held() as stops, ThreadPoolExecutor(threads) as pool:
        return list(pool.map(run, calls))


@contextmanager
def _interrupt_held() -> Iterator[list[object]]:
    """Add a first Ctrl-C to the list, and raise it only after the block.

    Raised inside the pool's own code, it can leave a lock held, on which its threads wait for ever.
    """
    stops: list[object] = []
    usual = signal.default_int_handler
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not usual:
        yield stops
        return

    def hold(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        stops.append(signal.SIGINT)

    try:
        signal.signal(signal.SIGINT, hold)
        yield stops
    finally:
        signal.signal(signal.SIGINT, usual)
        if signal.SIGINT in stops:
            raise KeyboardInterrupt
