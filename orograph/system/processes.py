"""Starts another Python that imports the very packages that this one did."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any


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


def resident_bytes(process: "subprocess.Popen[bytes]") -> int:
    """The memory that a process holds, which is none once it has ended."""
    import psutil

    try:
        return int(psutil.Process(process.pid).memory_info().rss)
    except psutil.Error:
        return 0
