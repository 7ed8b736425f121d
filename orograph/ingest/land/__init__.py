"""Which cells are land.

Read `sea`, which uses `edge_parts`, and then `clip`.
"""
