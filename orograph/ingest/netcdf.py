"""What GDAL overlooks in a NetCDF file: which axis is x, its unit, and a missing end."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine

from orograph.ingest.names import axis_role
from orograph.ingest.units import Frame, plane_in, unit_named
from orograph.surface.ground import Floats


def is_cut_short(path: Path) -> bool:
    """Whether a file in the classic format ends early. The library would read zeros there."""
    from scipy.io import netcdf_file

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        if file.read(4) not in (b"CDF\x01", b"CDF\x02"):
            return False
        file.seek(0)
        try:
            netcdf_file(file, mmap=True).close()
        except (ValueError, TypeError, IndexError):
            return True
    return False


def place_by_axes(dataset: Any, frame: Frame) -> Affine | None:
    """The transform of a variable, or None if its axes are uneven. Notes their unit in `frame`.

    GDAL takes the last dimension for x, even where it is the latitude.
    """
    # Only an axis with attributes shows in the tags.
    attributes: dict[str, dict[str, str]] = {"x": {}, "lon": {}, "longitude": {}}
    for key, value in dataset.tags().items():
        variable, _, attribute = key.partition("#")
        attributes.setdefault(variable, {})[attribute] = value
    for variable, described in sorted(attributes.items(), key=lambda item: not item[1]):
        role = axis_role(variable, described)
        x = _axis_values(dataset, variable) if role in ("x", "longitude") else None
        if x is None:
            continue
        if dataset.transform.is_identity and not _runs_along(x, 0, 1, dataset.width):
            return None
        frame.in_degrees = role == "longitude"
        if frame.crs is None and not frame.in_degrees:
            frame.crs = plane_in(unit_named(described.get("units")))
        a, b, c, d, e, f = dataset.transform[:6]
        if _runs_along(x, f, e, dataset.height) and not _runs_along(x, c, a, dataset.width):
            return Affine(d, e, f, a, b, c)
        break
    return dataset.transform


def _axis_values(dataset: Any, variable: str) -> Floats | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(f'NETCDF:"{dataset.files[0]}":{variable}') as axis:
                return np.asarray(axis.read(1)[0], dtype=float) if axis.height == 1 else None
    except (rasterio.errors.RasterioError, IndexError):
        return None


def _runs_along(values: Floats, edge: float, step: float, size: int) -> bool:
    ends = sorted((edge + step / 2, edge + step * (size - 0.5)))
    return len(values) == size and np.allclose(
        (values.min(), values.max()), ends, rtol=0, atol=abs(step) / 10
    )
