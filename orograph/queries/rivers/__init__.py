"""A place on a stored grid: the stream that it means, the land above it, and the way down.

Read `grid`, then `snapping`, `slopes` and `outlining`, which find watersheds. `profiles` and
`knicks` follow streams, `floors` and `sections` measure valleys, and `borders` serves the passes.
"""
