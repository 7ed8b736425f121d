"""Tells a file's format, from its content where people choose its extension freely."""

import re

from orograph.errors import InputError
from orograph.ingest import meshes, xyz
from orograph.ingest.archives import File
from orograph.ingest.options import Options
from orograph.ingest.points import Cloud
from orograph.ingest.raw_grid import RawGrid
from orograph.ingest.sidecars import read_sidecars
from orograph.ingest.text import head_lines
from orograph.ingest.text_grids import open_text_grid
from orograph.ingest.units import Frame

# The openings of the text formats that are left to GDAL: XML, ZMap, GXF, ISG and the like.
_GDAL_TEXT = re.compile(
    r"\s*(<|\{|!|@|P[256]\s|DatasetHeader|PDS_|ODL_)"
    r"|.*^(#GRID|begin_of_head)",
    re.IGNORECASE | re.DOTALL | re.MULTILINE,
)
_GDAL_SUFFIXES = (".dem", ".hgt", ".tif", ".tiff", ".img", ".bil", ".flt", ".nc", ".vrt")


def open_file(file: File, options: Options) -> RawGrid | Cloud:
    """Describe a grid, or read points or a mesh."""
    path, name = file
    suffix = path.suffix.lower()
    needs_crs = options.crs is None
    if suffix in (".las", ".laz", *meshes.SUFFIXES):
        cloud = _read_cloud(file, options)
        read_sidecars(path, cloud.frame, needs_crs=needs_crs)
        return cloud
    options.refuse("classes", "applies to LAS and LAZ files")
    head = head_lines(path) if path.is_file() else []
    if raw := open_text_grid(path, head, name):
        if options.band != 1:
            options.refuse("band", f"has nothing to choose from in {name}")
        scale, offset = read_sidecars(path, raw.frame, needs_crs=needs_crs)
        return raw._replace(scale=raw.scale * scale, offset=offset)
    if head and _is_table(head, suffix):
        cloud = xyz.read_xyz(path, name, options)
        # A unit in the header says less than a .prj does.
        unit_only, cloud.frame.crs = cloud.frame.crs, None
        scale, offset = read_sidecars(path, cloud.frame, needs_crs=needs_crs)
        cloud.frame.crs = cloud.frame.crs or unit_only
        if (scale, offset) != (1, 0):
            cloud.points[:, 2] = cloud.points[:, 2] * scale + offset
        return cloud
    from orograph.ingest.rasters import open_raster

    raw = open_raster(str(path.absolute()), name, options)
    if raw.frame.crs is None:
        read_sidecars(path, raw.frame, needs_crs=needs_crs)
    return raw


def _is_table(head: list[str], suffix: str) -> bool:
    if suffix in _GDAL_SUFFIXES or _GDAL_TEXT.match("\n".join(head[:100])):
        return False
    return suffix in xyz.SUFFIXES or (len(head) > 2 and max(map(len, head)) < 1000)


def _read_cloud(file: File, options: Options) -> Cloud:
    options.refuse("band", "applies to rasters and text")
    if not file.path.is_file():
        raise InputError(f"{file.name} is a folder. Name the files in it.")
    if file.path.suffix.lower() in meshes.SUFFIXES:
        options.refuse("classes", "applies to LAS and LAZ files")
        raw = meshes.read_mesh(file.path)
    else:
        from orograph.ingest.las import read_las

        raw = read_las(file.path, options.classes, options.bounds)
    frame = Frame(file.name, raw.crs, raw.z_unit, notes=list(raw.notes))
    return Cloud(frame, raw.points, raw.triangles, raw.fields, extent=raw.extent)
