"""Drainage on unaltered heights: flow directions, closed basins, streams and divides."""

from orograph.extract.drainage.network import DrainageNetwork, drainage_network

__all__ = ["DrainageNetwork", "drainage_network"]
