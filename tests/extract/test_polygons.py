import numpy as np
import pytest
import shapely

from orograph.extract.arrays.paths import Paths
from orograph.extract.shapes.polygons import assemble
from orograph.extract.shapes.wkb import lines_wkb, polygons_wkb, shapes_from


def outline(labels):
    """Polygons from the edges of each labelled square, with y growing by row."""
    rows, columns = labels.shape
    padded = np.pad(labels, 1, constant_values=-1).astype(np.int32)
    corner = np.arange((rows + 1) * (columns + 1), dtype=np.int32).reshape(rows + 1, -1)
    starts = np.concatenate([corner[:, :-1].ravel(), corner[:-1].ravel()])
    ends = np.concatenate([corner[:, 1:].ravel(), corner[1:].ravel()])
    left = np.concatenate([padded[1:, 1:-1].ravel(), padded[1:-1, :-1].ravel()])
    right = np.concatenate([padded[:-1, 1:-1].ravel(), padded[1:-1, 1:].ravel()])
    paths = Paths(2 * np.arange(len(starts) + 1), np.column_stack([starts, ends]).ravel())
    xy = np.column_stack(np.divmod(corner.ravel(), columns + 1)[::-1])
    return shapes_from(polygons_wkb(assemble(paths, xy, left, right, labels.max() + 2)))


def assert_outlines_equal_unions(labels):
    *shapes, unused = outline(labels)
    assert unused is None
    for label, shape in enumerate(shapes):
        y, x = np.nonzero(labels == label)
        if len(x):
            assert shape.is_valid
            assert shape.equals(shapely.union_all(shapely.box(x, y, x + 1, y + 1)))


@pytest.mark.parametrize("seed", range(20))
def test_random_faces_are_valid_and_equal_the_union_of_their_squares(seed):
    random = np.random.default_rng(seed)
    assert_outlines_equal_unions(random.choice(3, (14, 14), p=random.dirichlet([4, 2, 1])))


def test_nested_rings_each_keep_their_own_hole():
    distance = np.abs(np.mgrid[-6:7, -6:7]).max(axis=0)
    assert_outlines_equal_unions(distance % 2)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_lines_read_back(dimensions):
    points = np.random.default_rng(0).random((6, dimensions))
    lines = shapely.from_wkb(lines_wkb(points, np.array([0, 2, 3, 6])).to_pylist())
    assert list(lines) == [shapely.LineString(points[:2]), None, shapely.LineString(points[3:])]
