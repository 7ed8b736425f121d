"""Coordinates become shapes.

`polygons` assembles them, and `wkb` writes them.
"""
