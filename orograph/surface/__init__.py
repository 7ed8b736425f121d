"""Grids and TINs: heights, coordinates and true sizes on the ground.

Read `ground`, then `frame`, `grid` and `tiles` for grids, and `tin` for triangles.
"""

from orograph.surface.grid import Grid
from orograph.surface.ground import Ground
from orograph.surface.tin import Tin

__all__ = ["Grid", "Ground", "Tin"]
