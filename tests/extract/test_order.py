import numpy as np
import pytest
from scipy import ndimage

from orograph import Grid
from orograph.extract.grids.neighbours import CARDINALS, COLUMN_STEP, ROW_STEP
from orograph.extract.grids.order import height_order, order_heights, order_rasters
from support.grids import random_heights
from support.tilings import one_and_many


@pytest.mark.parametrize("seed", range(20))
def test_masks_agree_with_a_sort(seed):
    order = height_order(random_heights(seed))
    rank = np.argsort(np.lexsort((order.flat_distance, order.z)))
    cells = np.flatnonzero(~np.isnan(order.z))
    for direction, step in enumerate(ROW_STEP * order.width + COLUMN_STEP):
        valid = ~np.isnan(order.z[cells + step])
        assert ((order.valid[cells] >> direction & 1) == valid).all()
        lower = valid & (rank[cells + step] < rank[cells])
        assert ((order.lower[cells] >> direction & 1) == lower).all()


def test_a_lake_has_one_lowest_cell_in_its_middle():
    order = height_order(np.pad(np.zeros((7, 9)), 1, constant_values=5))
    inside = (order.z == 0) & (order.lower & CARDINALS == 0)
    assert np.argwhere(inside.reshape(-1, order.width)).tolist() == [[5, 6]]


def test_distance_on_a_terrace_is_close_to_euclidean():
    z = np.pad(np.ones((30, 30)), 1, constant_values=5)
    z[0, 10] = 0
    drain = np.ones((30, 30), bool)
    drain[0, 9] = False
    distance = height_order(z).flat_distance.reshape(34, 34)[2:-2, 2:-2] / 5
    assert distance == pytest.approx(ndimage.distance_transform_edt(drain), rel=0.09)


@pytest.mark.parametrize("seed", range(30))
def test_the_order_does_not_depend_on_the_tiles(seed):
    bumps = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(23, 19)), 2)
    z = random_heights(seed) if seed % 2 else np.round(bumps / bumps.std() / 2)
    one, many = one_and_many(Grid(z), seed)
    for tiling in (one, many):
        order_heights(tiling)
    for name in order_rasters():
        assert (one.whole(name) == many.whole(name)).all(), name
