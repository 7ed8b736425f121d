"""The marks of kernels, the array types that they take, and how they are spread over threads."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from orograph.extract.compiler.compilation import inner as inner
from orograph.extract.compiler.compilation import kernel as kernel
from orograph.system.cores import thread_count
from orograph.system.cores import together as together

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Offsets = NDArray[np.int64]
Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]

# In a kernel, `int` keeps a value's type, and unsigned values that meet signed ones become floats.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)  # as an index, it needs no test for a negative one

# On rough land paths are short, and the processor cannot guess where each ends. So kernels take
# this many at a time, and queue each again after a step. They then stay in cache, and have no
# branch to guess.
BATCH = 1024

Result = TypeVar("Result")


def in_bands(function: Callable[..., Result], start: int, stop: int, *shared: Any) -> list[Result]:
    """Call `function(first, last, *shared)` on one part of a range for each thread.

    The outcome must not depend on where the range is cut.
    """
    cuts = np.linspace(start, stop, thread_count() + 1).astype(np.int64).tolist()
    return together(*(partial(function, first, last, *shared) for first, last in pairwise(cuts)))
