"""The manifest of a terrain's folder: its name, its properties and the checksums of its tables."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from orograph.errors import StoreError
from orograph.graphdb.backend import check_format
from orograph.graphdb.embedded.disk import write_json
from orograph.graphdb.embedded.layout import MANIFEST
from orograph.graphdb.schema import FORMAT_VERSION

REMEDY = "Restore it from a copy, or ingest the terrain again with --replace."


class Manifest(NamedTuple):
    """With the tables, this is the truth about a terrain."""

    name: str
    version: str  # random, to tell one ingest from another
    properties: dict[str, Any]
    ids: dict[str, list[int]]  # the first id of each label, and one past its last
    tables: dict[str, dict[str, int]]  # the fingerprint of each table that has rows

    def write(self, folder: Path) -> None:
        write_json(folder / MANIFEST, {"format_version": FORMAT_VERSION, **self._asdict()})


def read_manifest(folder: Path) -> Manifest | None:
    """A folder's manifest, or None if it is missing or damaged. A newer format is refused."""
    try:
        content = json.loads((folder / MANIFEST).read_bytes())
        check_format(content.pop("format_version"), f"The terrain in {folder}")
        return Manifest(**content)
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return None


def damaged(path: Path) -> StoreError:
    """The message for a file that cannot be rebuilt."""
    return StoreError(f"{path} is {'damaged' if path.exists() else 'missing'}. {REMEDY}")
