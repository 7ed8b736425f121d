"""The door to surface networks: checks the arguments and picks the method."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Literal

import numpy as np

from orograph.errors import InputError, argument
from orograph.extract.kernels import Floats
from orograph.extract.network import SurfaceNetwork
from orograph.extract.network.simplification import find_key_cols, simplify
from orograph.extract.network.skeleton import lighter_remedy
from orograph.surface import Grid, Tin
from orograph.surface.frame import doubts_of
from orograph.surface.tiles import Tiling
from orograph.system.memory import require_memory
from orograph.types import Metres

_METHODS = ("triangulated", "bilinear", "forman")

# Before a method that works in memory can count what it really needs.
_LEAST_BYTES_PER_CELL = 60


def surface_network(
    surface: Grid | Tin | Tiling,
    method: Literal["triangulated", "bilinear", "forman"] | None = None,
    min_persistence: Metres = 0.0,
) -> SurfaceNetwork:
    """Extract the peaks, pits, saddles, thalwegs, ridges, hills and dales of a terrain.

    Args:
        surface: The terrain. A grid's sea is left out.
        method: The surface that is assumed between the heights. The default is "triangulated" for
            a grid. A TIN takes only "forman".
        min_persistence: Every peak and pit that is this many metres or less from its key col is
            cancelled with it.

    Raises:
        InputError: An argument is not as described, or the terrain is too large for the method.

    Example:
        >>> import orograph
        >>> grid = orograph.Grid([[0, 0, 0, 0, 0], [0, 5, 2, 3, 0], [0, 0, 0, 0, 0]])
        >>> orograph.surface_network(grid).peaks.prominence
        array([5., 1.])
        >>> orograph.surface_network(grid, min_persistence=1).peaks.z
        array([5.])
    """
    chosen = _choose_method(surface, method)
    min_persistence = as_persistence(min_persistence)
    # The network keeps a user's heights to draw them, but must not hold on to an ingest's.
    kept = surface.frame if isinstance(surface, Tiling) else surface
    if isinstance(surface, Tiling) and chosen != "triangulated":
        surface = _in_memory(surface, chosen)
    # Each method is imported alone, as loading its kernels takes time.
    if isinstance(surface, Tin) or (isinstance(surface, Grid) and chosen == "forman"):
        from orograph.extract.forman import forman_skeleton

        paired = find_key_cols(forman_skeleton(surface))
    elif isinstance(surface, Grid) and chosen == "bilinear":
        from orograph.extract.bilinear import BilinearNetwork

        return BilinearNetwork(surface, kept, min_persistence)
    else:
        from orograph.extract.triangulated import triangulated_skeleton

        paired = find_key_cols(triangulated_skeleton(surface, min_persistence))
    simplified = simplify(paired, min_persistence)
    del paired  # its memory serves the next stage
    return SurfaceNetwork(simplified, kept, chosen, min_persistence)


def as_persistence(given: object) -> float:
    """Check a user's `min_persistence`."""
    if not (isinstance(given, Real) and 0 <= float(given) < math.inf):
        raise InputError(
            f"{argument('min_persistence')} is {given!r}. Give a height in metres, of 0 or more."
        )
    return float(given)


def count_critical_points(heights: Floats, min_persistences: Sequence[float]) -> list[int]:
    """About how many peaks, pits and saddles a sample of heights keeps at each simplification.

    It counts the pairs that outlast each, and builds no network. NaN is void.
    """
    from orograph.extract.triangulated import triangulated_skeleton

    if np.isnan(heights).all():
        return [0] * len(min_persistences)
    paired = find_key_cols(triangulated_skeleton(Grid(heights, nodata=math.nan)))
    persistence = np.append(paired.pits.persistence, paired.peaks.persistence)
    return [2 * int(np.sum(persistence > height)) for height in min_persistences]


def _in_memory(tiling: Tiling, method: str) -> Grid:
    """The whole grid, for a method that cannot work by tiles."""
    frame, level = tiling.frame, tiling.sea_level
    cells = math.prod(frame.shape)
    lead = f"The grid has {cells:,} cells. The {method} method works on them all at once, and"
    require_memory(cells * _LEAST_BYTES_PER_CELL, lead, lighter_remedy())
    return Grid(
        tiling.whole("land" if level is None else "heights"),
        frame.transform,
        frame.crs,
        nodata=math.nan,
        assumptions=doubts_of(frame),
        sea=None if level is None else tiling.whole("sea"),
        sea_level=level or 0.0,
    )


def _choose_method(surface: Grid | Tin | Tiling, method: str | None) -> str:
    if not isinstance(surface, Grid | Tin | Tiling):
        raise InputError(
            f"surface_network takes a Grid or a Tin, not a {type(surface).__name__}. "
            "Make one with orograph.read(path) or orograph.Grid(heights)."
        )
    if method is None:
        return "forman" if isinstance(surface, Tin) else "triangulated"
    if method not in _METHODS:
        raise InputError(f"There is no method {method!r}. Choose from {', '.join(_METHODS)}.")
    if isinstance(surface, Tin) and method != "forman":
        raise InputError(
            f"The {method} method needs a grid, and this is a TIN. Use "
            f"{argument('method', 'forman')}, or interpolate a grid with {argument('cell_size')}."
        )
    return method
