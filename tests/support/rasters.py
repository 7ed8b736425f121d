"""One small terrain, and ways to save it and to compare what is read back."""

import warnings
from itertools import product

import numpy as np
import rasterio
import rasterio.shutil
from affine import Affine

from orograph import OrographWarning
from orograph.ingest import read

UTM = "EPSG:32611"
PLACE = Affine(30, 0, 400_000, 0, -30, 3_800_000)
FORMATS = {
    "GTiff": "tif",
    "COG": "TIFF",
    "AAIGrid": "asc",
    "netCDF": "nc",
    "HFA": "img",
    "GSAG": "grd",
    "GSBG": "grd",
    "GS7BG": "grd",
    "XYZ": "xyz",
    "EHdr": "bil",
    "ENVI": "dat",
}
TURNS = list(product([False, True], repeat=3))


def hills(rows=12, columns=16, seed=0, voids=True):
    """Heights in quarter metres, which every float holds exactly, with ties and a few voids."""
    z = np.random.default_rng(seed).integers(3600, 4400, (rows, columns)) / 4
    if voids:
        z[0, :3] = z[5, 7] = np.nan
    return z


def save(path, z, transform=PLACE, crs=UTM, driver="GTiff", dtype=None, about=None, **profile):
    """Write bands with GDAL. NaN becomes `nodata`, and `about` sets attributes such as units."""
    bands = np.array(z, ndmin=3)
    if profile.get("nodata") is not None:
        bands = np.where(np.isnan(bands), profile["nodata"], bands)
    bands = bands.astype(dtype or bands.dtype)
    count, height, width = bands.shape
    first = path if driver == "GTiff" else f"/vsimem/{path.name}.tif"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(
            first, "w", "GTiff", width, height, count, crs, transform, bands.dtype, **profile
        ) as dataset:
            dataset.write(bands)
            for name, value in (about or {}).items():
                setattr(dataset, name, value)
    if driver != "GTiff":
        rasterio.shutil.copy(first, path, driver=driver)
        rasterio.shutil.delete(first)
    return path


def turned(z, transform, transpose, flip_rows, flip_columns):
    """The same terrain, stored in another order."""
    matrix = np.reshape(transform[:], (3, 3))
    if flip_rows:
        z, matrix = z[::-1], matrix @ [[1, 0, 0], [0, -1, len(z)], [0, 0, 1]]
    if flip_columns:
        z, matrix = z[:, ::-1], matrix @ [[-1, 0, z.shape[1]], [0, 1, 0], [0, 0, 1]]
    if transpose:
        z, matrix = z.T, matrix[:, [1, 0, 2]]
    return z, Affine(*matrix[:2].ravel())


def xyz_rows(z, transform=PLACE):
    """The x, y and z of each cell, from the north-west."""
    rows, columns = np.indices(z.shape).reshape(2, -1)
    x, y = rasterio.transform.xy(transform, rows, columns)
    return np.column_stack([x, y, z.ravel()]).tolist()


def quietly(source, **options):
    """Read, leaving the assumptions to be looked up on the result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OrographWarning)
        return read(source, **options)


def said(surface, text):
    return any(text in assumption for assumption in surface.assumptions)


def assert_twin(grid, z, transform=PLACE, within=0.0):
    """The same heights at the same places."""
    np.testing.assert_allclose(grid.z, z, rtol=0, atol=within)
    np.testing.assert_allclose(grid.transform[:6], transform[:6], rtol=1e-12, atol=1e-12)
