"""Terrain trees: a quadtree over a TIN, in place of stored adjacency (Fellegara et al. 2023).

Read `blocks` and `index`, which build it, then `stars` and `search`, and then `tree`, the door.
"""

from orograph.extract.terrain_tree.tree import TerrainTree, as_tree

__all__ = ["TerrainTree", "as_tree"]
