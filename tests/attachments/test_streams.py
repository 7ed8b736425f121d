"""The land between gauges is what pyflwdir finds on the same directions."""

import numpy as np
import pyarrow as pa
import pyflwdir
import pytest
import rasterio.features
import shapely
from affine import Affine

import orograph
from support.attached import MIN_AREA, PLACE, basin, links, scattered, shapes


def cells_of(shape, grid):
    if shape.is_empty:
        return np.zeros(grid.z.shape, bool)
    return rasterio.features.rasterize([shape], grid.z.shape, transform=grid.transform) > 0


@pytest.mark.parametrize("seed", range(8))
def test_local_land_equals_pyflwdirs_basins(embedded_store, seed):
    """Many gauges lie on one reach, and with a distance of 0 also on slopes."""
    place = (PLACE, 32611) if seed % 3 else (Affine(0.1, 0, 5, 0, -0.1, 65), 4326)
    grid = basin(seed, *place)
    min_area = MIN_AREA / 100 * grid.area / grid.z.size
    embedded_store.ingest(grid, min_area=min_area)
    drainage = orograph.drainage_network(grid, min_area=min_area)
    random, is_land = np.random.default_rng(seed), ~np.isnan(grid.z)
    weights = np.nan_to_num(drainage.drainage_area * is_land).ravel() ** 0.6
    cells = random.choice(grid.z.size, 150, replace=False, p=weights / weights.sum())
    x, y = grid.centres(*np.divmod(cells, grid.z.shape[1]))
    rows = embedded_store.attach(pa.table({"x": x, "y": y}), "Gauge", to="stream", max_distance=0)

    peer = pyflwdir.from_array(drainage.flow_direction, ftype="d8")
    owners = peer.basins(idxs=cells).astype(int) - 1
    areas = np.broadcast_to(grid.cell_sizes()[2][:, None], grid.z.shape)
    for row, shape in enumerate(shapes(rows)):
        expected = (owners == row) & is_land
        assert shape.is_valid
        assert (cells_of(shape, grid) == expected).all()
        assert rows["local_area"][row].as_py() == pytest.approx(areas[expected].sum(), rel=1e-9)
    below = owners.ravel()[peer.idxs_ds[cells]]
    expected = {row: lower for row, lower in enumerate(below) if lower not in (row, -1)}
    found = {e["source"]: e["target"] % 10**9 - 1 for e in links(embedded_store, "UPSTREAM_OF")}
    assert found == expected


@pytest.mark.parametrize("options", [{}, {"max_distance": 25}, {"known_area": "km2"}])
def test_gauges_are_snapped_as_watersheds_snaps_them(basin_store, options):
    given = scattered(80, margin=20)
    given = given.append_column("km2", pa.array(np.geomspace(1e-4, 0.2, 80)))
    expected = basin_store.watersheds(given, **options)
    rows = basin_store.attach(given, "Gauge", to="stream", **options)
    for name in ("snapped_x", "snapped_y", "drainage_area", "doubt"):
        assert rows[name].to_pylist() == expected[name].to_pylist()
    at = {each["source"]: (each["target"], each["distance"]) for each in links(basin_store, "AT")}
    assert at == {
        row: (each["reach"], each["snap_distance"])
        for row, each in enumerate(expected.to_pylist())
        if each["reach"]
    }
    whole = shapely.union_all(shapes(expected))
    assert shapely.union_all(shapes(rows)).equals(whole)
    assert np.nansum(shapely.area(shapes(rows))) == whole.area


def test_two_gauges_in_one_cell_follow_each_other(basin_store):
    with pytest.warns(orograph.OrographWarning, match="share a cell with an earlier one"):
        rows = basin_store.attach(scattered(1).take([0, 0]), "Gauge", to="stream")
    assert rows["local_area"].to_pylist() == [rows["drainage_area"][0].as_py(), 0]
    assert links(basin_store, "UPSTREAM_OF") == [{"source": 0, "target": rows["id"][1].as_py()}]
