"""The checks of shapes, which Cypher cannot make. They trust no stored hill or dale."""

import numpy as np
import pyarrow as pa
import shapely

from orograph.graphdb.schema import NODES
from orograph.graphdb.terrain import StoredTerrain
from orograph.progress import stage
from orograph.queries.crossings import Lines, crossing_ridges


def geometry_violations(terrain: StoredTerrain) -> dict[str, int]:
    """The number of violations of each check, by name."""
    with stage("Checking the polygons"):
        faces = (node.name for node in NODES if node.geometry == "MultiPolygon")
        invalid = sum(_invalid_polygons(terrain.table(kind, ["area", "wkb"])) for kind in faces)
    with stage("Checking the lines for crossings"):
        ridges, broken_ridges = _lines(terrain, "RIDGE", "Junction")
        thalwegs, broken_thalwegs = _lines(terrain, "THALWEG", "Confluence")
        crossing = len(crossing_ridges(ridges, thalwegs))
    return {
        "polygons_are_valid": invalid,
        "lines_are_valid": broken_ridges + broken_thalwegs,
        "ridges_cross_no_thalweg": crossing,
    }


def _shapes(table: pa.Table, size: str) -> tuple[np.ndarray, np.ndarray]:
    """The shapes, None where unreadable, and whether each row has a right to none."""
    shapes = shapely.from_wkb(table["wkb"].to_numpy(), on_invalid="ignore")
    # Rounding can leave a trace of size to something that has no shape.
    return shapes, table["wkb"].is_null().to_numpy() & ~(table[size].to_numpy() > 1e-6)


def _invalid_polygons(table: pa.Table) -> int:
    shapes, is_nothing = _shapes(table, "area")
    is_valid = shapely.is_valid(shapes) & (shapely.get_dimensions(shapes) == 2)
    return int((~(is_valid & ~shapely.is_empty(shapes) | is_nothing)).sum())


def _lines(terrain: StoredTerrain, kind: str, fork: str) -> tuple[Lines, int]:
    """The lines of one kind, and the number that are not valid lines, which are left empty."""
    table = terrain.table(kind, ["source", "target", "length", "wkb"])
    shapes, is_nothing = _shapes(table, "length")
    is_line = shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING
    is_valid = is_line & shapely.is_valid(shapes) & ~shapely.is_empty(shapes)
    shapes[~is_valid] = None
    points, line = shapely.get_coordinates(shapes, return_index=True)

    source, target = table["source"].to_numpy(), table["target"].to_numpy()
    onward = np.searchsorted(source, target).clip(max=len(source) - 1)
    at_fork = np.isin(target, terrain.table(fork, ["id"])["id"].to_numpy())
    onward = np.where(at_fork & (source[onward] == target), onward, -1)
    return Lines(points, line, onward), int((~(is_valid | is_nothing)).sum())
