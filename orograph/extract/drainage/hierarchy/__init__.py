"""Hollows within hollows: the tree of depressions, and upside down that of mounts.

Read `merging`, which builds the tree from the spilling basins, and `pruning`. `nodes` measures what
is kept, by `sums` and `extents`. `rain` fills the tree, and `flooding` finds a node's cells again.
"""
