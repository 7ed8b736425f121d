import numpy as np
import pyproj
import pytest
import shapely

from orograph import Grid, InputError, OrographWarning, TerrainTree, Tin
from orograph.extract.morphometry import morphometry
from support.tins import euler_characteristic, neighbours, random_tin, triangles_of_edges


def scattered(count=300, seed=0):
    return np.random.default_rng(seed).uniform(-10, 10, (2, count))


@pytest.mark.parametrize("seed", range(30))
def test_curvature_obeys_gauss_bonnet(seed):
    tin = random_tin(seed)
    tree = TerrainTree(tin, ["pr", "pm", "pmr"][seed % 3], capacity=6)
    total = morphometry(tree).curvature.sum()
    assert total == pytest.approx(2 * np.pi * euler_characteristic(tin), abs=1e-8)


def test_a_plane_has_its_slopes_and_no_curvature():
    x, y = scattered()
    tin = Tin(np.column_stack([x + 5e5, y + 4e6, 0.3 * x - 0.4 * y + 1000]))
    found = morphometry(tin)
    assert found.triangle_slope == pytest.approx(np.degrees(np.arctan(0.5)), rel=1e-5)
    assert found.multifield == pytest.approx(0.5, rel=1e-5)
    sides = triangles_of_edges(tin)
    assert found.edges.tolist() == sorted(map(sorted, sides))
    heading = np.arctan2(*(np.diff(axis[found.edges])[:, 0] for axis in (y, x)))
    expected = np.degrees(np.arctan(np.abs(0.3 * np.cos(heading) - 0.4 * np.sin(heading))))
    assert found.edge_slope == pytest.approx(expected, abs=1e-5)
    rim = [vertex for edge, triangles in sides.items() if len(triangles) == 1 for vertex in edge]
    assert np.delete(found.curvature, rim) == pytest.approx(0, abs=1e-9)


def test_a_pyramid_of_equilateral_faces():
    top = np.sqrt(2)
    found = morphometry(Tin([[0, 0, top], [1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]]))
    assert found.curvature == pytest.approx([2 * np.pi / 3] + [np.pi / 3] * 4)
    assert found.triangle_slope == pytest.approx(np.degrees(np.arctan(top)))
    assert found.edge_slope == pytest.approx([45] * 4 + [0] * 4)
    assert found.roughness == pytest.approx([top * 2 / 5] + [top * np.sqrt(3) / 4] * 4)
    assert found.multifield[0] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_roughness_is_the_deviation_over_a_vertex_and_its_neighbours(seed):
    tin = random_tin(seed)
    expected = [tin.points[[v, *near], 2].std() for v, near in enumerate(neighbours(tin))]
    assert morphometry(TerrainTree(tin, capacity=4)).roughness == pytest.approx(expected)


def test_the_multifield_measure_of_linear_fields_is_the_norm_of_their_matrix():
    xy = scattered()
    matrix = np.array([[0.2, 0.1], [3, -1], [-2, 4]])
    z, red, green = values = matrix @ xy
    tin = Tin(np.column_stack([*xy, z]), fields={"red": red, "green": green})
    names = ["z", "red", "green"]
    assert morphometry(tin, names).multifield == pytest.approx(np.linalg.norm(matrix, 2))
    assert morphometry(tin, "red").multifield == pytest.approx(np.hypot(3, 1))
    rescaled = np.linalg.norm(matrix / np.ptp(values, axis=1)[:, None], 2)
    assert morphometry(tin, names, rescale=True).multifield == pytest.approx(rescaled)


def test_gradients_are_weighted_by_mixed_area():
    tin = Tin(np.column_stack([*scattered(40), np.cos(np.arange(40))]))
    sums = np.zeros((40, 3))
    for triangle in tin.triangles:
        xy, z = tin.points[triangle, :2], tin.points[triangle, 2]
        gradient, shape = np.linalg.solve(xy[1:] - xy[0], z[1:] - z[0]), shapely.Polygon(xy)
        obtuse = np.einsum("ij,ij->i", np.roll(xy, 1, 0) - xy, np.roll(xy, 2, 0) - xy) < 0
        regions = shapely.voronoi_polygons(shapely.MultiPoint(xy), ordered=True).geoms
        voronoi = [region.intersection(shape).area for region in regions]
        areas = shape.area * (1 + obtuse) / 4 if obtuse.any() else voronoi
        sums[triangle] += np.outer(areas, [*gradient, 1])
    assert morphometry(tin).multifield == pytest.approx(np.hypot(*sums.T[:2]) / sums[:, 2])


def test_slopes_are_true_at_every_latitude():
    longitude, latitude = np.mgrid[-0.02:0.021:0.02, 40:70:0.05].reshape(2, -1)
    east = pyproj.Geod(ellps="WGS84").inv(0 * longitude, latitude, longitude, latitude)[2]
    tin = Tin(np.column_stack([longitude, latitude, east * np.sign(longitude)]), crs="EPSG:4326")
    found = morphometry(tin)
    assert found.triangle_slope == pytest.approx(45, abs=0.1)
    assert found.curvature.sum() == pytest.approx(2 * np.pi)


def test_a_grid_is_measured_between_its_centres():
    z = np.tile(np.arange(6.0), (5, 1))
    z[2, 2] = np.nan
    with pytest.warns(OrographWarning, match="1 hole"):
        found = morphometry(Grid(z))
    assert found.triangle_slope.tolist() == [45] * 36
    with pytest.raises(InputError, match="no area"):
        morphometry(Grid(z[:1]))


def test_fields_that_cannot_serve_are_named():
    x, y = scattered(20)
    tin = Tin(np.column_stack([x, y, x]), fields={"nir": np.zeros(20), "gap": [np.nan, *y[1:]]})
    with pytest.raises(InputError, match=r"no field 'red'\. Choose from gap, nir, z"):
        morphometry(tin, ["z", "red"])
    with pytest.warns(OrographWarning, match="'nir' is the same everywhere"):
        assert morphometry(tin, ["z", "nir"]).multifield == pytest.approx(1)
    with pytest.warns(OrographWarning, match="'gap' has voids"):
        void = np.isnan(morphometry(tin, "gap").multifield)
    assert set(np.flatnonzero(void)) == {0, *neighbours(tin)[0]}
