"""The surface network does not depend on the tiles."""

import numpy as np
import pytest

from orograph import Grid, InputError, surface_network
from orograph.extract.methods import count_critical_points
from orograph.extract.triangulated import triangulated_skeleton
from orograph.graphdb.schema import KINDS
from orograph.graphdb.tables import conform
from orograph.pipeline.tables import landforms
from orograph.surface.tiles import Tiling
from support.bilinear import awkward_grid, coastal_grid
from support.tilings import one_and_many

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")


def tables_of(surface, min_persistence, method=None):
    network = surface_network(surface, method, min_persistence)
    tiling = surface if isinstance(surface, Tiling) and method is None else None
    tables = landforms.landform_tables(network, cells=True, first_id=7, tiling=tiling)
    whole = {kind: conform(KINDS[kind], table) for kind, table in tables.items()}
    return whole | {"euler_characteristic": network.euler_characteristic}


def assert_same(one, many):
    assert one.keys() == many.keys()
    assert [kind for kind in one if one[kind] != many[kind]] == []


@pytest.mark.parametrize("seed", range(30))
def test_one_tile_and_many_give_the_same_tables(seed, monkeypatch):
    monkeypatch.setattr(landforms, "_BATCH_POINTS", 150)
    monkeypatch.setattr(landforms, "_BATCHES_AT_ONCE", 2)
    grid = awkward_grid(seed, longest=26) if seed % 3 else coastal_grid(seed, longest=26)
    min_persistence = [0, 0.5, 2, 100][seed % 4]
    assert_same(*(tables_of(each, min_persistence) for each in one_and_many(grid, seed)))


@pytest.mark.parametrize("min_persistence", [0.2, 0.6, 5])
def test_tiles_cancel_most_pairs_themselves_and_change_nothing(min_persistence):
    z = np.random.default_rng(0).random((120, 120)).round(2)
    grid = Grid(z + np.sin(np.arange(120) / 5), sea=z < 0.001)
    one, many = (lambda size=size: Tiling.of(grid, size, block=20) for size in (None, 60))
    assert_same(tables_of(one(), min_persistence), tables_of(many(), min_persistence))
    raw, sent = (len(triangulated_skeleton(t(), min_persistence).saddles.z) for t in (one, many))
    assert sent - len(surface_network(grid, None, min_persistence).saddles) < raw / 4


@pytest.mark.parametrize("method", ["bilinear", "forman"])
def test_the_other_methods_gather_the_tiles_or_say_that_they_cannot(method, monkeypatch):
    grid = coastal_grid(4)
    assert_same(tables_of(grid, 0.5, method), tables_of(one_and_many(grid, 0)[1], 0.5, method))
    monkeypatch.setenv("OROGRAPH_MEMORY_GB", "0.0001")
    with pytest.raises(InputError, match=f"The {method} method works on them all at once"):
        surface_network(Tiling.of(Grid(np.ones((100, 100))), 50, block=50), method)


def test_a_sample_is_counted_as_its_network_would_be():
    z, heights = np.random.default_rng(0).random((60, 60)), [0, 0.2, 0.5]
    for height, count in zip(heights, count_critical_points(z, heights), strict=True):
        network = surface_network(Grid(z), None, height)
        assert count - 2 == len(network.peaks) + len(network.pits) + sum(
            network.saddles.multiplicity
        )
    assert count_critical_points(np.full((3, 3), np.nan), heights) == [0, 0, 0]
