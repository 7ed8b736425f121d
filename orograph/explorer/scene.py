"""All that the map draws of one version of a terrain. Each part is made when first asked for."""

import math
import threading
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar, cast

from orograph.errors import InputError, OrographError
from orograph.explorer.heights import Heights, heights_of
from orograph.explorer.layers import MapLayer, designs_of
from orograph.explorer.plane import HOME_ZOOM, Plane, bounds_through
from orograph.explorer.relief import SIZE, Relief
from orograph.graphdb.schema import Node
from orograph.graphdb.surfaces.grids import transform_of
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.coarsening import Coarsening
from orograph.surface.ground import horizontal_crs, is_angular

Part = TypeVar("Part")

_MOST_LEVELS = 13  # MapLibre stops at zoom 24


class Scene:
    """Any number of threads may share it."""

    def __init__(self, terrain: StoredTerrain) -> None:
        self.terrain = terrain
        self.plane = Plane(terrain.properties)
        self.deepest = _deepest_level(terrain, self.plane)
        self.designs = designs_of(terrain)
        self._parts: dict[str, Any] = {}
        self._making: dict[str, threading.Lock] = defaultdict(threading.Lock)

    def heights(self) -> Heights:
        return self._once("heights", lambda: heights_of(self.terrain))

    def relief(self) -> Relief:
        low, high = self.terrain.properties["min_z"], self.terrain.properties["max_z"]
        return self._once("relief", lambda: Relief(self.heights(), self.plane, low, high))

    def layer(self, name: str) -> MapLayer:
        def network() -> Coarsening:
            return self._once("network", lambda: Coarsening(self.terrain))

        if name not in self.designs:
            raise InputError(f"There is no layer {name!r}. Choose from {', '.join(self.designs)}.")
        design = self.designs[name]
        return self._once(
            name, lambda: MapLayer(name, design, self.terrain, self.plane, self.deepest, network)
        )

    def describe(self) -> dict[str, Any]:
        """What the page needs in order to draw the terrain."""
        try:
            relief, no_relief = self.relief().describe(), None
        except OrographError as error:  # the graph can still be shown
            relief, no_relief = None, str(error)
        crs = self.plane.ground.crs
        return {
            "name": self.terrain.name,
            "version": self.terrain.version,
            "has_drainage": self.terrain.has_drainage,
            "crs_name": crs and horizontal_crs(crs).name,
            "is_angular": is_angular(crs),
            "properties": self.terrain.properties,
            "plane": {
                "to_world": self.plane.to_world[:6],
                "bounds": bounds_through(self.plane.to_world, self.plane.bounds),
                "side": self.plane.side,
                "stretches": self.plane.stretches(),
                "home_zoom": HOME_ZOOM,
                "deepest_zoom": HOME_ZOOM + self.deepest,
            },
            "relief": relief,
            "no_relief": no_relief,
            "layers": {
                name: {
                    "kind": design.kind,
                    "meaning": self.terrain.schema[design.kind].meaning,
                    "geometry": self.terrain.schema[design.kind].geometry,
                    "unit": design.unit,
                }
                for name, design in self.designs.items()
                if design.kind in self.terrain.id_ranges
                or not isinstance(self.terrain.schema[design.kind], Node)
            },
        }

    def _once(self, name: str, make: Callable[[], Part]) -> Part:
        with self._making[name]:
            if name not in self._parts:
                self._parts[name] = make()
        return cast("Part", self._parts[name])


def _deepest_level(terrain: StoredTerrain, plane: Plane) -> int:
    """The level of tiles at which a cell is 8 pixels wide or more, and every landform is shown."""
    if terrain.properties["surface"] == "grid":
        cell = math.sqrt(abs((plane.to_metres @ transform_of(terrain.properties)).determinant))
        across = plane.side / cell
    else:
        # A TIN does not say how many points it has, so go by its landforms, with room to spare.
        across = max(2048, 8 * math.sqrt(len(terrain.id_ranges["Peak"]) / plane.coverage))
    return min(max(math.ceil(math.log2(8 * across / SIZE)), 1), _MOST_LEVELS)
