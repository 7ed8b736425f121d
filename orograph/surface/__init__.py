"""Grids and TINs: heights, coordinates and true sizes on the ground."""

from orograph.surface.grid import Grid
from orograph.surface.ground import Ground
from orograph.surface.tin import Tin

__all__ = ["Grid", "Ground", "Tin"]
