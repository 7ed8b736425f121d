"""Grids and tables of points that are written as text.

Read `lines` and `numerals`, then `grids` for grids, and for points `xyz`, `columns`, `table`,
`separators` and `rows`.
"""
