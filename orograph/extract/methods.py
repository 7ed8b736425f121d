"""The door to surface networks: checks the arguments and picks the method."""

import math

from orograph.errors import InputError
from orograph.extract.network import SurfaceNetwork
from orograph.extract.network.simplification import simplify
from orograph.surface import Grid, Tin

METHODS = ("triangulated", "bilinear", "forman")


def surface_network(
    surface: Grid | Tin, method: str | None = None, min_persistence: float = 0.0
) -> SurfaceNetwork:
    """Extract the peaks, pits, saddles, thalwegs, ridges, hills and dales of a terrain.

    `method` is "triangulated" (the default for a grid), "bilinear" or "forman" (for a TIN).
    Every peak and pit within `min_persistence` metres of its key col is cancelled with it.

    >>> import orograph
    >>> grid = orograph.Grid([[0, 0, 0, 0, 0], [0, 5, 2, 3, 0], [0, 0, 0, 0, 0]])
    >>> orograph.surface_network(grid).peaks.prominence
    array([5., 1.])
    >>> orograph.surface_network(grid, min_persistence=1).peaks.z
    array([5.])
    """
    method = _choose_method(surface, method)
    if not 0 <= min_persistence < math.inf:
        raise InputError(
            f"--min-persistence is {min_persistence}. Give a height in metres, of 0 or more."
        )
    # Each method is imported alone, as loading its kernels takes time.
    if method == "forman" or isinstance(surface, Tin):
        from orograph.extract.forman import forman_skeleton

        skeleton = forman_skeleton(surface)
    elif method == "bilinear":
        from orograph.extract.bilinear import BilinearNetwork

        return BilinearNetwork(surface, float(min_persistence))
    else:
        from orograph.extract.triangulated import triangulated_skeleton

        skeleton = triangulated_skeleton(surface)
    simplified = simplify(skeleton, min_persistence)
    del skeleton  # its memory serves the next stage
    return SurfaceNetwork(simplified, surface.ground, method, float(min_persistence))


def _choose_method(surface: Grid | Tin, method: str | None) -> str:
    if not isinstance(surface, Grid | Tin):
        raise InputError(
            f"surface_network takes a Grid or a Tin, not a {type(surface).__name__}. "
            "Make one with orograph.read(path) or orograph.Grid(heights)."
        )
    if method is None:
        return "forman" if isinstance(surface, Tin) else "triangulated"
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. Choose from {', '.join(METHODS)}.")
    if isinstance(surface, Tin) and method != "forman":
        raise InputError(
            f"The {method} method needs a grid, and this is a TIN. Use --method forman, or "
            "interpolate a grid with --cell-size."
        )
    return method
