"""The map's layers: landforms by importance, so that a tile holds only what it can show."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from orograph.explorer.attached import read_attached
from orograph.explorer.heights import meeting
from orograph.explorer.plane import MapTile, Plane, bounds_through, inverse
from orograph.explorer.vector_tiles import BUFFER, EXTENT, encode, transformed
from orograph.export.writers.layer import Shapes, floats, parse_wkb, points
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.coarsening import Coarsening
from orograph.surface.ground import Floats

# Round numbers, ten to a decade. Every threshold is one, and lines are grouped between them.
_STEPS = np.array(
    [0.0]
    + [
        float(f"{digits}e{power}")
        for power in range(-6, 20)
        for digits in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
    ]
)
_BATCH = 1 << 15


class Design(NamedTuple):
    """What a layer shows, and how much of it."""

    kind: str
    measure: str  # of importance: a property, or else "persistence"
    unit: str
    room: float  # in a full tile: so many elements, or for lines by area so many tile widths


_NETWORK_ROOM = 60  # peaks and pits together, whose threshold the rest of the network shares
_NETWORK = ("Peak", "Pit", "Saddle", "RIDGE", "THALWEG", "Hill", "Dale")
_ATTACHED_ROOM, _MEASURES_ROOM = 1500, 50_000
_CLASSES = 5  # of steepness, or of a raster's measure
_NAMES = {"Reach": "streams", "Divide": "divides", "Basin": "depressions"}  # the page styles these


def designs_of(terrain: StoredTerrain) -> dict[str, Design]:
    """By a layer's name: the surface network, each label that has a rank, and the attachments."""
    designs = {
        f"{kind.lower()}s": Design(kind, "persistence", "m", _NETWORK_ROOM) for kind in _NETWORK
    }
    for node in terrain.schema.nodes:
        for item in node.properties if node.geometry else ():
            if item.name == node.ranked_by:
                room = 16 if "Line" in str(node.geometry) else 30
                name = _NAMES.get(node.name, f"{node.name}_nodes")
                designs[name] = Design(node.name, item.name, item.unit or "", room)
    for label, record in terrain.attachments.items():
        room = _ATTACHED_ROOM if record.node.geometry else _MEASURES_ROOM
        designs[f"{label}_nodes"] = Design(label, "size", "", room)
    return designs


class MapLayer:
    """One layer of one version of a terrain. `least` is its threshold at each level."""

    def __init__(
        self,
        name: str,
        design: Design,
        terrain: StoredTerrain,
        plane: Plane,
        deepest: int,
        network: Callable[[], Coarsening],
    ) -> None:
        self.name, self.design, self._plane = name, design, plane
        self._table, importance = _read(self.design, terrain, network)
        self._order = np.argsort(-importance, kind="stable")
        self._importance = importance[self._order]
        ranked, self._network = importance, None
        if self.design.kind in _NETWORK:
            whole = network()
            ranked = whole.persistence[np.append(whole.high.points, whole.low.points)]
            self._network = whole if self.design.kind in ("Hill", "Dale") else None
        rooms = self.design.room * plane.coverage * 4.0 ** np.arange(deepest)
        costs = None
        if {"id", "length", "wkb"} <= set(self._table.column_names):
            costs = floats(self._table["length"]) / plane.side
            rooms /= 2 ** np.arange(deepest)
        self.least = [*thresholds(ranked, costs, rooms), 0.0]
        self._is_attached = design.kind in terrain.attachments
        self._classes, self._breaks = _classes(self._table)
        self._boxes = np.empty((4, 0))
        self._growing = threading.Lock()

    def describe(self) -> dict[str, Any]:
        """Its size, the range of its importance, its threshold at each level, and its classes."""
        return {
            "count": len(self._order),
            "smallest": self._smallest(),
            "greatest": float(self._importance.max(initial=0)),
            "least": self.least,
            "breaks": self._breaks,
        }

    def tile(self, tile: MapTile, least: float = 0.0, *, by_class: bool = False) -> bytes:
        """A vector tile. Features have `importance`, and a `weight` from 0 to 1 to draw them by."""
        least = max(least, self.least[min(max(tile.level, 0), len(self.least) - 1)])
        from_tile = self._plane.from_pixels(tile, EXTENT)
        window = bounds_through(from_tile, (-BUFFER, -BUFFER, EXTENT + BUFFER, EXTENT + BUFFER))
        ranks = self._within(window, 0.0 if self._network else least)
        if not len(ranks):
            return b""
        shapes = self._shapes(self._order[ranks])
        is_joined = shapely.get_dimensions(shapes[0]) == 1 and not self._is_attached
        if is_joined:
            # A crest on raw lidar is thousands of short lines. Joined, they draw as one.
            steps = _step_of(self._importance[ranks])
            keys = by_class * self._classes[self._order[ranks]] - steps * (_CLASSES + 1)
            _, first, group = np.unique(keys, return_index=True, return_inverse=True)
            order = np.argsort(group, kind="stable")
            lines = shapely.multilinestrings(shapes[order], indices=group[order])
            ranks, shapes = ranks[first], shapely.line_merge(lines)
        elif self._network and least:
            groups = self._network.half(self.design.kind).groups(self._network.persistence < least)
            ranks, shapes = self._merged(groups, ranks, shapes)
        names = {"id", "z", "on_edge", *["name"] * self._is_attached} & {*self._table.column_names}
        rows = self._order[ranks]
        fields = {name: self._table[name].take(rows).to_numpy() for name in names if not is_joined}
        if self._breaks and (by_class or not is_joined):
            fields["class"] = self._classes[rows]
        importance = _STEPS[_step_of(self._importance[ranks])]
        floor = max(least, self._smallest()) or 1.0
        span = max(math.log(max(self._importance[0], floor) / floor), 1.0)
        fields |= {
            "importance": importance,
            "weight": np.log(np.maximum(importance / floor, 1)) / span,
        }
        return encode(self.name, transformed(shapes, inverse(from_tile)), fields)

    def nearest(
        self, x: float, y: float, within: float, least: float
    ) -> tuple[dict[str, Any], tuple[float, float]] | None:
        """The row of the element nearest a point, and its nearest vertex. `within` is in metres."""
        to_metres = self._plane.to_metres
        u, v = to_metres @ (x, y)
        square = (u - within, v - within, u + within, v + within)
        rows = self._order[self._within(bounds_through(inverse(to_metres), square), least)]
        shapes, point = self._shapes(rows), shapely.Point(u, v)
        distances = shapely.distance(transformed(shapes, to_metres), point)
        if not (distances <= within).any():
            return None
        best = int(np.argmin(distances))
        vertices = shapely.get_coordinates(shapes[best])
        east, north = to_metres @ tuple(vertices.T)
        vertex = vertices[np.argmin(np.hypot(east - u, north - v))]
        return self._table.slice(rows[best], 1).to_pylist()[0], (vertex[0], vertex[1])

    def _merged(
        self, groups: NDArray[np.int64], ranks: NDArray[np.intp], shapes: Shapes
    ) -> tuple[NDArray[np.intp], Shapes]:
        """Join faces by their groups. Each takes the rank of the most important in its group."""
        by_rank = groups[self._table["id"].to_numpy()[self._order]]
        _, leaders, group = np.unique(by_rank, return_index=True, return_inverse=True)
        leader = leaders[group[ranks]]
        order = np.argsort(leader, kind="stable")
        kept, starts = np.unique(leader[order], return_index=True)
        unions = map(shapely.coverage_union_all, np.split(shapes[order], starts[1:]))
        return kept, np.fromiter(unions, object)

    def _smallest(self) -> float:
        count = self._count_from(math.ulp(0))
        return float(self._importance[count - 1]) if count else 0.0

    def _count_from(self, least: float) -> int:
        return len(self._order) - int(np.searchsorted(self._importance[::-1], least))

    def _within(self, bounds: tuple[float, ...], least: float) -> NDArray[np.intp]:
        """The ranks of those that meet `bounds`. Shapes are first read when a zoom shows them."""
        count = self._count_from(least)
        with self._growing:
            starts = range(self._boxes.shape[1], count, _BATCH)
            batches = (self._order[start : min(start + _BATCH, count)] for start in starts)
            if more := [shapely.bounds(self._shapes(rows)).T for rows in batches]:
                self._boxes = np.ascontiguousarray(np.hstack([self._boxes, *more]))
            boxes = self._boxes
        return meeting(boxes[:, :count], bounds)

    def _shapes(self, rows: NDArray[np.intp]) -> Shapes:
        if "wkb" in self._table.column_names:
            return parse_wkb(self._table["wkb"].take(rows))
        return points(self._table["x"].take(rows), self._table["y"].take(rows))


def _read(
    design: Design, terrain: StoredTerrain, network: Callable[[], Coarsening]
) -> tuple[pa.Table, Floats]:
    if record := terrain.attachments.get(design.kind):
        return read_attached(terrain, record)
    # In one piece, since taking rows from several would join them every time.
    table = terrain.rows(design.kind).combine_chunks()
    if design.kind == "Basin":
        table = table.filter(pc.equal(table["id"], table["depression"]))
    if design.kind not in _NETWORK:
        return table, np.nan_to_num(floats(table[design.measure]))
    if "id" in table.column_names:
        return table, network().persistence[table["id"].to_numpy()]
    return table, network().half(design.kind).of_lines


def _classes(table: pa.Table) -> tuple[NDArray[np.int64], list[float]]:
    """Classes of about one size by steepness or by value, with -1 for none, and their bounds."""
    name = next((each for each in ("steepness", "value") if each in table.column_names), None)
    values = floats(table[name]) if name else np.full(len(table), np.nan)
    known = values[np.isfinite(values)]
    if not len(known):
        return np.full(len(table), -1), []
    breaks = np.quantile(known, np.linspace(0, 1, _CLASSES + 1))
    classes = np.searchsorted(breaks[1:-1], values)
    return np.where(np.isfinite(values), classes, -1), breaks.tolist()


def _step_of(importance: Floats) -> NDArray[np.intp]:
    return np.maximum(np.searchsorted(_STEPS, importance, side="right") - 1, 0)


def thresholds(importance: Floats, costs: Floats | None, rooms: Floats) -> list[float]:
    """For each room, the step above which the costs come nearest to filling it."""
    used = np.bincount(_step_of(importance), costs)[::-1].cumsum()[::-1]
    if not len(used):
        return [0.0] * len(rooms)
    misses = np.abs(np.log(np.maximum(used, 1e-12) / rooms[:, None]))
    return list(map(float, _STEPS[misses.argmin(axis=1)]))
