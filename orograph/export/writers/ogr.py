"""GeoPackages and shapefiles, written by GDAL."""

import os
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from pathlib import Path

import pyarrow as pa
import pyogrio
import pyproj

from orograph.errors import warn
from orograph.export.writers.layer import Layer, geometry_types, unused_name, wkb_column
from orograph.surface.ground import horizontal_crs
from orograph.surface.vertical import crs_of_heights
from orograph.system.plain_paths import plain_output


def write_geopackage(path: Path, layers: Iterable[Layer], crs: pyproj.CRS | None) -> None:
    """Write each layer to one new GeoPackage. Heights are labelled as metres, up."""
    crs = crs_of_heights(crs)
    with plain_output(path) as file:
        for _, group in groupby(layers, lambda layer: layer.name):
            parts = iter(group)
            layer = next(parts)
            names = layer.table.column_names
            options = {
                "FID": unused_name("fid", names),
                "GEOMETRY_NAME": unused_name("geom", names),
            }
            if layer.description:
                options["DESCRIPTION"] = layer.description
            # A GIS on GDAL before 3.7 warns of anything later than version 1.3.
            _write(file, layer, parts, crs, "GPKG", options, {"VERSION": "1.3"})


def write_shapefile(path: Path, layer: Layer, crs: pyproj.CRS | None) -> None:
    """Write a layer of one geometry type as a shapefile, in a folder that holds nothing else."""
    plane = crs and horizontal_crs(crs)
    with plain_output(path) as file:
        _write(file, layer._replace(name=file.stem), (), plane, "ESRI Shapefile", {}, {})
    if plane is not None and not path.with_suffix(".prj").exists():
        warn(f"A shapefile cannot describe this CRS, so {path.name} has none. A .gpkg keeps it.")
    # This driver reports no failed write. If one ran out of room, a further one will too.
    for part in path.parent.iterdir():
        size = part.stat().st_size
        with part.open("ab") as stream:
            stream.write(bytes(1 << 16))
        os.truncate(part, size)


def _write(
    path: Path,
    layer: Layer,
    more: Iterable[Layer],
    crs: pyproj.CRS | None,
    driver: str,
    layer_options: dict[str, str],
    dataset_options: dict[str, str],
) -> None:
    """Write a layer and `more` parts of it, as one stream."""
    column, geometry = layer_options.get("GEOMETRY_NAME", "geom"), {}
    schema = layer.table.schema
    if layer.shapes is not None:
        schema = schema.append(pa.field(column, pa.large_binary()))
        types = [layer.geometry_type] if layer.geometry_type else geometry_types(layer.shapes)
        geometry = {
            "geometry_name": column,
            "geometry_type": types[0] if len(types) == 1 else "Unknown",
            "crs": crs and crs.to_wkt(),
        }
    count, ends_in_a_shape = 0, False
    failures: list[BaseException] = []

    def batches() -> Iterator[pa.RecordBatch]:
        nonlocal count, ends_in_a_shape
        try:
            for _, table, shapes, *_ in chain([layer], more):
                if shapes is not None and len(shapes):
                    ends_in_a_shape = shapes[-1] is not None
                count += len(table)
                extra = [] if shapes is None else [wkb_column(shapes)]
                yield from pa.table([*table.columns, *extra], schema=schema).to_batches()
        except (Exception, KeyboardInterrupt) as error:  # through GDAL, it would lose its type
            failures.append(error)

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.write_arrow(
                pa.RecordBatchReader.from_batches(schema, batches()),
                path,
                layer=layer.name,
                driver=driver,
                layer_options=layer_options,
                dataset_options=dataset_options,
                **geometry,
            )
        if failures:
            raise failures[0]
        # GDAL does not report every failure that happens as it closes a file.
        last = max(count - 1, 0)
        _, rest, shapes, _ = pyogrio.raw.read(
            path, layer.name, skip_features=last, return_fids=True
        )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(str(error).splitlines()[0][-200:]) from error
    if len(rest) != count - last or (ends_in_a_shape and shapes[0] is None):
        raise OSError("the file was cut short")
