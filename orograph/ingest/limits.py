"""Refuses a terrain that is too large before any of it is read."""

import math

from orograph.errors import InputError
from orograph.memory import memory_bytes
from orograph.surface.grid import MAX_CELLS

# The peak of a whole ingest, from the file to the checked store.
BYTES_PER_CELL = 120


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
