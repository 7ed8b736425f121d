"""The surface network of a grid's bilinear surface, with lines on the true steepest paths."""

from orograph.extract.bilinear.assembly import bilinear_skeleton

__all__ = ["bilinear_skeleton"]
