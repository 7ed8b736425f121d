"""What every method needs to know of a grid.

Read `neighbours`, then `order` with its `flats`, and then `boundary` and `level_cells`.
"""
