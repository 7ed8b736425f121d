"""The manifest of a terrain's folder: its name, schema and properties, and its files' checksums."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from orograph.errors import StoreError, argument
from orograph.graphdb.backend import check_format, newer
from orograph.graphdb.embedded.disk import write_json
from orograph.graphdb.embedded.layout import MANIFEST
from orograph.graphdb.schema import FORMAT_VERSION, stored_schema
from orograph.graphdb.schema.elements import UnknownTerm
from orograph.graphdb.surfaces.layout import ChunkRun

CHUNK_INDEX = "chunks.parquet"


class Manifest(NamedTuple):
    """With the files that it lists, this is the truth about a terrain."""

    name: str
    version: str  # random, to tell one ingest from another
    properties: dict[str, Any]
    ids: dict[str, list[int]]  # the first id of each label, and one past its last
    tables: dict[str, dict[str, int]]  # the fingerprint of each table that has rows
    surface: dict[str, dict[str, int]] | None = None  # that of each other file; None in format 1
    schema: str | None = None  # as JSON; None in formats 1 and 2

    def write(self, folder: Path) -> None:
        write_json(folder / MANIFEST, {"format_version": FORMAT_VERSION, **self._asdict()})


def read_manifest(folder: Path) -> Manifest | None:
    """A folder's manifest, or None if it is missing or damaged. A newer format is refused."""
    holder = f"The terrain in {folder}"
    try:
        content = json.loads((folder / MANIFEST).read_bytes())
        check_format(version := content.pop("format_version"), holder)
        # A key that is missing means damage, even if an unknown one stands in its place.
        known = Manifest._fields[: {1: -2, 2: -1}.get(version)]
        manifest = Manifest(**{key: content.pop(key) for key in known})
        stored_schema(manifest.schema)
        if content:
            raise UnknownTerm(min(content))
        return manifest
    except UnknownTerm as term:
        raise newer(holder, repr(term.args[0])) from None
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return None


def file_of(name: str, layer: ChunkRun) -> str:
    """The name of the file of a layer of the surface."""
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):  # it may come from another store
        raise StoreError(f"The terrain's surface is damaged: {name!r} cannot name a layer.")
    return f"{name}.tif" if layer.shape else f"{name}.chunks"


def damaged(path: Path) -> StoreError:
    """The message for a file that cannot be rebuilt."""
    return StoreError(
        f"{path} is {'damaged' if path.exists() else 'missing'}. Restore it from a copy, or "
        f"ingest the terrain again with {argument('replace', True)}."
    )
