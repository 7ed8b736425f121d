"""A user's own points, lines, polygons and rasters become nodes that are linked to a terrain.

Read `recipes` first. It turns a source into a copy and a recipe (`features`, `rasters`), and hands
those to one of the `linkers`, whose tables `assembling` makes into what a store keeps. `labels` has
the rules for names, and `moves` tells what a replace has changed.
"""

from orograph.attachments.changes import attach, carrying_over, detach

__all__ = ["attach", "carrying_over", "detach"]
