"""A user's own nodes as the rows of a layer."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from orograph.export.writers.layer import floats, parse_wkb
from orograph.graphdb.attachments import Attachment
from orograph.graphdb.schema import Node
from orograph.graphdb.schema.attached import PROPERTIES
from orograph.graphdb.terrain import StoredTerrain
from orograph.surface.ground import Floats


def name_column(node: Node) -> str | None:
    """The user's column that names each node: one called so, or else the first that is text."""
    texts = [p.name for p in node.properties if p.type == "text" and p != PROPERTIES["doubt"]]
    return min(texts, key=lambda name: "name" not in name.lower(), default=None)


def is_located(node: Node) -> bool:
    """Whether its `x` and `y` are the place of a point."""
    return PROPERTIES["x"] in node.properties


def geometry_of(node: Node) -> str:
    """What it is drawn as. The measures of a raster take the shapes that they measure."""
    return "Point" if is_located(node) else node.geometry or "MultiPolygon"


def shade_column(node: Node) -> str | None:
    """The measure by which a raster's nodes are shaded."""
    return next((n for n in ("mean", "gained") if PROPERTIES[n] in node.properties), None)


def read_attached(terrain: StoredTerrain, record: Attachment) -> tuple[pa.Table, Floats]:
    """The `id`, the place or shape, and any `name` or `value` of each node, and its importance."""
    node, rows = record.node, terrain.rows(record.label).combine_chunks()
    columns, size = {"id": rows["id"]}, np.zeros(len(rows))
    if is_located(node):
        columns |= {axis: rows[axis] for axis in "xy"}
    elif node.geometry:
        columns["wkb"] = rows["wkb"]
        size = np.nan_to_num(shapely.length(parse_wkb(rows["wkb"])))
    else:
        columns["wkb"] = _measured_shapes(terrain, record, rows["measured"].to_numpy())
    if name := name_column(node):
        columns["name"] = rows[name].fill_null("")
    if shade := shade_column(node):
        value = floats(rows[shade])
        columns["value"] = value - floats(rows["lost"]) if shade == "gained" else value
    # Where there are too many to draw, the larger come first, and points are thinned evenly.
    order = np.lexsort((np.random.default_rng(0).permutation(len(rows)), -size))
    return pa.table(columns), len(rows) / (1.0 + np.argsort(order))


def _measured_shapes(terrain: StoredTerrain, record: Attachment, ids: np.ndarray) -> pa.Array:
    labels = {label for each in record.relationships for label in each.targets} - {"Terrain"}
    parts = [terrain.rows(label, ["id", "wkb"]) for label in sorted(labels)]
    if not parts:
        return pa.nulls(len(ids), pa.large_binary())
    zones = pa.concat_tables(parts)
    return zones["wkb"].take(pc.index_in(ids, zones["id"]))
