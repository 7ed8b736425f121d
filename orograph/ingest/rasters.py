"""Rasters that GDAL reads: GeoTIFF, VRT, HGT, DTED, USGS DEM, NetCDF, IMG and many more."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyproj
import rasterio
from affine import Affine
from rasterio.enums import MaskFlags
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from orograph.errors import InputError
from orograph.ingest import netcdf
from orograph.ingest.bands import choose_band
from orograph.ingest.options import Options
from orograph.ingest.raw_grid import RawGrid
from orograph.ingest.units import Frame
from orograph.surface.grid import as_transform
from orograph.surface.ground import Floats

_GDAL_SETTINGS = {
    # Older GeoTIFFs report their vertical CRS, and so their unit, only on request.
    "GTIFF_REPORT_COMPD_CS": "YES",
    "GDAL_NUM_THREADS": "ALL_CPUS",
    # Otherwise plain axes x and y, as xarray writes them, are ignored and the rows turned over.
    "GDAL_NETCDF_IGNORE_XY_AXIS_NAME_CHECKS": "YES",
}


def open_raster(address: str, name: str, options: Options) -> RawGrid:
    """Describe the band or variable of a raster that holds its heights."""
    frame, band = Frame(name), options.band
    with _opened(address, name) as dataset:
        _refuse_short_file(dataset, Path(address), name)
        if dataset.count == 0:
            address, band = _choose_variable(dataset, band, frame), None
    with _opened(address, name) as dataset:
        index = _choose_band(dataset, band, frame)
        tags = dataset.tags(index + 1)
        frame.crs = _crs_of(dataset)
        frame.z_unit = dataset.units[index] or tags.get("units") or tags.get("UNITS")
        if "positive" in tags:
            frame.is_depth = tags["positive"].lower() == "down"
        transform = _transform_of(dataset, frame)
        scale, offset = dataset.scales[index], dataset.offsets[index]
        marks = [dataset.nodatavals[index], *_numbers_in(tags.get("missing_value", ""))]
        voids = tuple(mark for mark in marks if mark is not None)
        load = partial(_load, address, name, index)
        return RawGrid(
            frame, dataset.shape, transform, load, voids, scale, offset, dataset.dtypes[index]
        )


@contextmanager
def _opened(address: str, name: str) -> Iterator[Any]:
    with rasterio.Env(**_GDAL_SETTINGS):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                dataset = rasterio.open(address)
        except (RasterioError, CRSError, UnicodeError) as error:
            raise _unreadable(address, name, error) from None
        try:
            with dataset:
                yield dataset
        except (RasterioError, CRSError, UnicodeError) as error:
            raise _damaged(name, _root_cause(error)) from None


def _damaged(name: str, detail: str) -> InputError:
    """The error for a file that opens but cannot be read to its end."""
    return InputError(
        f"{name} is truncated or damaged ({detail.rstrip('. ')}). Download or export it again."
    )


def _unreadable(address: str, name: str, error: BaseException) -> InputError:
    if address.lower().endswith(".hgt"):
        return InputError(
            f"{name} is not a whole SRTM tile. Its name must be its place, such as N42E001.hgt, "
            "and it must not be truncated. Restore the name, or download it again."
        )
    if "not recognized as" not in str(error):
        return InputError(
            f"{name} cannot be opened, and may be truncated or damaged "
            f"({_root_cause(error).rstrip('. ')}). Check the name, or get the file again."
        )
    if Path(address).is_dir():
        return InputError(f"{name} is a folder. Name the files in it, as in {name}/*.tif.")
    return InputError(
        f"{name} is damaged, or not an elevation model in a known format. Convert it to GeoTIFF, "
        "LAS or XYZ text, or get it again together with any header file."
    )


def _root_cause(error: BaseException) -> str:
    while error.__cause__ is not None:
        error = error.__cause__
    return str(error)


def _refuse_short_file(dataset: Any, path: Path, name: str) -> None:
    """Two drivers read zeros, and no error, past the end of a file."""
    if not path.is_file():
        return
    if dataset.driver == "ENVI":
        cells = dataset.count * dataset.width * dataset.height
        needed = cells * np.dtype(dataset.dtypes[0]).itemsize
        header = dataset.tags(ns="ENVI")
        if header.get("file_compression", "0") == "0" and path.stat().st_size < needed:
            raise _damaged(name, f"its header promises {needed:,} bytes")
    elif dataset.driver == "netCDF" and netcdf.is_cut_short(path):
        raise _damaged(name, "it is shorter than its header says")


def _choose_variable(dataset: Any, band: int | str | None, frame: Frame) -> str:
    listing = dataset.tags(ns="SUBDATASETS")
    addresses = [address for key, address in listing.items() if key.endswith("_NAME")]
    if not addresses:
        raise InputError(f"{frame.name} holds no raster. Give a grid, a point cloud or a mesh.")
    labels, plausible = [], []
    for index, address in enumerate(addresses):
        variable = address.rsplit(":", 1)[-1].strip('"/')
        with _opened(address, frame.name) as part:
            tags = part.tags(1) if part.count else {}
        labels.append([variable, tags.get("standard_name", ""), tags.get("long_name", "")])
        if not variable.lower().endswith(("_bnds", "_bounds")):
            plausible.append(index)
    return str(addresses[choose_band(labels, plausible, band, frame, "variable")])


def _choose_band(dataset: Any, band: int | str | None, frame: Frame) -> int:
    colours = [colour.name for colour in dataset.colorinterp]
    are_bytes = [dtype == "uint8" for dtype in dataset.dtypes]
    is_picture = (
        ({"red", "green", "blue"} <= set(colours) and dataset.dtypes[0].startswith("uint"))
        or (colours[0] == "palette" and are_bytes[0])
        or (dataset.count in (3, 4) and all(are_bytes))
    )
    if is_picture and band is None:
        raise InputError(
            f"{frame.name} is a colour image, not an elevation model. Use the model it was made "
            "from. If one band does hold heights, choose it with --band."
        )
    labels = []
    for number, description in enumerate(dataset.descriptions, 1):
        tags = dataset.tags(number)
        labels.append([description or tags.get("NETCDF_VARNAME", ""), tags.get("long_name", "")])
    plausible = [index for index, colour in enumerate(colours) if colour != "alpha"]
    plausible = [index for index in plausible if not are_bytes[index]] or plausible
    index = choose_band(labels, plausible, band, frame, "band")
    if "complex" in dataset.dtypes[index]:
        raise InputError(
            f"{frame.name} holds complex numbers, not heights. Give an elevation model."
        )
    return index


def _crs_of(dataset: Any) -> pyproj.CRS | None:
    if not dataset.crs:
        return None
    crs = pyproj.CRS(dataset.crs.to_wkt(version="WKT2_2019"))
    code = crs.to_epsg() if crs.name in ("unnamed", "unknown") else None
    return pyproj.CRS(code) if code else crs


def _transform_of(dataset: Any, frame: Frame) -> Affine:
    is_netcdf = dataset.driver == "netCDF"
    transform = netcdf.place_by_axes(dataset, frame) if is_netcdf else dataset.transform
    if transform is not None and not transform.is_identity:
        return as_transform(transform, dataset.height)
    if transform is None or dataset.gcps[0] or dataset.rpcs or dataset.tags(ns="GEOLOCATION"):
        raise InputError(
            f"The cells of {frame.name} are not evenly spaced on a map. "
            "Resample it to a regular grid first (gdalwarp)."
        )
    if frame.crs is not None:
        return dataset.transform
    frame.notes.append(
        "There is no georeference, so cells were taken as 1 m wide, with the first row to the "
        "north. Put the file's world file (.tfw, .wld) beside it, if it has one."
    )
    return as_transform(None, dataset.height)


def _numbers_in(text: str) -> list[float]:
    try:
        return [float(part) for part in text.strip("{}").split(",")]
    except ValueError:
        return []


def _load(address: str, name: str, index: int, rows: slice, columns: slice) -> Floats:
    with _opened(address, name) as dataset:
        return _read(dataset, index, rows, columns)


def _read(dataset: Any, index: int, rows: slice, columns: slice) -> Floats:
    window = Window.from_slices(rows, columns)
    values: Floats = dataset.read(index + 1, window=window, out_dtype=np.float64)
    flags = dataset.mask_flag_enums[index]
    colours = [colour.name for colour in dataset.colorinterp]
    if MaskFlags.all_valid not in flags and MaskFlags.nodata not in flags:
        values[dataset.read_masks(index + 1, window=window) == 0] = np.nan
    elif "alpha" in colours and colours[index] != "alpha":
        # GDAL makes no mask of an alpha band of floats, which is what gdalwarp gives heights.
        values[dataset.read(colours.index("alpha") + 1, window=window) == 0] = np.nan
    if dataset.driver == "VRT" and dataset.nodatavals[index] is None:
        _void_gaps(dataset, index, values, window)
    return values


def _void_gaps(mosaic: Any, index: int, values: Floats, window: Any) -> None:
    """A VRT with no nodata tag reads as zero where it has no tile."""
    description = ElementTree.fromstring(mosaic.tags(ns="xml:VRT")["xml:VRT"])
    sources = description.findall("VRTRasterBand")[index].findall("*[SourceFilename]")
    places = [source.find("DstRect") for source in sources]
    gap = np.full(values.shape, bool(places))
    for place in places:
        if place is None:
            return
        left, top, width, height = (
            float(place.attrib[k]) for k in ("xOff", "yOff", "xSize", "ySize")
        )
        left, top = left - window.col_off, top - window.row_off
        top, bottom, left, right = (
            max(0, round(edge)) for edge in (top, top + height, left, left + width)
        )
        gap[top:bottom, left:right] = False
    values[gap] = np.nan
