"""The types in the signatures of `Store`'s exports, apart from the libraries that do the work."""

from typing import Literal, TypedDict

MapLayer = Literal["network", "hills", "dales", "drainage", "steepness", "depressions", "mounts"]


class MeshSummary(TypedDict):
    """What `Store.mesh` made."""

    source_elements: int  # the cells of land, or the triangles of a TIN
    triangles: int
    polygons: int
    tolerance: float  # m
    breakline_length: float  # m
    share_followed: float  # of that length, by the edges of the polygons
