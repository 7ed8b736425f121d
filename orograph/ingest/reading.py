"""The one way in for files and arrays."""

from pathlib import Path
from typing import Any

from orograph.surface import Grid


def read(
    source: Any,
    *,
    crs: Any = None,
    z_unit: str | None = None,
    nodata: float | None = None,
    band: int | str | None = None,
    bounds: Any = None,
    classes: Any = None,
    max_edge: float | None = None,
    cell_size: float | None = None,
) -> Grid:
    """Read an elevation model."""
    import rasterio

    if isinstance(source, list | tuple):
        (source,) = source
    if not isinstance(source, str | Path):
        return source if hasattr(source, "ground") else Grid(source, crs=crs, nodata=nodata)
    with rasterio.open(source) as dataset:
        z = dataset.read(band or 1, masked=True)
        path = str(Path(source).resolve())
        return Grid(z, dataset.transform, crs or dataset.crs, nodata=nodata, source=path)
