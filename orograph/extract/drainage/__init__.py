"""Drainage on unaltered heights: flow directions, closed basins, streams and divides.

Start at `network`, the door, and `routing`, which runs `land`, `flow`, `basins` and `channels` in
that order. `streams`, `divides` and `rasters` follow from a routing, and `elements` makes tables.
"""

from orograph.extract.drainage.elements import Basins, Catchments, Divides, Outlets, Reaches
from orograph.extract.drainage.network import DrainageNetwork, drainage_network

__all__ = [
    "Basins",
    "Catchments",
    "Divides",
    "DrainageNetwork",
    "Outlets",
    "Reaches",
    "drainage_network",
]
