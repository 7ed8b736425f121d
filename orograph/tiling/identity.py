"""Digests of all that a job's results depend on, so that only the same job resumes it."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import pyproj


@cache
def release() -> str:
    """A digest of Orograph's own code."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def identify(*values: Any) -> str:
    """A digest of values, arrays and tables by their content. A path is only its text."""
    from dask.base import tokenize

    return str(tokenize(release(), _plain(values)))


def _plain(value: Any) -> Any:
    """Without the objects whose pickles differ from run to run."""
    if isinstance(value, dict):
        return [(name, _plain(value[name])) for name in sorted(value)]
    if isinstance(value, list | tuple) or getattr(value, "dtype", None) == "O":
        return [_plain(item) for item in value]
    return value.to_wkt() if isinstance(value, pyproj.CRS) else getattr(value, "wkb", value)
