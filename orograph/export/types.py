"""The types in the signatures of `Store`'s exports, apart from the libraries that do the work."""

from typing import Literal, TypedDict

MapLayer = Literal["network", "hills", "dales", "drainage", "steepness", "depressions", "mounts"]


class MeshSummary(TypedDict):
    """What `Store.mesh` made.

    Attributes:
        source_elements: The number of cells of land, or of a TIN's triangles.
        triangles, polygons: The numbers of elements in the mesh.
        tolerance: The furthest that a breakline may have moved, in metres.
        breakline_length: The length of all breaklines, in metres.
        share_followed: The share of that length that lies on the edges of the polygons.
    """

    source_elements: int
    triangles: int
    polygons: int
    tolerance: float
    breakline_length: float
    share_followed: float
