"""Grids and TINs become networks here: Numba over flat arrays, with no I/O.

Start at `methods`. A method (`triangulated`, `bilinear` or `forman`) hands a skeleton to `network`.
`drainage`, `mesh` and `morphometry` stand beside those. All build on `kernels`, `arrays`, `grids`,
`seams`, `shapes` and `terrain_tree`, and return `elements`.
"""
