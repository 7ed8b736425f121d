"""The `point` that located nodes get on Neo4j, for spatial indexes and Bloom."""

from orograph.graphdb.schema import KINDS


def is_located(label: str) -> bool:
    """Whether nodes of this label have a `point`."""
    return KINDS[label].geometry == "Point Z"


def point_system(crs: str | None) -> str:
    """Neo4j's name for the system of a terrain's points. It knows of no planet but the Earth."""
    import pyproj

    system = pyproj.CRS(crs) if crs else None
    if system and system.is_geographic and system.ellipsoid:
        in_degrees = system.axis_info[0].unit_name.startswith("degree")
        if in_degrees and abs(system.ellipsoid.semi_major_metre - 6_378_137) < 2000:
            return "wgs-84"
    return "cartesian"
