"""How kernels are compiled and spread over threads, and the array types they take."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Offsets = NDArray[np.int64]
Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]

# In a kernel, `int` keeps a value's type, and unsigned values that meet signed ones become floats.
signed = cast(Callable[[Any], int], np.int64)

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")


def kernel(function: Function) -> Function:
    """Compile on first use, cache the result, and release the GIL while it runs."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(Function, numba.njit(**options)(function))


def inner(function: Function) -> Function:
    """Compile a step that only kernels call, and that allocates and returns no array.

    Without reference counting, passing it arrays in a hot loop costs nothing.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    compiled = numba.njit(error_model="numpy", forceinline=True, **options)(function)
    # Left alone, Numba compiles the step again for each constant and each width of integer.
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda types, named: resolve(tuple(map(_widened, types)), named)
    return cast(Function, compiled)


def _widened(argument: Any) -> Any:
    plain = numba.types.unliteral(argument)
    is_narrow = isinstance(plain, numba.types.Integer) and plain.bitwidth < 64
    return numba.int64 if is_narrow else plain


def thread_count() -> int:
    """The number of threads to use: `NUMBA_NUM_THREADS`, or else one for each core."""
    return max(1, int(os.environ.get("NUMBA_NUM_THREADS", numba.config.NUMBA_NUM_THREADS)))


def together(*calls: Callable[[], Any]) -> list[Any]:
    """Run independent calls on threads, and return their results in order."""
    workers = min(thread_count(), len(calls))
    if workers <= 1:
        return [call() for call in calls]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(lambda call: call(), calls))


def in_bands(function: Callable[..., Result], start: int, stop: int, *shared: Any) -> list[Result]:
    """Call `function(first, last, *shared)` on one part of a range for each thread.

    The outcome must not depend on where the range is cut.
    """
    cuts = np.linspace(start, stop, thread_count() + 1).astype(np.int64).tolist()
    return together(*(partial(function, first, last, *shared) for first, last in pairwise(cuts)))
