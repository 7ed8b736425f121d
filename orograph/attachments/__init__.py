"""A user's own points, lines, polygons and rasters become nodes that are linked to a terrain.

Read `changes` first. `recipes` turns a source into a copy (`features`, `rasters`). `assembling`
hands that to one of the `linkers` (see `jobs`), which search by `finding` and `overlay`, and makes
the tables that a store keeps. `labels` and `columns` have the rules for names, and `moves` tells
what a replace has changed.
"""

from orograph.attachments.changes import attach, carrying_over, detach

__all__ = ["attach", "carrying_over", "detach"]
