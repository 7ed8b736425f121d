"""A place on a stored grid: the stream that it means, the land above it, and the way down.

Read `grid`, then `snapping`, `slopes` and `outlining`, which the rest serve.
"""
