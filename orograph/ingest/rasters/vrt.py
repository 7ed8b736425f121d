"""A VRT rewritten so that what its tiles do not cover, or declare void, reads as NaN.

GDAL fills such cells with the VRT's own nodata value, and with 0 if it has none.
"""

import os
import posixpath
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

from rasterio.enums import MaskFlags
from rasterio.windows import Window

from orograph.addresses import as_virtual_path, is_remote
from orograph.errors import InputError

Opener = Callable[[str], AbstractContextManager[Any]]

_DEEPEST = 32  # as in GDAL
_LINKS = ("SourceFilename", "SourceDataset", "DEMPath")
_SCALING = ("ScaleRatio", "ScaleOffset", "LUT", "Exponent", "PixelFunctionType")


class Rewritten(NamedTuple):
    """`tiles` are the addresses and bands, from 0, of those whose values pass through unscaled."""

    xml: str
    tiles: list[tuple[str, int]]


def with_voids(dataset: Any, index: int, window: Any, opened: Opener, depth: int = 0) -> Rewritten:
    """Rewrite one band of an open VRT, and any VRT within it. Only `window` will be right."""
    if depth >= _DEEPEST:
        raise InputError(f"{dataset.name} lists itself, or lies within {_DEEPEST} other VRTs.")
    root = _with_full_links(dataset)
    band, warp = root.findall("VRTRasterBand")[index], root.find("GDALWarpOptions")
    is_mosaic = root.get("subClass") is None and band.get("subClass") != "VRTRawRasterBand"
    # A function of the tiles' values may mean to fill their voids.
    is_computed = band.find("PixelFunctionType") is not None
    tiles: list[tuple[str, int]] = []
    if warp is not None:
        tiles = _rewrite_warp(root, warp, index, opened, depth)
    elif is_mosaic and not (is_computed and band.find("NoDataValue") is not None):
        for source in band.findall("*[SourceFilename]"):
            if source.tag.endswith("Source"):
                tiles += _rewrite_source(band, source, window, opened, depth)
        _fill_with_nan(band)
    return Rewritten(tostring(root, encoding="unicode"), [] if is_computed else tiles)


def links_of(dataset: Any) -> list[str]:
    """The addresses that an open VRT reads."""
    return _links(_with_full_links(dataset))


def links_in(xml: str) -> list[str]:
    """The addresses that a rewritten VRT reads, through any that are written within it."""
    found = (links_in(link) if link[:1] == "<" else [link] for link in _links(fromstring(xml)))
    return [link for links in found for link in links]


def _links(root: Element) -> list[str]:
    return list(dict.fromkeys(link.text or "" for tag in _LINKS for link in root.iter(tag)))


def _with_full_links(dataset: Any) -> Element:
    root = fromstring(dataset.tags(ns="xml:VRT")["xml:VRT"])
    own = dataset.name
    if is_remote(own) and not own.startswith("/vsizip"):
        own = own.partition("?")[0]  # a signature is for one file
    folder = os.path.dirname(own)  # noqa: PTH120, since it may be a URL
    for link in root.iter():
        if link.get("relativeToVRT") == "1" and link.text:
            link.text = _beside(link.text, folder)
            link.set("relativeToVRT", "0")
        if link.tag in _LINKS and link.text:  # GDAL would download a bare URL whole
            link.text = as_virtual_path(link.text)
    return root


def _beside(link: str, folder: str) -> str:
    """A relative link as a full one. It may be a dataset, such as NETCDF:"a.nc":z."""
    driver, quote, rest = link.partition(':"')
    if not quote and link.upper().startswith(("NETCDF:", "HDF5:", "GPKG:")):
        driver, quote, rest = link.partition(":")
    join = posixpath.join if is_remote(folder) else os.path.join
    return f"{driver}{quote}{join(folder, rest)}" if quote else join(folder, link)


def _rewrite_source(
    band: Element, source: Element, window: Any, opened: Opener, depth: int
) -> list[tuple[str, int]]:
    inside = None
    if window is not None and (placed := _rectangle(source.find("DstRect"))):
        if not _overlap(placed, window):
            band.remove(source)  # so that a window of a country opens few tiles
            return []
        taken = _rectangle(source.find("SrcRect"))
        if taken and (taken.width, taken.height) == (placed.width, placed.height):
            left, top = taken.col_off - placed.col_off, taken.row_off - placed.row_off
            inside = Window(
                window.col_off + left, window.row_off + top, window.width, window.height
            )
    number = source.findtext("SourceBand", "1")
    if not number.isdecimal():
        return []
    address, index = source.findtext("SourceFilename", ""), int(number) - 1
    with opened(address) as tile:
        tiles, nodata = [(address, index)], tile.nodatavals[index]
        flags = tile.mask_flag_enums[index]
        if tile.driver == "VRT":
            inner = with_voids(tile, index, inside, opened, depth + 1)
            _put(source, "SourceFilename", inner.xml)
            _drop(source, "SourceProperties")
            tiles += inner.tiles
            _put(source, "NODATA", "nan")
        elif nodata is None and MaskFlags.all_valid not in flags:
            _put(source, "UseMaskBand", "true")
        elif nodata is not None and source.find("NODATA") is None:
            _drop(source, "UseMaskBand")
            _put(source, "NODATA", repr(nodata))
        elif source.find("NODATA") is None and (own := band.findtext("NoDataValue")):
            _put(source, "NODATA", own)  # which is about to become NaN
    if source.tag in ("SimpleSource", "AveragedSource"):
        if source.tag == "AveragedSource":
            source.set("resampling", "average")
        source.tag = "ComplexSource"
    return [] if any(source.find(key) is not None for key in _SCALING) else tiles


def _rewrite_warp(
    root: Element, warp: Element, index: int, opened: Opener, depth: int
) -> list[tuple[str, int]]:
    mapping = warp.find(f"BandList/BandMapping[@dst='{index + 1}']")
    if mapping is None:
        return []
    address, taken = warp.findtext("SourceDataset", ""), int(mapping.get("src", "1")) - 1
    with opened(address) as tile:
        tiles, nodata = [(address, taken)], tile.nodatavals[taken]
        if tile.driver == "VRT":
            inner = with_voids(tile, taken, None, opened, depth + 1)
            _put(warp, "SourceDataset", inner.xml)
            tiles += inner.tiles
            _put(mapping, "SrcNoDataReal", "nan")
        elif nodata is not None and mapping.find("SrcNoDataReal") is None:
            _put(mapping, "SrcNoDataReal", repr(nodata))
    for each in warp.findall("BandList/BandMapping"):
        _put(each, "DstNoDataReal", "nan")
        _fill_with_nan(root.findall("VRTRasterBand")[int(each.get("dst", "1")) - 1])
    _drop(warp, "Option[@name='INIT_DEST']")
    SubElement(warp, "Option", name="INIT_DEST").text = "NO_DATA"
    _put(warp, "WorkingDataType", root.findall("VRTRasterBand")[index].get("dataType", "Float64"))
    is_shifted = any("VERTICAL_SHIFT" in option.get("name", "") for option in warp.iter("Option"))
    return [] if is_shifted else tiles


def _fill_with_nan(band: Element) -> None:
    if band.get("dataType") != "Float32":
        band.set("dataType", "Float64")
    _drop(band, "HideNoDataValue")
    _put(band, "NoDataValue", "nan")


def _rectangle(element: Element | None) -> Any:
    keys = ("xOff", "yOff", "xSize", "ySize")
    return None if element is None else Window(*(float(element.get(key, 0)) for key in keys))


def _overlap(one: Any, other: Any) -> bool:
    spans = zip(one.toranges(), other.toranges(), strict=True)
    return all(first[0] < second[1] and second[0] < first[1] for first, second in spans)


def _put(parent: Element, tag: str, text: str) -> None:
    found = parent.find(tag)
    (SubElement(parent, tag) if found is None else found).text = text


def _drop(parent: Element, path: str) -> None:
    for child in parent.findall(path):
        parent.remove(child)
