"""Roots each tree of divides at its summit, whichever tile that is in.

What peeling leaves of a tile is its *core*. Every node of the cores gets an edge to the outside,
heavier than any link, and lightest for the one with the highest summit. A minimum spanning tree
then takes one such edge for each tree of divides, and opens each loop at its lowest place. Loops
go round sinks, and round voids that take water.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.arrays import trees
from orograph.extract.drainage.divides.dual import DualForest, Peeled, facing, peel
from orograph.extract.drainage.land.cells import no_cells
from orograph.extract.drainage.routing import Routing
from orograph.extract.kernels import Bytes, Indices, Offsets
from orograph.extract.seams.forest import SeamForest
from orograph.extract.seams.spanning import Doubts, TileSpan, root_tile, span_seams, span_tile
from orograph.surface.tiles import Tile, Tiling

_TITLE, _CORE = "Joining divides", "core of divides"


class Crossings(NamedTuple):
    """What a tile must be told of the divides beyond its ports."""

    leaves: NDArray[np.int8]  # as `span_seams` gives them
    entering: Offsets  # the dispersal area at each port that leads into the tile


class _Core(NamedTuple):
    """A graph of the outside, the core's nodes and the ports, in that order.

    A port is a node here, half way along its link, so that each tile has an edge to it. The ports
    and the outside are the terminals.
    """

    ports: Offsets  # their global names
    area: Offsets
    ends: Indices
    sides: Bytes  # of the first end of each edge; 0 for an edge to the outside
    span: TileSpan

    @property
    def first_port(self) -> int:
        return len(self.area) - len(self.ports)

    def rooted(self, leaves: NDArray[np.int8]) -> tuple[Offsets, Indices, Offsets]:
        """Each node's edge toward its summit and the node beyond, and the ports that lead in."""
        number = np.arange(len(self.area), dtype=np.int32)
        is_terminal = (number == 0) | (number >= self.first_port)
        edge, parent = root_tile(self.ends, is_terminal, self.span, leaves)
        inward = self.first_port + np.flatnonzero(edge[self.first_port :] >= 0)
        return edge, np.where(parent == 0, number, parent), inward


def cross_seams(routing: Routing) -> list[Crossings]:
    """Decide which way the divides run through every port, and what area they bring."""
    tiling = routing.tiling
    if len(tiling) == 1:
        return [Crossings(np.empty(0, np.int8), no_cells())]
    leaves = span_seams(tiling.map(_TITLE, _span, routing=routing))
    places, targets, exits, areas = zip(*tiling.map(_TITLE, _through, leaves), strict=True)
    tiling.discard(_CORE)
    ports = SeamForest(places, targets)
    amounts = np.zeros(len(ports.places), np.int64)
    amounts[ports.find(np.concatenate(exits))] = np.concatenate(areas)
    return list(map(Crossings, leaves, ports.by_tile(ports.gathered(amounts))))


def rooted_forest(
    routing: Routing, tiling: Tiling, tile: Tile, crossings: Crossings
) -> tuple[DualForest, Offsets]:
    """A tile's finished divides, and the nodes at which other tiles' may enter them."""
    forest, peeled = peel(routing.flow_in(tiling, tile))
    core = _core_of(forest, peeled)[0]
    edge, parent, inward = core.rooted(crossings.leaves)
    core.area[inward] = crossings.entering
    own = np.arange(1, core.first_port)
    sides = core.sides[edge[own]]
    forest.link(peeled.nodes, np.where(core.ends[edge[own], 0] == own, sides, facing(sides)))
    forest.dispersal_area[peeled.nodes] = trees.accumulate(parent, core.area)[own]
    forest.move_roots(peeled.summit[sides == 0])
    return forest, peeled.nodes[parent[inward] - 1]


def _span(tiling: Tiling, tile: Tile, routing: Routing) -> Doubts:
    """Keep a tile's core, and report the edges of it that depend on other tiles."""
    core, doubts = _core_of(*peel(routing.flow_in(tiling, tile)))
    tiling.keep(tile, _CORE, core)
    return doubts


def _through(tiling: Tiling, tile: Tile, leaves: NDArray[np.int8]) -> tuple[Offsets, ...]:
    """The ports that lead in and those where they come out, then the other ports and their area."""
    core: _Core = tiling.fetch(tile, _CORE)
    _, parent, inward = core.rooted(leaves)
    names = np.append(np.full(core.first_port, -1), core.ports)
    outward = np.setdiff1d(np.arange(core.first_port, len(names)), inward)
    area = trees.accumulate(parent, core.area)
    return names[inward], names[trees.roots(parent)[inward]], names[outward], area[outward]


def _core_of(forest: DualForest, peeled: Peeled) -> tuple[_Core, Doubts]:
    """Make a graph of what peeling left, and span it. A link is named by the cells it parts."""
    nodes, first_port = peeled.nodes, len(peeled.nodes) + 1
    start, sides = forest.open_links(nodes)
    there = forest.across(nodes[start], sides)
    is_port, is_back = ~forest.owns(there), there < nodes[start]
    once = is_port | ~is_back
    start, sides, there = start[once], sides[once], there[once]
    is_port, is_back = is_port[once], is_back[once]
    one, other = forest.parted_cells(nodes[start], sides)
    name = 2 * forest.cells.tile.to_global(one) + (other == one + 1)
    end = np.where(is_port, first_port - 1 + np.cumsum(is_port), 1 + np.searchsorted(nodes, there))

    own, nothing = np.arange(1, first_port), np.zeros(len(nodes), np.uint8)
    ends = trees.as_indices(np.column_stack([np.append(1 + start, own), np.append(end, nothing)]))
    height = np.maximum(forest.cells.z[one], forest.cells.z[other])
    weight = np.append(-height, np.full(len(nodes), np.inf))
    ties = np.column_stack(
        [np.append(name, peeled.rank), np.append(is_back, forest.to_global(peeled.summit))]
    )
    local_tie = np.append(2 * name + is_back, np.argsort(np.lexsort((peeled.summit, peeled.rank))))

    names = np.concatenate([[0], np.full(len(nodes), -1), name[is_port]])
    span = span_tile(ends, weight, local_tie, names >= 0)
    area = np.zeros(len(names), np.int64)
    area[own] = forest.dispersal_area[nodes]
    doubts = Doubts(names[span.terminals], weight[span.doubtful], ties[span.doubtful])
    sides = np.append(sides, nothing)
    return _Core(ports=name[is_port], area=area, ends=ends, sides=sides, span=span), doubts
