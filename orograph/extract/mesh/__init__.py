"""Meshes for flood models, with streams and divides as breaklines."""

from orograph.extract.mesh.partition import Mesh, check_sizes, partition

__all__ = ["Mesh", "check_sizes", "partition"]
