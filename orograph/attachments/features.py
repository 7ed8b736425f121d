"""A layer of points, lines or polygons: its copy in a store, and its place on a terrain.

The copy is the layer as it was read, in its own coordinates, so that it can be put on any terrain.
It is an Arrow IPC stream, compressed with Zstandard and cut into chunks. Its last column is the
shapes, if it has any.
"""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from orograph.attachments.jobs import Copy, LinkJob
from orograph.errors import InputError, warn
from orograph.ingest.vectors import open_layers
from orograph.ingest.vectors.layers import IN_MEMORY, Features, Shapes, lacks_position, of_points
from orograph.ingest.vectors.placing import are_finite, mended, place_shapes, single_parts
from orograph.ingest.vectors.point_tables import PointTable, locate_rows, tell_of, typed_rows
from orograph.surface.ground import as_crs

_CHUNK_BYTES = 1 << 20
_NOUNS = ("point", "line", "polygon")


class ShapeTable(NamedTuple):
    """A layer's own columns, and each row's shape on the terrain, or else None and a doubt."""

    rows: pa.Table
    shapes: Shapes
    doubts: NDArray[np.object_]


def one_layer(source: Any, crs: Any) -> Features:
    """The one layer of a source that has a place. `crs` replaces its own."""
    layers = open_layers(source, "`source`")
    if source is None or not layers:
        raise InputError("There is nothing to attach. Give a file, a table, shapes or an array.")
    # Beside a layer of shapes, a table that only repeats its columns is no second layer.
    placed = [layer for layer in layers if layer.shapes is not None] or of_points(layers)
    if len(placed) > 1:
        titles = ", ".join(each.title or each.name for each in placed)
        how = f", as in {placed[0].name}/{placed[0].title}" if placed[0].title else ""
        raise InputError(f"{placed[0].name} has several layers ({titles}). Attach each alone{how}.")
    if not placed:
        raise lacks_position(layers[0].name)
    (layer,) = placed
    if layer.shapes is not None and shapely.is_missing(layer.shapes).all():
        layer = (of_points([layer]) or [layer])[0]
    if not len(layer.attributes if layer.shapes is None else layer.shapes):
        raise InputError(f"{layer.name} has no rows, so there is nothing to attach.")
    return layer if crs is None else layer._replace(crs=as_crs(crs))


def dimension_of(layer: Features) -> int:
    """0 for points, 1 for lines and 2 for polygons: whichever most of its features are."""
    if layer.shapes is None:
        return 0
    dimensions = shapely.get_dimensions(layer.shapes[~shapely.is_empty(layer.shapes)])
    return int(np.bincount(dimensions[dimensions >= 0], minlength=1).argmax())


def copy_features(layer: Features, recipe: dict[str, Any]) -> Copy:
    """The copy that a store keeps."""
    for note in layer.notes:
        warn(note)
    columns, names = layer.attributes.columns, layer.attributes.column_names
    if layer.shapes is not None:
        columns = [*columns, pa.array(shapely.to_wkb(layer.shapes), pa.large_binary())]
        names = [*names, "wkb"]
    table, sink = pa.table(columns, names), pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="zstd")
    with pa.ipc.new_stream(sink, table.schema, options=options) as stream:
        stream.write_table(table)
    data = sink.getvalue()
    recipe = recipe | {
        "source": layer.place.encode(errors="replace").decode(),
        "name": layer.name,
        "crs": layer.crs and layer.crs.to_wkt(),
        "separator": layer.separator,
        "has_shapes": layer.shapes is not None,
    }
    return Copy(
        recipe,
        -(-len(data) // _CHUNK_BYTES),
        lambda ids: (data[n * _CHUNK_BYTES : (n + 1) * _CHUNK_BYTES].to_pybytes() for n in ids),
    )


def _layer_of(job: LinkJob) -> Features:
    recipe, shapes = job.recipe, None
    table = pa.ipc.open_stream(b"".join(job.copy.fetch(range(job.copy.chunk_count)))).read_all()
    if recipe["has_shapes"]:
        shapes = shapely.from_wkb(
            table.columns[-1].to_numpy(zero_copy_only=False), on_invalid="fix"
        )
        table = table.remove_column(table.num_columns - 1)
    crs = recipe["crs"]
    if crs is None and recipe["terrain_crs"] != job.terrain.properties["crs"]:
        crs = recipe["terrain_crs"]  # which it was taken to have when it was attached
    place = recipe["source"] or IN_MEMORY
    return Features(recipe["name"], table, shapes, as_crs(crs), "", place, (), recipe["separator"])


def points_of(job: LinkJob) -> PointTable:
    """The points of an attachment, on its terrain."""
    table = locate_rows(layer := _layer_of(job), job.crs, job.bounds)
    return table if layer.attributes.num_columns else table._replace(rows=pa.table({}))


def shapes_of(job: LinkJob, dimension: int) -> ShapeTable:
    """The lines or the polygons of an attachment, on its terrain. Each row's are one shape."""
    layer, noun = _layer_of(job), _NOUNS[dimension]
    assert layer.shapes is not None
    tell_of(layer, job.crs)
    doubts = np.full(len(layer.shapes), "the feature has no shape", object)
    parts, owner = single_parts(layer.shapes)
    doubts[owner] = f"the feature is not a {noun}"
    is_kind = shapely.get_dimensions(parts) == dimension
    doubts[owner[is_kind]] = f"the {noun} has no usable coordinates"
    is_usable = is_kind & are_finite(parts)
    left_out = owner[~is_usable]
    parts, owner = shapely.force_2d(parts[is_usable]), owner[is_usable]
    broken = cut = owner[:0]
    if len(parts):
        placed = place_shapes(parts, layer.crs, job.crs, job.bounds, layer.name, to_keep=True)
        parts, broken, cut, owner = (
            placed.shapes,
            *(owner[i] for i in (placed.broken, placed.cut, placed.owner)),
        )
    doubts[broken] = "the polygon encloses no area"
    doubts[cut] = f"the {noun} is far outside the terrain"
    doubts[owner] = None
    for rows, doubt in (
        (broken, "the polygon was not valid, and was repaired"),
        (cut, f"a far part of the {noun} was cut off"),
        (left_out, f"a part that is no usable {noun} was left out"),
    ):
        doubts[np.intersect1d(rows, owner)] = doubt
    shapes = _collected(parts, owner, len(doubts), dimension)
    if dimension == 2:  # the parts of one feature may overlap
        rows = np.flatnonzero(~shapely.is_valid(shapes) & shapely.is_geometry(shapes))
        shapes[rows] = _collected(*single_parts(mended(shapes[rows])), len(rows), dimension)
    return ShapeTable(typed_rows(layer, {}), shapes, doubts)


def _collected(parts: Shapes, owner: NDArray[np.int64], count: int, dimension: int) -> Shapes:
    shapes = np.full(count, None)
    if len(parts):
        collect = shapely.multilinestrings if dimension == 1 else shapely.multipolygons
        collect(parts, indices=owner, out=shapes)
    return shapes
