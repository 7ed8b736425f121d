import numpy as np
import pyproj
import pytest

from orograph import InputError
from orograph.surface import Ground

MARS = "+proj=longlat +a=3396190 +b=3376200"


def shoelace(u, v):
    u, v = u - u[0], v - v[0]
    return abs(np.sum(u * np.roll(v, -1) - v * np.roll(u, -1))) / 2


def angles(crs, x, y):
    crs = pyproj.CRS(crs)
    return pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(x, y)


@pytest.mark.parametrize("crs", ["EPSG:4326", MARS, "IAU_2015:30100", "EPSG:4326+5773"])
@pytest.mark.parametrize("reach", [1e-5, 0.1, 0.2, 5, 170])
def test_distances_on_any_ellipsoid_are_geodesics(crs, reach):
    random = np.random.default_rng(1)
    x0, y0 = random.uniform(-180, 360, 500), random.uniform(-90, 90, 500)
    x1 = x0 + random.uniform(-reach, reach, 500)
    y1 = np.clip(y0 + random.uniform(-reach, reach, 500), -90, 90)
    expected = pyproj.CRS(crs).get_geod().inv(x0, y0, x1, y1)[2]
    np.testing.assert_allclose(Ground(crs).distance(x0, y0, x1, y1), expected, rtol=2e-6)


def test_a_degree_of_the_equator_and_the_whole_earth():
    ground = Ground("EPSG:4326")
    assert ground.distance(179.5, 0, -179.5, 0) == pytest.approx(111_319.4908)
    world = ground.equal_area([-180, 180, 180, -180], [-90, -90, 90, 90])
    assert shoelace(*world) == pytest.approx(510_065_621.724e6, rel=1e-11)


def test_points_in_space_are_geocentric():
    lon, lat = np.array([10.0, 200.0]), np.array([60.0, -5.0])
    geocentric = pyproj.Transformer.from_crs(4326, 4978, always_xy=True).transform(lon, lat, [0, 0])
    np.testing.assert_allclose(Ground("EPSG:4326").in_space(lon, lat), np.transpose(geocentric))
    assert Ground().in_space(3, 4).tolist() == [[3, 4, 0]]


def test_grads_are_not_degrees():
    crs = pyproj.CRS("EPSG:4807")
    expected = crs.get_geod().inv(0, 45, 0.9, 45.9)[2]
    assert Ground(crs).distance(0, 50, 1, 51) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("crs", "x", "y"),
    [
        ("EPSG:3857", 1e6, 8e6),
        ("EPSG:3857", 1e6, 0),
        ("EPSG:3395", -2e6, 6e6),
        ("+proj=eqc +lon_0=180 +R=3396190", 5e6, 2e6),
        ("EPSG:3413", 1e5, -2e5),
        ("ESRI:54008", 6e6, 5e6),
    ],
)
def test_projections_far_from_true_are_measured_on_the_ground(crs, x, y):
    ground = Ground(crs, (x, y, x + 900, y + 900))
    xs, ys = x + np.array([0.0, 900, 700, 100]), y + np.array([0.0, 50, 900, 600])
    geod, (lon, lat) = pyproj.CRS(crs).get_geod(), angles(crs, xs, ys)
    lengths = geod.inv(lon[0].repeat(3), lat[0].repeat(3), lon[1:], lat[1:])[2]
    np.testing.assert_allclose(ground.distance(xs[0], ys[0], xs[1:], ys[1:]), lengths, rtol=2e-4)
    area = abs(geod.polygon_area_perimeter(lon, lat)[0])
    assert shoelace(*ground.equal_area(xs, ys)) == pytest.approx(area, rel=2e-4)
    east, north = ground.local(xs, ys)
    np.testing.assert_allclose(np.hypot(east - east[0], north - north[0])[1:], lengths, rtol=2e-4)
    assert not ground.is_planar
    assert ground.doubts() == ()


@pytest.mark.parametrize(
    ("crs", "x", "y", "unit"),
    [
        (None, 0, 0, 1),
        ("EPSG:32611", 2e5, 4e6, 1),
        ("EPSG:3395", 1e6, 1e5, 1),
        ("EPSG:2227", 6e6, 2e6, 1200 / 3937),
        ('LOCAL_CS["site",UNIT["foot",0.3048]]', 0, 0, 0.3048),
    ],
)
def test_a_projection_near_true_is_taken_at_its_word(crs, x, y, unit):
    ground = Ground(crs, (x, y, x + 3000, y + 4000))
    assert ground.is_planar
    assert ground.distance(x, y, x + 3000, y + 4000) == pytest.approx(5000 * unit, rel=1e-14)


def test_a_scale_that_varies_too_much_is_owned_up_to():
    (doubt,) = Ground("EPSG:3413", (-3e6, -3e6, 3e6, 3e6)).doubts()
    assert "gdalwarp" in doubt


@pytest.mark.parametrize(
    ("crs", "message"),
    [("EPSG:4326", "longitude and latitude"), ("EPSG:4978", "not a map"), ("UTM", "not a known")],
)
def test_a_crs_that_cannot_be_right_is_refused(crs, message):
    with pytest.raises(InputError, match=message):
        Ground(crs, (4e5, 3.8e6, 4.1e5, 3.9e6))
