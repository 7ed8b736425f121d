"""Discrete Morse theory on triangles: the Forman gradient, and the surface network from it."""

from orograph.extract.forman.gradient import FormanGradient, forman_gradient
from orograph.extract.forman.skeleton import forman_skeleton

__all__ = ["FormanGradient", "forman_gradient", "forman_skeleton"]
