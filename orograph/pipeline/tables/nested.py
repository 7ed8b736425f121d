"""The trees of depressions and of mounts as the tables of the graph."""

import numpy as np
import pyarrow as pa

from orograph.extract.drainage.depressions import DepressionTree
from orograph.extract.drainage.hierarchy.nodes import ids_of
from orograph.extract.mounts import find_mounts, mounts_of
from orograph.graphdb.tables import Tables, next_id
from orograph.pipeline.tables.drainage import links_of, table_of
from orograph.pipeline.tables.links import located
from orograph.surface.tiles import Tiling


def nested_tables(
    tables: Tables, tiling: Tiling, tree: DepressionTree, min_persistence: float
) -> Tables:
    """Find the mounts, and give both trees the ids after those of all other `tables`."""
    first_depression = next_id(tables)
    depressions, overflows = tree.table(first_depression), tree.overflows
    first_mount = first_depression + len(depressions)
    peaks, cells = located(tables, "Peak", tiling)
    nodes = find_mounts(tiling, min_persistence, cells)
    mounts = mounts_of(tree.ground, nodes, first_mount)

    fills_next = ids_of(first_depression, overflows.fills_next)
    lookups = {
        "overflow_area": overflows.overflow_area,
        "fills_next": pa.array(fills_next, mask=fills_next < 0),
    }
    inner = tables["Basin"]["id"].to_numpy(), peaks, depressions.id, mounts.id
    holders = ids_of(first_depression, tree.nodes.holders), ids_of(first_mount, nodes.holders)
    outer = *holders, depressions.within, mounts.within
    saddle = dict(zip("xyz", (*tree.saddle, depressions.level), strict=True))
    return {
        "Depression": table_of("Depression", depressions, **lookups),
        "Mount": table_of("Mount", mounts),
        "WITHIN": links_of(np.concatenate(inner), np.concatenate(outer)),
        "OVERFLOWS_TO": links_of(depressions.id, depressions.overflows_to, **saddle),
    }
