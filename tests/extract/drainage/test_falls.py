"""How reaches fall, against walks in plain Python and a linear programme."""

import numpy as np
import pytest
from scipy.optimize import linprog

from orograph import Grid, drainage_network
from orograph.extract.drainage.streams.courses import Courses
from support.drainage import flow_path
from support.rivers import LANDS, drainage_of

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")


def one_stream(z):
    """From the mouth up."""
    ends, cells = np.array([0, len(z)]), np.arange(len(z))
    return Courses(ends, ends, cells, np.column_stack([cells, cells, z]), np.ones(len(z)))


@pytest.mark.parametrize("seed", range(12))
def test_no_line_that_never_rises_is_nearer_the_heights_than_the_bed(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(2, 60))
    z = np.round(0.3 * np.arange(count) + random.normal(0, 3, count), seed % 3)
    bed = one_stream(z).bed(np.ones(count, bool))
    # The unknowns are each cell's distance above and below its height.
    rises = np.diff(np.eye(count), axis=0)
    best = linprog(np.ones(2 * count), np.hstack([-rises, rises]), rises @ z)
    assert (np.diff(bed) >= 0).all()
    assert abs(bed - z).sum() == pytest.approx(best.fun, abs=1e-7)


def test_the_bed_passes_under_a_bridge_over_a_pit_and_evenly_across_a_void():
    z = np.arange(12.0)
    z[2], z[5], z[8:10] = 50, -50, 7
    bed = one_stream(z).bed(~np.isin(np.arange(12), [8, 9]))
    assert bed.tolist() == [0, 1, 3, 3, 3, 3, 6, 7, 8, 9, 10, 11]


@pytest.mark.parametrize("name", LANDS)
def test_each_reach_knows_its_way_to_the_outlet(name):
    drainage = drainage_of(name)
    grid, reaches = drainage.grid, drainage.reaches
    columns, rows = (
        np.floor(each).astype(int) for each in ~grid.transform @ (reaches.x, reaches.y)
    )
    has_data = ~np.isnan(grid.z[rows, columns])
    assert np.array_equal(reaches.z[has_data], grid.z[rows, columns][has_data])
    assert drainage.drainage_area[rows, columns][has_data] == pytest.approx(reaches.area[has_data])
    for reach in range(0, len(reaches), 3):
        path = np.array(flow_path(drainage, (rows[reach], columns[reach]))).T
        x, y = grid.centres(*path)
        along = np.append(0, grid.ground.distance(x[:-1], y[:-1], x[1:], y[1:]).cumsum())
        assert reaches.outlet_distance[reach] == pytest.approx(along[-1])
        chi = np.trapezoid(drainage.drainage_area[*path] ** -0.45, along)
        assert np.isnan(chi) or reaches.chi[reach] == pytest.approx(chi)
    assert np.isfinite([reaches.chi, reaches.steepness, reaches.bed]).all()
    assert reaches.drop.min() >= 0
    assert reaches.gradient * reaches.length == pytest.approx(reaches.drop)


def test_batches_end_with_whole_streams(monkeypatch):
    whole = drainage_of("holes")
    monkeypatch.setattr("orograph.extract.seams.gathering._BATCH_VERTICES", 16)
    cut = drainage_network(whole.grid, whole.min_area).reaches
    for name in ("bed", "drop", "chi", "steepness", "outlet_distance"):
        assert getattr(cut, name) == pytest.approx(getattr(whole.reaches, name), rel=1e-12)


def test_a_reach_of_one_cell_does_not_fall():
    reaches = drainage_network(Grid([[3, 2, 1]]), min_area=3).reaches
    assert (reaches.x, reaches.drop, reaches.gradient, reaches.steepness) == (2.5, 0, 0, 0)
