"""Shapes from anywhere on the globe, against each cell's own longitude and latitude."""

import geopandas
import numpy as np
import pyproj
import pytest
import shapely
from affine import Affine

import orograph
from orograph import Grid, OrographWarning
from orograph.ingest.vectors import read_shapes

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")

# A CRS, the longitude and latitude of the middle, and the side of a cell.
TERRAINS = {
    "utm": (32616, -87, 37, 3000),
    "utm on the antimeridian": (32760, 180, -17, 3000),
    "degrees on the antimeridian": (4326, 180, -17, 0.03),
    "degrees to the west of it": (4326, -179.5, 60, 0.03),
    "mercator beside it": (3857, 179.1, 50, 3000),
    "pole": (3031, 0, -90, 3000),
}


def terrain(name):
    crs, *middle, side = TERRAINS[name]
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*middle)
    return Grid(np.ones((60, 60)), Affine(side, 0, x - 30 * side, 0, -side, y + 30 * side), crs)


def cells_in(grid, shapes, crs=4326):
    layer = geopandas.GeoSeries(shapes, crs=4326).to_crs(crs)
    region = shapely.union_all(read_shapes(layer, grid.crs, "polygons", "clip", grid.bounds))
    return shapely.contains_xy(region, *grid.centres(*np.indices(grid.shape)))


def degrees_of(grid):
    to_degrees = pyproj.Transformer.from_crs(grid.crs, 4326, always_xy=True)
    longitude, latitude = to_degrees.transform(*grid.centres(*np.indices(grid.shape)))
    return (longitude + 180) % 360 - 180, latitude


@pytest.mark.parametrize("name", TERRAINS)
def test_a_chessboard_of_the_world(name):
    west, south = np.meshgrid(np.arange(-180, 180, 60), np.arange(-133.07, 90, 29))
    is_black = np.indices(west.shape).sum(axis=0) % 2 == 0
    boxes = shapely.box(west, south.clip(-90), west + 60, (south + 29).clip(-90, 90))[is_black]
    boxes = boxes[shapely.area(boxes) > 0]
    grid = terrain(name)
    for squares in (boxes, [shapely.box(-180, -90, 180, TERRAINS[name][2] + 0.31)]):
        expected = shapely.contains_xy(shapely.union_all(squares), *degrees_of(grid))
        assert (cells_in(grid, squares) != expected).sum() <= 4


@pytest.mark.parametrize("name", list(TERRAINS)[:3])
@pytest.mark.parametrize("crs", [4326, 3857])
def test_the_far_side_covers_nothing(name, crs):
    _, longitude, latitude, _ = TERRAINS[name]
    far = (longitude + 360) % 360 - 180
    others = [shapely.box(far - 35, -30, far + 35, 55).segmentize(0.5)]
    near = shapely.box(longitude - 0.5, latitude - 0.3, longitude - 0.1, latitude + 0.3)
    inside = cells_in(terrain(name), [near], crs)
    assert 0 < inside.mean() < 0.2
    assert (cells_in(terrain(name), [near, *others], crs) == inside).all()


@pytest.mark.parametrize("name", list(TERRAINS)[1:3])
def test_shapes_that_jump_at_the_antimeridian_go_the_short_way(name):
    grid = terrain(name)
    longitude, latitude = degrees_of(grid)
    with pytest.warns(OrographWarning, match="taken to cross the antimeridian"):
        inside = cells_in(grid, [shapely.box(179.7, -17.3, -179.7, -16.7)])
    assert (inside == ((np.abs(longitude) > 179.7) & (np.abs(latitude + 17) < 0.3))).all()
    layer = geopandas.GeoSeries([shapely.LineString([(179.9, -17), (-179.9, -17)])], crs=4326)
    (line,) = read_shapes(layer, grid.crs, "lines", "channels", grid.bounds)
    assert grid.ground.distance(*shapely.get_coordinates(line).ravel()) == pytest.approx(
        21_300, 0.01
    )


def test_a_line_on_the_far_side_is_counted_and_left_out():
    layer = geopandas.GeoSeries([shapely.LineString([(93, -1), (93, 1)])], crs=4326)
    with pytest.warns(OrographWarning, match=r"far outside the land were left out \(1\)"):
        drainage = orograph.drainage_network(terrain("utm"), channels=layer)
    assert not drainage.reaches.channel_length.any()


@pytest.mark.parametrize(
    ("crs", "west", "side", "seam"),
    [(4326, -180, 10, 180), (4326, 0, 10, 0), ("IAU_2015:49910", -10_669_445, 592_746.9, 180)],
)
def test_a_grid_all_the_way_round_says_where_it_is_cut(crs, west, side, seam):
    place = Affine(side, 0, west, 0, -side, 2 * side)
    assert f"not joined at longitude {seam}." in Grid(np.ones((4, 36)), place, crs).assumptions[0]
    assert Grid(np.ones((4, 33)), place, crs).assumptions == ()
