import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from affine import Affine

import orograph
from orograph import pipeline
from orograph.export import export_rasters, write_rasters
from orograph.export.writers import geotiff
from orograph.surface.grid import Orientation, frame_of
from orograph.system.memory import memory_budget
from orograph.tiling.workspace import plan
from support.command import run
from support.damage import store_tables
from support.grids import smooth_heights
from support.stored import write_tif

# The compass step, as (east, north), of each ESRI code.
STEPS = dict(
    zip(
        (1, 2, 4, 8, 16, 32, 64, 128),
        ((1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1)),
        strict=True,
    )
)
DRAINAGE = ("flow_direction", "drainage_area", "outlet_id", "fill_depth", "height_above_stream")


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
    assert set(cells) == set(DRAINAGE)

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


def test_one_raster_in_the_way_stops_all(sources, tmp_path):
    drainage = orograph.drainage_network(sources["bare"])
    (tmp_path / "outlet_id.tif").write_text("mine")
    with pytest.raises(orograph.OutputError, match="overwrite"):
        write_rasters(drainage, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    paths = write_rasters(drainage, tmp_path, overwrite=True)
    assert sorted(tmp_path.iterdir()) == sorted(paths)
    with rasterio.open(paths[0]) as raster:
        assert raster.crs is None


def read_all(folder):
    found = {}
    for path in folder.glob("*.tif"):
        with rasterio.open(path) as raster:
            found[path.stem] = raster.read(1), raster.transform
    return found


@pytest.mark.filterwarnings("ignore::orograph.OrographWarning")
@pytest.mark.parametrize("down", [-10, 10], ids=["north-up", "south-up"])
def test_the_store_alone_gives_the_rasters_of_the_ingest(
    store, terrain_name, sources, tmp_path, down
):
    z, place = sources["utm"].z.copy(), Affine(10, 0, 500_000, 0, down, 4_000_000)
    z[:, :3] = -5
    source = write_tif(tmp_path / "dem.tif", orograph.Grid(z, place, "EPSG:32611"))
    channel = shapely.LineString([place @ (36.5, 30.5), place @ (4.5, 27.5)])
    options = {"sea_level": 0, "channels": channel, "min_area": 2000}
    store.ingest(source, terrain_name, rasters=tmp_path / "then", **options)
    source.unlink()
    store.export(terrain=terrain_name, rasters=tmp_path / "now")
    then, now = read_all(tmp_path / "then") | {"heights": (z, place)}, read_all(tmp_path / "now")
    assert now.keys() == then.keys() == {"heights", *DRAINAGE}
    for name, (cells, transform) in now.items():
        assert transform == place
        assert np.array_equal(cells, then[name][0], equal_nan=True), name
    assert (now["flow_direction"][0][:, :3] == 255).all()


def test_rasters_are_cloud_optimised_and_overviews_invent_no_code(tmp_path):
    z = np.tile(smooth_heights(0, side=30), (1, 20))
    write_rasters(orograph.drainage_network(orograph.Grid(z)), tmp_path)
    for path in tmp_path.iterdir():
        with rasterio.open(path) as raster:
            assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            assert raster.overviews(1) == [2]
    with rasterio.open(tmp_path / "flow_direction.tif", overview_level=0) as raster:
        assert set(np.unique(raster.read())) <= {0, *STEPS}


@pytest.mark.parametrize("turns", range(8))
def test_windows_of_a_turned_grid_go_to_their_places(tmp_path, monkeypatch, turns):
    monkeypatch.setattr(geotiff, "_SIDE", 3)
    orientation = Orientation(*(bool(turns >> bit & 1) for bit in range(3)))
    grid = orograph.Grid(np.arange(35.0).reshape(5, 7), orientation=orientation)

    def read(rows, columns):
        return grid.z[np.ix_(rows, columns)]

    band = geotiff.Band(np.nan, "m", "Height")
    geotiff.write_geotiff(tmp_path / "a.tif", frame_of(grid), orientation, read, band)
    ((cells, transform),) = read_all(tmp_path).values()
    assert transform == grid.as_in_source(grid.z)[1]
    assert np.array_equal(cells, grid.as_in_source(grid.z)[0])


@pytest.mark.filterwarnings("ignore::orograph.OrographWarning")
def test_tiles_give_the_rasters_of_the_whole(embedded_store, tmp_path, monkeypatch):
    z = np.tile(smooth_heights(0, side=30), (1, 36))[:12] + np.linspace(-60, 200, 1080)
    z[4:7, 1020:1030] = np.nan
    embedded_store.ingest(orograph.Grid(z), sea_level=0, min_area=40, min_persistence=30)
    embedded_store.export(rasters=tmp_path / "one")
    with memory_budget("2MB"):
        assert plan(z.shape, None).tile_size == 1024
        export_rasters(embedded_store.terrain(), tmp_path / "many", scratch=tmp_path / "scratch")
    one, many = read_all(tmp_path / "one"), read_all(tmp_path / "many")
    assert len(many) == 6
    for name, (cells, _) in many.items():
        assert np.array_equal(cells, one[name][0], equal_nan=True), name
    assert not list((tmp_path / "scratch").iterdir())


def test_a_crs_that_geotiff_cannot_hold_is_kept_beside_it(embedded_store, tmp_path):
    crs = pyproj.CRS("+proj=eqearth +lon_0=20 +datum=WGS84")
    embedded_store.ingest(orograph.Grid([[1, 2], [4, 3]], Affine(9, 0, 1e5, 0, -9, 3e6), crs))
    embedded_store.export(rasters=tmp_path / "out")
    assert orograph.read(tmp_path / "out" / "heights.tif").crs == crs


def test_format_1_takes_its_heights_from_the_source(embedded_store, sources, tmp_path):
    source = write_tif(tmp_path / "dem.tif", sources["utm"])
    extraction = pipeline.extract(source, holes="outlet", min_area=900)
    drainage = orograph.drainage_network(orograph.read(source), 900, holes="outlet")
    store_tables(embedded_store, "old", extraction.tables, format_version=1)
    moved = source.rename(tmp_path / "moved.tif")
    with pytest.raises(orograph.InputError, match="`source`, or ingest them again"):
        embedded_store.export(rasters=tmp_path / "out")
    with pytest.raises(orograph.InputError, match="`source`, or ingest them again"):
        embedded_store.mesh(tmp_path / "mesh.gpkg", spacing=50)
    embedded_store.export(rasters=tmp_path / "out", source=moved)
    found = read_all(tmp_path / "out")
    for name in DRAINAGE:
        assert np.array_equal(found[name][0], getattr(drainage, name), equal_nan=True)


def test_a_tin_has_no_rasters(stored, tmp_path):
    outcome = run("export", "--rasters", tmp_path / "out", "--store", stored.location, "-t", "tin")
    assert "--cell-size" in outcome.error
    assert not list(tmp_path.iterdir())
