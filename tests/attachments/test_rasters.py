"""Means are those of NumPy on the same cells, and of Shapely on any others."""

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.features
import shapely
import xarray
from affine import Affine

import orograph
from orograph import InputError, OrographWarning
from orograph.attachments import overlay, rasters
from support.attached import MIN_AREA, NORTH, PLACE, SIDE, WEST, basin, box, rain, scattered, shapes
from support.tins import quiet_tin


def write(path, values, transform=PLACE, crs="EPSG:32611", unit=None, **profile):
    bands = values.reshape(-1, *values.shape[-2:])
    count, rows, columns = bands.shape
    place = {"transform": transform, "crs": crs, "dtype": values.dtype}
    with rasterio.open(path, "w", "GTiff", columns, rows, count, **place, **profile) as file:
        file.write(bands)
        file.units = [unit] * count
    return path


def mask(shape, grid):
    return rasterio.features.rasterize([shape], grid.z.shape, transform=grid.transform) > 0


def assert_row(row, values, weights):
    """`weights` is the area that the node has of each cell, and perhaps more beyond the cells."""
    has = ~np.isnan(values) & (weights > 1e-9 * weights.max())
    if not has.any():
        assert (row["mean"], row["min"], row["max"], row["cover"]) == (None, None, None, 0)
        return
    assert row["mean"] == pytest.approx(np.average(values[has], weights=weights[has]), abs=1e-7)
    assert (row["min"], row["max"]) == (values[has].min(), values[has].max())
    assert row["cover"] == pytest.approx(weights[has].sum() / weights.sum(), rel=1e-7)


@pytest.mark.parametrize("place", [(PLACE, 32611), (Affine(0.5, 0, 5, 0, -0.5, 75), 4326)])
def test_catchments_on_the_terrains_own_cells(embedded_store, place):
    grid, values = basin(0, *place), rain().z.copy()
    values[10:25, 20:45] = np.nan
    embedded_store.ingest(grid, min_area=40 * grid.area / grid.z.size)
    with pytest.warns(OrographWarning, match=r"has values on \d\d.\d% of the terrain's land"):
        whole, *rows = embedded_store.attach(orograph.Grid(values, *place), "Rain").to_pylist()
    areas, terrain = grid.cell_sizes()[2][:, None], embedded_store.terrain()
    assert_row(whole, values, areas * ~np.isnan(grid.z))
    catchments, reaches = terrain.table("Catchment"), terrain.table("Reach").to_pylist()
    assert [row["measured"] for row in rows] == catchments["id"].to_pylist()
    masks = np.array([mask(shape, grid) for shape in shapes(catchments)])
    for number, (row, reach) in enumerate(zip(rows, reaches, strict=True)):
        assert_row(row, values, areas * masks[number])
        above = masks[number : number + reach["last_upstream"] - reach["id"] + 1].any(axis=0)
        assert (row["doubt"] is None) == (not np.isnan(values[above]).any())
        if (weights := areas * (above & ~np.isnan(values))).any():
            expected = np.average(np.nan_to_num(values), weights=weights)
            assert row["upstream_mean"] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(10))
def test_any_polygons_on_any_cells(basin_store, monkeypatch, seed):
    """The cells are coarse or fine, turned, and may stop short of the land."""
    random = np.random.default_rng(seed)
    monkeypatch.setattr(overlay.Raster.__new__, "__defaults__", (7,))
    monkeypatch.setattr(overlay, "_VERTICES_AT_ONCE", 1)
    size, label = random.choice([23, 47, 900]), ["Hill", "Dale", "Parcel"][seed % 3]
    place = Affine.translation(WEST - 80, NORTH + 33) @ Affine.rotation(seed % 2 * 9)
    place @= Affine.scale(size, -size * 1.1)
    values = random.normal(size=(int(500 // size) + 1, int(800 // size) + 1))
    values[1:2, 1:4] = np.nan
    parcels = [box(0, 0, 500, 500).difference(box(95, 95, 333, 333)), box(50, 50, 51, 51)]
    basin_store.attach([*parcels, box(40, 40, 900, 700)], "Parcel")
    rows = basin_store.attach(orograph.Grid(values, place, 32611), "Rain", to=label).to_pylist()
    row, column = np.indices(values.shape)
    cells = shapely.box(column, row, column + 1, row + 1)
    for found, zone in zip(rows[1:], shapes(basin_store.terrain().table(label)), strict=True):
        if zone is None:
            assert (found["cover"], found["doubt"]) == (0, "the node has no land")
            continue
        zone = shapely.transform(zone, lambda xy: np.column_stack(~place @ xy.T))
        weights = shapely.area(shapely.intersection(zone, cells))
        beyond = zone.area - weights.sum()
        assert_row(found, np.append(values, np.nan), np.append(weights, beyond))


def test_slanting_sides_on_a_globe_are_wholly_covered(embedded_store):
    place = Affine(2, 0, -60, 0, -2, 60), 4326
    embedded_store.ingest(basin(0, *place))
    rows = embedded_store.attach(orograph.Grid(rain().z, *place), "Rain", to="Dale").to_pylist()
    assert {row["cover"] for row in rows if row["doubt"] is None} == {1}


def test_gauges_get_the_mean_of_their_whole_watershed(basin_store):
    gauges, values = scattered(30), rain().z
    basin_store.attach(gauges, "Gauge", to="stream")
    rows = basin_store.attach(rain(), "Rain", to="gauge")
    expected = [
        None if shape is None else pytest.approx(values[mask(shape, basin())].mean())
        for shape in shapes(basin_store.watersheds(gauges))
    ]
    assert rows["upstream_mean"].to_pylist() == [None, *expected]


def test_a_raster_in_degrees_from_0_to_360(embedded_store, tmp_path):
    """The terrain lies across the raster's seam, at Greenwich."""
    to_degrees = pyproj.Transformer.from_crs(27700, 4326, always_xy=True)
    grid = basin(0, Affine(4000, 0, 420_000, 0, -4000, 400_000), 27700)
    embedded_store.ingest(grid)
    values = np.random.default_rng(0).normal(size=(180, 360))
    path = write(tmp_path / "world.tif", values, Affine(1, 0, 0, 0, -1, 90), "EPSG:4326")
    whole = embedded_store.attach(path, "Rain").to_pylist()[0]
    rows, columns = np.nonzero(np.kron(~np.isnan(grid.z), np.ones((12, 12))))
    lon, lat = to_degrees.transform(*grid.centres((rows - 5.5) / 12, (columns - 5.5) / 12))
    sampled = values[np.floor(90 - lat).astype(int), np.floor(lon).astype(int)]
    assert whole["mean"] == pytest.approx(sampled.mean(), abs=2e-3)
    assert (whole["cover"], whole["min"], whole["max"]) == (1, sampled.min(), sampled.max())


def test_values_are_no_heights(basin_store, tmp_path):
    values = np.zeros((SIDE, SIDE))
    values[20:40, 10:20] = 30_000
    mean = values[~np.isnan(basin().z)].mean()
    axes = dict(zip("xy", basin().centres(np.arange(SIDE), np.arange(SIDE)), strict=True))
    about = {"units": "kg m-2", "positive": "down"}
    depth = xarray.DataArray(values, axes, ("y", "x"), "depth", about)
    shade = write(tmp_path / "hillshade.tif", (values > 0).astype(np.uint8) * 200)
    for source, factor in [
        (write(tmp_path / "feet.tif", values, unit="ft"), 1),
        (depth, 1),
        (shade, 1 / 150),
        (values, 1),
    ]:
        whole = basin_store.attach(source, "Rain", replace=True).to_pylist()[0]
        assert (whole["mean"], whole["cover"]) == (pytest.approx(mean * factor), 1)


def test_rasters_that_cannot_be_used(basin_store, tmp_path):
    bands = write(
        tmp_path / "bands.tif", np.stack([np.ones((SIDE, SIDE)), np.full((SIDE, SIDE), 2)])
    )
    basin_store.attach(scattered(2), "Hut")
    for source, options, message in [
        (bands, {}, "has several bands. Choose one with `band`"),
        (orograph.Grid(np.ones((9, 9)), Affine(1, 0, 0, 0, -1, 9), 32611), {}, "none of 'basin'"),
        (rain(), {"to": "Hut"}, "a label that has polygons: Catchment, Hill, Dale"),
        (rain(), {"to": "peak"}, "is for points"),
        (rain(), {"min_change": 1}, "does not apply to a raster that is not another survey"),
        (tmp_path / "absent.tif", {}, "absent.tif"),
    ]:
        with pytest.raises(InputError, match=message):
            basin_store.attach(source, "Rain", **options)
    assert basin_store.attach(bands, "Rain", band=2)["mean"][0].as_py() == pytest.approx(2)


def test_only_the_part_round_the_terrain_is_kept(basin_store, tmp_path, monkeypatch):
    monkeypatch.setattr(rasters, "_LEAST_MARGIN", 1)
    values = np.add.outer(np.arange(600.0), np.arange(600.0))
    path = write(tmp_path / "wide.tif", values, PLACE @ Affine.translation(-200, -300))
    expected = values[300:360, 200:260][~np.isnan(basin().z)].mean()
    assert basin_store.attach(path, "Rain")["mean"][0].as_py() == pytest.approx(expected)
    moved = basin(0, PLACE @ Affine.translation(60, 0))
    with pytest.warns(OrographWarning, match="Only its part round the first terrain was kept"):
        basin_store.ingest(moved, "basin", replace=True)


@pytest.mark.slow
def test_a_raster_of_many_tiles(basin_store, tmp_path):
    values = np.random.default_rng(0).integers(0, 9, (2400, 2400), np.int16)
    path = write(tmp_path / "fine.tif", values, PLACE @ Affine.scale(1 / 40), nodata=0)
    is_used = np.kron(~np.isnan(basin().z), np.ones((40, 40), bool)) & (values > 0)
    mean = basin_store.attach(path, "Rain")["mean"][0].as_py()
    assert mean == pytest.approx(values[is_used].mean(), rel=1e-12)


def changed():
    change = np.zeros((SIDE, SIDE))
    change[5:10, 5:15], change[40:50, 20:25], change[20, 20:30] = 2, -3, 0.1
    return change


def test_change_on_the_same_cells_and_in_feet(basin_store, tmp_path):
    path = write(tmp_path / "later.tif", (basin().z + changed()) / 0.3048, unit="ft")
    whole, *rows = basin_store.attach(path, "Later", change=True).to_pylist()
    found = [whole[name] for name in ("gained", "lost", "min", "max", "median", "cover")]
    assert found == pytest.approx([10_100, 15_000, -3, 2, 0, 1], abs=1e-6)
    for row, shape in zip(rows, shapes(basin_store.terrain().table("Catchment")), strict=True):
        own = changed()[mask(shape, basin())]
        assert row["lost"] == pytest.approx(-100 * own[own < 0].sum(), abs=1e-6)
    rows = basin_store.attach(path, "Later", change=True, min_change=0.5, replace=True)
    assert (rows["gained"][0].as_py(), rows["cover"][0].as_py()) == (pytest.approx(10_000), 1)


def test_a_shift_of_datum_is_reported_and_kept(basin_store):
    later = orograph.Grid(basin().z + changed() + 0.4, PLACE, 32611)
    with pytest.warns(OrographWarning, match=r"median difference is \+0.4 m.*shift of datum"):
        whole = basin_store.attach(later, "Later", change=True).to_pylist()[0]
    assert whole["gained"] - whole["lost"] == pytest.approx(0.4 * basin().area - 4_900)
    lower = orograph.Grid(basin().z - 1, PLACE, 32611)
    with pytest.warns(OrographWarning, match=r"Later: .*median difference is \+1.4 m"):
        basin_store.ingest(lower, "basin", replace=True)
    basin_store.ingest(basin(), "basin", replace=True)
    rough = orograph.Grid(basin().z + 9 * rain().z + 4, PLACE, 32611)
    with pytest.warns(OrographWarning, match="shift of datum"):
        basin_store.attach(rough, "Rough", change=True)
    noisy = orograph.Grid(basin().z + rain().z, PLACE, 32611)
    with orograph.errors.collected_warnings() as said:
        basin_store.attach(noisy, "Noisy", change=True)
    assert said == []


def plane(x, y):
    return 100 + 0.3 * (x - WEST) - 0.2 * (y - NORTH)


def plane_as(kind):
    """A survey that lies 2 m above the plane."""
    if kind == "mesh":
        x, y = shapely.get_coordinates(box(-50, -50, 700, 700))[:4].T
        return quiet_tin(np.column_stack([x, y, plane(x, y) + 2]), crs=32611)
    places = {
        "coarse": (Affine(37, 0, WEST - 99, 0, -37, NORTH + 99), 32611, 24),
        "fine": (Affine(2, 0, WEST - 20, 0, -2, NORTH + 20), 32611, 330),
        "degrees": (Affine(1e-4, 0, -117.001, 0, -1e-4, 36.146), 4326, 100),
    }
    transform, crs, side = places[kind]
    x, y = transform @ tuple(np.indices((side, side))[::-1] + 0.5)
    x, y = pyproj.Transformer.from_crs(crs, 32611, always_xy=True).transform(x, y)
    return orograph.Grid(plane(x, y) + 2, transform, crs)


@pytest.mark.parametrize("kind", ["coarse", "fine", "degrees", "mesh"])
def test_a_survey_on_other_cells_makes_no_change_out_of_a_slope(embedded_store, kind):
    x, y = basin().centres(*np.indices((SIDE, SIDE)))
    embedded_store.ingest(orograph.Grid(plane(x, y), PLACE, 32611), min_area=MIN_AREA)
    whole = embedded_store.attach(plane_as(kind), "Later", change=True).to_pylist()[0]
    found = [whole[name] for name in ("min", "max", "cover", "gained", "lost")]
    assert found == pytest.approx([2, 2, 1, 2 * 600**2, 0], rel=1e-3)


def test_a_raster_and_a_survey_on_a_tin(embedded_store):
    x, y = np.random.default_rng(0).uniform(0, 600, (2, 50)) * [[1], [-1]] + [[WEST], [NORTH]]
    embedded_store.ingest(tin := quiet_tin(np.column_stack([x, y, plane(x, y)]), crs=32611))
    with pytest.raises(InputError, match="is a TIN, which has no catchments"):
        embedded_store.attach(rain(), "Rain")
    whole = embedded_store.attach(plane_as("coarse"), "Later", to="Hill", change=True).to_pylist()[
        0
    ]
    assert whole["mean"] == pytest.approx(2)
    assert whole["gained"] == pytest.approx(2 * tin.area, rel=0.01)


@pytest.mark.slow
def test_what_mount_st_helens_lost(embedded_store, terrain_files):
    embedded_store.ingest(terrain_files / "../truth/mtsthelens_before.zip", min_persistence=10)
    after = terrain_files / "dem/mount_st_helens_30m.dem"
    with pytest.warns(OrographWarning, match=r"median difference is \+3 m"):
        whole = embedded_store.attach(after, "After", change=True, min_change=10).to_pylist()[0]
    change = orograph.read(after).z - embedded_store.terrain().surface().z
    assert whole["lost"] == pytest.approx(-900 * change[change <= -10].sum())
    assert 2.69e9 < whole["lost"] < 2.8e9  # the crater, and a little elsewhere


def test_a_terrain_across_the_antimeridian_and_without_streams(embedded_store):
    grid = basin(0, Affine(0.5, 0, 165, 0, -0.5, 15), 4326)
    embedded_store.ingest(grid, min_area=1e15)
    world = np.zeros((60, 720))
    world[:, :30], world[:, -30:] = np.nan_to_num(grid.z[:, 30:]) + 1, np.nan_to_num(grid.z[:, :30])
    later = orograph.Grid(world, Affine(0.5, 0, -180, 0, -0.5, 15), 4326)
    (whole,) = embedded_store.attach(later, "Later", change=True).to_pylist()
    east = grid.cell_sizes()[2] @ (~np.isnan(grid.z[:, 30:])).sum(axis=1)
    assert (whole["gained"], whole["lost"], whole["cover"]) == (pytest.approx(east), 0, 1)
    (gauge,) = embedded_store.attach([(-175, 0)], "Gauge", to="stream").to_pylist()
    assert (gauge["x"], gauge["doubt"][:19]) == (185, "no stream is within")
