"""The water in the stored depressions after a runoff, without routing it again.

Take the depth of runoff for the time. A node is full at its `fill_runoff`, and then has the inflow
of its `overflow_area`. Going back from there, that inflow drops at each moment when a node above it
became full. So the room that is left at any earlier time is a sum over those nodes.
"""

import numpy as np
import pyarrow as pa

from orograph.extract.drainage.hierarchy.rain import drawdowns
from orograph.extract.kernels import Flags, Floats
from orograph.queries.nested.floods import Flooded


def standing(found: Flooded, volume: Floats, is_full: Flags) -> tuple[Flooded, Floats]:
    """The cells that are under water when each node holds so much, and how far it is from full."""
    held = np.where(is_full, np.inf, volume)
    lowered = drawdowns(found.offsets, found.depth, found.area, held)
    return found.lowered(lowered), lowered


def water_after(nodes: pa.Table, runoff: float) -> tuple[Floats, Flags]:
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
