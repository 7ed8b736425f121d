"""The drainage rasters, as GeoTIFFs that lie cell for cell on the input."""

import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from orograph.files import PathLike, check_folder, safe_folder

if TYPE_CHECKING:
    from orograph.extract.drainage import DrainageNetwork


class _Raster(NamedTuple):
    name: str  # of the file, and of the array in a DrainageNetwork
    nodata: float
    unit: str
    meaning: str


_RASTERS = (
    _Raster("flow_direction", 255, "", "ESRI flow direction code; 0 at an outlet"),
    _Raster("drainage_area", math.nan, "m2", "Area that drains through the cell, itself included"),
    _Raster("outlet_id", 0, "", "Id of the Outlet that the cell drains to"),
    _Raster("fill_depth", math.nan, "m", "Depth of the water when every depression is full"),
)


def check_rasters(folder: PathLike, overwrite: bool = False) -> None:
    """Refuse what `write_rasters` would, before the extraction is run."""
    check_folder(folder, (f"{raster.name}.tif" for raster in _RASTERS), overwrite)


def write_rasters(
    drainage: "DrainageNetwork", folder: PathLike, *, overwrite: bool = False
) -> list[Path]:
    """Write flow direction, drainage area, outlet id and fill depth, and return the paths."""
    check_rasters(folder, overwrite)
    paths = [Path(folder) / f"{raster.name}.tif" for raster in _RASTERS]
    with safe_folder(folder, overwrite) as staging:
        for raster, path in zip(_RASTERS, paths, strict=True):
            _write(drainage, raster, staging / path.name)
    return paths


def _write(drainage: "DrainageNetwork", raster: _Raster, path: Path) -> None:
    import rasterio

    cells, transform = drainage.grid.as_in_source(getattr(drainage, raster.name))
    crs = drainage.grid.crs
    # In memory first, because GDAL only logs a full disk, where Python raises.
    with warnings.catch_warnings(), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with memory.open(
            driver="GTiff",
            height=cells.shape[0],
            width=cells.shape[1],
            count=1,
            dtype=cells.dtype,
            nodata=raster.nodata,
            transform=transform,
            crs=crs and crs.to_wkt(),
            tiled=True,
            compress="deflate",
            zlevel=1,
            num_threads="all_cpus",
            bigtiff="if_safer",
        ) as dataset:
            dataset.write(cells, 1)
            dataset.descriptions, dataset.units = (raster.meaning,), (raster.unit,)
        path.write_bytes(memory.getbuffer())
