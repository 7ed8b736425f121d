"""The measures of a TIN as a GeoPackage, a mesh or a picture."""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import quote

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyproj
import shapely
from numpy.typing import NDArray

from orograph.errors import argument
from orograph.export.writers.layer import Layer, unused_name
from orograph.export.writers.ogr import write_geopackage
from orograph.export.writers.suffixes import format_of
from orograph.extract.morphometry import Morphometry
from orograph.surface.vertical import crs_of_heights
from orograph.system.files import PathLike, safe_output
from orograph.system.memory import require_memory
from orograph.system.progress import stage

PICTURES = (".png", ".svg", ".pdf")
SUFFIXES = (".gpkg", ".ply", ".vtu", *PICTURES)

# The measured peak. Each vertex brings six features: itself, three edges and two triangles.
_GEOPACKAGE_BYTES_PER_VERTEX = 3000

_PLY_TYPES = {"uint8": "uchar", "int8": "int", "int16": "int", "uint16": "int", "int32": "int"}
# RPly, the reader in Open3D and CloudCompare, takes lines under 1,024 bytes and words under 256.
_PLY_LINE, _PLY_WORD = 1000, 240


def write_measures(measures: Morphometry, path: PathLike, *, overwrite: bool = False) -> None:
    """Write the measures and the TIN's own fields, in the format that the path's suffix names."""
    suffix = format_of(path, SUFFIXES)
    with safe_output(path, overwrite) as file, stage(f"Writing {Path(path).name}"):
        if suffix == ".gpkg":
            require_memory(
                len(measures.tin.points) * _GEOPACKAGE_BYTES_PER_VERTEX,
                f"A GeoPackage of {len(measures.tin.points):,} vertices",
                f"Write a .ply or .vtu mesh, or read a window with {argument('bounds')}.",
            )
            write_geopackage(file, _layers(measures), measures.tin.crs)
        elif suffix == ".ply":
            _write_ply(file, measures)
        elif suffix == ".vtu":
            _write_vtu(file, measures)
        else:
            from orograph.export.pictures.measures import draw_measures

            draw_measures(measures, file)


def summarise(measures: Morphometry) -> list[dict[str, Any]]:
    """A row for each measure, with its unit and its range."""
    units = {
        "triangle_slope": "degrees",
        "edge_slope": "degrees",
        "curvature": "radians",
        "roughness": "m",
        "multifield": "per m",
    }
    rows = []
    for name, unit in units.items():
        values = getattr(measures, name)
        values = values[~np.isnan(values)]
        spread = np.quantile(values, [0, 0.5, 1]).tolist() if len(values) else [None] * 3
        named = dict(zip(("min", "median", "max"), spread, strict=True))
        rows.append({"measure": name, "unit": unit, "count": len(values), **named})
    return rows


def _vertex_columns(measures: Morphometry) -> dict[str, NDArray[Any]]:
    """The measures, and then the fields under names that every format takes."""
    columns = {name: getattr(measures, name) for name in ("curvature", "roughness", "multifield")}
    for name, values in measures.tin.fields.items():
        word = re.sub(r"\W", "_", name[:_PLY_WORD], flags=re.ASCII) or "field"
        # Neither booleans nor unsigned 64-bit integers fit every format.
        is_plain = values.dtype.name in _PLY_TYPES
        word = unused_name(word, ["id", "x", "y", "z", *columns])
        columns[word] = values.astype(values.dtype.name if is_plain else np.float64)
    return columns


def _layers(measures: Morphometry) -> Iterator[Layer]:
    points, triangles = measures.tin.points, measures.tin.triangles
    table = pa.table({"id": np.arange(len(points)), "z": points[:, 2], **_vertex_columns(measures)})
    meaning = f"Curvature in radians, roughness in m, multifield of {', '.join(measures.fields)}"
    yield Layer("vertices", table, shapely.points(points), meaning)
    for name, corners, slope, make in (
        ("edges", measures.edges, measures.edge_slope, shapely.linestrings),
        ("triangles", triangles, measures.triangle_slope, shapely.polygons),
    ):
        ends = {f"vertex_{number}": column for number, column in enumerate(corners.T, 1)}
        table = pa.table({"id": np.arange(len(slope)), **ends, "slope": slope})
        yield Layer(name, table, make(points[corners]), "Slope in degrees")


def _write_ply(path: Path, measures: Morphometry) -> None:
    """As text, which more programs read than binary with a value for each face."""
    tin = measures.tin
    columns = dict(zip("xyz", tin.points.T, strict=True)) | _vertex_columns(measures)
    header = [
        "ply",
        "format ascii 1.0",
        *_crs_comments(crs_of_heights(tin.crs)),
        "comment z_unit m",
        f"element vertex {len(tin.points)}",
        *(f"property {_PLY_TYPES.get(c.dtype.name, 'double')} {n}" for n, c in columns.items()),
        f"element face {len(tin.triangles)}",
        "property list uchar int vertex_indices",
        "property double slope",
        "end_header\n",
    ]
    with path.open("wb") as stream:
        stream.write("\n".join(header).encode())
        _write_rows(stream, *columns.values())
        _write_rows(
            stream, np.full(len(tin.triangles), 3), *tin.triangles.T, measures.triangle_slope
        )


def _crs_comments(crs: pyproj.CRS | None) -> list[str]:
    """One line, which QGIS reads, if the CRS can be said in one. Otherwise its WKT in parts."""
    if crs is None:
        return []
    codes = [part.to_epsg(min_confidence=100) for part in crs.sub_crs_list]
    name = f"EPSG:{'+'.join(map(str, codes))}" if codes and all(codes) else crs.to_string()
    for text in (" ".join(name.split()), crs.to_wkt()):
        if len(text) <= _PLY_LINE and text.isascii() and text.isprintable() and text[0] != "{":
            return [f"comment crs {text}"]
    parts = textwrap.wrap(quote(crs.to_wkt(), safe='[],"'), _PLY_LINE)
    return [f"comment crs_part {part}" for part in parts]


def _write_rows(stream: BinaryIO, *columns: NDArray[Any]) -> None:
    # RPly stops at an infinity, as out of a double's range.
    finite = (np.where(np.isinf(c), np.nan, c) if c.dtype.kind == "f" else c for c in columns)
    table = pa.table({str(number): column for number, column in enumerate(finite)})
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    pyarrow.csv.write_csv(table, stream, options)


def _write_vtu(path: Path, measures: Morphometry) -> None:
    import meshio

    meshio.Mesh(
        measures.tin.points,
        [("triangle", measures.tin.triangles), ("line", measures.edges)],
        point_data=_vertex_columns(measures),
        cell_data={"slope": [measures.triangle_slope, measures.edge_slope]},
    ).write(path, "vtu")
