"""The stored saddles that lie where two watersheds meet."""

from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from orograph.errors import QueryError, argument, warn
from orograph.extract.kernels import Flags, Floats
from orograph.extract.shapes.wkb import shapes_from
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import statement
from orograph.queries.rivers.borders import Border, border_of
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.reaches import last_upstream, require_heights

# In cells. A saddle may stand at either edge of a level pass, some way from the divide.
_BESIDE, _WIDEST_FLAT = 1.01, 100

_COLUMNS = pa.schema({"id": pa.int64(), **dict.fromkeys("xyz", pa.float64())})


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    require_heights(terrain, "passes")
    grid, spans = StoredGrid(terrain), _spans(terrain, parameters["one"], parameters["other"])
    border = border_of(grid, *spans)
    pair = "The watersheds of reaches {one} and {other}".format_map(parameters)
    if not len(border.z):
        warn(f"{pair} do not meet. Take reaches farther downstream.")
        return _COLUMNS.empty_table()

    ends = border.corners.min(axis=0) - _WIDEST_FLAT, border.corners.max(axis=0) + _WIDEST_FLAT
    x, y = grid.transform @ np.meshgrid(*np.transpose(ends))
    box = {"west": x.min(), "south": y.min(), "east": x.max(), "north": y.max()}
    found = (terrain.cypher(cypher, box | {"first": s[0], "last": s[-1]}) for s in spans)
    saddles = pa.concat_tables(rows.cast(_COLUMNS) for rows in found)
    passes = saddles.filter(_are_on(grid, border, saddles))
    passes = passes.sort_by([("z", "ascending"), ("id", "ascending")])

    dip = border.lowest_dip() if terrain.properties["min_persistence"] else None
    if dip is not None and not (len(passes) and passes["z"][0].as_py() <= _top(border, dip)):
        x, y = grid.transform @ tuple(border.corners[dip])
        warn(
            f"{pair} meet in a dip below any stored saddle, of {border.z[dip]:,.6g} m at "
            f"x={x:.10g}, y={y:.10g}. For smaller saddles, ingest again with a lower "
            f"{argument('min_persistence')}."
        )
    elif not len(passes):
        warn(f"{pair} meet at no saddle.")
    return passes


def _top(border: Border, dip: int) -> float:
    """A saddle may be a cell away from the lowest crossing, and so a little higher."""
    return float(border.z[max(dip - 2, 0) : dip + 3].max())


def _spans(terrain: StoredTerrain, *reaches: int) -> list[range]:
    lower, upper = (range(each, last_upstream(terrain, each) + 1) for each in sorted(reaches))
    if upper.start in lower:
        raise QueryError(
            f"The watershed of reach {lower.start} holds that of reach {upper.start}, so no pass "
            "lies between them. For a river and its tributary, take the two reaches above the fork."
        )
    return [lower, upper]


def _are_on(grid: StoredGrid, border: Border, saddles: pa.Table) -> Flags:
    """A saddle is beside a crossing that is no higher, or a thalweg gets there on the level."""

    def in_cells(points: Floats) -> Floats:
        return np.column_stack(~grid.transform @ (points[:, 0], points[:, 1]))

    ids, points = np.array(saddles["id"]), np.column_stack([saddles[axis] for axis in "xyz"])
    near = ids[border.is_within(in_cells(points), _WIDEST_FLAT)]
    thalwegs = grid.terrain.cypher(statement("_thalwegs"), {"ids": near.tolist() or [-1]})
    lines = shapes_from(thalwegs["wkb"])
    along, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    start = line.searchsorted(line)
    changes = np.cumsum(along[:, 2] != along[start, 2])
    is_level = changes == changes[start]
    points = np.vstack([points, along[is_level]])
    owner = np.append(ids, np.array(thalwegs["id"], np.int64)[line[is_level]])
    return np.isin(ids, owner[border.is_within(in_cells(points), _BESIDE, points[:, 2])])
