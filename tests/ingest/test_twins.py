"""One terrain in many forms has the same landforms at the same places on the ground."""

import numpy as np
import pyproj
import pytest
from affine import Affine

from orograph import Grid, surface_network
from support.rasters import FORMATS, PLACE, TURNS, UTM, hills, quietly, save, turned

Z = hills(14, 18)
TIED = np.round(Z / 25) * 25


def landforms(grid, to_metres=1.0):
    """Rows of x, y, z of the peaks, pits and saddles, in order of place; and the faces' areas."""
    network = surface_network(grid)
    found = []
    for nodes in (network.peaks, network.pits, network.saddles):
        rows = np.column_stack([nodes.x * to_metres, nodes.y * to_metres, nodes.z])
        found.append(sorted(rows[np.isfinite(rows).all(axis=1)].round(6).tolist()))
    return found, np.sort(network.hills.area), np.sort(network.dales.area)


def assert_same(one, other):
    assert len(one[0][2]) > 10
    assert one[0] == other[0]
    np.testing.assert_allclose(one[1], other[1], rtol=1e-7, atol=1e-4)
    np.testing.assert_allclose(one[2], other[2], rtol=1e-7, atol=1e-4)


@pytest.mark.parametrize("driver", FORMATS)
def test_formats(tmp_path, driver):
    path = save(tmp_path / f"a.{FORMATS[driver]}", TIED, driver=driver, dtype="f4", nodata=-9999)
    assert_same(landforms(quietly(path)), landforms(Grid(TIED, PLACE)))


@pytest.mark.parametrize("turn", TURNS)
def test_files_in_any_order_of_cells_even_with_ties(tmp_path, turn):
    path = save(tmp_path / "a.tif", *turned(TIED, PLACE, *turn))
    assert_same(landforms(quietly(path)), landforms(Grid(TIED, PLACE)))


@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.parametrize("seed", range(3))
def test_a_tie_free_grid_need_not_be_turned(turn, seed):
    z = Z + np.random.default_rng(seed).normal(0, 50, Z.shape)
    assert landforms(Grid(*turned(z, PLACE, *turn)))[0] == landforms(Grid(z, PLACE))[0]


def test_feet(tmp_path):
    place = Affine(*np.divide(PLACE[:6], 0.3048))
    path = save(tmp_path / "a.tif", TIED / 0.3048, place, "+proj=utm +zone=11 +units=ft")
    assert_same(landforms(quietly(path), 0.3048), landforms(Grid(TIED, PLACE, UTM)))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:3413"])
def test_cells_of_one_metre_in_any_crs(tmp_path, crs):
    lon, lat, geod = -45, 85 if crs == "EPSG:3413" else 60, pyproj.Geod(ellps="WGS84")
    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    (x, y), (east, _), (_, south) = (
        project(*geod.fwd(lon, lat, heading, metres)[:2])
        for heading, metres in [(0, 0), (90, 1), (180, 1)]
    )
    z = Z + np.random.default_rng(0).random(Z.shape)
    grid = quietly(save(tmp_path / "a.tif", z, Affine(east - x, 0, x, 0, south - y, y), crs))
    found, twin = landforms(grid), landforms(Grid(z))
    for kind in range(3):
        assert sorted(row[2] for row in found[0][kind]) == sorted(row[2] for row in twin[0][kind])
    assert found[1].sum() == pytest.approx(twin[1].sum(), rel=1e-5)
    assert found[2].sum() == pytest.approx(twin[2].sum(), rel=1e-5)
