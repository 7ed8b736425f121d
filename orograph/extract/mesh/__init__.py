"""Meshes for flood models, with streams and divides as breaklines.

Start at `partition`, which runs `embankments`, `breaklines`, `triangles`, `polygons` and `merging`
in that order. `land`, `segments` and `simplifying` serve those.
"""

from orograph.extract.mesh.partition import Mesh, check_sizes, partition

__all__ = ["Mesh", "check_sizes", "partition"]
