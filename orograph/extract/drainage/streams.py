"""Outlets, and the streams above a least drainage area, cut into reaches at their forks."""

from typing import NamedTuple

import numpy as np

from orograph.extract import paths, trees
from orograph.extract.drainage.basins import BasinTree, Totals, totals
from orograph.extract.drainage.flow import Flow
from orograph.extract.kernels import Floats, Indices, kernel
from orograph.extract.paths import Paths


class Outlets(NamedTuple):
    """The cells where water leaves the data, from the largest drainage area down."""

    cell: Indices
    of_basin: Indices  # -1 for the outside


class Reaches(NamedTuple):
    """In depth-first order, so that those above reach `r` are `r + 1` to `last_upstream[r]`."""

    cells: Paths  # downstream; a fork belongs to the reach below it
    parent: Indices  # the next reach; itself at an outlet
    last_upstream: Indices
    area: Floats
    local_area: Floats
    fill_volume: Floats
    strahler: Indices
    horton: Indices
    shreve: Indices
    catchment: Indices  # by cell: 1 + the first reach that its flow meets, or else no reach's

    @property
    def last_cell(self) -> Indices:
        return self.cells.points[self.cells.offsets[1:] - 1]


def at_least(area: float) -> float:
    """A threshold that a sum of cell areas meets in spite of rounding, and that zero does not."""
    return max(area * (1 - 1e-9), 1e-300)


def find_outlets(basins: BasinTree, area: Floats) -> Outlets:
    root = trees.roots(basins.parent)
    leaving = np.flatnonzero(root == np.arange(len(root)))[1:]
    leaving = leaving[np.argsort(-area[basins.saddle[leaving]], kind="stable")]
    number = np.full(len(root), -1, dtype=np.int32)
    number[leaving] = np.arange(len(leaving))
    return Outlets(basins.saddle[leaving], number[root])


def find_reaches(
    flow: Flow, basins: BasinTree, outlets: Outlets, area: Floats, min_area: float
) -> Reaches:
    """Cut the cells that drain at least `min_area` into reaches, and order them."""
    stream = trees.as_indices(np.flatnonzero(area >= at_least(min_area)))
    members, parent = trees.chains(flow.parents(stream))
    count = len(parent)
    mouth_area = area[stream[members.points[members.offsets[1:] - 1]]]

    # Numbering follows the order of indices, so sorting puts main stems before tributaries.
    by_size = np.argsort(-mouth_area, kind="stable")
    rank = np.empty(count, dtype=np.int32)
    rank[by_size] = np.arange(count)
    first, last = trees.depth_first(rank[parent[by_size]])
    chain, last_upstream = np.empty((2, count), dtype=np.int32)
    chain[first], last_upstream[first] = by_size, last
    parent = first[rank[parent[chain]]]
    members = paths.select(members, chain)
    cells = Paths(members.offsets, stream[members.points])
    reach_of_cell = np.repeat(np.arange(count), np.diff(cells.offsets))

    catchment = np.zeros(len(area), dtype=np.int32)
    catchment[outlets.cell] = count + 1
    catchment[cells.points] = reach_of_cell + 1
    flow.spread(catchment)
    local = Totals(*(sums[1:-1] for sums in totals(flow, basins, catchment, count + 2)))

    strahler, horton, shreve = np.zeros((3, count), dtype=np.int32)
    _order_streams(parent, strahler, horton, shreve, np.full(count, -1, dtype=np.int32))
    return Reaches(
        cells=cells,
        parent=parent,
        last_upstream=last_upstream,
        area=mouth_area[chain],
        local_area=local.area,
        fill_volume=trees.accumulate(parent, local.volume),
        strahler=strahler,
        horton=horton,
        shreve=shreve,
        catchment=catchment,
    )


@kernel
def _order_streams(
    parent: Indices, strahler: Indices, horton: Indices, shreve: Indices, main: Indices
) -> None:
    """Horton's order passes up to the tributary of highest Strahler order, then of most area."""
    for reach in range(len(parent) - 1, -1, -1):
        strahler[reach], shreve[reach] = max(strahler[reach], 1), max(shreve[reach], 1)
        below = parent[reach]
        if below == reach:
            continue
        shreve[below] += shreve[reach]
        highest = strahler[main[below]] if main[below] >= 0 else 0
        if strahler[reach] >= highest:
            strahler[below] = strahler[reach] + (strahler[reach] == highest)
            main[below] = reach
    for reach in range(len(parent)):
        horton[reach] = horton[parent[reach]] if main[parent[reach]] == reach else strahler[reach]
