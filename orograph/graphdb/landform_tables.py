"""A surface network as the tables of its graph."""

from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from orograph.extract.kernels import together
from orograph.extract.network import SurfaceNetwork
from orograph.extract.network.elements import Ids
from orograph.graphdb.face_tiles import face_tiles
from orograph.graphdb.schema import KINDS
from orograph.graphdb.tables import Tables, next_id

_ID_COLUMNS = {"id", "source", "target", "summit", "nearest_higher"} | {
    side + face for side in ("", "left_", "right_") for face in ("hill", "dale")
}


def landform_tables(network: SurfaceNetwork, *, cells: bool, first_id: int) -> Tables:
    """The network's nodes and relationships, with ids shifted to start at `first_id`."""
    shift = first_id - 1
    table = partial(_table, shift)

    def links(*pairs: tuple[Ids, Ids]) -> pa.Table:
        source, target = np.concatenate(pairs, axis=1)
        return pa.table(
            {"source": source[target >= 0] + shift, "target": target[target >= 0] + shift}
        )

    peaks, pits, hills, dales = network.peaks, network.pits, network.hills, network.dales

    def peaks_and_ridges() -> Tables:
        isolation, nearest = network._isolation()
        number, first, last = network._crests()
        return {
            "Peak": table(
                "Peak", peaks, isolation=isolation, nearest_higher=nearest, crest_number=number
            ),
            "RIDGE": table(
                "RIDGE",
                network.ridges,
                crest_first=pa.array(first, mask=first < 0),
                crest_last=pa.array(last, mask=last < 0),
            ),
        }

    tables: Tables = {}
    for part in together(
        peaks_and_ridges,
        lambda: {"Hill": table("Hill", hills)},
        lambda: {"Dale": table("Dale", dales)},
        lambda: {"THALWEG": table("THALWEG", network.thalwegs)},
    ):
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
        tables["Cell"] = table("Cell", parts)
        tables["PART_OF"] = links((parts.id, parts.hill), (parts.id, parts.dale))
    faces = (hills.id + shift, hills.bounds), (dales.id + shift, dales.bounds)
    tables["FaceTile"] = face_tiles(*faces, next_id(tables))
    return tables


def _table(shift: int, kind: str, elements: Any, **given: Any) -> pa.Table:
    """Each column that is not given is the attribute of that name, if the elements have it."""
    keys = ["id"] if hasattr(elements, "id") else ["source", "target"]
    columns = {}
    for name in keys + [item.name for item in KINDS[kind].properties]:
        values = given[name] if name in given else getattr(elements, name, None)
        if name in _ID_COLUMNS:
            values = pa.array(np.asarray(values) + shift, mask=np.asarray(values) < 0)
        if name == "edge_role" and values is not None:
            values = pa.array(values, pa.string())
        if values is not None:
            columns[name] = values
    return pa.table(columns)
