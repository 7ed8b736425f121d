"""The manifest of a terrain's folder: its name, schema and properties, and its files' checksums."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from orograph.errors import StoreError, argument
from orograph.graphdb.attachments import Attachment, records_from_json, with_attached
from orograph.graphdb.backend import check_format, newer
from orograph.graphdb.embedded.disk import write_json
from orograph.graphdb.embedded.layout import MANIFEST
from orograph.graphdb.schema import FORMAT_VERSION, stored_schema
from orograph.graphdb.schema.elements import UnknownTerm
from orograph.graphdb.surfaces.layout import ChunkRun, SurfaceLayout

CHUNK_INDEX = "chunks.parquet"
ATTACHED = "attached-"  # with its version, the name of an attachment's folder

Marks = dict[str, dict[str, int]]  # the fingerprints of files


class Manifest(NamedTuple):
    """With the files that it lists, this is the truth about a terrain."""

    name: str
    version: str  # random, to tell one ingest from another
    properties: dict[str, Any]
    ids: dict[str, list[int]]  # the first id of each label, and one past its last
    tables: dict[str, dict[str, int]]  # the fingerprint of each table that has rows
    surface: dict[str, dict[str, int]] | None = None  # that of each other file; None in format 1
    schema: str | None = None  # as JSON; None in formats 1 and 2
    attachments: str | None = None  # their records, as JSON
    attached: dict[str, Marks] | None = None  # by version, the files of each one's folder

    @property
    def records(self) -> list[Attachment]:
        return records_from_json(self.attachments)

    @property
    def edition(self) -> str:
        """What tells one state of a terrain from another. A folder holds one for good."""
        return "+".join([self.version, *(self.attached or ())])

    def write(self, folder: Path) -> None:
        write_json(folder / MANIFEST, {"format_version": FORMAT_VERSION, **self._asdict()})


def read_manifest(folder: Path) -> Manifest | None:
    """A folder's manifest, or None if it is missing or damaged. A newer format is refused."""
    holder = f"The terrain in {folder}"
    try:
        content = json.loads((folder / MANIFEST).read_bytes())
        check_format(version := content.pop("format_version"), holder)
        # A key that is missing means damage, even if an unknown one stands in its place.
        known = Manifest._fields[: {1: 5, 2: 6}.get(version, 9 if "attached" in content else 7)]
        manifest = Manifest(**{key: content.pop(key) for key in known})
        with_attached(stored_schema(manifest.schema), records := manifest.records)
        if [record.version for record in records] != list(manifest.attached or ()):
            return None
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


def input_layout(record: Attachment) -> SurfaceLayout:
    """The copy of an attachment's input lies in its folder as a surface of one layer would."""
    return SurfaceLayout({"input": ChunkRun(0, record.chunk_count)}, {})


def damaged(path: Path, label: str | None = None) -> StoreError:
    """The message for a file that cannot be rebuilt, of a terrain or of an attached `label`."""
    remedy = f"attach {label}" if label else "ingest the terrain"
    return StoreError(
        f"{path} is {'damaged' if path.exists() else 'missing'}. Restore it from a copy, or "
        f"{remedy} again with {argument('replace', True)}."
    )
