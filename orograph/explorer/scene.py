"""All that the map draws of one version of a terrain. Each part is made when first asked for."""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar, cast

from orograph.errors import InputError, OrographError
from orograph.explorer.attached import geometry_of, shade_column
from orograph.explorer.heights import Heights, heights_of
from orograph.explorer.landforms import FOR_LOOKUPS
from orograph.explorer.layers import MapLayer, designs_of
from orograph.explorer.nested import NESTED, NestedLayer
from orograph.explorer.plane import HOME_ZOOM, Plane, bounds_through
from orograph.explorer.relief import SIZE, Relief
from orograph.graphdb.schema import Kind, Node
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
        self._parts: dict[str, tuple[str, Any]] = {}
        self._making: dict[str, threading.Lock] = defaultdict(threading.Lock)

    def heights(self) -> Heights:
        return self._once("heights", lambda: heights_of(self.terrain))

    def relief(self) -> Relief:
        low, high = self.terrain.properties["min_z"], self.terrain.properties["max_z"]
        return self._once("relief", lambda: Relief(self.heights(), self.plane, low, high))

    @property
    def edition(self) -> str:
        """It changes whenever something is attached, attached anew, or detached."""
        return "-".join(record.version for record in self.terrain.attachments.values())

    def layer(self, name: str) -> MapLayer | NestedLayer:
        def network() -> Coarsening:
            return self._once("network", lambda: Coarsening(terrain))

        terrain, designs = self.terrain, designs_of(self.terrain)
        nested = [each for each, label in NESTED.items() if label in terrain.id_ranges]
        if name in nested:
            return self._once(name, lambda: NestedLayer(name, terrain, self.plane, self.deepest))
        if name not in designs:
            raise InputError(
                f"There is no layer {name!r}. Choose from {', '.join([*designs, *nested])}."
            )
        design, record = designs[name], terrain.attachments.get(designs[name].kind)
        make = partial(MapLayer, name, design, terrain, self.plane, self.deepest, network)
        return self._once(name, make, record.version if record else "")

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
            "edition": self.edition,
            "layers": dict(_layers_of(self.terrain)),
            "kinds": [_described(kind) for kind in self.terrain.kinds.values() if not kind.lookup],
        }

    def _once(self, name: str, make: Callable[[], Part], version: str = "") -> Part:
        with self._making[name]:
            if self._parts.get(name, (None,))[0] != version:
                self._parts[name] = version, make()
            return cast("Part", self._parts[name][1])


def _layers_of(terrain: StoredTerrain) -> Iterator[tuple[str, dict[str, Any]]]:
    for name, design in designs_of(terrain).items():
        kind = terrain.kinds[design.kind]
        about = {"kind": kind.name, "meaning": kind.meaning, "geometry": kind.geometry}
        if record := terrain.attachments.get(kind.name):
            about |= {"geometry": geometry_of(record.node), "shade": shade_column(record.node)}
            yield name, about | {"unit": "", "version": record.version}
        elif kind.name in terrain.id_ranges or not isinstance(kind, Node):
            yield name, about | {"unit": design.unit}
    for name, label in NESTED.items():
        if label in terrain.id_ranges:
            meaning = terrain.kinds[label].meaning
            yield name, {"kind": label, "meaning": meaning, "geometry": "MultiPolygon", "unit": "m"}


def _described(kind: Kind) -> dict[str, Any]:
    properties = [
        {"name": item.name, "unit": item.unit, "meaning": item.meaning}
        for item in kind.properties
        if not item.meaning.startswith(FOR_LOOKUPS)
    ]
    return {"name": kind.name, "meaning": kind.meaning, "properties": properties}


def _deepest_level(terrain: StoredTerrain, plane: Plane) -> int:
    """The level of tiles at which a cell is 8 pixels wide or more, and every landform is shown."""
    if terrain.properties["surface"] == "grid":
        cell = math.sqrt(abs((plane.to_metres @ transform_of(terrain.properties)).determinant))
        across = plane.side / cell
    else:
        # A TIN does not say how many points it has, so go by its landforms, with room to spare.
        across = max(2048, 8 * math.sqrt(len(terrain.id_ranges["Peak"]) / plane.coverage))
    return min(max(math.ceil(math.log2(8 * across / SIZE)), 1), _MOST_LEVELS)
