"""Runs a recipe's linker, and makes its columns and links into the tables that a store keeps."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib import import_module

import numpy as np
import pyarrow as pa

from orograph.attachments.columns import own_columns
from orograph.attachments.jobs import Copy, Linked, LinkJob
from orograph.errors import collected_warnings, warn
from orograph.graphdb.attachments import Attached, Attachment, new_version
from orograph.graphdb.contents import BATCH_ROWS
from orograph.graphdb.schema import Node
from orograph.graphdb.schema.attached import PROPERTIES
from orograph.graphdb.tables import conform
from orograph.graphdb.terrain import StoredTerrain
from orograph.system.progress import stage

_LINKERS = ("points", "landforms", "stream", "lines", "polygons", "raster", "change")


def assemble(
    terrain: StoredTerrain, label: str, first_id: int, copy: Copy, earlier: Sequence[Attached]
) -> Attached:
    """Link the copy of an input to a terrain, and to those attachments that come `earlier`.

    Of its warnings, only those are given that the last linking of that copy did not give.
    """
    name = _LINKERS[_LINKERS.index(copy.recipe["linker"])]  # a recipe may come from anywhere
    job = LinkJob(terrain, label, first_id, copy, {each.record.label: each for each in earlier})
    with stage(f"Linking {label}"), collected_warnings() as notes:
        linked: Linked = import_module(f"orograph.attachments.linkers.{name}").link(job)
    with collected_warnings() as on_columns:
        properties, columns = own_columns(linked.rows, linked.columns)
    known = copy.recipe.get("notes")
    for note in notes + on_columns if known is None else [n for n in notes if n not in known]:
        warn(note)
    properties += [PROPERTIES[name] for name in linked.columns]
    node = Node(label, f"Attached from {copy.recipe['source']}", (*properties,), linked.geometry)
    count = len(linked.columns["doubt"])
    columns = {"id": first_id + np.arange(count), **columns, **linked.columns}
    tables, relationships = {label: conform(node, pa.table(columns))}, []
    for relationship, targets, links in linked.links:
        relationships.append(replace(relationship, sources=(label,), targets=targets))
        links = links | {"source": first_id + np.asarray(links["source"], np.int64)}
        tables[relationship.name] = conform(relationships[-1], pa.table(links))

    def batches(kind: str) -> Iterator[pa.RecordBatch]:
        return filter(len, tables[kind].to_batches(BATCH_ROWS))

    counts = {kind: len(table) for kind, table in tables.items()}
    size = sum(table.nbytes for table in tables.values())
    record = Attachment(
        new_version(),
        node,
        (*relationships,),
        first_id,
        counts,
        size,
        copy.chunk_count,
        copy.recipe | {"notes": notes},
    )
    return Attached(record, batches, copy.fetch)
