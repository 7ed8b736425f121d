import numpy as np
import pytest
import rasterio
from affine import Affine

import orograph
from orograph.export import write_rasters
from support.command import run
from support.stored import write_tif

# The compass step, as (east, north), of each ESRI code.
STEPS = dict(
    zip(
        (1, 2, 4, 8, 16, 32, 64, 128),
        ((1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1)),
        strict=True,
    )
)


@pytest.mark.parametrize("down", [-10, 10], ids=["north-up", "south-up"])
def test_rasters_lie_on_the_input_and_agree_with_each_other(sources, tmp_path, down):
    z, transform = sources["utm"].z, Affine(10, 0, 500_000, 0, down, 4_000_000)
    write_tif(tmp_path / "dem.tif", orograph.Grid(z, transform, "EPSG:32611"))
    where = ("--store", tmp_path / "store", "--rasters", tmp_path / "out" / "rasters")
    assert run("ingest", tmp_path / "dem.tif", "--holes", "outlet", *where).status == 0
    cells = {}
    for path in (tmp_path / "out" / "rasters").iterdir():
        with rasterio.open(path) as raster:
            assert (raster.transform, raster.crs.to_epsg()) == (transform, 32611)
            cells[path.stem] = raster.read(1, masked=True)
            assert np.array_equal(np.ma.getmaskarray(cells[path.stem]), np.isnan(z))
    assert set(cells) == {"flow_direction", "drainage_area", "outlet_id", "fill_depth"}

    area, inflow = cells["drainage_area"], np.zeros(z.shape)
    for code, (east, north) in STEPS.items():
        rows, columns = np.nonzero(cells["flow_direction"].filled(0) == code)
        below = rows + north * np.sign(down), columns + east
        np.add.at(inflow, below, area[rows, columns])
        assert np.array_equal(cells["outlet_id"][below], cells["outlet_id"][rows, columns])
    assert np.ma.allclose(area, inflow + 100)
    with orograph.open_store(tmp_path / "store") as store, store.terrain() as terrain:
        largest = terrain.table("Outlet").to_pylist()[0]
    assert (cells["outlet_id"] == largest["id"]).sum() * 100 == pytest.approx(largest["area"])


def test_one_raster_in_the_way_stops_all_four(sources, tmp_path):
    drainage = orograph.drainage_network(sources["bare"])
    (tmp_path / "outlet_id.tif").write_text("mine")
    with pytest.raises(orograph.OutputError, match="--overwrite"):
        write_rasters(drainage, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    paths = write_rasters(drainage, tmp_path, overwrite=True)
    assert sorted(tmp_path.iterdir()) == sorted(paths)
    with rasterio.open(paths[0]) as raster:
        assert raster.crs is None
