"""Keeps the part of a terrain that lies in polygons."""

from dataclasses import replace
from itertools import product

import numpy as np
import shapely
import shapely.affinity
from affine import Affine

from orograph.errors import InputError, argument, collected_warnings
from orograph.ingest.tiled import TiledGrid
from orograph.ingest.vectors import describe_vectors, read_shapes
from orograph.ingest.vectors.layers import IN_MEMORY
from orograph.surface import Tin
from orograph.surface.frame import GridFrame, doubts_of
from orograph.surface.ground import Bounds
from orograph.surface.tiles import Tile, Tiling
from orograph.types import Vectors


def clipped(surface: TiledGrid | Tin, polygons: Vectors) -> tuple[TiledGrid | Tin, list[object]]:
    """The cells whose centres lie in the polygons, or the triangles that lie wholly in them.

    Also returns the polygons as JSON can hold them: the files' paths, or else their GeoJSON.
    """
    with collected_warnings() as notes:
        shapes = read_shapes(polygons, surface.crs, "polygons", "clip", surface.bounds)
    region = shapely.union_all(shapely.make_valid(shapes, method="structure", keep_collapsed=False))
    cut = _cells_in if isinstance(surface, TiledGrid) else _triangles_in
    kept = None if region.is_empty else cut(surface, region)  # type: ignore[arg-type]
    if kept is None:
        where = f"cover {_spelled(shapely.total_bounds(shapes))}" if len(shapes) else "lie far away"
        raise InputError(
            f"The polygons of {argument('clip')} hold none of the land. They {where}, and the "
            "terrain covers "
            f"{_spelled(surface.bounds)}. Check their CRS."
        )
    kept.assumptions += tuple(notes)
    names = (describe_vectors(polygons) or "").split("\n")
    return kept, [region.__geo_interface__] if IN_MEMORY in names else [*names]


def _spelled(bounds: Bounds) -> str:
    return ",".join(f"{edge:.10g}" for edge in bounds)


def _cells_in(grid: TiledGrid, region: shapely.Geometry) -> TiledGrid | None:
    """The least window that holds those cells, with voids for the others, in tiles of its own."""
    whole = grid.tiling
    in_cells = shapely.affinity.affine_transform(region, (~grid.transform).to_shapely())
    found = whole.map(
        "Clipping",
        _mark_inside,
        region=shapely.to_wkb(in_cells),
        heights=grid.heights,
        land=f"{grid.prefix}land",
    )
    boxes = np.array([box for box, *_ in found if box])
    if not any(has_land for _, has_land, _ in found):
        return None
    (top, left), (bottom, right) = boxes.min(axis=0)[:2].tolist(), boxes.max(axis=0)[2:].tolist()
    transform = grid.transform @ Affine.translation(left, top)
    tiling = whole.for_frame(GridFrame((bottom - top, right - left), transform, grid.crs))
    has_sea = any(has_sea for *_, has_sea in found)
    tiling.sea_level = whole.sea_level if has_sea else None
    tiling.map("Clipping", _crop, whole=whole, top=top, left=left, prefix=grid.prefix)
    whole.discard("inside the clip", *(grid.prefix + name for name in ("land", "sea", "heights")))
    outdated = doubts_of(whole.frame)
    notes = tuple(note for note in grid.assumptions if note not in outdated)
    kept = replace(grid, tiling=tiling, assumptions=notes, prefix="")
    kept.note(*doubts_of(tiling.frame))
    return kept


def _mark_inside(
    tiling: Tiling, tile: Tile, region: bytes, heights: str, land: str
) -> tuple[tuple[int, ...], bool, bool]:
    """Returns the rows and columns that the cells span, and whether there is land and sea."""
    from rasterio.features import geometry_mask

    polygons = shapely.from_wkb(region)
    shapely.prepare(polygons)
    z = tile.core(tiling.get(tile, heights))
    inside = np.zeros(z.shape, bool)
    # Block by block, a centre on a border is rounded alike whatever the size of the tiles.
    for row, column in product(*(range(0, side, tiling.block) for side in z.shape)):
        block = inside[row : row + tiling.block, column : column + tiling.block]
        left, top = tile.columns.start + column, tile.rows.start + row
        box = shapely.box(left, top, left + block.shape[1], top + block.shape[0])
        if polygons.contains(box):
            block[:] = True
        elif polygons.intersects(box):
            block[:] = geometry_mask(
                [polygons], block.shape, Affine.translation(left, top), invert=True
            )
    inside &= ~np.isnan(z)
    tiling.put(tile, "inside the clip", tile.padded(inside))
    if not inside.any():
        return (), False, False
    rows, columns = (np.flatnonzero(inside.any(axis)) for axis in (1, 0))
    rows, columns = rows + tile.rows.start, columns + tile.columns.start
    is_sea = np.isnan(tile.core(tiling.get(tile, land)))[inside]
    return (
        (rows[0], columns[0], rows[-1] + 1, columns[-1] + 1),
        not is_sea.all(),
        bool(is_sea.any()),
    )


def _crop(tiling: Tiling, tile: Tile, whole: Tiling, top: int, left: int, prefix: str) -> None:
    rows = range(tile.rows.start + top, tile.rows.stop + top)
    columns = range(tile.columns.start + left, tile.columns.stop + left)
    inside = whole.window("inside the clip", rows, columns)
    for name in ("land",) if tiling.sea_level is None else ("land", "heights", "sea"):
        values = whole.window(prefix + name, rows, columns)
        kept = values & inside if name == "sea" else np.where(inside, values, np.nan)
        tiling.put(tile, name, tile.padded(kept))


def _triangles_in(tin: Tin, region: shapely.Geometry) -> Tin | None:
    shapely.prepare(region)
    places = tin.points[:, :2]
    triangles = tin.triangles[shapely.intersects_xy(region, places)[tin.triangles].all(axis=1)]
    # With its corners inside, a triangle may still span a bay or a hole.
    blocks = np.array_split(triangles, len(triangles) // 100_000 + 1)
    triangles = np.concatenate(
        [block[shapely.covers(region, shapely.polygons(places[block]))] for block in blocks]
    )
    if not len(triangles):
        return None
    used, corners = np.unique(triangles, return_inverse=True)
    return Tin(
        tin.points[used],
        corners.reshape(-1, 3),
        tin.crs,
        fields={name: values[used] for name, values in tin.fields.items()},
        source=tin.source,
        source_z_unit=tin.z_unit,
        assumptions=tin.assumptions,
    )
