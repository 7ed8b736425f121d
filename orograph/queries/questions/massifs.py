"""The hills of the lesser peaks, joined to those of the peaks that stay."""

from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from orograph.errors import argument, warn
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.coarsening import Coarsening, knows_beyond
from orograph.surface.tin_shape import Numbers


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
    area = np.bincount(row, hills["area"].to_numpy())
    wkb = pa.array(shapely.to_wkb(_joined(hills["wkb"], row), flavor="iso"), pa.large_binary())
    columns = dict(zip(rows.column_names, rows.columns, strict=True))
    return pa.table(columns | {"area": area, "tops": np.bincount(row), "wkb": wkb})


def _joined(wkb: pa.ChunkedArray, row: Numbers) -> Any:
    """For each row, its hills as one MultiPolygon, or None if they have no area."""
    outlines = np.full(row.max() + 1, None, object)
    parts, hill = shapely.get_parts(shapely.from_wkb(wkb.to_numpy()), return_index=True)
    order = np.argsort(row[hill], kind="stable")
    shapely.multipolygons(parts[order], indices=row[hill][order], out=outlines)
    # With a second axis, the union is taken within each row.
    parts, row = shapely.get_parts(
        shapely.coverage_union_all(outlines[:, None], axis=1), return_index=True
    )
    return shapely.multipolygons(parts, indices=row, out=np.full(len(outlines), None, object))


def _warn_if_inexact(terrain: StoredTerrain, least: float) -> None:
    stored = terrain.properties["min_persistence"]
    is_bilinear = terrain.properties["method"] == "bilinear"
    if least < stored:
        doubt = f"was simplified at {stored:g} m, so its hills are no finer than that"
    elif least > stored and not knows_beyond(terrain):
        origin = "the bilinear method" if is_bilinear else "an earlier release"
        doubt = f"is from {origin}, so a few tops may join the massif beside their own"
    else:
        return
    remedy = f"For exact hills, ingest it again with {argument('min_persistence', least)}."
    warn(f"{terrain.name!r} {doubt}. {remedy}")
