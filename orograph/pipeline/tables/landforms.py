"""A surface network as the tables of its graph."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from orograph.extract.elements import Elements, Ids, columns_of
from orograph.extract.kernels import Floats, Offsets, together
from orograph.extract.network import SurfaceNetwork
from orograph.extract.network.elements import Regions, SlopeLines, batches_of
from orograph.extract.network.network import lookups_of
from orograph.extract.seams.gathering import Parts, parts_of
from orograph.graphdb.lookups.face_tiles import face_tiles
from orograph.graphdb.schema import KINDS
from orograph.graphdb.tables import LazyTable, Tables, arrow_schema, next_id
from orograph.surface.tiles import Tiling

_ID_COLUMNS = {"id", "source", "target", "summit", "nearest_higher"} | {
    side + face for side in ("", "left_", "right_") for face in ("hill", "dale")
}
_SHAPE_COLUMNS = ["area", "length", "reversal", "wkb"]

# Of a network from many tiles, the shapes are built and read by batches.
_BATCH_POINTS = 1 << 19
_BATCHES_AT_ONCE = 64


def landform_tables(
    network: SurfaceNetwork, *, cells: bool, first_id: int, tiling: Tiling | None = None
) -> Tables:
    """The network's nodes and relationships, with ids shifted to start at `first_id`.

    If it came from a `tiling` of many tiles, tasks build its shapes, and keep them there.
    """
    shift = first_id - 1
    table = partial(_table, shift)

    def links(*pairs: tuple[Ids, Ids]) -> pa.Table:
        source, target = np.concatenate(pairs, axis=1)
        return pa.table(
            {"source": source[target >= 0] + shift, "target": target[target >= 0] + shift}
        )

    peaks, pits, hills, dales = network.peaks, network.pits, network.hills, network.dales

    if tiling is not None and len(tiling) == 1:
        tiling = None
    bounds = {}

    def shaped(kind: str, elements: Regions | SlopeLines, **more: pa.Array) -> Tables:
        if tiling is None:
            whole = table(kind, elements, **more)
            bounds[kind] = _bounds(elements)
            return {kind: whole}
        rows, parts, bounds[kind] = _gather(tiling, kind, elements)
        return {kind: LazyTable(table(kind, elements, _SHAPE_COLUMNS, **more).take(rows), parts)}

    def peaks_and_ridges() -> Tables:
        crests, beyond = lookups_of(network)
        number, first, last = (pa.array(each, mask=each < 0) for each in crests)
        ridges = shaped("RIDGE", network.ridges, crest_first=first, crest_last=last)
        beyond_col = pa.array(beyond + shift, mask=beyond < 0)
        return {"Peak": table("Peak", peaks, crest_number=number, beyond_col=beyond_col), **ridges}

    steps: list[Callable[[], Tables]] = [
        peaks_and_ridges,
        partial(shaped, "Hill", hills),
        partial(shaped, "Dale", dales),
        partial(shaped, "THALWEG", network.thalwegs),
    ]
    tables: Tables = {}
    for part in together(*steps) if tiling is None else tiling.side_by_side(*steps):
        tables |= part
    tables |= {
        "Pit": table("Pit", pits),
        "Saddle": table("Saddle", network.saddles),
        "Confluence": table("Confluence", network.confluences),
        "Junction": table("Junction", network.junctions),
        "Bifurcation": table("Bifurcation", network.bifurcations),
        "SUMMIT_OF": links((peaks.id, peaks.hill)),
        "BOTTOM_OF": links((pits.id, pits.dale)),
        "KEY_COL": links((peaks.id, peaks.key_col), (pits.id, pits.key_col)),
        "PARENT": links((peaks.id, peaks.parent), (pits.id, pits.parent)),
    }
    if cells:
        parts = network.cells
        tables |= shaped("Cell", parts)
        tables["PART_OF"] = links((parts.id, parts.hill), (parts.id, parts.dale))
    faces = (hills.id + shift, bounds["Hill"]), (dales.id + shift, bounds["Dale"])
    tables["FaceTile"] = face_tiles(*faces, next_id(tables))
    return tables


def _table(
    shift: int, kind: str, elements: Elements, without: Sequence[str] = (), **more: pa.Array
) -> pa.Table:
    """The columns of the elements that the schema stores, with their ids shifted."""
    columns = columns_of(
        elements, [name for name in arrow_schema(KINDS[kind]).names if name not in without]
    )
    shifted = {name: pc.add(columns[name], shift) for name in columns.keys() & _ID_COLUMNS}
    return pa.table(columns | shifted | more)


def _gather(
    tiling: Tiling, kind: str, elements: Regions | SlopeLines
) -> tuple[Offsets, Parts, Floats]:
    """Have tasks build and keep the shapes. Returns the rows' order, their readers, and bounds."""
    batches = batches_of(elements, _BATCH_POINTS)
    order, names, bounds = [np.empty(0, np.int64)], list[str](), [np.empty((0, 4))]
    while wave := list(islice(batches, _BATCHES_AT_ONCE)):
        tasks = []
        for rows, batch in wave:
            order.append(rows)
            names.append(f"{kind} shapes {len(names)}")
            tasks.append(partial(_keep_shapes, tiling, names[-1], batch))
        bounds += tiling.run(f"Drawing the {kind.lower()}s", tasks)
    return np.concatenate(order), parts_of(tiling, names), np.concatenate(bounds)


def _keep_shapes(tiling: Tiling, name: str, batch: Regions | SlopeLines) -> Floats:
    batch = copy(batch)  # the task's own would hold on to the coordinates
    tiling.keep(tiling.tile(0), name, pa.table(columns_of(batch, _SHAPE_COLUMNS)))
    return _bounds(batch)


def _bounds(elements: Regions | SlopeLines) -> Floats:
    return elements.bounds if isinstance(elements, Regions) else np.empty((0, 4))
