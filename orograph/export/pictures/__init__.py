"""Maps and charts of a stored terrain.

Read `plotting`, then `sheet`, `reading` and `marks`, with which the rest draw.
"""

from orograph.export.pictures.plotting import LAYERS, plot

__all__ = ["LAYERS", "plot"]
