"""The marks of kernels, the array types that they take, and how they are spread over threads."""

import os
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from orograph.extract.compiler.compilation import inner as inner
from orograph.extract.compiler.compilation import kernel as kernel
from orograph.system.threads import on_threads

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Offsets = NDArray[np.int64]
Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]

# In a kernel, `int` keeps a value's type, and unsigned values that meet signed ones become floats.
signed = cast(Callable[[Any], int], np.int64)

Result = TypeVar("Result")


_is_alone = ContextVar("is_alone", default=False)


def on_one_thread(call: Callable[[], Result]) -> Result:
    """Run a call that starts no more threads, because other tiles have the other cores."""
    token = _is_alone.set(True)
    try:
        return call()
    finally:
        _is_alone.reset(token)


def thread_count() -> int:
    """The number of threads to use: `NUMBA_NUM_THREADS`, or else one for each core."""
    if _is_alone.get():
        return 1
    return max(1, int(os.environ.get("NUMBA_NUM_THREADS", numba.config.NUMBA_NUM_THREADS)))


def together(*calls: Callable[[], Any]) -> list[Any]:
    """Run independent calls on threads, and return their results in order."""
    workers = min(thread_count(), len(calls))
    return [call() for call in calls] if workers <= 1 else on_threads(calls, workers)


def in_bands(function: Callable[..., Result], start: int, stop: int, *shared: Any) -> list[Result]:
    """Call `function(first, last, *shared)` on one part of a range for each thread.

    The outcome must not depend on where the range is cut.
    """
    cuts = np.linspace(start, stop, thread_count() + 1).astype(np.int64).tolist()
    return together(*(partial(function, first, last, *shared) for first, last in pairwise(cuts)))
