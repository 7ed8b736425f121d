"""Both trees against flooding by brute force, with ties, voids, flats, a sea and sinks."""

import numpy as np
import pytest

from orograph import Grid, InputError, Tin, drainage_network, mounts, surface_network
from orograph.extract.drainage.depressions import find_depressions
from orograph.extract.drainage.network import extract_drainage
from orograph.extract.mounts import find_mounts
from orograph.pipeline.tables.drainage import drainage_tables
from orograph.pipeline.tables.links import located
from support.drainage import flow_path, random_drainage, trench
from support.grids import smooth_heights
from support.hollows import by_node, hollows, prepared
from support.tilings import one_and_many

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")


def assert_tree(grid, nodes, found, sign):
    found = by_node(grid, nodes, found, sign)
    for row, (level, bottom, cells) in enumerate(found):
        assert sign * nodes.z[row] == bottom
        assert nodes.area[row] == cells.sum()
        assert nodes.volume[row] == pytest.approx((level - sign * grid.z[cells]).sum())
        x, y = grid.centres(*np.nonzero(cells))
        assert (nodes.centre_x[row], nodes.centre_y[row]) == pytest.approx((x.mean(), y.mean()))
        axes = 4 * np.linalg.eigvalsh(np.cov(x, y, bias=True) + np.eye(2) / 12) ** 0.5
        assert (nodes.width[row], nodes.length[row]) == pytest.approx(axes, 1e-6)

        inner = [i for i, other in enumerate(found) if cells[other.cells].all()]
        inner = [i for i in inner if found[i].level <= level]
        assert nodes.id[inner].tolist() == [*range(nodes.id[row], nodes.last_within[row] + 1)]
        outer = [i for i in range(row) if found[i].cells[cells].all()]
        assert nodes.within[row] == (nodes.id[outer[-1]] if outer else -1)


def pruned(drainage, min_depth):
    routing, basins = drainage._extraction.routing, drainage.basins
    cells = routing.land.under(basins.x, basins.y)
    return find_depressions(routing, min_depth, basins.id, cells).table(10_000)


@pytest.mark.parametrize("seed", range(120))
def test_depressions_are_what_flooding_finds(seed):
    grid, options = random_drainage(seed, 16)
    drainage = drainage_network(grid, **options | {"channels": None})
    outlets = drainage.outlets
    sinks = [
        (int(len(grid.z) - y), int(x))
        for x, y, kind in zip(outlets.x, outlets.y, outlets.kind, strict=True)
        if kind == "sink"
    ]
    z, leaves = prepared(grid, 1, options["holes"] == "depression", sinks)
    has_data = ~np.isnan(grid.land)
    assert_tree(grid, drainage.depressions, hollows(z, leaves, has_data), 1)
    assert_tree(grid, pruned(drainage, 1.0), hollows(z, leaves, has_data, 1.0), 1)


@pytest.mark.parametrize("seed", range(120))
def test_mounts_are_what_flooding_finds_upside_down(seed):
    grid, least = random_drainage(seed, 16)[0], seed % 4 // 2
    found = hollows(*prepared(grid, -1), ~np.isnan(grid.land), least)
    assert_tree(grid, mounts(grid, min_persistence=least), found, -1)


@pytest.mark.parametrize("seed", range(80))
def test_the_outermost_hold_the_fill_depth_with_channels_too(seed):
    grid, options = random_drainage(seed)
    drainage = drainage_network(grid, **options)
    nodes, depth = drainage.depressions, drainage.fill_depth
    outermost = nodes.within < 0
    assert nodes.volume[outermost].sum() == pytest.approx(np.nansum(depth))
    assert nodes.area[outermost].sum() == np.count_nonzero(depth > 0)
    np.testing.assert_allclose(drainage.ponding(1e6), depth, atol=1e-9)
    for row in np.flatnonzero(outermost):
        cell = int(len(depth) - nodes.y[row]), int(nodes.x[row])
        assert drainage.outlet_id[cell] == nodes.outlet[row]
        way = [each for each in flow_path(drainage, cell) if depth[each] == depth[each]]
        assert nodes.catchment_area[row] <= nodes.drainage_area[row]
        assert nodes.drainage_area[row] <= drainage.drainage_area[way[-1]]


@pytest.mark.parametrize("seed", range(16))
def test_tiles_change_nothing(seed):
    grid, options = random_drainage(seed, 16)
    results, least = [], seed % 4 // 2
    for tiling in one_and_many(grid, seed):
        found = extract_drainage(tiling, **options)
        basins = located(drainage_tables(found, min_persistence=least), "Basin", tiling)
        tree = find_depressions(found.routing, least, *basins)
        results.append((tree[1:], find_mounts(tiling, least, basins[1])))
    np.testing.assert_equal(*results)


def test_overflows_pass_the_shallow_hollows_that_are_left_out():
    drainage = drainage_network(Grid(trench([1, 9, 7.5, 8, 2, 6, 3, 7, 0])))
    whole, kept = drainage.depressions, pruned(drainage, 1.0)

    def overflows(nodes):
        names = dict(zip(nodes.id, zip(nodes.z, nodes.level, strict=True), strict=True))
        return {names[a]: names.get(b) for a, b in zip(nodes.id, nodes.overflows_to, strict=True)}

    lower = {(2, 7): None, (2, 6): (3, 6), (3, 6): (2, 6)}
    assert overflows(whole) == {(1, 9): (7.5, 8), (7.5, 8): (2, 6), **lower}
    assert overflows(kept) == {(1, 9): (2, 6), **lower}
    same = np.isin(whole.z, kept.z)
    for name in ("area", "volume", "catchment_area", "drainage_area", "fill_runoff", "length"):
        assert getattr(kept, name).tolist() == getattr(whole, name)[same].tolist()


@pytest.mark.parametrize("seed", range(3))
def test_the_largest_mount_of_a_top_is_no_higher_than_its_prominence(seed):
    grid = Grid(smooth_heights(seed))
    peaks, nodes = surface_network(grid).peaks, mounts(grid)
    heights = np.array([nodes.height[nodes.z == z].max(initial=0) for z in peaks.z])
    assert (heights <= peaks.prominence).all()
    assert 0 < np.count_nonzero(heights == peaks.prominence) < len(peaks)
    assert not heights[peaks.on_edge].any()


def test_a_diagonal_ditch_holds_no_water():
    z = 10 - 5 * np.eye(8) - np.arange(8) / 10
    assert len(drainage_network(Grid(z)).depressions) == 0


def test_mounts_refuse_what_they_cannot_use():
    with pytest.raises(InputError, match="needs a Grid, not a Tin"):
        mounts(Tin([[0, 0, 0], [1, 0, 0], [0, 1, 1]]))
    with pytest.raises(InputError, match="min_persistence"):
        mounts(Grid(np.eye(3)), min_persistence=-1)
