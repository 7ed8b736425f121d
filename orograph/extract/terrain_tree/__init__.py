"""Terrain trees: a quadtree over a TIN, in place of stored adjacency (Fellegara et al. 2023)."""

from orograph.extract.terrain_tree.tree import TerrainTree, as_tree

__all__ = ["TerrainTree", "as_tree"]
