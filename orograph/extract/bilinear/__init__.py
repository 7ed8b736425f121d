"""The surface network of a grid's bilinear surface, with lines on the true steepest paths.

Read `lattice`, `patches` and `drawing`, then `assembly`, which runs `passes`, `wall`, `tracing`,
`curves`, `points` and `lines`. Last, `network` simplifies by `cancelling` and then `opening`.

A pass inside a square is exact, but kept a millionth of a cell from its sides, or 1/16 from a level
side. A line is rounded to 1/4096 of a cell at each edge, and strays about 0.02 from its hyperbola.
A square with one void corner has no patch: lines go round the sides of its valid half. Where the
land is one cell wide, two nodes may stand in one place.

After simplifying, high and low points still alternate along each boundary. An edge ridge pass may
have been an edge peak, and its three lines then run together down to the cancelled saddle. One at
which no ridge ends is cancelled with the higher of the edge pits beside it, if the way between the
two rises no more than the threshold above the lowest point of that pit's dale.
"""

from orograph.extract.bilinear.network import BilinearNetwork

__all__ = ["BilinearNetwork"]
