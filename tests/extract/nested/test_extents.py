"""Sizes and directions against ellipses on a plane, and caps on the Earth and the Moon."""

import numpy as np
import pyproj
import pytest
from affine import Affine

from orograph import Grid, drainage_network, mounts

TRANSFORMS = {
    "north up": Affine(2, 0, 500_000, 0, -2, 4_000_000),
    "long cells": Affine(1, 0, 500_000, 0, -3, 4_000_000),
    "south up": Affine(2, 0, 500_000, 0, 2, 4_000_000),
    "turned": Affine.translation(500_000, 4_000_000) @ Affine.rotation(25) @ Affine.scale(2, -2),
}


@pytest.mark.parametrize("azimuth", [0, 30, 90, 125])
@pytest.mark.parametrize("name", TRANSFORMS)
def test_an_elliptic_bowl_and_dome(name, azimuth):
    transform, turn = TRANSFORMS[name], np.radians(azimuth)
    x, y = transform @ (np.indices((240, 240))[::-1] + 0.5)
    middle = transform @ (118.3, 121.6)
    east, north = x - middle[0], y - middle[1]
    along, across = (
        east * np.sin(turn) + north * np.cos(turn),
        east * np.cos(turn) - north * np.sin(turn),
    )
    z = 10 * np.minimum((along / 100) ** 2 + (across / 50) ** 2, 1)
    for nodes in (drainage_network(Grid(z, transform)).depressions, mounts(Grid(-z, transform))):
        row = nodes.area.argmax()
        assert nodes.area[row] == pytest.approx(np.pi * 100 * 50, 0.01)
        assert nodes.volume[row] == pytest.approx(np.pi * 100 * 50 * 5, 0.01)
        assert (nodes.length[row], nodes.width[row]) == pytest.approx((200, 100), 0.01)
        assert nodes.roundness[row] == pytest.approx(0.5, 0.01)
        assert (nodes.azimuth[row] - azimuth + 90) % 180 == pytest.approx(90, abs=0.5)
        assert (nodes.centre_x[row], nodes.centre_y[row]) == pytest.approx(middle, abs=0.3)


@pytest.mark.parametrize("crs", ["EPSG:4326", "+proj=longlat +R=1737400"])
@pytest.mark.parametrize(("longitude", "latitude"), [(10, 0), (-70, 62), (180, -70)])
def test_an_ellipse_on_a_globe(crs, longitude, latitude):
    globe = pyproj.CRS(crs).get_geod()
    transform = Affine(0.1, 0, longitude - 13, 0, -0.05, latitude + 5)
    x, y = transform @ (np.indices((200, 260))[::-1] + 0.5)
    bearing, _, distance = globe.inv(np.full(x.shape, longitude), np.full(x.shape, latitude), x, y)
    long, turn = globe.a * np.radians(3), np.radians(bearing - 40)
    z = np.minimum((distance / long) ** 2 * (np.cos(turn) ** 2 + (np.sin(turn) / 0.8) ** 2), 1)
    nodes = mounts(Grid(-1000 * z, transform, crs))
    row = nodes.area.argmax()
    assert nodes.area[row] == pytest.approx(np.pi * 0.8 * long**2, 0.01)
    assert (nodes.length[row], nodes.width[row]) == pytest.approx((2 * long, 1.6 * long), 0.01)
    assert nodes.roundness[row] == pytest.approx(0.8, 0.01)
    assert nodes.azimuth[row] == pytest.approx(40, abs=1)
    assert (nodes.centre_x[row], nodes.centre_y[row]) == pytest.approx(
        (longitude, latitude), abs=0.02
    )


def test_lengths_are_metres_where_the_crs_is_in_feet():
    z = np.pad(np.ones((10, 30)), 1)
    nodes = mounts(Grid(z, Affine(10, 0, 6e6, 0, -10, 2e6), "EPSG:2227"))
    assert nodes.length[0] == pytest.approx(300 * 0.3048 * 4 / 12**0.5, 1e-4)
    assert nodes.azimuth[0] == 90
