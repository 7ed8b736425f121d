"""Floors, cross-sections and passes, on shapes with known answers and against brute force."""

from itertools import combinations

import numpy as np
import pytest
import shapely
from affine import Affine
from scipy import ndimage

from orograph import Grid, OrographWarning, QueryError
from support.rivers import cells_within

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")

SIDE, FALL = 161, 0.002
FRAMES = {
    "metres": (Affine(10, 0, 5e5, 0, -10, 5e6), 32633),
    "degrees": (Affine(0.00025, 0, 10, 0, -0.00009, 60), 4326),
    "turned": (Affine.translation(5e5, 5e6) @ Affine.rotation(25) @ Affine.scale(10, 10), 32633),
}


def cut_valley(store, bearing, across, heights, frame="metres", noise=0.0):
    """Store a valley through the middle, with these heights from its left to its right."""
    flat = Grid(np.zeros((SIDE, SIDE)), *FRAMES[frame])
    middle = [float(each) for each in flat.centres(SIDE // 2, SIDE // 2)]
    x, y = flat.centres(*np.indices(flat.z.shape))
    east = np.sign(x - middle[0]) * flat.ground.distance(middle[0], y, x, y)
    north = np.sign(y - middle[1]) * flat.ground.distance(x, middle[1], x, y)
    sine, cosine = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    z = np.interp(east * cosine - north * sine, across, heights)
    z += np.random.default_rng(0).normal(0, noise, z.shape) - FALL * (east * sine + north * cosine)
    store.ingest(Grid(z, *FRAMES[frame]), min_area=5e4, min_persistence=5)
    return dict(zip("xy", middle, strict=True))


def section(store, place, **given):
    return store.query("section", **place, **given).to_pylist()[0]


@pytest.mark.parametrize(
    ("bearing", "frame"),
    [(0, "metres"), (22, "metres"), (135, "metres"), (250, "degrees"), (80, "turned")],
)
@pytest.mark.parametrize("shape", ["trapezoid", "V"])
def test_a_valley_has_its_known_rims_and_floor(embedded_store, bearing, frame, shape):
    if shape == "V":  # between two ridges
        across, heights = [-900, -300, 0, 400, 900], [0, 90, 0, 120, 0]
        width, floor = 600, 200
    else:  # in a plateau
        across, heights = [-300, -120, 0, 120, 360], [90, 2, 0, 2, 120]
        width, floor = 420 + 240 * 88 / 118, 240 + 28 * (180 / 88 + 240 / 118)
    place = cut_valley(embedded_store, bearing, across, heights, frame)
    found = section(embedded_store, place)
    assert found["doubt"] is None
    assert (found["left_rim"], found["right_rim"]) == pytest.approx((90, 120), abs=2)
    assert (found["depth"], found["width"]) == pytest.approx((90, width), rel=0.03)
    line = shapely.get_coordinates(shapely.from_wkb(found["wkb"]), include_z=True)
    assert line[[0, -1], 2].tolist() == [found["left_rim"], found["right_rim"]]

    given = {"reach": found["reach"], "height": 30, "upstream": True}
    [whole] = embedded_store.query("valley", **given).to_pylist()
    assert whole["width"] == pytest.approx(whole["area"] / whole["length"])
    # Away from its ends, where the edge cuts it aslant.
    ends = shapely.get_coordinates(
        shapely.intersection(*shapely.from_wkb([whole["wkb"], found["wkb"]]))
    )
    ground = embedded_store.terrain().surface().ground
    assert ground.distance(*ends[0], *ends[-1]) == pytest.approx(floor, abs=15)
    assert "edge of the data" in whole["doubt"]


@pytest.mark.parametrize("bearing", [0, 22, 45])
def test_the_mean_width_does_not_depend_on_the_bearing(embedded_store, bearing):
    y, x = 10.0 * (np.indices((300, 300)) - 150)
    sine, cosine = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    along, across = x * sine + y * cosine, x * cosine - y * sine
    z = np.where(
        (abs(along) < 1400) & (abs(across) < 300), 0.3 * abs(across) + FALL * along, np.nan
    )
    embedded_store.ingest(Grid(z, Affine.scale(10, -10)), min_area=3e4, min_persistence=5)
    reach = embedded_store.query("outlets", limit=1)["reach"][0].as_py()
    found = embedded_store.query("valley", reach=reach, height=31, upstream=True)
    assert found["width"][0].as_py() == pytest.approx(2 * 31 / 0.3, rel=0.04)


def test_a_rim_that_is_cut_off_is_a_doubt(embedded_store):
    place = cut_valley(embedded_store, 90, [-2000, 0, 300], [600, 0, 90])
    with pytest.warns(OrographWarning, match="data ends before the left rim"):
        found = section(embedded_store, place)
    assert found["doubt"] == "the data cuts off the left rim"
    assert (found["left_rim"], found["depth"]) == pytest.approx((240, 90), abs=1)
    found = section(embedded_store, place, length=200)
    assert found["doubt"] == "the length cuts off the left rim; the length cuts off the right rim"
    assert (found["depth"], found["width"]) == pytest.approx((60, 400), rel=0.01)
    assert section(embedded_store, place, length=400)["doubt"] == "the length cuts off the left rim"


def test_bumps_and_a_sloping_plateau_do_not_move_a_rim(embedded_store):
    across, heights = [-900, -300, -100, 0, 100, 300, 900], [112, 100, 4, 0, 4, 100, 112]
    found = section(embedded_store, cut_valley(embedded_store, 30, across, heights, noise=1))
    assert (found["depth"], found["width"]) == pytest.approx((100, 600), rel=0.06)


def test_a_least_depth_passes_over_the_banks_of_a_channel(embedded_store):
    across, heights = np.array([0, 20, 600, 700]), [0, 3, 3.1, 50]
    place = cut_valley(embedded_store, 0, [*-across[:0:-1], *across], heights[:0:-1] + heights)
    for min_depth, expected in ((0, (3, 40)), (5, (50, 1400))):
        found = section(embedded_store, place, min_depth=min_depth)
        assert (found["depth"], found["width"]) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("bearing", "noise"), [(0, 0), (17, 0), (0, 0.1), (60, 0.1)])
def test_a_wide_and_level_floor_is_crossed(embedded_store, bearing, noise):
    across = [-700, -600, 600, 700]
    place = cut_valley(embedded_store, bearing, across, [50, 0, 0, 50], noise=noise)
    found = section(embedded_store, place, max_distance=0)
    assert (found["depth"], found["width"]) == pytest.approx((50, 1400), rel=0.01 + noise)


def test_a_slope_is_no_valley(embedded_store):
    embedded_store.ingest(Grid(-np.hypot(*(np.indices((41, 41)) - 20))))
    found = section(embedded_store, {"x": 30.5, "y": 20.5}, max_distance=0)
    assert (found["depth"], found["width"]) == (0, 0)
    assert found["doubt"] == "the data cuts off the left rim; the data cuts off the right rim"


@pytest.mark.parametrize("upstream", [False, True])
def test_a_floor_is_the_low_land_that_is_joined_to_its_stream(stored, upstream, monkeypatch):
    monkeypatch.setattr("orograph.queries.rivers.floors._PAGE", 7)
    monkeypatch.setattr("orograph.queries.rivers.floors._BLOCK", 32)
    drainage, grid, reaches = stored.drainage, stored.grid, stored.drainage.reaches
    height = float(np.nanmedian(drainage.height_above_stream)) + 1e-3
    for row in range(0, len(reaches), len(reaches) // 5):
        rows = slice(row, row + 1 + upstream * (reaches.last_upstream[row] - reaches.id[row]))
        own = shapely.union_all(drainage.catchments.geometry[rows])
        is_low = shapely.contains_xy(own, *grid.centres(*np.indices(grid.z.shape)))
        is_low &= drainage.height_above_stream <= height
        patch = ndimage.label(is_low, np.ones((3, 3)))[0]
        on_streams = patch[is_low & (drainage.drainage_area >= drainage.min_area)]
        [found] = stored.ask("valley", reach=reaches.id[row], height=height, upstream=upstream)
        floor = cells_within(grid, found["wkb"]) if found["wkb"] else np.zeros_like(is_low)
        # Land may also be joined to a stream where that crosses a hole.
        others = patch[floor & ~np.isin(patch, on_streams)]
        assert np.isin(
            others, patch[ndimage.binary_dilation(np.isnan(grid.z), np.ones((3, 3)))]
        ).all()
        assert np.array_equal(floor, is_low & np.isin(patch, [*on_streams, *others]))
        assert found["area"] == pytest.approx(floor.sum(axis=1) @ grid.cell_sizes()[2])


def two_valleys():
    """A ridge along the middle row has passes of 130, 110 and 150 m. The last is level."""
    crest = np.interp(
        np.arange(81), range(0, 81, 10), [200, 130, 190, 110, 180, 150, 160, 170, 200]
    )
    rows, columns = np.indices((41, 81))
    away = abs(rows - 20)
    away = np.where(abs(columns - 50) < 3, (away - 4).clip(0) * 20 / 16, away)
    return Grid(crest * (1 - away / 20) + away / 20 * 0.1 * columns)


def test_the_passes_between_two_rivers_come_lowest_first(store, terrain_name):
    for least, expected in ((0, [(30.5, 110), (10.5, 130), (50.5, 150)]), (75, [(30.5, 110)])):
        store.ingest(two_valleys(), terrain_name, min_area=200, min_persistence=least, replace=True)
        one, other = store.query("outlets", terrain_name, limit=2)["reach"].to_pylist()
        found = store.query("passes", terrain_name, one=one, other=other)
        assert [(row["x"], row["z"]) for row in found.to_pylist()] == expected
        assert found == store.query("passes", terrain_name, one=other, other=one)
    with pytest.raises(QueryError, match="holds that of reach"):
        store.query("passes", terrain_name, one=one, other=one)
    with pytest.raises(QueryError, match="no reach with id 0"):
        store.query("passes", terrain_name, one=one, other=0)


def test_a_pass_that_was_simplified_away_is_named(embedded_store):
    embedded_store.ingest(two_valleys(), min_area=200, min_persistence=100)
    one, other = embedded_store.query("outlets", limit=2)["reach"].to_pylist()
    with pytest.warns(OrographWarning, match=r"of 110 m at x=3[01],.*lower `min_persistence`"):
        assert len(embedded_store.query("passes", one=one, other=other)) == 0


def test_every_pass_can_be_crossed_from_one_watershed_to_the_other(stored):
    grid, count = stored.grid, 0
    outlets = stored.ask("outlets", min_area=stored.drainage.min_area, limit=5)
    for one, other in combinations(outlets, 2):
        for row in stored.ask("passes", one=one["reach"], other=other["reach"]):
            column, line = (int(each) for each in ~grid.transform @ (row["x"], row["y"]))
            patch = ndimage.label(grid.z <= row["z"], np.ones((3, 3)))[0]
            near = np.hypot(*(np.indices(patch.shape) - np.reshape([line, column], (2, 1, 1)))) < 6
            reached = stored.drainage.outlet_id[near & (patch == patch[line, column])]
            assert {one["id"], other["id"]} <= set(reached)
            count += 1
    assert count or stored.grid.transform.b  # the rivers of the turned grid end apart, in holes


def test_a_reach_that_has_no_land_has_no_floor(embedded_store):
    z = np.add.outer(np.arange(9.0), abs(np.arange(9) - 4))
    z[2:-2, 2:-2] = np.nan
    embedded_store.ingest(Grid(z), min_area=2)
    catchments = embedded_store.terrain().table("Catchment").to_pylist()
    reach = next(row["reach"] for row in catchments if not row["area"])
    [found] = embedded_store.query("valley", reach=reach, height=9).to_pylist()
    assert (found["area"], found["width"], found["wkb"]) == (0, 0, None)
