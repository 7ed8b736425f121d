"""How much memory there is to work in."""

import math
import os
from contextlib import suppress
from pathlib import Path

from orograph.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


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


def require_memory(needed: float, work: str, remedy: str) -> None:
    """Stop with a message where the system would later kill the process without one."""
    if needed > (memory := memory_bytes()):
        raise InputError(
            f"{work} needs about {_gigabytes(needed)} of memory, but there are "
            f"{_gigabytes(memory)}. {remedy} With more memory or swap than that, set "
            "OROGRAPH_MEMORY_GB."
        )


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e9:.2g} GB"
