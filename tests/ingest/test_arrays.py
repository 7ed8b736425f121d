import numpy as np
import pyproj
import pytest
import xarray as xr
from affine import Affine

from orograph import Grid, InputError, OrographWarning
from orograph.ingest import default_name, read
from orograph.sample import SAMPLE_SOURCE, sample_grid
from support.rasters import UTM, assert_twin, hills, quietly

Z = hills()
METRE_CELLS = Affine(1, 0, 0, 0, -1, 12)


def projected(z=Z, **attributes):
    coordinates = {
        "y": 3_799_985 - 30 * np.arange(12),
        "x": 400_015 + 30 * np.arange(16),
        "spatial_ref": ((), 0, pyproj.CRS(UTM).to_cf()),
    }
    return xr.DataArray(z, coordinates, ("y", "x"), attrs=attributes)


def test_numpy_arrays():
    marked = np.nan_to_num(Z, nan=-32768)
    for array in (Z.tolist(), np.asfortranarray(Z, ">f4"), np.ma.masked_less(marked, 0), Z[None]):
        assert_twin(read(array), Z, METRE_CELLS)
    with pytest.warns(OrographWarning, match="-32768"):
        assert_twin(read(marked), Z, METRE_CELLS)
    assert marked[0, 0] == -32768
    assert_twin(read(np.stack([Z, Z * 2]), band=2, z_unit="ft"), Z * 2 * 0.3048, METRE_CELLS)
    assert default_name(Z) is None


def test_the_sample_is_found_again_by_its_source():
    sample = sample_grid()
    assert_twin(read(SAMPLE_SOURCE), sample.z, sample.transform)
    assert default_name(sample) == "jacksboro"


@pytest.mark.parametrize(
    "array",
    [
        projected(),
        projected().T,
        projected()[::-1, ::-1],
        projected().expand_dims(band=[1]),
        projected(
            np.nan_to_num((Z - 900) * 4, nan=-1), _FillValue=-1, scale_factor=0.25, add_offset=900
        ),
        projected(Z / 1000, units="km"),
        projected(-Z, positive="down"),
        xr.Dataset({"slope": projected(Z * 0), "elevation": projected()}),
    ],
)
def test_xarray_in_any_form(array):
    grid = quietly(array)
    assert_twin(grid, Z, within=1e-9)
    assert grid.crs.to_epsg() == 32611


def test_single_precision_longitudes_across_the_antimeridian():
    lon = (179.95 + np.arange(16) / 120 + 180) % 360 - 180
    axes = {"lat": np.float32(-17 + np.arange(12) / 120), "lon": np.float32(lon)}
    grid = quietly(xr.DataArray(Z[::-1], axes))
    np.testing.assert_array_equal(grid.z, Z)
    assert (grid.crs.to_epsg(), grid.transform.a) == (4326, pytest.approx(1 / 120, rel=1e-9))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (projected().isel(x=[0, 1, 3, 4]), "evenly spaced"),
        (projected().isel(x=[1, 0, 2]), "in order"),
        (projected().expand_dims(time=[2020, 2021]), "1: 2020, 2: 2021"),
        (projected()[0], "two dimensions"),
        (projected()[:0], "at least one cell"),
        (np.zeros((2, 3, 4)), "`band`"),
        ([], "nothing to read"),
        (object(), "numbers"),
    ],
)
def test_arrays_that_are_no_grid(source, message):
    with pytest.raises(InputError, match=message):
        read(source)


def test_grid_says_that_it_leaves_out_the_place_of_a_labelled_array():
    bare = xr.DataArray(np.ones((2, 2)), dims=("y", "x"))
    assert Grid(bare).assumptions == ()
    with pytest.warns(OrographWarning, match=r"its coordinates and CRS. Use orograph.read"):
        Grid(bare.assign_coords(x=[0, 30], y=[30, 0], spatial_ref=0))
