"""What must hold of every flood mesh, judged by GEOS from the shapes alone."""

import numpy as np
import shapely
from scipy import ndimage


def assert_partition(elements, breaklines):
    """Valid elements that fit edge to edge, with every breakline on edges. Returns their union."""
    assert shapely.is_valid(elements).all()
    assert (shapely.area(elements) > 0).all()
    assert shapely.coverage_is_valid(elements)
    land = shapely.coverage_union_all(elements)
    assert np.isclose(shapely.area(elements).sum(), land.area, rtol=1e-9, atol=0)
    line, element = shapely.STRtree(elements).query(breaklines, "intersects")
    assert not shapely.relate_pattern(elements[element], breaklines[line], "T********").any()
    assert set(line) == set(range(len(breaklines)))
    return land


def assert_none_cross(lines):
    """Lines meet only where both end."""
    assert shapely.is_simple(lines).all()
    one, other = shapely.STRtree(lines).query(lines, "intersects")
    one, other = one[one < other], other[one < other]
    places, pair = shapely.get_coordinates(
        shapely.intersection(lines[one], lines[other]), return_index=True
    )
    for line in (lines[one[pair]], lines[other[pair]]):
        first, last = (shapely.get_coordinates(shapely.get_point(line, i)) for i in (0, -1))
        assert ((places == first).all(axis=1) | (places == last).all(axis=1)).all()


def farthest(these, those, step):
    """The greatest distance from a place on `these` to the nearest of `those`."""
    places = shapely.points(shapely.get_coordinates(shapely.segmentize(these, step)))
    tree = shapely.STRtree(np.atleast_1d(those))
    return tree.query_nearest(places, return_distance=True)[1].max(initial=0)


def crest_cells(grid):
    """Centres of the cells that top a bank, found from the heights alone.

    Such a cell is the highest of three in a row, stands 0.3 m above the cells four away on both
    sides, and is one of at least 20 that touch.
    """
    z, is_crest = grid.z, np.zeros(grid.z.shape, bool)
    for heading in ((0, 1), (1, 0), (1, 1), (1, -1)):
        drop = {
            cells: z - ndimage.shift(z, np.multiply(heading, cells), order=0, cval=np.nan)
            for cells in (-4, -1, 1, 4)
        }
        is_crest |= (drop[-4] > 0.3) & (drop[4] > 0.3) & (drop[-1] >= 0) & (drop[1] >= 0)
    group, _ = ndimage.label(is_crest, np.ones((3, 3)))
    is_crest &= (np.bincount(group.ravel()) >= 20)[group]
    return shapely.points(*grid.centres(*np.nonzero(is_crest)))


def share_near(points, lines, distance):
    return len(set(shapely.STRtree(lines).query(points, "dwithin", distance)[0])) / len(points)
