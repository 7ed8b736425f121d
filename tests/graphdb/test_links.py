"""SHEDS_TO and POOLS_AT, against water followed by hand, and their checks against damage."""

from functools import cache

import numpy as np
import pyarrow as pa
import pytest
import shapely
from affine import Affine
from scipy import ndimage

import orograph
from orograph import Grid, pipeline
from orograph.extract.grids.level_cells import flat_numbers
from orograph.pipeline.tables.links import cells_holding
from orograph.queries.catalogue import checks
from orograph.queries.shedding import stray_points
from orograph.surface.tiles import Tiling
from support.damage import failed_checks, store_tables, with_value, without_row
from support.grids import random_heights, smooth_heights
from support.tilings import one_and_many

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")

METHODS = ("triangulated", "bilinear", "forman")
STEPS = {1: (0, 1), 2: (1, 1), 4: (1, 0), 8: (1, -1), 16: (0, -1), 32: (-1, -1), 64: (-1, 0)}
STEPS[128] = (-1, 1)


def graph_of(grid, **options):
    return pipeline.extract(grid, **options).tables


def rows_by_id(tables, *labels):
    return {row["id"]: row for label in labels for row in tables[label].to_pylist()}


def cell_of(grid, row):
    """The nearest cell of land, and of several the lowest."""
    column, line = ~grid.transform @ (row["x"], row["y"])
    land = map(tuple, np.argwhere(~np.isnan(grid.land)).tolist())
    return min(
        land, key=lambda c: (round(np.hypot(c[0] + 0.5 - line, c[1] + 0.5 - column), 6), grid.z[c])
    )


def case(seed):
    z = random_heights(seed, largest=14)
    sea = (np.indices(z.shape)[1] < 2) & (np.nansum(z[:, 2:]) > 0) & (seed % 4 == 0)
    options = {"min_area": (3, 8, 20)[seed % 3], "min_persistence": (0, 0, 1, 2.5)[seed // 3 % 4]}
    return Grid(z, sea=sea), options


@pytest.mark.parametrize("method", METHODS)
def test_each_point_sheds_to_what_its_water_first_meets(method):
    met = set()
    for seed in range(12):
        grid, options = case(seed)
        tables = graph_of(grid, method=method, **options)
        drainage = orograph.drainage_network(grid, options["min_area"])
        direction, inflow = drainage.flow_direction, {}

        def way_down(cell, direction=direction):
            yield cell
            while direction[cell]:
                cell = tuple(np.add(cell, STEPS[direction[cell]]).tolist())
                yield cell

        for cell in map(tuple, np.argwhere(~np.isnan(grid.land)).tolist()):
            for below in way_down(cell):
                inflow[below] = inflow.get(below, 0) + 1
        points = rows_by_id(tables, "Peak", "Saddle", "Pit")
        ends, links = rows_by_id(tables, "Reach", "Outlet"), tables["SHEDS_TO"].to_pylist()
        located = [key for key, row in points.items() if not row.get("is_virtual")]
        assert sorted(link["source"] for link in links) == sorted(located), seed
        catchments = {row["reach"]: row["wkb"] for row in tables["Catchment"].to_pylist()}
        for link in links:
            start = cell_of(grid, points[link["source"]])
            way = list(way_down(start))
            stream = [cell for cell in way if inflow[cell] >= options["min_area"]]
            assert link["area"] == inflow[stream[0] if stream else way[-1]], seed
            if stream:
                outline = shapely.from_wkb(catchments[link["target"]])
                assert shapely.contains_xy(outline, *grid.centres(*start)), seed
            else:
                assert "shreve" not in ends[link["target"]], seed
                assert cell_of(grid, ends[link["target"]]) == way[-1], seed
            met.add(bool(stream))
    assert met == {True, False}


@pytest.mark.parametrize("method", METHODS)
def test_basins_and_pits_pair_on_each_flat_until_one_side_runs_out(method):
    in_one_cell = []
    for seed in range(24):
        grid, options = case(seed)
        tables = graph_of(grid, method=method, **options)
        basins = rows_by_id(tables, "Basin")
        pits = {key: row for key, row in rows_by_id(tables, "Pit").items() if not row["is_virtual"]}
        cell = {key: cell_of(grid, row) for key, row in (basins | pits).items()}
        flat = {}
        for key, at in cell.items():
            flat[key] = grid.z[at], ndimage.label(grid.z == grid.z[at], np.ones((3, 3)))[0][at]
        pairs = {row["source"]: row["target"] for row in tables["POOLS_AT"].to_pylist()}
        assert len(set(pairs.values())) == len(tables["POOLS_AT"]), seed
        assert all(flat[basin] == flat[pit] for basin, pit in pairs.items()), seed
        left = {flat[pit] for pit in pits.keys() - set(pairs.values())}
        assert not left & {flat[basin] for basin in basins.keys() - pairs.keys()}, seed
        in_one_cell += [cell[basin] == cell[pit] for basin, pit in pairs.items()]
    assert sum(in_one_cell) > 10


def test_a_point_between_cells_takes_the_nearest_land_and_on_a_border_the_lowest():
    place = Affine.translation(6e5, 5e6) @ Affine.rotation(30) @ Affine.scale(0.1, -0.1)
    grid = Grid([[5, 1, np.nan], [2, 6, 7], [0, 9, 3]], place, sea=np.eye(3, k=-2, dtype=bool))
    expected = {(0.4, 0.4): (0, 0), (0.5, 0.5): (0, 1), (0.5, 1.5): (0, 1), (1.5, 0.5): (1, 0)}
    expected |= {(1.6, 1.5): (2, 2), (2, 1): (2, 1)}
    tiling = Tiling.of(grid, 2, block=2)
    cells = cells_holding(tiling, *grid.centres(*np.transpose(list(expected))))
    found = tiling.rows_and_columns(cells)
    assert list(zip(*found, strict=True)) == list(expected.values())


def test_flats_are_joined_across_tiles():
    for seed in range(30):
        random = np.random.default_rng(seed)
        z = random.choice([0, 1, 2, np.nan], (13, 11), p=[0.45, 0.3, 0.2, 0.05])
        rows, columns = np.nonzero((z < 2) & (random.random(z.shape) < 0.2))
        labels = [ndimage.label(z == level, np.ones((3, 3)))[0] for level in (0, 1)]
        flat = (labels[0] - labels[1])[rows, columns]
        for tiling in one_and_many(Grid(z), seed):
            found = flat_numbers(tiling, (rows + 1) * tiling.width + columns + 1, z[rows, columns])
            assert np.array_equal(found[:, None] == found, flat[:, None] == flat), seed


@cache
def sound_graph():
    z = smooth_heights(5, side=30) + 12 * np.random.default_rng(5).random((30, 30))
    return graph_of(Grid(z), min_area=25)


def link_row(tables, source, target):
    sources, targets = rows_by_id(tables, source), rows_by_id(tables, target)
    links = enumerate(tables["SHEDS_TO"].to_pylist())
    return next(n for n, link in links if link["source"] in sources and link["target"] in targets)


def lost(source):
    return lambda t: {"SHEDS_TO": without_row(t["SHEDS_TO"], link_row(t, source, "Reach"))}


def redirected(source, target, to):
    def damage(tables):
        row = link_row(tables, source, target)
        area = tables["SHEDS_TO"]["area"][row].as_py()
        other = max(tables[to].to_pylist(), key=lambda end: abs(end["area"] - area))
        return {"SHEDS_TO": with_value(tables["SHEDS_TO"], "target", row, other["id"])}

    return damage


def swapped_pits(tables):
    first, second = tables["POOLS_AT"]["target"].to_pylist()[:2]
    links = with_value(tables["POOLS_AT"], "target", 0, second)
    return {"POOLS_AT": with_value(links, "target", 1, first)}


def doubled(kind):
    return lambda tables: {kind: pa.concat_tables([tables[kind], tables[kind].slice(0, 1)])}


def pool_in_another_river(tables):
    basin, pit = tables["POOLS_AT"].to_pylist()[0].values()
    outlet = rows_by_id(tables, "Basin")[basin]["outlet"]
    reach = next(row for row in tables["Reach"].to_pylist() if row["outlet"] != outlet)
    row = tables["SHEDS_TO"]["source"].to_pylist().index(pit)
    links = with_value(tables["SHEDS_TO"], "target", row, reach["id"])
    return {"SHEDS_TO": with_value(links, "area", row, reach["area"])}


SHEDS, POOLS = "points_shed_water", "basins_pool_at_pits"
DAMAGES = {
    "no damage": (lambda tables: {}, set()),
    "a peak sheds nowhere": (lost("Peak"), {SHEDS}),
    "a saddle sheds nowhere": (lost("Saddle"), {SHEDS}),
    "a pit sheds nowhere": (lost("Pit"), {SHEDS}),
    "a point sheds twice": (doubled("SHEDS_TO"), {SHEDS}),
    "another reach": (redirected("Peak", "Reach", "Reach"), {SHEDS}),
    "another outlet": (redirected("Saddle", "Outlet", "Outlet"), {SHEDS}),
    "a pool is lost": (lambda tables: {"POOLS_AT": without_row(tables["POOLS_AT"], 0)}, {POOLS}),
    "a pool is doubled": (doubled("POOLS_AT"), {POOLS}),
    "pits are swapped": (swapped_pits, {POOLS}),
    "a pool feeds another river": (pool_in_another_river, {POOLS}),
}


def failed_link_checks(store, name):
    counts = {key: store.cypher(checks()[key].text, name)["violations"] for key in (SHEDS, POOLS)}
    return {key for key, count in counts.items() if sum(count.to_pylist())}


@pytest.mark.slow
@pytest.mark.parametrize("damage", DAMAGES)
def test_the_checks_find_damage(store, terrain_name, damage):
    change, expected = DAMAGES[damage]
    store_tables(store, terrain_name, sound_graph() | change(sound_graph()))
    assert failed_link_checks(store, terrain_name) == expected


def test_links_are_due_from_format_2(store, terrain_name):
    bare = {
        kind: rows for kind, rows in sound_graph().items() if kind not in ("SHEDS_TO", "POOLS_AT")
    }
    for version, expected in ((1, set()), (2, {SHEDS, POOLS})):
        store_tables(store, terrain_name, bare, format_version=version)
        assert failed_link_checks(store, terrain_name) == expected


@pytest.mark.parametrize("to", ["Reach", "Outlet"])
def test_the_outlines_show_a_wrong_link_whose_area_fits(embedded_store, to):
    tables = sound_graph()
    row = link_row(tables, "Peak", "Reach")
    was = tables["SHEDS_TO"]["target"][row].as_py()
    other = min((r for r in tables[to].to_pylist() if r["id"] != was), key=lambda r: r["area"])
    links = with_value(tables["SHEDS_TO"], "target", row, other["id"])
    links = with_value(links, "area", row, other["area"])
    store_tables(embedded_store, "a", tables | {"SHEDS_TO": links})
    assert not failed_checks(embedded_store, "a")
    assert stray_points(embedded_store.terrain("a")) == 1
