from collections import defaultdict

import numpy as np
import pytest
import shapely
from affine import Affine

from orograph import Grid, InputError, Tin, drainage_network
from orograph.pipeline.tables.drainage import drainage_tables
from support.drainage import flow_path, rows_of
from support.grids import random_heights, smooth_heights


@pytest.mark.parametrize("seed", range(30))
def test_reaches_agree_with_the_rasters(seed):
    z = random_heights(seed, largest=24)
    min_area = 1 + seed % 7
    transform = [Affine.scale(1, -1), Affine.identity(), Affine.rotation(30)][seed % 3]
    drainage = drainage_network(Grid(z, transform), min_area, holes="outlet")
    rows = rows_of(drainage)
    below = {link["source"]: link["target"] for link in rows["FLOWS_TO"]}

    reach_at = {}
    for reach in rows["Reach"]:
        line = shapely.from_wkb(reach["wkb"])
        assert reach["length"] == pytest.approx(line.length)
        assert line.is_valid
        cells = [tuple(int(v) for v in (~transform @ xy[:2])[::-1]) for xy in line.coords]
        if below[reach["id"]] != reach["outlet"] or line.length < 0.8:
            cells.pop()
        assert cells == flow_path(drainage, cells[0])[: len(cells)]
        assert reach["area"] == pytest.approx(drainage.drainage_area[cells[-1]])
        assert reach["outlet"] == drainage.outlet_id[cells[-1]]
        assert not reach_at.keys() & cells
        reach_at |= dict.fromkeys(cells, reach["id"])
    assert set(reach_at) == set(map(tuple, np.argwhere(drainage.drainage_area > min_area - 0.5)))

    own, volume, touches = defaultdict(list), defaultdict(float), set()
    padded = np.pad(z, 1, constant_values=np.nan)
    for row, column in np.argwhere(~np.isnan(z)):
        met = [reach_at[cell] for cell in flow_path(drainage, (row, column)) if cell in reach_at]
        own[met[0] if met else None].append(transform @ (column + 0.5, row + 0.5))
        for reach in set(met):
            volume[reach] += drainage.fill_depth[row, column]
        if np.isnan(padded[row : row + 3, column : column + 3]).any():
            touches.update(met)
    for reach, catchment in zip(rows["Reach"], rows["Catchment"], strict=True):
        polygon, centres = shapely.from_wkb(catchment["wkb"]), own[reach["id"]]
        assert polygon.is_valid
        assert shapely.contains_xy(polygon, centres).all()
        assert [polygon.area, catchment["area"], reach["local_area"]] == pytest.approx(
            [len(centres)] * 3
        )
        assert reach["fill_volume"] == pytest.approx(volume[reach["id"]])
        assert reach["touches_edge"] == (reach["id"] in touches)


@pytest.mark.parametrize("seed", range(10))
def test_orders_follow_their_definitions(seed):
    rows = rows_of(drainage_network(Grid(smooth_heights(seed)), min_area=2))
    reaches = {reach["id"]: reach for reach in rows["Reach"]}
    tributaries = defaultdict(list)
    for link in rows["FLOWS_TO"]:
        tributaries[link["target"]].append(reaches[link["source"]])

    def upstream(reach):
        return [reach["id"], *(up for t in tributaries[reach["id"]] for up in upstream(t))]

    assert max(reach["strahler"] for reach in reaches.values()) >= 4
    for number, reach in reaches.items():
        above = sorted(tributaries[number], key=lambda t: (-t["strahler"], -t["area"], t["id"]))
        assert sorted(upstream(reach)) == list(range(number, reach["last_upstream"] + 1))
        assert reach["shreve"] == sum(not tributaries[up] for up in upstream(reach))
        if above:
            main, second = above[:2]
            assert reach["strahler"] == max(main["strahler"], second["strahler"] + 1)
            assert [t["horton"] for t in above] == [
                reach["horton"],
                *(t["strahler"] for t in above[1:]),
            ]
        else:
            assert reach["strahler"] == 1


def test_streams_begin_at_a_thousand_cells_in_spite_of_rounding():
    drainage = drainage_network(Grid(-np.arange(1200.0)[None], Affine.scale(0.3, -0.3)))
    [reach] = rows_of(drainage)["Reach"]
    assert drainage.min_area == pytest.approx(90)
    assert reach["length"] == pytest.approx(200 * 0.3)


@pytest.mark.parametrize(
    "z",
    [[[3]], [[3, 1, 2, 2]], [[1], [2], [1]], np.zeros((2, 2)), np.zeros((40, 50))],
    ids=np.shape,
)
@pytest.mark.parametrize("min_area", [None, 0])
def test_tiny_and_level_grids_drain(z, min_area):
    rows = rows_of(drainage_network(Grid(z), min_area))
    assert sum(outlet["area"] for outlet in rows["Outlet"]) == np.size(z)
    assert sum(reach["local_area"] for reach in rows["Reach"]) == (
        0 if min_area is None else np.size(z)
    )
    assert rows["Basin"] == []


def test_the_graph_is_the_same_at_any_thread_count(monkeypatch):
    z = np.round(smooth_heights(1, side=600) / 4 + np.random.default_rng(1).random((600, 600)))
    z[200:230, 100:400] = np.nan
    grid = Grid(z, Affine(0.001, 0, 10, 0, -0.001, 50), "EPSG:4326")
    graphs = []
    for threads in ("1", "2", "7"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        graphs.append(drainage_tables(drainage_network(grid)._extraction, min_persistence=0))
    assert graphs[0] == graphs[1] == graphs[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_area": -1}, "`min_area`"),
        ({"min_area": float("nan")}, "`min_area`"),
        ({"min_basin_area": "500"}, "`min_basin_area`"),
        ({"min_dispersal_area": float("inf")}, "`min_dispersal_area`"),
        ({"holes": "fill"}, "'depression' or 'outlet'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        drainage_network(Grid([[1, 2]]), **options)


def test_a_tin_is_told_how_to_become_a_grid():
    with pytest.raises(InputError, match="to_grid"):
        drainage_network(Tin([[0, 0, 0], [1, 0, 1], [0, 1, 2]]))
