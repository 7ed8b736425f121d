"""The hills of the lesser peaks, joined to those of the peaks that stay."""

from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from orograph.errors import argument, warn
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.coarsening import Coarsening, knows_beyond


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    """A row for each massif."""
    _warn_if_inexact(terrain, parameters["min_prominence"])
    rows, network = terrain.cypher(cypher, parameters), Coarsening(terrain)
    peaks, is_gone = rows["peak"].to_numpy(), np.ones(network.count, np.bool_)
    is_gone[peaks] = False
    group, row_of = network.high.groups(is_gone), np.empty(network.count, np.int64)
    row_of[group[peaks]] = np.arange(len(peaks))

    hills = terrain.table("Hill", ["id", "area", "wkb"])
    row = row_of[group[hills["id"].to_numpy()]]
    tops, shapes = np.bincount(row), shapely.from_wkb(hills["wkb"].to_numpy())
    parts = np.split(shapes[np.argsort(row, kind="stable")], tops.cumsum()[:-1])
    outlines = [
        shapely.multipolygons(shapely.get_parts(shapely.coverage_union_all(each))) for each in parts
    ]
    return (
        rows.append_column("area", pa.array(np.bincount(row, hills["area"].to_numpy())))
        .append_column("tops", pa.array(tops))
        .append_column("wkb", pa.array(shapely.to_wkb(outlines, flavor="iso"), pa.large_binary()))
    )


def _warn_if_inexact(terrain: StoredTerrain, least: float) -> None:
    stored, is_bilinear = (
        terrain.properties["min_persistence"],
        terrain.properties["method"] == "bilinear",
    )
    if least < stored:
        doubt = f"was simplified at {stored:g} m, so its hills are no finer than that"
    elif least > stored and not knows_beyond(terrain):
        origin = "the bilinear method" if is_bilinear else "an earlier release"
        doubt = f"is from {origin}, so a few tops may join the massif beside their own"
    else:
        return
    remedy = f"For exact hills, ingest it again with {argument('min_persistence', least)}."
    warn(f"{terrain.name!r} {doubt}. {remedy}")
