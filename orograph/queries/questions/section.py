"""A cross-section of the valley at a point."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from orograph.errors import parameter
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.points import given_point
from orograph.queries.rivers.doubts import Doubt, doubt_column
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.reaches import require_heights
from orograph.queries.rivers.sections import Flank, RimSearch, flanks_at
from orograph.queries.rivers.snapping import snap


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    require_heights(terrain, "section")
    grid = StoredGrid(terrain)
    site = snap(grid, *given_point(terrain, parameters), parameters["max_distance"])
    search = RimSearch(parameters["length"] or math.inf, parameters["min_depth"])
    left, right = flanks_at(grid, site, search)
    line = np.vstack([left.xyz[:0:-1], right.xyz])
    level = min(line[0, 2], line[-1, 2])
    shores = [flank.shore(level) for flank in (left, right)]
    lowest = min(
        flank.xyz[flank.distance <= shore, 2].min()
        for flank, shore in zip((left, right), shores, strict=True)
    )
    doubts = [doubt for doubt in site.doubts if not (doubt.is_slight or doubt.is_of_area)]
    doubts += _doubts("left", left) + _doubts("right", right)
    wkb = shapely.to_wkb(shapely.LineString(line), flavor="iso") if len(line) > 1 else None
    return pa.table(
        {
            **{name: [getattr(site, name)] for name in ("x", "y", "snap_distance")},
            "reach": pa.array([site.reach], pa.int64()),
            "left_rim": line[:1, 2],
            "right_rim": line[-1:, 2],
            "depth": [level - lowest],
            "width": [sum(shores)],
            "doubt": doubt_column(doubts),
            "wkb": pa.array([wkb], pa.binary()),
        }
    )


def _doubts(side: str, flank: Flank) -> list[Doubt]:
    short = "so the valley may be deeper and wider."
    if flank.cut_by == "data":
        warning = f"The data ends before the {side} rim is certain, {short}"
        return [Doubt(f"the data cuts off the {side} rim", warning)]
    if flank.cut_by == "length":
        remedy = f"Raise {parameter('length', 'METRES')}."
        warning = f"The search ends before the {side} rim is certain, {short} {remedy}"
        return [Doubt(f"the length cuts off the {side} rim", warning)]
    return []
