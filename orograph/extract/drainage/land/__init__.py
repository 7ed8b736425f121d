"""The grid as drainage sees it.

Read `cells` for one tile, `holes` for its voids, and `survey` for the whole grid.
"""
