"""Real rasters go from the file to a stored graph that passes every check, unsimplified."""

import pytest

import orograph
from support.damage import failed_checks

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")


@pytest.mark.parametrize(
    "name",
    [
        "dem/big_tujunga_srtm_30m.tif",
        "lidar_dtm/carrizo_fault_2m_south_up.tif",
        "lidar_dtm/dutch_polder_2m.tif",
        "lidar_dtm/prairie_potholes_1m.tif",
        "lidar_dtm/quebec_berev_forest_road_1m.tif",
        "lidar_dtm/skunk_creek_catchment_1m.tif",
        "lidar_dtm/slovenia_valley_1m_nan_cells.tif",  # its twin without voids is the easier case
    ],
)
@pytest.mark.slow
def test_a_real_raster_passes_every_check(embedded_store, terrain_files, name):
    grid = orograph.read(terrain_files / name)
    west, south, east, north = grid.bounds
    half = (west, south, east, (south + north) / 2) if "slovenia" in name else None  # it is large
    terrain = embedded_store.ingest(terrain_files / name, bounds=half)
    assert failed_checks(embedded_store, terrain, geometry=True) == set()


@pytest.mark.slow
def test_the_col_de_puymorens_is_the_lowest_pass_from_the_ariege_to_the_segre(
    embedded_store, terrain_files
):
    embedded_store.ingest(terrain_files / "dem/N42E001.hgt", min_persistence=50)
    foix, la_seu = {"lon": 1.61, "lat": 42.965}, {"lon": 1.4608, "lat": 42.3525}
    one, other = (
        embedded_store.query("drainage_area", **town)["reach"][0].as_py() for town in (foix, la_seu)
    )
    col = embedded_store.query("passes", one=one, other=other).to_pylist()[0]
    assert (col["x"], col["y"]) == pytest.approx((1.81, 42.56), abs=0.003)
    assert col["z"] == pytest.approx(1920, abs=10)
