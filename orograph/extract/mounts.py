"""Mounts: the depressions of the land turned upside down."""

import numpy as np

from orograph.errors import InputError
from orograph.extract.drainage.basins.ponds import BASINS, PONDS, measure_ponds
from orograph.extract.drainage.basins.spilling import spill_roughly
from orograph.extract.drainage.hierarchy.merging import merge_tree
from orograph.extract.drainage.hierarchy.nodes import Measured, Nested, measure
from orograph.extract.drainage.hierarchy.pruning import prune
from orograph.extract.drainage.land.cells import no_cells
from orograph.extract.drainage.land.holes import FILLED, HAS_DATA, HOLE_RIMS, VOID_KINDS
from orograph.extract.drainage.land.survey import Land, survey
from orograph.extract.drainage.network import require_grid
from orograph.extract.kernels import Floats, Offsets
from orograph.extract.methods import as_persistence
from orograph.surface import Grid, Ground
from orograph.surface.tiles import Here, Tile, Tiling
from orograph.types import Metres


class Mounts(Nested):
    """Land inside closed contours, each at its top, down to the `level` where it joins another.

    One that meets the edge or the coast ends there. Heights and lengths are in m, areas in m² and
    volumes in m³. `within` is the id of the next larger one, or -1, and those within it have the
    ids from its own to `last_within`.

    Example:
        >>> from orograph import Grid, mounts
        >>> twins = mounts(Grid([[0, 0, 0, 0, 0], [0, 8, 5, 7, 1], [0, 0, 0, 0, 0]]))
        >>> twins.level.tolist(), twins.within.tolist()
        ([1.0, 5.0, 5.0], [-1, 1, 1])
    """

    height: Floats


def mounts(grid: Grid, min_persistence: Metres = 0.0) -> Mounts:
    """Find the hills, volcanoes and seamounts of a grid, as a tree of closed contours.

    Args:
        grid: The terrain. Its sea, if it has one, ends a mount, and a void in the land does not.
        min_persistence: A mount whose `height` is this many metres or less is left out, and counts
            as part of the one that it joins.

    Raises:
        InputError: An argument cannot be used, or the grid has no land.

    Example:
        >>> twins = Grid([[0, 0, 0, 0, 0], [0, 8, 5, 7, 1], [0, 0, 0, 0, 0]])
        >>> found = mounts(twins, min_persistence=2)
        >>> found.height.tolist(), found.area.tolist()
        ([7.0], [3.0])
    """
    require_grid(grid, "Finding mounts")
    min_height = as_persistence(min_persistence)
    if np.isnan(grid.land).all():
        raise InputError("The grid is all sea or void, so it has no mounts.")
    return mounts_of(grid.ground, find_mounts(Tiling.of(grid), min_height, no_cells()), 1)


def find_mounts(tiling: Tiling, min_height: float, cells: Offsets) -> Measured:
    """Those higher than `min_height`, and the smallest that holds each of some global `cells`."""
    inverted = tiling.apart("inverted")
    tiling.map("Turning the land over", _invert, inverted=inverted)
    land = survey(inverted, fill_holes=True)
    inverted.discard("sea", VOID_KINDS, *(["land"] if land.heights != "land" else []))
    spill_roughly(land, "drainage")
    measure_ponds(land, None, no_cells())
    [found] = inverted.run("Nesting mounts", [Here(_nest, land, min_height, cells)])
    nodes: Measured = found.placed(land)
    inverted.discard("land", BASINS, PONDS, FILLED, HAS_DATA, HOLE_RIMS)
    upright = {name: 0.0 - nodes.measures[name] for name in ("z", "level")}
    return nodes._replace(measures=nodes.measures | upright)


def mounts_of(ground: Ground, nodes: Measured, first_id: int) -> Mounts:
    columns = nodes.columns(first_id)
    return Mounts(ground, **columns, height=columns["z"] - columns["level"])


def _invert(tiling: Tiling, tile: Tile, inverted: Tiling) -> None:
    inverted.put(tile, "land", -tiling.get(tile, "land"))
    if tiling.sea_level is not None:
        inverted.put(tile, "sea", tiling.get(tile, "sea"))


def _nest(land: Land, min_height: float, cells: Offsets) -> Measured:
    tree = merge_tree(land.tiling, no_cells())
    return measure(land, tree, prune(tree, min_height), cells)
