"""One tile and many give the same drainage, bit for bit."""

import numpy as np
import pytest
from affine import Affine

from orograph import Grid
from orograph.extract.drainage.network import extract_drainage
from orograph.extract.drainage.rasters import derive
from orograph.graphdb.schema import KINDS
from orograph.graphdb.tables import conform
from orograph.pipeline.tables.drainage import drainage_tables
from orograph.surface.tiles import Tiling
from support.drainage import RASTERS, random_drainage
from support.flattened import flattened_river
from support.grids import smooth_heights
from support.tilings import one_and_many

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")


def assert_tiles_change_nothing(grid, seed, **options):
    results = []
    for tiling in one_and_many(grid, seed):
        found = extract_drainage(tiling, **options)
        tables = drainage_tables(found, min_persistence=seed % 4 // 2)
        for name in RASTERS:
            derive(found.routing, name, found.min_area)
        tables = {kind: conform(KINDS[kind], table).to_pydict() for kind, table in tables.items()}
        results.append((found.assumptions, tables, {name: tiling.whole(name) for name in RASTERS}))
    (notes, tables, rasters), tiled = results
    for name in RASTERS:
        np.testing.assert_array_equal(tiled[2][name], rasters[name], name, strict=True)
    assert tiled[0] == notes
    for kind, columns in tables.items():
        for name, column in columns.items():
            assert tiled[1][kind][name] == column, (kind, name)


@pytest.mark.parametrize("seed", range(24))
def test_random_terrains(seed):
    grid, options = random_drainage(seed, largest=14)
    assert_tiles_change_nothing(grid, seed, **options)


def test_a_geographic_grid_with_a_lake_and_a_hole():
    z = np.maximum(smooth_heights(4, side=24), 50)
    z[9:15, 5:19] = np.nan
    grid = Grid(z, Affine(0.5, 0, 10, 0, -0.5, 70), "EPSG:4326")
    assert_tiles_change_nothing(grid, 1, min_area=1e10)


def test_batches_and_bands_change_nothing(monkeypatch):
    z = smooth_heights(2, side=70)[:, :12]
    z[60:67, 3:6] = np.nan

    def results(tiling):
        found = extract_drainage(tiling, min_area=5)
        tables = drainage_tables(found, min_persistence=0)
        met = found.destinations.first_met(*np.indices(z.shape).reshape(2, -1))
        return tables, np.nan_to_num(met)

    expected, met = results(Tiling.of(Grid(z), block=10))
    monkeypatch.setattr("orograph.extract.seams.gathering._BATCH_VERTICES", 100)
    monkeypatch.setattr("orograph.pipeline.tables.stream_tiles._BAND_CELLS", 1)
    tables, tiled_met = results(Tiling.of(Grid(z), 10, block=10))
    assert np.array_equal(tiled_met, met)
    for kind in ("Reach", "Catchment", "StreamTile"):
        assert len(tables[kind].parts) > 1
        assert conform(KINDS[kind], tables[kind]).equals(conform(KINDS[kind], expected[kind])), kind


def test_a_spiral_basin_spills_back_through_every_tile():
    rows, columns = np.indices((21, 21)) - 10
    radius, turn = np.hypot(rows, columns), np.arctan2(rows, columns) / (2 * np.pi)
    z = radius + 30 * ((radius / 4 - turn) % 1 < 0.4)
    assert_tiles_change_nothing(Grid(z), 3, min_area=10)


def test_a_flattened_river_gathers_across_tiles():
    assert_tiles_change_nothing(Grid(flattened_river(12, 9, 4)[0][:40, 38:66]), 5, min_area=20)
