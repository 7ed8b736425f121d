"""Runs the passes of `extract/` over many tiles: on threads or Dask, with scratch on disk.

Read `workspace`, then `runner` and `scratch`, which writes with `compact`.
"""

from orograph.tiling.workspace import Workspace

__all__ = ["Workspace"]
