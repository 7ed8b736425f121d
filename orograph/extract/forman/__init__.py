"""Discrete Morse theory on triangles: the Forman gradient, and the surface network from it.

Read `order`, `pairing` and `tracing`. Then `gradient` and `net` give the gradient of Forman (1998)
on a TIN as it stands, and `sheet` and `skeleton` a surface network.
"""

from orograph.extract.forman.gradient import FormanGradient, forman_gradient
from orograph.extract.forman.skeleton import forman_skeleton

__all__ = ["FormanGradient", "forman_gradient", "forman_skeleton"]
