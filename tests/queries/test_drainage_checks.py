from functools import cache

import pyarrow as pa
import pytest

from orograph import Grid
from orograph.queries.catalogue import checks
from support.damage import store_tables, with_value, without_row
from support.drainage import drainage_graph, random_drainage
from support.grids import random_heights, smooth_heights

pytestmark = pytest.mark.slow

# Those of the nested landforms are damaged where those are tested.
CHECKS = {
    name: check
    for name, check in checks().items()
    if check.needs == "drainage" and not name.startswith(("depressions_", "mounts_"))
}


@cache
def sound_graph():
    return drainage_graph(Grid(smooth_heights(2, side=40)), min_area=12)[1]


def failed(store, name, tables, among=CHECKS):
    store_tables(store, name, tables)
    with store.terrain(name) as terrain:
        counts = {key: terrain.cypher(CHECKS[key].text)["violations"] for key in among}
    return {key for key, count in counts.items() if sum(count.to_pylist())}


def changed(kind, column, change, where=lambda row: True):
    """A damage: change one value, in the first row that `where` accepts."""

    def damage(tables):
        rows = tables[kind].to_pylist()
        index = next(index for index, row in enumerate(rows) if where(row))
        return {kind: with_value(tables[kind], column, index, change(rows[index][column]))}

    return damage


def dropped(kind):
    return lambda tables: {kind: without_row(tables[kind], 1)}


def turned_back(kind):
    """A damage: the first two nodes that `kind` joins are made to lead to each other."""

    def damage(tables):
        sources, targets = (tables[kind][end].to_pylist() for end in ("source", "target"))
        upper, lower = next(
            pair for pair in zip(sources, targets, strict=True) if pair[1] in sources
        )
        return {kind: with_value(tables[kind], "target", sources.index(lower), upper)}

    return damage


def doubled(kind):
    return lambda tables: {kind: pa.concat_tables([tables[kind], tables[kind].slice(0, 1)])}


def emptied_by_nothing(tables):
    """A damage: a basin has no depth, though no channel drained it."""
    basins = with_value(tables["Basin"], "z", 0, tables["Basin"]["spill_z"][0].as_py())
    return {"Basin": with_value(basins, "depth", 0, 0.0)}


def is_source(reach):
    return reach["shreve"] == 1


def is_whole_river(reach):
    return (
        is_source(reach)
        and reach["area"] == sound_graph()["Outlet"]["area"][reach["outlet"] - 1].as_py()
    )


DAMAGES = {
    "outlet_areas": [dropped("Outlet"), changed("Outlet", "area", lambda area: area + 1)],
    "reach_areas": [
        changed("Reach", "local_area", lambda area: area + 1),
        changed("Reach", "area", lambda area: None, is_source),
        changed("Outlet", "area", lambda area: area + 1),
    ],
    "reaches_fall": [
        changed("Reach", "drop", lambda drop: -1.0, is_source),
        changed("Reach", "bed", lambda bed: bed + 1000),
        changed("Reach", "chi", lambda chi: 0.0, is_source),
        changed("Reach", "outlet_distance", lambda metres: metres + 1),
        changed("Reach", "x", lambda x: x + 1),
    ],
    "catchment_areas": [dropped("Catchment"), changed("Catchment", "area", lambda area: area - 1)],
    "stream_orders": [
        changed("Reach", "strahler", lambda order: order + 1),
        changed("Reach", "shreve", lambda magnitude: magnitude + 1),
        changed("Reach", "horton", lambda order: 9, is_source),
        changed("Reach", "horton", lambda order: 2, is_whole_river),
    ],
    "rivers_reach_outlets": [
        turned_back("FLOWS_TO"),
        changed("Reach", "last_upstream", lambda last: last - 1),
        changed("Reach", "outlet", lambda outlet: outlet + 1, is_source),
    ],
    "basins_reach_outlets": [
        dropped("SPILLS_TO"),
        turned_back("SPILLS_TO"),
        changed("Basin", "outlet", lambda outlet: outlet + 1),
    ],
    "spill_levels": [
        changed("Basin", "depth", lambda depth: depth + 0.01),
        changed("SPILLS_TO", "z", lambda z: z + 1),
        emptied_by_nothing,
        turned_back("SPILLS_TO"),
    ],
    "dispersal_areas": [doubled("RISES_TO"), turned_back("RISES_TO")],
}


# Those of the links need a surface network too, and are damaged where the links are tested.
@pytest.mark.parametrize(
    "check", sorted(CHECKS.keys() - {"basins_pool_at_pits", "points_shed_water"})
)
def test_each_check_sees_damage(store, terrain_name, check):
    for damage in DAMAGES[check]:
        assert failed(store, terrain_name, sound_graph() | damage(sound_graph()), among=[check])


def test_sound_graphs_pass(store, terrain_name):
    assert failed(store, terrain_name, sound_graph()) == set()
    for seed, holes in [(1, "depression"), (7, "outlet")]:
        grid = Grid(random_heights(seed, largest=30))
        _, tables = drainage_graph(grid, min_area=seed % 3, holes=holes, min_dispersal_area=0)
        assert failed(store, terrain_name, tables) == set()
    assert failed(store, terrain_name, drainage_graph(Grid([[1.0]]))[1]) == set()


@pytest.mark.filterwarnings("ignore::orograph.OrographWarning")
@pytest.mark.parametrize("seed", [3, 4])
def test_graphs_with_a_sea_channels_and_sinks_pass(store, terrain_name, seed):
    grid, options = random_drainage(seed, largest=30)
    assert failed(store, terrain_name, drainage_graph(grid, **options)[1]) == set()
