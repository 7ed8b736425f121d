"""A rooted minimum spanning tree of a graph that is spread over tiles.

Each edge belongs to one tile. A terminal may have edges in other tiles too, and has a global name.
Node 0 of every tile is the root, and is a terminal named 0.

A tile is certain of the edges that join its other nodes to the terminals, as nothing lighter can
leave those nodes. It sends on only the rest of its own spanning forest, each end named by the
terminal that it hangs from. Edges are ordered by weight and then by ties, which leave no two equal.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.arrays import trees
from orograph.extract.kernels import Flags, Floats, Indices, Offsets


class TileSpan(NamedTuple):
    """A tile's spanning forest, as indices of its edges."""

    certain: Offsets
    doubtful: Offsets
    terminals: Indices  # for each doubtful edge, the two that its ends hang from


class Doubts(NamedTuple):
    """What a tile sends of its doubtful edges."""

    names: Offsets  # of `terminals`
    weight: Floats
    ties: Offsets  # a row for each, in columns that sort as the tile's own ties do


def span_tile(ends: Indices, weight: Floats, tie: Offsets, is_terminal: Flags) -> TileSpan:
    """Span a tile's edges. Each of its nodes that has an edge must be joined to a terminal."""
    count = len(is_terminal)
    forest = np.flatnonzero(trees.spanning_forest(ends, weight, tie, count))
    if not is_terminal[1:].any():
        return TileSpan(forest, forest[:0], ends[:0])
    merged = np.where(is_terminal[ends[forest]], 0, ends[forest])
    is_certain = trees.spanning_forest(merged, weight[forest], tie[forest], count)
    certain, doubtful = forest[is_certain], forest[~is_certain]
    terminal = trees.roots(_toward(is_terminal, ends, certain)[1])
    return TileSpan(certain, doubtful, terminal[ends[doubtful]])


def span_seams(doubts: Sequence[Doubts]) -> list[NDArray[np.int8]]:
    """For each doubtful edge of each tile: which of its two terminals leaves by it, or else -1."""
    names, weight, ties = map(np.concatenate, zip(*doubts, strict=True))
    leaves = np.full(len(weight), -1, np.int8)
    if len(weight):
        nodes, node = np.unique(np.append(names, 0), return_inverse=True)
        ends = trees.as_indices(node[:-1].reshape(-1, 2))
        rank = np.argsort(np.lexsort(ties.T[::-1]))
        chosen = np.flatnonzero(trees.spanning_forest(ends, weight, rank, len(nodes)))
        edge = _toward(nodes == 0, ends, chosen)[0]
        node = np.flatnonzero(edge >= 0)
        leaves[edge[node]] = ends[edge[node], 1] == node
    return np.split(leaves, np.cumsum([len(each.weight) for each in doubts])[:-1])


def root_tile(
    ends: Indices, is_terminal: Flags, span: TileSpan, leaves: NDArray[np.int8]
) -> tuple[Offsets, Indices]:
    """Each node's edge toward the root and the node beyond, or -1 and itself if it is not here."""
    chosen = np.flatnonzero(leaves >= 0)
    is_root = is_terminal.copy()
    is_root[span.terminals[chosen, leaves[chosen]]] = False
    return _toward(is_root, ends, np.concatenate([span.certain, span.doubtful[chosen]]))


def _toward(is_root: Flags, ends: Indices, forest: Offsets) -> tuple[Offsets, Indices]:
    """Hang the edges of `forest` from the roots: each node's edge up, and the node above."""
    own = ends.take(forest, axis=0)
    has_edge = np.zeros(len(is_root), np.bool_)
    has_edge[own] = True
    nodes = np.flatnonzero(has_edge & ~is_root)
    way = trees.edges_to_root(own * ~is_root[own], len(is_root))[nodes]
    edge, parent = np.full(len(is_root), -1), np.arange(len(is_root), dtype=np.int32)
    edge[nodes], parent[nodes] = forest[way], own[way, 0] + own[way, 1] - nodes
    return edge, parent
