"""The trees of depressions and of mounts as the tables of the graph."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa

from orograph.errors import InputError, warn
from orograph.extract.drainage.depressions import DepressionTree, find_depressions
from orograph.extract.drainage.hierarchy.nodes import Measured, ids_of
from orograph.extract.drainage.routing import Routing
from orograph.extract.mounts import find_mounts, mounts_of
from orograph.extract.network.elements import Peaks
from orograph.graphdb.tables import Tables, next_id
from orograph.pipeline.tables.drainage import links_of, table_of
from orograph.pipeline.tables.links import cells_holding, located


def find_trees(
    routing: Routing, tables: Tables, peaks: Peaks, min_persistence: float
) -> Callable[[Tables], Tables]:
    """Find both. The function gives their tables, with the ids after those of all other tables."""
    tiling = routing.tiling
    calls = (
        partial(find_depressions, routing, min_persistence, *located(tables, "Basin", tiling)),
        partial(find_mounts, tiling, min_persistence, cells_holding(tiling, peaks.x, peaks.y)),
    )
    try:
        found = tiling.side_by_side(*calls)
    except InputError as lack_of_memory:  # which is no reason to lose the rest of the graph
        warn(f"The terrain gets no Depression or Mount nodes. {lack_of_memory}")
        return lambda _: {}
    return partial(_tables, *found)


def _tables(tree: DepressionTree, nodes: Measured, tables: Tables) -> Tables:
    first_depression = next_id(tables)
    depressions, overflows = tree.table(first_depression), tree.overflows
    first_mount = first_depression + len(depressions)
    mounts = mounts_of(tree.ground, nodes, first_mount)

    fills_next = ids_of(first_depression, overflows.fills_next)
    lookups = {
        "overflow_area": overflows.overflow_area,
        "fills_next": pa.array(fills_next, mask=fills_next < 0),
    }
    inner = (
        *(tables[label]["id"].to_numpy() for label in ("Basin", "Peak")),
        depressions.id,
        mounts.id,
    )
    holders = ids_of(first_depression, tree.nodes.holders), ids_of(first_mount, nodes.holders)
    outer = *holders, depressions.within, mounts.within
    saddle = dict(zip("xyz", (*tree.saddle, depressions.level), strict=True))
    return {
        "Depression": table_of("Depression", depressions, **lookups),
        "Mount": table_of("Mount", mounts),
        "WITHIN": links_of(np.concatenate(inner), np.concatenate(outer)),
        "OVERFLOWS_TO": links_of(depressions.id, depressions.overflows_to, **saddle),
    }
