"""The `point` that located nodes get on Neo4j, for spatial indexes and Bloom."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyproj

from orograph.graphdb.contents import Contents
from orograph.graphdb.schema import Kind, Node
from orograph.graphdb.schema.elements import axes_of


def is_located(kind: Kind) -> bool:
    """Whether elements of this kind have a `point`. That of a reach is its last cell."""
    has_place = kind.name == "Reach" and any(item.name == "x" for item in kind.properties)
    return isinstance(kind, Node) and (has_place or bool(axes_of(kind)))


class PointSystem:
    """Longitude and latitude on Earth become WGS 84, and any other coordinates stay as they are.

    A CRS may count from another meridian than Greenwich, in grads, or round a rotated pole.
    """

    def __init__(self, terrain: Contents) -> None:
        self._transformer = _to_wgs_84(terrain.properties["crs"])
        self.system = "wgs-84" if self._transformer else "cartesian"  # as Neo4j names it

    def coordinates(self, rows: pa.Table) -> tuple[pa.Array, pa.Array]:
        """The two coordinates of each row's point."""
        x, y = (rows[axis].to_numpy() for axis in "xy")
        if self._transformer:
            x, y = np.array(self._transformer.transform(x.tolist(), y.tolist()))
            # Neo4j refuses a latitude that is beyond a pole by a rounding error.
            y = np.where(np.isfinite(y), y.clip(-90, 90), np.nan)
        nowhere = ~np.isfinite(x + y)
        return pa.array(x, mask=nowhere), pa.array(y, mask=nowhere)


def _to_wgs_84(crs: str | None) -> pyproj.Transformer | None:
    system = pyproj.CRS(crs) if crs else None
    if system and system.is_geographic and system.ellipsoid:
        is_earth = abs(system.ellipsoid.semi_major_metre - 6_378_137) < 20_000
        with suppress(pyproj.exceptions.ProjError):
            if is_earth:
                return pyproj.Transformer.from_crs(system, "OGC:CRS84", always_xy=True)
    return None
