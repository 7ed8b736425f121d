"""Drainage on unaltered heights: flow directions, closed basins, streams and divides.

Start at `network`, the door, and `routing`, which runs `land`, `flow`, `basins` and `channels` in
that order. `streams`, `divides` and `rasters` follow from a routing, and `elements` makes tables.
So do `depressions` and `ponding`, by way of `hierarchy`.
"""

from orograph.extract.drainage.depressions import Depressions
from orograph.extract.drainage.elements import Basins, Catchments, Divides, Outlets, Reaches
from orograph.extract.drainage.network import DrainageNetwork, drainage_network

__all__ = [
    "Basins",
    "Catchments",
    "Depressions",
    "Divides",
    "DrainageNetwork",
    "Outlets",
    "Reaches",
    "drainage_network",
]
