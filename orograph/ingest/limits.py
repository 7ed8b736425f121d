"""Refuses a terrain that is too large before any of it is read."""

import math
import os
from contextlib import suppress
from pathlib import Path

from orograph.errors import InputError
from orograph.surface.grid import MAX_CELLS

# The peak of a whole ingest, from the file to the checked store.
BYTES_PER_CELL = 120

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_size(
    rows: int, columns: int, name: str, coarsen: str = "coarsen the grid (gdalwarp -tr)"
) -> None:
    """Raise InputError, with the estimate and the ways out, if so many cells cannot be held."""
    cells, memory = rows * columns, memory_bytes()
    if cells <= MAX_CELLS and cells * BYTES_PER_CELL <= memory:
        return
    fitting = int(min(memory / BYTES_PER_CELL, MAX_CELLS))
    if cells > MAX_CELLS:
        cause, more = f"and one terrain holds at most {MAX_CELLS:,} cells", ""
    else:
        cause = f"but there are {memory / 1e9:,.1f} GB"
        more = " With more memory or swap than that, set OROGRAPH_MEMORY_GB."
    raise InputError(
        f"{name} has {rows:,} rows of {columns:,} cells. That needs about "
        f"{cells * BYTES_PER_CELL / 1e9:,.1f} GB of memory, {cause}. About "
        f"{math.isqrt(fitting):,} cells a side will fit: read a window with --bounds, or "
        f"{coarsen}.{more}"
    )


def memory_bytes() -> float:
    """The memory of the machine or its container, or infinity where the system does not say."""
    if stated := os.environ.get("OROGRAPH_MEMORY_GB"):
        with suppress(ValueError):
            if float(stated) > 0:
                return float(stated) * 1e9
        raise InputError(f"OROGRAPH_MEMORY_GB must be a positive number, not {stated!r}.")
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for file in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(file).read_text()))
    return min(limits)
