"""GeoPackages and shapefiles, written by GDAL."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

import pyogrio
import pyproj

from orograph.export.layer import Layer, geometry_types, unused_name, wkb_column
from orograph.surface.ground import horizontal_crs


def write_geopackage(path: Path, layers: Iterable[Layer], crs: pyproj.CRS | None) -> None:
    """Write each layer to one new GeoPackage."""
    for layer in layers:
        names = layer.table.column_names
        options = {"FID": unused_name("fid", names), "GEOMETRY_NAME": unused_name("geom", names)}
        if layer.description:
            options["DESCRIPTION"] = layer.description
        # A GIS on GDAL before 3.7 warns of anything later than version 1.3.
        _write(path, layer, crs, "GPKG", options, {"VERSION": "1.3"})


def write_shapefile(path: Path, layer: Layer, crs: pyproj.CRS | None) -> None:
    """Write a layer of one geometry type as a shapefile, in a folder that holds nothing else."""
    plane = crs and horizontal_crs(crs)
    _write(path, layer._replace(name=path.stem), plane, "ESRI Shapefile", {}, {})
    # This driver reports no failed write. If one ran out of room, a further one will too.
    for part in path.parent.iterdir():
        size = part.stat().st_size
        with part.open("ab") as stream:
            stream.write(bytes(1 << 16))
        os.truncate(part, size)


def _write(
    path: Path,
    layer: Layer,
    crs: pyproj.CRS | None,
    driver: str,
    layer_options: dict[str, str],
    dataset_options: dict[str, str],
) -> None:
    table, geometry = layer.table, {}
    if layer.shapes is not None:
        column = layer_options.get("GEOMETRY_NAME", "geom")
        table = table.append_column(column, wkb_column(layer.shapes))
        types = geometry_types(layer.shapes) or [layer.geometry_type or "Unknown"]
        geometry = {
            "geometry_name": column,
            "geometry_type": types[0] if len(types) == 1 else "Unknown",
            "crs": crs and crs.to_wkt(),
        }
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.write_arrow(
                table,
                path,
                layer=layer.name,
                driver=driver,
                layer_options=layer_options,
                dataset_options=dataset_options,
                **geometry,
            )
        # GDAL does not report every failure that happens as it closes a file.
        last = max(table.num_rows - 1, 0)
        _, rest, shapes, _ = pyogrio.raw.read(
            path, layer.name, skip_features=last, return_fids=True
        )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(str(error).splitlines()[0][-200:]) from error
    has_shape = layer.shapes is not None and table.num_rows and layer.shapes[-1] is not None
    if len(rest) != table.num_rows - last or (has_shape and shapes[0] is None):
        raise OSError("the file was cut short")
