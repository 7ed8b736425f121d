"""The water in the stored depressions after a runoff, without routing it again.

Take the depth of runoff for the time. A node is full at its `fill_runoff`, and then has the inflow
of its `overflow_area`. Going back from there, that inflow drops at each moment when a node above it
became full. So the room that is left at any earlier time is a sum over those nodes.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from orograph.errors import argument, warn
from orograph.extract.drainage.hierarchy.rain import drawdowns
from orograph.extract.kernels import Flags, Floats
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import question
from orograph.queries.nested.floods import floods, in_order
from orograph.queries.rivers.grid import StoredGrid


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    """The limit counts ponds, so the statement runs without it."""
    if least := terrain.properties["min_persistence"]:
        warn(
            f"{terrain.name!r} leaves out the hollows of {least:g} m or less, and so their ponds. "
            "`is_full` is exact, but a pond that is still filling is an estimate. For exact ponds, "
            f"ingest it with {argument('min_persistence', 0)}."
        )
    nodes = terrain.cypher(question("ponding").text)
    volume, is_full = _water(nodes, parameters["runoff"])
    ponds = np.argsort(-volume, kind="stable")[: np.count_nonzero(volume)][: parameters["limit"]]
    nodes, volume, is_full = nodes.take(ponds), volume[ponds], is_full[ponds]

    grid, shapes = StoredGrid(terrain), []
    level, area = (nodes[name].to_numpy().copy() for name in ("level", "area"))
    needed = np.flatnonzero(~is_full | parameters["outlines"])
    for found in floods(grid, nodes.take(needed)):
        rows = needed[found.nodes]
        held = np.where(is_full[rows], np.inf, volume[rows])
        lowered = drawdowns(found.offsets, found.depth, found.area, held)
        found = found.lowered(lowered)
        level[rows] -= lowered
        area[rows] = np.where(is_full[rows], area[rows], found.sums(found.area))
        if parameters["outlines"]:
            shapes.append((rows, found.outlines(grid)))
    columns = {name: nodes[name] for name in ("node", "x", "y", "z")}
    columns |= {"level": level, "area": area, "volume": volume, "is_full": is_full}
    return pa.table(columns | ({"wkb": in_order(shapes)} if parameters["outlines"] else {}))


def _water(nodes: pa.Table, runoff: float) -> tuple[Floats, Flags]:
    """The m³ of each node that is a pond, with 0 for the rest, and whether each is full."""
    ids, count = nodes["node"].to_numpy(), len(nodes)
    parent, target = (ids.searchsorted(nodes[name]) for name in ("parent", "fills_next"))
    capacity, catchment, full_at, inflow = (
        nodes[name].to_numpy()
        for name in ("volume", "catchment_area", "fill_runoff", "overflow_area")
    )
    is_inner, is_full = parent != np.arange(count), full_at <= runoff
    is_joined = np.ones(count, np.bool_)
    is_joined[parent[is_inner & ~is_full]] = False
    is_pond = is_joined & ~(is_inner & is_joined[parent])

    to_come = inflow * np.maximum(full_at - runoff, 0)
    room = to_come - np.bincount(target, to_come * (target != np.arange(count)), count)
    # The hollows that were left out hold back water too, but cannot keep a node below these.
    least = np.maximum(catchment * runoff, np.bincount(parent, capacity * is_inner, count))
    held = np.minimum(np.maximum(capacity - room, least), capacity)
    return np.where(is_full, capacity, held) * (is_pond & (runoff > 0)), is_full
