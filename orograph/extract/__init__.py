"""Grids and TINs become networks here: Numba over flat arrays, with no I/O."""
