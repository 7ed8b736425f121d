import numpy as np
import pytest
import shapely
from affine import Affine

from orograph import Grid, drainage_network
from orograph.extract.drainage.flow.tracing import upstream_cells, way_down
from orograph.extract.drainage.streams.outlines import Corners
from support.drainage import flow_path
from support.grids import random_heights

TRANSFORMS = [
    Affine(10, 0, 500_000, 0, -10, 5_100_000),
    Affine(1 / 3600, 0, 179.99, 0, 1 / 3600, 60),
    Affine.translation(3e5, 4e6) @ Affine.rotation(25) @ Affine.scale(0.5, -2),
]


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_masks_become_valid_shapes_that_join_and_become_masks_again(transform):
    for seed in range(40):
        random = np.random.default_rng(seed)
        zone = random.choice(3, random.integers(1, 14, 2), p=random.dirichlet([1, 1, 1]))
        rows, columns = np.indices(zone.shape) + np.array([3.5, 5.5])[:, None, None]
        shapes = np.array([Corners.of_mask(zone == n, 3, 5).shape(transform) for n in (1, 2)])
        joined = Corners.of_shapes(shapes, transform)
        union = joined.shape(transform)
        assert shapely.is_valid([*shapes, union]).all()
        assert np.array_equal(shapely.contains_xy(union, *(transform @ (columns, rows))), zone > 0)
        assert union.area == pytest.approx((zone > 0).sum() * abs(transform.determinant))
        whole = np.pad(zone > 0, [(3, 9), (5, 9)])
        assert np.array_equal(joined.mask(slice(4, 11), slice(7, 12)), whole[4:11, 7:12])


def test_walks_up_and_down_equal_plain_python():
    for seed in range(25):
        drainage = drainage_network(Grid(random_heights(seed, largest=12)))
        direction = drainage.flow_direction
        cells = list(map(tuple, np.argwhere(direction != 255)))
        paths = {cell: flow_path(drainage, cell) for cell in cells}
        for cell in cells[::5]:
            assert list(zip(*way_down(direction, *cell), strict=True)) == paths[cell]
            found = set(map(tuple, np.argwhere(upstream_cells(direction, *cell))))
            assert found == {start for start, path in paths.items() if cell in path}


def test_walks_stop_at_the_sides_of_a_window():
    eastward = np.ones((2, 3), dtype=np.uint8)
    assert way_down(eastward, 0, 1)[1].tolist() == [1, 2, 3]
    assert upstream_cells(eastward, 1, 1).tolist() == [[0, 0, 0], [1, 1, 0]]
