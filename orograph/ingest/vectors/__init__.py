"""A user's points, lines and polygons, brought to a terrain's coordinates.

Every source goes through `opening`, which makes `layers` of files (`files`, `text`) and of things
in memory (`tables`). `shapes` and `point_tables` then put those on the terrain (`projecting`,
`placing`).
"""

from orograph.ingest.vectors.opening import describe_vectors, open_layers
from orograph.ingest.vectors.point_tables import PointTable, read_point_table
from orograph.ingest.vectors.shapes import read_shapes

__all__ = ["PointTable", "describe_vectors", "open_layers", "read_point_table", "read_shapes"]
