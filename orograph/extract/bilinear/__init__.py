"""The surface network of a grid's bilinear surface, with lines on the true steepest paths.

Read `lattice`, `patches` and `drawing`, then `assembly`, which runs `passes`, `wall`, `tracing`,
`curves`, `points` and `lines`. Last, `network` simplifies by `cancelling` and then `opening`.
"""

from orograph.extract.bilinear.network import BilinearNetwork

__all__ = ["BilinearNetwork"]
