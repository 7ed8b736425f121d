"""The stored saddles that lie where two watersheds meet."""

from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from affine import Affine

from orograph.errors import QueryError, argument, warn
from orograph.extract.kernels import Floats
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import statement
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.outlining import cells_of
from orograph.queries.rivers.reaches import last_upstream, require_heights

# In cells. A saddle may stand at either edge of a level pass, some way from the divide.
_BESIDE, _WIDEST_FLAT = 1.0, 100


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    """Shapes are measured in rows and columns, so that the two watersheds meet exactly."""
    require_heights(terrain, "passes")
    grid, spans = StoredGrid(terrain), _spans(terrain, parameters["one"], parameters["other"])
    outlines = (cells_of(grid, span).shape(Affine.identity()).boundary for span in spans)
    divide = shapely.get_parts(shapely.intersection(*outlines))
    divide = divide[~shapely.is_empty(divide)]
    pair = "The watersheds of reaches {one} and {other}".format_map(parameters)
    if not len(divide):
        warn(f"{pair} do not meet. Take reaches farther downstream.")
        return pa.table({"id": np.empty(0, np.int64), **dict.fromkeys("xyz", np.empty(0))})

    around = shapely.box(*shapely.total_bounds(divide)).buffer(_WIDEST_FLAT, join_style="mitre")
    x, y = grid.transform @ tuple(shapely.get_coordinates(around).T)
    box = {"west": x.min(), "south": y.min(), "east": x.max(), "north": y.max()}
    found = (terrain.cypher(cypher, box | {"first": s[0], "last": s[-1]}) for s in spans)
    saddles = pa.concat_tables(found, promote_options="default")
    passes = saddles.filter(_are_on(grid, shapely.STRtree(divide), saddles))
    if not len(passes):
        lower = f" For smaller ones, ingest again with a lower {argument('min_persistence')}."
        warn(f"{pair} meet at no saddle.{lower * bool(terrain.properties['min_persistence'])}")
    return passes.sort_by([("z", "ascending"), ("id", "ascending")])


def _spans(terrain: StoredTerrain, *reaches: int) -> list[range]:
    lower, upper = (range(each, last_upstream(terrain, each) + 1) for each in sorted(reaches))
    if upper.start in lower:
        raise QueryError(
            f"The watershed of reach {lower.start} holds that of reach {upper.start}, so no pass "
            "lies between them. For a river and its tributary, take the two reaches above the fork."
        )
    return [lower, upper]


def _are_on(grid: StoredGrid, divide: shapely.STRtree, saddles: pa.Table) -> Any:
    """A saddle is beside the divide, or one of its thalwegs gets there without going down."""

    def within(x: Floats, y: Floats, cells: float) -> Any:
        points = shapely.points(*(~grid.transform @ (x, y)))
        return np.isin(np.arange(len(x)), divide.query_nearest(points, cells)[0])

    ids, x, y = (np.array(saddles[name], np.float64) for name in ("id", "x", "y"))
    is_on, near = within(x, y, _BESIDE), ids[within(x, y, _WIDEST_FLAT)].astype(np.int64)
    if not len(near):
        return is_on
    thalwegs = grid.terrain.cypher(statement("_thalwegs"), {"ids": near})
    lines = shapely.from_wkb(thalwegs["wkb"].to_numpy(zero_copy_only=False))
    points, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    start = line.searchsorted(line)
    changes = np.cumsum(points[:, 2] != points[start, 2])
    level = np.flatnonzero(changes == changes[start])
    level = level[within(points[level, 0], points[level, 1], _BESIDE)]
    return is_on | np.isin(ids, np.array(thalwegs["id"])[line[level]])
