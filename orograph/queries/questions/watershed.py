"""The polygon of the land above a point or a reach."""

from typing import Any

import pyarrow as pa
import shapely

from orograph.errors import QueryError, parameter
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.points import given_point
from orograph.queries.rivers.doubts import ENDS_AT_FORK, Doubt, from_outside, in_words, warn_of
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.outlining import outline_reaches, outline_sites
from orograph.queries.rivers.reaches import require_reach
from orograph.queries.rivers.snapping import snap

_TYPES = {"reach": pa.int64(), "doubt": pa.string()}  # of the columns that may be null


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    given = {name for name, value in parameters.items() if value is not None}
    if given == {"reach"}:
        return _row(*_above_reach(StoredGrid(terrain), cypher, parameters["reach"]))
    if "reach" in given or not given:
        raise QueryError(
            f"Give either a point, as {parameter('x')} and {parameter('y')} or with lon and lat, "
            f"or else {parameter('reach')} alone."
        )
    grid = StoredGrid(terrain)
    site = snap(grid, *given_point(terrain, parameters), parameters["max_distance"])
    place = {"x": site.x, "y": site.y, "snap_distance": site.snap_distance}
    if terrain.has_surface or site.reach is None:
        [(_, _, cells)] = outline_sites(grid, {0: site})
        row = {name: getattr(site, name) for name in ("reach", "area", "touches_edge")}
        return _row(row | {"wkb": cells.shape(grid.transform).wkb}, site.doubts, **place)
    row, doubts = _above_reach(grid, cypher, site.reach)
    doubts = [*site.doubts, *doubts] + [ENDS_AT_FORK] * (row["area"] != site.area)
    return _row(row, list(dict.fromkeys(doubts)), **place)


def _above_reach(grid: StoredGrid, cypher: str, reach: int) -> tuple[dict[str, Any], list[Doubt]]:
    require_reach(grid.terrain, reach)
    [found] = grid.terrain.cypher(cypher, {"reach": reach}).to_pylist()
    wkb = outline_reaches(grid, range(reach, found["last_upstream"] + 1))
    row = {"reach": reach, "area": found["area"], "touches_edge": found["touches_edge"], "wkb": wkb}
    # A line runs one step on, to the fork that belongs to the reach below.
    end = grid.cells_at(*shapely.get_coordinates(shapely.from_wkb(found["wkb"]))[-2])
    return row, from_outside(found["touches_edge"], grid.flag("below_inflow", *map(int, end)))


def _row(row: dict[str, Any], doubts: list[Doubt], **place: float) -> pa.Table:
    warn_of(doubts)
    row = row | {"doubt": in_words(doubts)} | place
    return pa.table({name: pa.array([value], _TYPES.get(name)) for name, value in row.items()})
