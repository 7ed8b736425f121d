import numpy as np
import pytest

from support.rasters import quietly

# Rows, columns, the percentage of voids, and the lowest and highest point in metres.
RASTERS = {
    "lidar_dtm/slovenia_valley_1m_nan_cells.tif": (1000, 1000, 0.05, 254.97, 325.05),
    "lidar_dtm/skunk_creek_catchment_1m.tif": (923, 852, 31.55, 389.82, 731.5),
    "lidar_dtm/quebec_berev_forest_road_1m.tif": (525, 769, 0.49, 783.91, 872.29),
    "lidar_dtm/carrizo_fault_2m_south_up.tif": (900, 505, 0, 628.92, 702.68),
    "lidar_dtm/dutch_polder_2m.tif": (787, 242, 54.62, -0.85, 10),
    "dem/smith_creek_potholes_10m.asc": (482, 471, 51.53, 491.6, 512.23),
    "dem/N42E001.hgt": (1201, 1201, 0.53, 349, 3100),
    "dem/mount_st_helens_30m.dem": (468, 327, 2.71, 682, 2543),
    "dem/hawaii_bathymetry_scaled_km.nc": (534, 725, 0, -7438, 2804),
    "converted/prairie_potholes_1m.img": (400, 400, 0, 379.66, 410.76),
    "converted/big_tujunga_crop_rotated.tif": (240, 300, 0, 641, 1647),
}


@pytest.mark.parametrize("name", RASTERS)
def test_heights_and_voids(terrain_files, name):
    grid = quietly(terrain_files / name)
    found = (*grid.z.shape, 100 * np.isnan(grid.z).mean(), np.nanmin(grid.z), np.nanmax(grid.z))
    assert found == pytest.approx(RASTERS[name], abs=0.006)
    assert grid.transform.e < 0 < grid.transform.a


@pytest.mark.parametrize("name", ["big_tujunga_crop_surfer.grd", "big_tujunga_crop_grid.xyz"])
def test_a_crop_in_text_equals_that_window_of_its_source(terrain_files, name):
    crop = quietly(terrain_files / "converted" / name)
    window = quietly(terrain_files / "dem/big_tujunga_srtm_30m.tif", bounds=crop.bounds)
    np.testing.assert_array_equal(crop.z, window.z)
    assert crop.transform.almost_equals(window.transform)
    assert crop.area == window.area


def test_hawaii_is_found_west_of_the_antimeridian(terrain_files):
    path = terrain_files / "dem/hawaii_bathymetry_scaled_km.nc"
    island = quietly(path, bounds=(-156.2, 18.8, -154.7, 20.4))
    assert island.z.max() == 2804
    assert island.bounds == pytest.approx((203.8, 18.8, 205.3, 20.4), abs=1 / 24)
