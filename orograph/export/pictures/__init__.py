"""Maps and charts of a stored terrain."""

from orograph.export.pictures.plotting import LAYERS, plot

__all__ = ["LAYERS", "plot"]
