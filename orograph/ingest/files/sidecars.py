"""The files that a GIS keeps beside a model to say what its format cannot."""

from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

import pyproj

from orograph.errors import InputError, argument
from orograph.ingest.text.lines import head_lines
from orograph.ingest.values.units import Frame, parse_crs


def read_sidecars(path: Path, frame: Frame, *, needs_crs: bool) -> tuple[float, float]:
    """Fill in what `frame` lacks from a .prj or GDAL's .aux.xml. Returns the scale and offset."""
    scale, offset = 1.0, 0.0
    notes = path.with_name(f"{path.name}.aux.xml")
    if notes.is_file():
        try:
            root = ElementTree.parse(notes).getroot()
            if frame.crs is None and (wkt := root.findtext("SRS")):
                frame.crs = pyproj.CRS(wkt)
            frame.describe("the band in the .aux.xml", root.findtext("PAMRasterBand/UnitType"))
            scale = float(root.findtext("PAMRasterBand/Scale", "1"))
            offset = float(root.findtext("PAMRasterBand/Offset", "0"))
        except (ElementTree.ParseError, pyproj.exceptions.CRSError, ValueError):
            raise InputError(f"{notes.name} is damaged. Restore it or delete it.") from None
    for projection in (path.with_suffix(".prj"), path.with_suffix(".PRJ")):
        if frame.crs is None and projection.is_file():
            lines = head_lines(projection)
            frame.crs = _parse_projection("\n".join(lines).strip())
            if frame.crs is None and needs_crs:
                raise InputError(
                    f"{projection.name} does not describe a CRS. Correct it, or give "
                    f"{argument('crs')}."
                )
            for words in (line.lower().split() for line in lines):
                if len(words) == 2 and words[0] == "zunits" and words[1] != "no":
                    frame.describe("heights in the .prj", words[1])
    return scale, offset


def crs_beside(path: Path) -> pyproj.CRS | None:
    """The CRS in the .prj of a file, if it has one."""
    for projection in filter(Path.is_file, (path.with_suffix(".prj"), path.with_suffix(".PRJ"))):
        if crs := _parse_projection("\n".join(head_lines(projection)).strip()):
            return crs
        raise InputError(f"{projection.name} does not describe a CRS. Correct it, or delete it.")
    return None


def _parse_projection(text: str) -> pyproj.CRS | None:
    if not text.lower().startswith("projection"):
        return parse_crs(text)
    import rasterio

    # Only GDAL knows ArcInfo's keyword form, and it reads that only beside a grid.
    with TemporaryDirectory() as folder:
        grid = Path(folder, "cell.asc")
        grid.write_text("ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 2\n0\n")
        grid.with_suffix(".prj").write_text(text + "\n", encoding="utf-8")
        with rasterio.open(grid) as dataset:
            return pyproj.CRS(dataset.crs.to_wkt()) if dataset.crs else None
