"""Lines and polygons brought to a terrain, from anywhere on its planet.

A projection is true only near its own part of the world, and turns shapes from the far side inside
out. So shapes are first cut to the terrain's surroundings, in their own CRS.
"""

from typing import NamedTuple

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from orograph.errors import warn
from orograph.ingest.values.units import same_plane
from orograph.ingest.vectors.layers import Shapes
from orograph.ingest.vectors.projecting import project
from orograph.surface.ground import Bounds, Floats, Ground
from orograph.surface.longitudes import full_turn, gather, nearest_turn
from orograph.surface.tin_shape import Numbers, spread

# A straight side bends in another CRS, so it is cut into about this many pieces first.
_PIECES = 256
_SAMPLES = 33  # along each side of the terrain

# A shape that is to be kept stays whole within the first distance of the terrain. Its sides stay
# whole up to the second, over which they bend by a few centimetres.
_NEAR_METRES, _STRAIGHT_METRES = 1e6, 1e3

# A polygon may span half the world with one side. It crosses the antimeridian only if a side spans
# this share of a turn, and it is less tall than this share.
_WIDEST_SIDE, _TALLEST = 5 / 6, 1 / 4


class Placed(NamedTuple):
    """Shapes, each with the index of the one that it came from."""

    shapes: Shapes
    owner: Numbers
    broken: Numbers  # those that were not valid, and were mended
    cut: Numbers  # those that lost a far part, or all
    far: int  # how many lost all
    nowhere: int  # how many have a vertex that is no place


def place_shapes(
    shapes: Shapes,
    source: pyproj.CRS | None,
    crs: pyproj.CRS | None,
    bounds: Bounds | None,
    name: str,
    *,
    to_keep: bool = False,
) -> Placed:
    """Single shapes of one kind in `crs`. Those `to_keep` are changed as little as may be."""
    dimension = int(shapely.get_dimensions(shapes[0]))
    index, cut = np.arange(len(shapes)), np.zeros(0, np.int64)
    is_reprojected = bool(source and crs and not same_plane(source, crs))
    if turn := full_turn(source or crs):
        shapes = _without_jumps(shapes, turn, name if dimension == 2 else None)
    broken = index[~shapely.is_valid(shapes) & (dimension == 2)]
    if len(broken):  # to cut up the sides of a bow tie would drop one of its halves
        shapes = shapes.copy()
        shapes[broken] = mended(shapes[broken])
        shapes, index = single_parts(shapes)
    count = len(np.unique(index))
    if is_reprojected:
        assert source and crs
        project(np.zeros(1), np.zeros(1), source, crs, name)  # refuses a CRS of another planet
        if dimension and bounds and count:
            wide = _windows(_widened(bounds, crs), crs, source, name) if to_keep else []
            if windows := wide or _windows(bounds, crs, source, name):
                shapes, kept, lessened = _cut(shapes, windows, turn)
                index, cut = index[kept], index[lessened]
        if dimension == 2:
            least = _STRAIGHT_METRES / Ground(source).metres_per_unit if to_keep else 1e-9
            shapes = shapely.segmentize(shapes, np.maximum(shapely.length(shapes) / _PIECES, least))
    far = count - len(np.unique(index))
    places, owner = shapely.get_coordinates(shapes, return_index=True)
    places = np.column_stack(project(places[:, 0], places[:, 1], source, crs, name))
    is_placed = np.bincount(owner, np.isnan(places[:, 0]), len(shapes)) == 0
    shapes = shapely.set_coordinates(shapes[is_placed], places[is_placed[owner]])
    index = index[is_placed]
    if turn := full_turn(crs):
        if is_reprojected:  # PROJ cuts longitudes at 180 degrees
            shapes = _without_jumps(shapes, turn, None)
        if bounds:
            shapes, copied = _laps(shapes, bounds, turn)
            index = index[copied]
    return Placed(shapes, index, broken, cut, far, int((~is_placed).sum()))


def _widened(bounds: Bounds, crs: pyproj.CRS) -> Bounds:
    margin = _NEAR_METRES / Ground(crs).metres_per_unit
    return bounds[0] - margin, bounds[1] - margin, bounds[2] + margin, bounds[3] + margin


def single_parts(shapes: Shapes) -> tuple[Shapes, Numbers]:
    """The points, lines and polygons that shapes are made of, and whose each is."""
    owner = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) > 3).any():
        shapes, whole = shapely.get_parts(shapes, return_index=True)
        owner = owner[whole]
    is_shape = shapely.is_geometry(shapes) & ~shapely.is_empty(shapes)
    return shapes[is_shape], owner[is_shape]


def mended(polygons: Shapes) -> Shapes:
    """Valid polygons that cover what these enclose."""
    return np.asarray(shapely.make_valid(polygons, method="structure", keep_collapsed=False))


def are_finite(shapes: Shapes) -> NDArray[np.bool_]:
    """Whether all the coordinates of each shape are numbers."""
    places, owner = shapely.get_coordinates(shapes, return_index=True)
    return np.asarray(np.bincount(owner, ~np.isfinite(places).all(axis=1), len(shapes)) == 0)


def _without_jumps(shapes: Shapes, turn: float, doubted: str | None) -> Shapes:
    """Take each side the short way round. `doubted` names polygons that may mean the long way."""
    places, owner = shapely.get_coordinates(shapes, return_index=True)
    spans = np.abs(np.diff(places[:, 0])) * (owner[1:] == owner[:-1]) / turn
    is_jump = spans > 1 / 2
    if doubted:
        heights = np.ptp(shapely.bounds(shapes)[:, 1::2], axis=1)[owner[1:]] / turn
        is_jump = (spans > _WIDEST_SIDE) & (spans < 1 - 1e-9) & (heights < _TALLEST)
    shapes, count = shapes.copy(), 0
    for index in np.unique(owner[1:][is_jump]):
        if shapely.get_dimensions(shape := shapes[index]) == 1:
            shapes[index] = shapely.LineString(_unwrapped(shape, turn))
            continue
        shell, *holes = (_unwrapped(ring, turn) for ring in shapely.get_rings(shape))
        if abs(shell[-1, 0] - shell[0, 0]) > turn / 2:  # it goes round a pole
            pole = np.copysign(turn / 4, shell[:, 1].mean())
            shell = np.vstack([shell, [shell[-1, 0], pole], [shell[0, 0], pole]])
        for hole in holes:
            hole[:, 0] += nearest_turn(hole[:1, 0], shell[:, 0].mean(), turn) - hole[0, 0]
        shapes[index], count = shapely.Polygon(shell, holes), count + 1
    if doubted and count:
        warn(f"Polygons of {doubted} were taken to cross the antimeridian ({count:,}).")
    return shapes


def _unwrapped(line: shapely.Geometry, turn: float) -> Floats:
    places: Floats = shapely.get_coordinates(line)
    places[1:, 0] -= turn * np.cumsum(np.rint(np.diff(places[:, 0]) / turn))
    return places


def _laps(shapes: Shapes, bounds: Bounds, turn: float) -> tuple[Shapes, Numbers]:
    """A copy of each shape for each turn at which it meets `bounds`, or for the nearest."""
    west, _, east, _ = shapely.bounds(shapes).T
    first, last = np.floor((bounds[0] - east) / turn) + 1, np.ceil((bounds[2] - west) / turn) - 1
    nearest = np.rint((bounds[0] + bounds[2] - west - east) / 2 / turn)
    counts = np.maximum(last - first + 1, 1).astype(np.int64)
    index, copy = spread(counts)
    laps = np.where(last < first, nearest, first)[index] + copy
    places, owner = shapely.get_coordinates(shapes[index], return_index=True)
    places[:, 0] += turn * laps[owner]
    return shapely.set_coordinates(shapes[index], places), index


def _windows(bounds: Bounds, crs: pyproj.CRS, source: pyproj.CRS, name: str) -> list[Bounds]:
    """Boxes in `source` that hold the terrain. There are none if it cannot all be put there."""
    (west, south, east, north), turn = bounds, full_turn(source)
    size, middle = max(east - west, north - south), ((west + east) / 2, (south + north) / 2)
    x, y = map(np.ravel, np.meshgrid(*np.linspace(bounds[:2], bounds[2:], _SAMPLES).T))

    def distances(u: Floats, v: Floats, x: Floats | float, y: Floats | float) -> Floats:
        there = project(u, v, source, crs, name)
        return np.hypot(nearest_turn(there[0] - x, 0, full_turn(crs)), there[1] - y)

    u, v = project(x, y, crs, source, name)
    if not (distances(u, v, x, y) < size / _SAMPLES).all():
        return []
    u, ordered = gather(u, turn), np.sort(u)
    # A map of the world may have the terrain at both its ends.
    gap = np.diff(ordered).argmax()
    is_west = u <= ordered[gap]
    is_split = not turn and ordered[gap + 1] - ordered[gap] > np.ptp(u) / 2 > np.ptp(v)
    windows = []
    for part in (is_west, ~is_west) if is_split else (np.ones(len(u), bool),):
        low, high = np.array([[u[part].min(), v[part].min()], [u[part].max(), v[part].max()]])
        # A margin must not reach past the end of the terrain's map.
        for share in (1 / 8, 1 / 64, 0):
            margin = share * ((high - low) if turn else np.full(2, (high - low).max()))
            if turn:
                margin[0] = min(margin[0], (turn - (high - low)[0]) / 2)
            box = np.array([low - margin, high + margin])
            box[:, 1] = box[:, 1].clip(-turn / 4, turn / 4) if turn else box[:, 1]
            if (distances(box[[0, 0, 1, 1], 0], box[[0, 1, 0, 1], 1], *middle) < 3 * size).all():
                break
        windows.append((box[0, 0], box[0, 1], box[1, 0], box[1, 1]))
    return windows


def _cut(shapes: Shapes, windows: list[Bounds], turn: float) -> tuple[Shapes, Numbers, Numbers]:
    """The parts of the shapes that lie in the windows, whose each is, and which lost any."""
    found, owners, dimension = [], [], shapely.get_dimensions(shapes[0])
    is_whole = np.zeros(len(shapes), bool)
    for window in windows:
        near, index = (
            _laps(shapes, window, turn) if turn else (shapes.copy(), np.arange(len(shapes)))
        )
        box = shapely.box(*window)
        envelopes = shapely.envelope(near)
        near[~shapely.intersects(box, envelopes)] = None
        leaves = shapely.is_geometry(near) & ~shapely.covers(box, envelopes)
        is_whole[index[shapely.is_geometry(near) & ~leaves]] = True
        if dimension == 2:
            near[leaves] = shapely.intersection(near[leaves], box)
        else:  # unlike an intersection, this does not cut a line where it crosses itself
            near[leaves] = shapely.clip_by_rect(near[leaves], *window)
        parts, whole = shapely.get_parts(near, return_index=True)
        is_kept = (shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)
        found.append(parts[is_kept])
        owners.append(index[whole[is_kept]])
    order = np.argsort(owner := np.concatenate(owners), kind="stable")
    return np.concatenate(found)[order], owner[order], np.flatnonzero(~is_whole)
