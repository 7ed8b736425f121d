"""Crossings and overlaps are those that Shapely finds by brute force."""

import geopandas
import numpy as np
import pyproj
import pytest
import shapely
from affine import Affine

import orograph
from orograph import InputError
from support.attached import CELL, MIN_AREA, NORTH, SIDE, WEST, basin, box, line, links, shapes


def random_lines(seed, count=12):
    places = np.random.default_rng(seed).uniform(-50, SIDE * CELL + 50, (count, 4, 2))
    return np.array([line(*each) for each in places])


@pytest.mark.parametrize("seed", range(6))
def test_crossings(basin_store, seed):
    roads = random_lines(seed)
    assert shapely.equals(shapes(basin_store.attach(list(roads), "Road")), roads).all()
    reaches = basin_store.terrain().table("Reach")
    streams = dict(zip(reaches["id"].to_pylist(), shapes(reaches), strict=True))
    expected = sorted(
        (row, reach, *place)
        for row, road in enumerate(roads)
        for reach, stream in streams.items()
        for place in shapely.get_coordinates(road.intersection(stream))
    )
    found = links(basin_store, "CROSSES")
    places = sorted((each["source"], each["target"], each["x"], each["y"]) for each in found)
    np.testing.assert_allclose(places, expected, rtol=0, atol=1e-6)

    drainage = orograph.drainage_network(grid := basin(), min_area=MIN_AREA)
    for each in found:
        stream, place = streams[each["target"]], shapely.Point(each["x"], each["y"])
        assert each["z"] == pytest.approx(stream.interpolate(stream.project(place)).z, abs=1e-6)
        own = shapely.get_coordinates(stream)[:-1]
        x, y = own[np.hypot(*(own - place.coords[0]).T).argmin()]
        column, row = map(int, ~grid.transform @ (x, y))
        is_last = each["area"] == reaches["area"][list(streams).index(each["target"])].as_py()
        if not (np.isnan(grid.z[row, column]) or is_last):
            assert each["area"] == drainage.drainage_area[row, column]


def test_a_road_along_a_stream_meets_it_once_where_it_leaves(basin_store):
    reaches = basin_store.terrain().table("Reach")
    longest = int(shapely.get_num_coordinates(shapes(reaches)).argmax())
    places = shapely.get_coordinates(shapes(reaches)[longest])[1:5]
    basin_store.attach([shapely.LineString(places[::-1])], "Road")
    (found,) = links(basin_store, "CROSSES")
    assert (found["target"], found["x"], found["y"]) == (
        reaches["id"][longest].as_py(),
        *places[-1],
    )


@pytest.mark.parametrize("seed", range(6))
def test_overlaps_and_what_is_held(basin_store, seed):
    parcels = shapely.convex_hull(random_lines(seed)).tolist()
    parcels += [box(0, 0, 600, 600).difference(box(95, 95, 333, 333)), box(100, 100, 200, 200)]
    basin_store.attach(parcels, "Parcel")
    terrain, parcels = basin_store.terrain(), np.array(parcels)[:, None]
    catchments = terrain.table("Catchment")
    shared = shapely.area(shapely.intersection(parcels, shapes(catchments)))
    expected = {
        (r, catchments["id"][c].as_py()): shared[r, c] for r, c in np.argwhere(shared > 1e-5)
    }
    found = {
        (each["source"], each["target"]): each["area"] for each in links(basin_store, "OVERLAPS")
    }
    assert found == pytest.approx(expected)
    held = {
        (row, points["id"][point].as_py())
        for points in map(terrain.table, ("Peak", "Pit"))
        for row, point in np.argwhere(shapely.intersects(parcels, shapes(points)))
    }
    assert {(each["source"], each["target"]) for each in links(basin_store, "HOLDS")} == held


def test_overlaps_are_true_areas_on_a_globe(embedded_store):
    embedded_store.ingest(basin(0, Affine(0.1, 0, 5, 0, -0.1, 65), 4326), min_area=2e9)
    embedded_store.attach(parcel := shapely.Polygon([(6, 60), (10, 61), (8, 64.5)]), "Parcel")
    land = shapely.union_all(shapes(embedded_store.terrain().table("Catchment")))
    shared = shapely.orient_polygons(land.intersection(parcel).segmentize(0.001))
    expected = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shared)[0]
    found = sum(each["area"] for each in links(embedded_store, "OVERLAPS"))
    assert found == pytest.approx(expected, rel=1e-5)


def bow_tie():
    corners = [(100, 100), (300, 300), (300, 100), (100, 300)]
    return shapely.Polygon([(WEST + east, NORTH - south) for east, south in corners])


def test_untidy_polygons_in_another_crs_stay_with_their_reasons(basin_store, tmp_path):
    given = [bow_tie(), box(-9000, 0, 100, 100), None, line((0, 0), (9, 9)), box(-90, 0, -9, 9)]
    frame = geopandas.GeoDataFrame(geometry=given, crs=32611).to_crs(4326)
    frame.loc[5] = shapely.box(60, -40, 61, -39)
    frame.set_crs(4326, allow_override=True).to_file(tmp_path / "parcels.geojson")
    rows = basin_store.attach(tmp_path / "parcels.geojson", "Parcel")
    assert rows["doubt"].to_pylist() == [
        "the polygon was not valid, and was repaired",
        None,
        "the feature has no shape",
        "the feature is not a polygon",
        "the polygon is outside the terrain",
        "the polygon is far outside the terrain",
    ]
    assert shapely.area(shapes(rows)[:2]) == pytest.approx([20_000, 910_000], rel=1e-3)


def test_a_clip_in_another_crs_keeps_both_halves_of_a_bow_tie():
    clip = geopandas.GeoSeries([bow_tie()], crs=32611)
    assert orograph.read(basin(), clip=clip.to_crs(4326)).area == pytest.approx(20_000, rel=0.1)


def test_a_file_of_several_layers_needs_a_choice(basin_store, tmp_path):
    path = tmp_path / "town.gpkg"
    for layer, shape in (("roads", line((3, 311), (590, 432))), ("parcels", box(0, 0, 99, 99))):
        geopandas.GeoSeries([shape], crs=32611).to_file(path, layer=layer)
    with pytest.raises(InputError, match=r"several layers \(roads, parcels\)"):
        basin_store.attach(path, "Road")
    with pytest.raises(InputError, match="`to` does not apply to lines"):
        basin_store.attach(path / "roads", "Road", to="stream")
    assert shapes(basin_store.attach(path / "roads", "Road"))[0].geom_type == "MultiLineString"
