"""A stored terrain as a mesh for a flood model: GeoPackage, 2DM, or breaklines for HEC-RAS."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from orograph.errors import InputError, argument, warn
from orograph.export.graph.kinds import choose
from orograph.export.types import MeshSummary
from orograph.export.writers.layer import Layer, Shapes, parse_wkb
from orograph.export.writers.ogr import write_geopackage, write_shapefile
from orograph.export.writers.suffixes import format_of
from orograph.export.writers.text import as_text, batches, join
from orograph.extract.mesh import Mesh, check_sizes, partition
from orograph.extract.mesh.segments import segments
from orograph.graphdb.source import read_source
from orograph.graphdb.terrain import StoredTerrain
from orograph.surface import Grid, Tin
from orograph.surface.ground import Ground
from orograph.surface.tin_shape import double_areas
from orograph.system.files import PathLike, check_output, safe_output
from orograph.system.progress import stage
from orograph.types import Source

SUFFIXES = (".gpkg", ".2dm", ".shp")

# Channels come first: where two kinds meet, the first gives the height.
_KINDS = {
    "reach": "Reach",
    "thalweg": "THALWEG",
    "divide": "Divide",
    "ridge": "RIDGE",
    "embankment": "RIDGE",
}
# Larger cells, in m², show no embankment, and every ridge would pass for one.
_LARGEST_CELL = 5.1**2


def write_mesh(
    terrain: StoredTerrain,
    path: PathLike,
    spacing: float,
    *,
    tolerance: float | None = None,
    breaklines: str | Iterable[str] | None = None,
    min_area: float | None = None,
    min_dispersal_area: float | None = None,
    source: Source | None = None,
    overwrite: bool = False,
) -> MeshSummary:
    """Mesh a terrain at `spacing` metres, write it as the path's suffix says, and sum it up.

    `breaklines` names kinds of line: by default reach and divide, with embankment if cells are
    5 m or less, and for a TIN thalweg and ridge. `min_area` and `min_dispersal_area` leave out the
    smaller reaches and divides. `source` gives the heights in place of the stored ones.
    """
    suffix = format_of(path, SUFFIXES)
    check_sizes(spacing, tolerance)
    check_output(path, overwrite)
    limits = {"reach": ("area", min_area), "divide": ("dispersal_area", min_dispersal_area)}
    names = None if breaklines is None else _chosen(terrain, breaklines)
    surface = read_source(terrain, source)
    lines = _stored_lines(terrain, _usual(surface) if names is None else names, limits)
    mesh = partition(surface, lines, spacing, tolerance)
    _warn_of_lost_land(mesh, surface)
    layer = _breakline_layer(mesh, surface.ground)
    with safe_output(path, overwrite) as file, stage("Writing the mesh"):
        if suffix == ".gpkg":
            write_geopackage(file, [*_element_layers(mesh, surface.ground), layer], surface.crs)
        elif suffix == ".2dm":
            _write_2dm(file, mesh)
        else:
            write_shapefile(file, _for_hec_ras(layer), surface.crs)
    return {
        "source_elements": mesh.source_size,
        "triangles": len(mesh.triangles),
        "polygons": len(mesh.polygons),
        "tolerance": mesh.tolerance,
        "breakline_length": pc.sum(layer.table["length"]).as_py(),
        "share_followed": _share_followed(mesh),
    }


def _usual(surface: Grid | Tin) -> list[str]:
    if not isinstance(surface, Grid):
        return ["thalweg", "ridge"]
    is_fine = surface.cell_sizes()[2].mean() <= _LARGEST_CELL
    return ["reach", "divide", "embankment"] if is_fine else ["reach", "divide"]


def _chosen(terrain: StoredTerrain, names: str | Iterable[str]) -> list[str]:
    chosen = choose(names, [*_KINDS, "none"], "kind of breakline")
    if not terrain.has_drainage and {"reach", "divide"} & set(chosen):
        raise InputError(
            f"{terrain.name} has no reaches or divides, which need a grid. "
            f"Use {argument('breaklines', 'thalweg,ridge')}, or ingest it with "
            f"{argument('cell_size')}."
        )
    return [name for name in _KINDS if name in chosen]


def _stored_lines(
    terrain: StoredTerrain, names: list[str], limits: dict[str, tuple[str, float | None]]
) -> dict[str, Shapes]:
    given = {name: (column, least) for name, (column, least) in limits.items() if least is not None}
    for name, (column, least) in given.items():
        option = argument(f"min_{column}")
        if not 0 <= least < math.inf:
            raise InputError(f"{option} must be 0 or more square metres, not {least:g}.")
        if name not in names:
            raise InputError(f"{option} thins the {name} breaklines, and this mesh has none.")
    if "reach" in given and given["reach"][1] < terrain.properties["min_area"]:
        warn(
            f"{terrain.name} holds no reach under {terrain.properties['min_area']:,.0f} m². "
            f"For smaller ones, ingest it again with that {argument('min_area')}."
        )
    lines = {}
    for name in names:
        table = terrain.table(_KINDS[name])
        if name in given:
            column, least = given[name]
            table = table.filter(pc.greater_equal(table[column], least).fill_null(True))
        lines[name] = parse_wkb(table["wkb"].drop_null())
    return lines


def _warn_of_lost_land(mesh: Mesh, surface: Grid | Tin) -> None:
    x, y = surface.ground.equal_area(mesh.points[:, 0], mesh.points[:, 1])
    share = abs(double_areas(x, y, mesh.triangles).sum()) / 2 / surface.area
    if abs(share - 1) > 0.02:
        warn(
            f"With its boundary simplified within {mesh.tolerance:g} m, the mesh has {share:.0%} "
            f"of the terrain's area. A smaller {argument('tolerance')} would keep it closer."
        )


def _element_layers(mesh: Mesh, ground: Ground) -> Iterator[Layer]:
    corners = mesh.points[mesh.triangles]
    vertices, owner = shapely.get_coordinates(mesh.polygons, include_z=True, return_index=True)
    distinct = np.flatnonzero(owner[1:] == owner[:-1])
    heights = np.bincount(owner[distinct], vertices[distinct, 2]) / np.bincount(owner[distinct])
    for name, shapes, z, meaning in (
        ("triangles", shapely.polygons(corners), corners[:, :, 2].mean(axis=1), "Triangles"),
        ("polygons", mesh.polygons, heights, "Voronoi-style polygons"),
    ):
        true = shapely.transform(shapes, lambda xy: np.column_stack(ground.equal_area(*xy.T)))
        table = pa.table({"id": np.arange(len(shapes)) + 1, "z": z, "area": shapely.area(true)})
        yield Layer(name, table, shapes, f"{meaning} whose edges follow the breaklines")


def _breakline_layer(mesh: Mesh, ground: Ground) -> Layer:
    ends, line = segments(mesh.breaklines)
    length = np.bincount(line, ground.distance(*ends.reshape(-1, 4).T))
    ids = np.arange(len(length)) + 1
    table = pa.table({"id": ids, "kind": mesh.breakline_kinds, "length": length})
    meaning = f"The boundary and the landforms, simplified within {mesh.tolerance:g} m"
    return Layer("breaklines", table, mesh.breaklines, meaning, "LineString Z")


def _for_hec_ras(layer: Layer) -> Layer:
    """Flat lines with names of their own. HEC-RAS takes the boundary apart from its breaklines."""
    inner = pc.not_equal(layer.table["kind"], "boundary")
    table = layer.table.filter(inner)
    parts = (as_text(table[column].combine_chunks()) for column in ("kind", "id"))
    table = table.add_column(0, "name", join(*parts, separator=" "))
    shapes = shapely.force_2d(layer.shapes)[inner.to_numpy()]
    return Layer(layer.name, table, shapes, geometry_type="LineString")


def _write_2dm(path: Path, mesh: Mesh) -> None:
    def cards(card: str, *columns: NDArray[Any]) -> Iterator[str]:
        numbered = [np.arange(len(columns[0])) + 1, *columns]
        for batch in batches(pa.table({str(i): column for i, column in enumerate(numbered)})):
            yield "\n".join(join(card, *map(as_text, batch.columns), separator=" ").to_pylist())
            yield "\n"

    with path.open("w", encoding="ascii", newline="\n") as stream:
        stream.write("MESH2D\n")
        material = np.ones(len(mesh.triangles), np.int64)
        stream.writelines(cards("E3T", *(mesh.triangles.T + 1), material))
        stream.writelines(cards("ND", *mesh.points.T))


def _share_followed(mesh: Mesh) -> float:
    """The share of the breaklines' length that edges of the finished polygons lie on."""
    ends = segments(mesh.breaklines)[0].view(complex)[:, :, 0]
    halves = np.concatenate([np.column_stack([end, ends.mean(axis=1)]) for end in ends.T])
    sides = segments(mesh.polygons)[0].view(complex)[:, :, 0]
    sides = sides[np.isin(sides[:, 0], halves)]
    lengths = np.abs(halves[:, 1] - halves[:, 0])
    return float(lengths[np.isin(halves.sum(axis=1), sides.sum(axis=1))].sum() / lengths.sum())
