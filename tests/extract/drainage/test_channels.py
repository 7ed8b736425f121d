import itertools

import geopandas
import numpy as np
import pytest
import shapely
from affine import Affine
from shapely import LineString

from orograph import Grid, InputError, OrographWarning, drainage_network
from support.drainage import assert_sound, flow_path, rows_of

pytestmark = pytest.mark.filterwarnings("ignore:.*no effect")

# With this transform a cell's centre is at x = column, y = row.
BY_INDEX = Affine.translation(-0.5, -0.5)
ROWS, COLUMNS = np.indices((31, 60))


def dammed_valley(*roads):
    """A valley along row 15 falls eastward. Roads 8 m wide and 3 m high start at these columns."""
    z = 20 + 0.4 * np.abs(ROWS - 15) - 0.04 * COLUMNS
    for column in roads:
        z[:, column : column + 8] = np.maximum(z[:, column : column + 8], z[15, column] + 3)
    return z


def drain(z, *lines, min_area=50, **options):
    lines = [LineString(line) for line in lines]
    return drainage_network(Grid(z, BY_INDEX), min_area, channels=lines, **options)


@pytest.mark.parametrize("sense", [1, -1])
def test_a_culvert_drains_its_pond_and_the_basin_says_so(sense):
    z = dammed_valley(30)
    dammed, drained = drain(z), drain(z, [(29, 15), (38, 15)][::sense])
    assert dammed.fill_depth[15, 29] > 1 and drained.fill_depth.max() == 0
    assert flow_path(drained, (15, 0)) == [(15, column) for column in range(60)]
    assert drained.reaches.channel_length.sum() == 9
    assert dammed.reaches.channel_length.sum() == 0
    assert drained.assumptions == ()

    [pond] = rows_of(drained, min_persistence=1)["Basin"]
    assert (pond["x"], pond["y"], pond["z"]) == (29, 15, z[15, 29])
    assert (pond["depth"], pond["volume"], pond["spill_z"]) == (0, 0, pond["z"])
    assert pond["drained_depth"] == dammed.fill_depth[15, 29]


def test_a_pond_stays_up_to_the_level_of_the_land_beyond_its_culvert():
    z = dammed_valley(30)
    z[:, 38:] += 1
    drained = drain(z, [(29, 15), (38, 15)])
    assert z[15, 29] + drained.fill_depth[15, 29] == pytest.approx(z[15, 39])
    [pond] = rows_of(drained)["Basin"]
    assert pond["depth"] + pond["drained_depth"] == pytest.approx(drain(z).fill_depth[15, 29])


@pytest.mark.parametrize("line", [[(29, 18), (38, 18)], [(31, 12), (36, 13)], [(27, 19), (39, 11)]])
def test_a_culvert_a_few_metres_off_finds_its_ditch(line):
    drained = drain(dammed_valley(30), line)
    assert drained.fill_depth.max() < 0.1
    assert flow_path(drained, (15, 0))[-1] == (15, 59)


def test_culverts_in_a_row_drain_each_other():
    drained = drain(dammed_valley(15, 35), [(23, 15), (14, 15)], [(34, 15), (43, 15)])
    assert drained.fill_depth.max() == 0


def test_a_diagonal_channel_has_its_true_length_and_takes_the_water_that_would_cross_it():
    drained = drain(-0.01 * ROWS, [(10, 5), (30, 25)], min_area=1)
    assert drained.reaches.channel_length.sum() == pytest.approx(20 * 2**0.5)
    assert all((25, 30) in flow_path(drained, (0, column)) for column in range(10, 31))
    assert_sound(drained)


@pytest.mark.parametrize("cuts", [[5, 55], [5, 30, 55]], ids=["one line", "two"])
def test_a_tunnel_takes_water_through_a_ridge(cuts):
    z = 30 - np.abs(COLUMNS - 30) - 0.1 * COLUMNS - 0.02 * ROWS
    lines = [[(start, 15), (stop, 15)] for start, stop in itertools.pairwise(cuts)]
    assert flow_path(drain(z, *lines), (15, 8))[-1][1] == 59


def test_an_aqueduct_does_not_spill_into_the_gully_that_it_crosses():
    z = -0.02 * COLUMNS - 0.01 * ROWS - 3.0 * (np.abs(COLUMNS - 30) < 2)
    assert (10, 50) in flow_path(drain(z, [(10, 10), (50, 10)]), (10, 10))


def test_a_ditch_over_a_hill_drains_both_ways_to_its_culverts():
    z = 20 - 0.3 * np.abs(COLUMNS - 30) - 0.02 * COLUMNS - 0.1 * ROWS
    z = np.repeat(z, 4, axis=1)
    drained = drain(z, [(8, 10), (230, 10)], [(8, 5), (8, 25)], [(230, 5), (230, 25)])
    assert (25, 8) in flow_path(drained, (10, 60))
    assert (25, 230) in flow_path(drained, (10, 180))


def test_a_river_that_comes_in_over_the_edge_passes_a_dam():
    z = 20 + 0.4 * np.abs(ROWS - 15) - 0.004 * COLUMNS + 3.0 * (COLUMNS == 8)
    assert flow_path(drain(z), (15, 4))[-1] == (15, 0)
    lines = [[(90, 15), (-40, 15)], [(40, 2), (40, 15)]]
    drained = drain(z, *lines)
    assert flow_path(drained, (15, 0))[-1] == (15, 59)
    assert drained.reaches.touches_edge[0]


def test_loops_and_crossings_lead_to_the_lowest_end():
    z = np.random.default_rng(0).random(ROWS.shape) / 10 - 0.01 * COLUMNS
    ring = [(10, 5), (40, 5), (40, 25), (10, 25), (10, 5)]
    drained = drain(z, ring, [(10, 5), (40, 25)], [(40, 5), (10, 25)], [(70, 15), (40, 15)])
    on_lines = np.argwhere(drained._derive("channel"))
    assert {flow_path(drained, cell)[-1] for cell in on_lines} == {(15, 59)}
    assert_sound(drained)


def test_lines_outside_or_of_no_effect_are_reported():
    lines = [[(29, 15), (38, 15)], [(100, 0), (110, 0)], [(45, 15), (55, 15)]]
    with pytest.warns(OrographWarning) as warned:
        outside, idle = drain(dammed_valley(30), *lines).assumptions
    assert [str(warning.message) for warning in warned] == [outside, idle]
    assert outside.startswith("1 of 3 lines") and "outside the land" in outside
    assert "no effect" in idle and idle.endswith(": line 3 at (45, 15).")


def test_lines_come_from_files_in_any_crs(tmp_path):
    grid = Grid(dammed_valley(30), Affine(1, 0, 500_000, 0, -1, 4_000_000), "EPSG:32611")
    line = LineString(np.transpose(grid.centres([15, 15], [29, 38])))
    geopandas.GeoSeries([line], crs=grid.crs).to_crs(4326).to_file(tmp_path / "culverts.gpkg")
    assert drainage_network(grid, channels=tmp_path / "culverts.gpkg").fill_depth.max() == 0
    with pytest.raises(InputError, match="`channels`"):
        drainage_network(grid, channels=shapely.Point(line.coords[0]))


def test_a_sink_takes_the_closed_basin_that_its_point_lies_in():
    z = dammed_valley(30)
    drained = drain(z, sinks=[(12, 9)])
    outlets = drained.outlets
    [sink] = np.flatnonzero(outlets.kind == "sink")
    assert (outlets.x[sink], outlets.y[sink], outlets.z[sink]) == (29, 15, z[15, 29])
    assert outlets.area[sink] == drain(z).basins.area.max()
    assert drained.fill_depth.max() == 0 and len(drained.basins) == 0
    assert_sound(drained)


def test_a_sink_on_an_open_slope_or_off_the_land_is_reported():
    with pytest.warns(OrographWarning):
        drained = drain(dammed_valley(), sinks=[(20, 15), (200, 0)])
    assert flow_path(drained, (15, 0))[-1] == (15, 20)
    outside, on_slope = drained.assumptions
    assert "point 2" in outside and "no closed basin" in on_slope


def test_a_pump_draws_the_water_of_its_ditch_uphill():
    drained = drain(dammed_valley(), [(10, 15), (40, 15)], sinks=[(10, 16)])
    assert flow_path(drained, (15, 40))[-1] == (15, 10)


def across_a_ridge(size, fall, *lines):
    """The two largest outlets' cells, where rivers leave a ridge to the west and to the east."""
    z = 90 - fall * np.maximum(29.4 - COLUMNS, 1.5 * (COLUMNS - 29.4)) + fall * np.abs(ROWS - 15)
    lines = [LineString(np.multiply(line, size)) for line in lines]
    grid = Grid(z, Affine.scale(size) @ BY_INDEX)
    return drainage_network(grid, channels=lines).outlets.area[:2] / size**2


@pytest.mark.parametrize(("size", "fall"), [(30, 2), (30, 0.01), (1, 0.5), (1000, 20)])
@pytest.mark.parametrize(
    "heads",
    [
        [(29, 15), (30, 15)],
        [(29.1, 15), (29.4, 15)],
        [(29, 14), (30, 15)],
        [(28, 15), (31, 15)],
        [(30, 14), (28, 15)],
    ],
    ids=["neighbours", "one cell", "diagonal", "two cells between", "overlapping"],
)
def test_rivers_that_rise_back_to_back_keep_their_valleys(size, fall, heads):
    west, east = [heads[0], (25, heads[0][1]), (24, 15), (0, 15)], [(59, 15), heads[1]]
    expected = across_a_ridge(size, fall)
    assert expected.tolist() == [930, 930]
    assert across_a_ridge(size, fall, west, east) == pytest.approx(expected, rel=0.05)


def test_a_culvert_drawn_in_two_pieces_that_do_not_quite_meet_is_still_one():
    drained = drain(dammed_valley(30), [(29, 15), (33, 15)], [(34, 15), (38, 15)])
    assert drained.fill_depth.max() == 0


@pytest.mark.parametrize(("deck", "noise"), [((50, 52), 0), ((21, 23), 0), ((45, 57), 0.2)])
def test_a_river_passes_under_a_bridge_and_not_round_by_a_higher_channel(deck, noise):
    rows, columns = np.indices((100, 61))
    z = 100 - 0.05 * rows + 0.04 * abs(columns - 30) - 3.0 * (columns == 30)
    z[slice(*deck), 26:35] = z[deck[0], 35] + 1.5
    z += noise * np.random.default_rng(0).random(z.shape)
    lines = [[(30, 0), (30, 99)], [(30, 20), (42, 30), (42, 70), (30, 80)]]
    lines = [LineString(np.multiply(line, 10)) for line in lines]
    drained = drainage_network(Grid(z, Affine.scale(10) @ BY_INDEX), channels=lines)
    assert flow_path(drained, (0, 30)) == [(row, 30) for row in range(100)]


def test_a_line_that_wins_the_stream_beside_it_has_an_effect():
    z = dammed_valley()
    beside = drain(z, [(20, 16), (59, 16)])
    assert beside.drainage_area[16, 50] > 100 * drain(z).drainage_area[16, 50]
    assert beside.assumptions == ()
