"""The tree of depressions, with where each overflows and the runoff at which it does."""

from typing import NamedTuple

import numpy as np

from orograph.extract.arrays import trees
from orograph.extract.drainage.hierarchy.merging import MergeTree, merge_tree
from orograph.extract.drainage.hierarchy.nodes import Measured, Nested, ids_of, measure
from orograph.extract.drainage.hierarchy.pruning import overflow_targets, prune
from orograph.extract.drainage.hierarchy.rain import fill
from orograph.extract.drainage.hierarchy.sums import volumes
from orograph.extract.drainage.routing import Routing
from orograph.extract.elements import Ids
from orograph.extract.kernels import Floats, Indices, Offsets
from orograph.surface import Ground
from orograph.surface.tiles import Here


class Depressions(Nested):
    """Hollows, each at its lowest point and full to the `level` where it spills or joins another.

    Heights and lengths are in m, areas in m² and volumes in m³. `within` is the id of the next
    larger one, or -1, and those within it have the ids from its own to `last_within`.
    `overflows_to` is the id of a depression, or else of the outlet. `fill_runoff` is the even depth
    of runoff that fills it.

    Example:
        >>> from orograph import Grid, drainage_network
        >>> twins = Grid([[9, 9, 9, 9, 9], [9, 1, 4, 2, 6], [9, 9, 9, 9, 9]])
        >>> depressions = drainage_network(twins).depressions
        >>> depressions.level.tolist(), depressions.volume.tolist()
        ([6.0, 4.0, 4.0], [11.0, 3.0, 2.0])
    """

    depth: Floats
    catchment_area: Floats
    drainage_area: Floats
    fill_runoff: Floats
    basin: Ids
    outlet: Ids
    overflows_to: Ids


class _Spills(NamedTuple):
    """For each row of the nodes. Those that it names are rows, or -1."""

    saddle: Offsets  # a global cell, as is the next
    outlet: Offsets
    target: Indices
    fills_next: Indices
    overflow_area: Floats


class DepressionTree(NamedTuple):
    """Depressions that wait for their ids. The `holders` of the nodes are those of the basins."""

    ground: Ground
    nodes: Measured
    basin: Ids
    outlet: Ids
    saddle: tuple[Floats, Floats]
    overflows: _Spills

    def table(self, first_id: int) -> Depressions:
        columns, target = self.nodes.columns(first_id), self.overflows.target
        return Depressions(
            self.ground,
            **columns,
            depth=columns["level"] - columns["z"],
            basin=self.basin,
            outlet=self.outlet,
            overflows_to=np.where(target < 0, self.outlet, ids_of(first_id, target)),
        )


def find_depressions(
    routing: Routing, min_depth: float, basins: Ids, cells: Offsets
) -> DepressionTree:
    """Those deeper than `min_depth`, given the ids and the global cells of the basins that are."""
    land = routing.land
    [(nodes, overflows)] = land.tiling.run(
        "Nesting hollows", [Here(_nest, routing, min_depth, cells)]
    )
    nodes, by_cell = nodes.placed(land), np.argsort(cells, kind="stable")
    return DepressionTree(
        ground=land.tiling.frame.ground,
        nodes=nodes,
        basin=basins[by_cell[cells[by_cell].searchsorted(nodes.bottom)]],
        outlet=routing.outlets.rows_of(overflows.outlet).astype(np.int64) + 1,
        saddle=land.centres(overflows.saddle),
        overflows=overflows,
    )


def _nest(routing: Routing, min_depth: float, cells: Offsets) -> tuple[Measured, _Spills]:
    land, tree = routing.land, merge_tree(routing.tiling, routing.channel)
    kept = prune(tree, min_depth)
    nodes = measure(land, tree, kept, cells)
    for name, area in (("catchment_area", tree.leaves.area), ("drainage_area", _with_inflow(tree))):
        holder, total = kept.holder[: len(area)], np.zeros(len(kept.node) + 1, np.int64)
        np.add.at(total, holder, area)
        nodes.measures[name] = land.units.square_metres(trees.accumulate(kept.parent, total[:-1]))
    spiller, target = tree.spiller[kept.end], overflow_targets(tree, kept)
    saddle, outlet = tree.leaves.saddle[spiller], tree.leaves.outlet[spiller]

    # On the whole tree, as the shallow hollows above a node hold back some of its water.
    joins, rate = tree.joins, land.units.square_metres(tree.leaves.area)
    del tree, area
    filling = fill(joins, volumes(land, joins), rate)
    nodes.measures["fill_runoff"] = filling.full_at[kept.node]
    fills_next = np.append(kept.holder, np.int32(-1))[filling.fills_next[kept.node]]
    return nodes, _Spills(saddle, outlet, target, fills_next, filling.inflow[kept.node])


def _with_inflow(tree: MergeTree) -> Offsets:
    """The area of each leaf, with that of all the land whose overflow enters the water there."""
    leaves = tree.leaves
    above = trees.accumulate(trees.as_forest(leaves.below), leaves.area)
    area, enters = leaves.area.copy(), ~leaves.is_drowned & (leaves.below >= 0)
    np.add.at(area, leaves.below[enters], above[enters])
    return area
