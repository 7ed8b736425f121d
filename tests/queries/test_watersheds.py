"""Watersheds, flow paths and profiles on stored grids, against walks in plain Python."""

import shutil
from pathlib import Path

import geopandas
import numpy as np
import pyarrow as pa
import pyflwdir
import pytest
import shapely

import orograph
from orograph import Grid, OrographWarning, QueryError
from support.drainage import comb, flow_path
from support.rivers import (
    cells_above,
    cells_within,
    some_cells,
)

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")


def test_the_watershed_of_any_cell_is_all_that_drains_through_it(stored):
    drainage = stored.drainage
    cells = some_cells(drainage, 40)
    void = np.pad(np.isnan(stored.grid.z), 1, constant_values=True)
    void[1:-1, 1:-1] &= drainage.flow_direction == 255
    on_edge = np.lib.stride_tricks.sliding_window_view(void, (3, 3)).any(axis=(2, 3))
    rows = stored.watersheds(cells, max_distance=0)
    for cell, row in zip(cells, rows, strict=True):
        assert np.array_equal(cells_within(stored.grid, row["wkb"]), cells_above(drainage, cell))
        assert row["drainage_area"] == pytest.approx(drainage.drainage_area[cell], rel=1e-12)
        assert (row["snapped_x"], row["snapped_y"], row["snap_distance"]) == (row["x"], row["y"], 0)
    for cell, row in list(zip(cells, rows, strict=True))[::4]:
        [one] = stored.ask("watershed", cell, max_distance=0)
        [point] = stored.ask("drainage_area", cell, max_distance=0)
        assert (one["wkb"], one["reach"], one["doubt"]) == (row["wkb"], row["reach"], row["doubt"])
        assert one["area"] == point["area"] == row["drainage_area"]
        assert one["touches_edge"] == (on_edge & cells_above(drainage, cell)).any()


def test_a_snapped_watershed_is_that_of_the_nearest_stream_cell(stored):
    drainage, grid = stored.drainage, stored.grid
    streams = np.argwhere(drainage.drainage_area >= drainage.min_area)
    cells = np.array(some_cells(drainage, 12, seed=1)) + np.array([0.21, -0.13])
    for cell, row in zip(cells, stored.watersheds(cells, max_distance=1e5), strict=True):
        distance = grid.ground.distance(*grid.centres(*cell), *grid.centres(*streams.T))
        nearest = tuple(streams[distance.argmin()])
        assert (row["snapped_x"], row["snapped_y"]) == grid.centres(*nearest)
        assert row["snap_distance"] == pytest.approx(distance.min())
        assert np.array_equal(cells_within(grid, row["wkb"]), cells_above(drainage, nearest))
    [one] = stored.ask("watershed", cell, max_distance=1e5)
    [point] = stored.ask("drainage_area", cell, max_distance=1e5)
    assert one == point | {"wkb": row["wkb"]}

    [whole] = stored.ask("watershed", reach=one["reach"])
    end = stored.ask("profile", reach=one["reach"])[-1]
    assert whole["wkb"] == stored.ask("watershed", x=end["x"], y=end["y"])[0]["wkb"]


def test_a_known_area_takes_the_nearest_cell_that_fits_on_a_stream_or_off(stored):
    drainage, grid = stored.drainage, stored.grid
    cells, area = some_cells(drainage, 20, seed=2), drainage.drainage_area
    known = drainage.min_area * np.geomspace(30, 0.01, len(cells))
    limit = 4.5 * grid.cell_sizes()[1][0]
    centres = grid.centres(*np.indices(area.shape))
    rows = stored.watersheds(cells, known, max_distance=limit)
    for cell, wanted, row in zip(cells, known, rows, strict=True):
        distance = grid.ground.distance(*grid.centres(*cell), *centres)
        is_near = (distance <= limit) & (area > 0)
        if (fits := is_near & (np.abs(area / wanted - 1) <= 0.1)).any():
            is_near = fits & (distance <= distance[fits].min() + 1e-6)
        near = area[is_near]
        best = near[np.abs(np.log(near / wanted)).argmin()]
        assert row["drainage_area"] == pytest.approx(best)
        assert ("known area" in (row["doubt"] or "")) == (abs(best / wanted - 1) > 0.1)


def test_a_flow_path_passes_every_cell_down_to_the_outlet(stored):
    drainage, grid = stored.drainage, stored.grid
    for cell in some_cells(drainage, 16, seed=3)[1:]:
        path = np.array(flow_path(drainage, cell)).T
        [row] = stored.ask("flow_path", cell)
        assert row["outlet"] == drainage.outlet_id[cell]
        is_stream = drainage.drainage_area[*path] >= drainage.min_area
        first = tuple(path[:, is_stream.argmax()])
        reach = stored.ask("drainage_area", first)[0]["reach"] if is_stream.any() else None
        assert row["reach"] == reach == stored.ask("watershed", cell, max_distance=0)[0]["reach"]
        if row["wkb"] is None:
            assert (path.shape[1], row["length"]) == (1, 0)
            continue
        points = np.column_stack([*grid.centres(*path), grid.z[*path]])
        line = shapely.get_coordinates(shapely.from_wkb(row["wkb"]), include_z=True)
        on_land = points[~np.isnan(points[:, 2])]
        assert [point for point in line.tolist() if point in on_land.tolist()] == on_land.tolist()
        steps = grid.ground.distance(*points[:-1, :2].T, *points[1:, :2].T)
        assert row["length"] == pytest.approx(steps.sum(), abs=grid.cell_sizes()[1][0])


def test_a_profile_follows_the_main_stem_of_pyflwdir(stored):
    drainage, grid = stored.drainage, stored.grid
    codes = np.where(drainage.flow_direction == 255, 247, drainage.flow_direction)
    peer = pyflwdir.from_array(codes.astype(np.uint8), ftype="d8")
    area = peer.accuflux(np.where(np.isnan(grid.land), 0, grid.cell_sizes()[2][:, None]))
    largest_donor = peer.main_upstream(area)
    for outlet in stored.ask("outlets", min_area=drainage.min_area, limit=3):
        stem = [np.flatnonzero(drainage.outlet_id == outlet["id"])]
        stem = [stem[0][np.isin(stem[0], peer.idxs_pit)][0]]
        while (donor := largest_donor[stem[-1]]) >= 0 and area.flat[donor] >= drainage.min_area:
            stem.append(donor)
        cells = np.array(np.unravel_index(stem[::-1], area.shape))
        x, y = grid.centres(*cells)
        along = np.append(0, grid.ground.distance(x[:-1], y[:-1], x[1:], y[1:]).cumsum())
        kept = ~np.isnan(grid.z[*cells])
        expected = np.column_stack([along - along[kept][0], x, y, grid.z[*cells], area[*cells]])
        found = [list(row.values())[:5] for row in stored.ask("profile", reach=outlet["reach"])]
        assert np.array(found) == pytest.approx(expected[kept], rel=1e-9)


def test_shapes_carry_their_crs_and_stay_bytes(stored):
    cell = some_cells(stored.drainage, 4)[1]
    [point] = stored.ask("drainage_area", cell)
    place, reach = {"x": point["x"], "y": point["y"]}, {"reach": point["reach"]}
    asked = {"watershed": place, "flow_path": place, "upstream": reach, "downstream": reach}
    for question, given in asked.items():
        rows = stored.store.query(question, stored.name, given)
        assert isinstance(rows["wkb"][0].as_py(), bytes)
        frame = geopandas.GeoDataFrame.from_arrow(rows)
        assert frame.crs == stored.grid.crs and frame.is_valid.all()


def test_what_has_no_answer_is_refused_with_its_cause(stored):
    for question in ("watershed", "flow_path", "drainage_area"):
        with pytest.raises(QueryError, match="is outside"):
            stored.ask(question, (-1, 5))
        with pytest.raises(QueryError, match="in a void"):
            stored.ask(question, (32, 100))
        if stored.grid.sea.any():
            with pytest.raises(QueryError, match="in the sea"):
                stored.ask(question, (32, 2))
    for question in ("watershed", "profile"):
        with pytest.raises(QueryError, match="no reach with id 1"):
            stored.ask(question, reach=1)
    for given in ({}, {"reach": 1, "x": 0, "y": 0}, {"reach": 1, "max_distance": 0}):
        with pytest.raises(QueryError, match=r"either a point.*`reach=VALUE` alone"):
            stored.ask("watershed", **given)


def test_the_other_questions_describe_the_land(stored):
    grid, drainage = stored.grid, stored.drainage
    [summary] = stored.ask("summary")
    assert summary["area"] == pytest.approx(np.isfinite(grid.land).sum(1) @ grid.cell_sizes()[2])
    outlets = stored.ask("outlets")
    assert sum(row["area"] for row in outlets) == pytest.approx(summary["area"])
    assert [row["kind"] for row in outlets] == pa.table(drainage.outlets)["kind"].to_pylist()
    assert ({"sea", "sink"} <= {row["kind"] for row in outlets}) == grid.sea.any()


def test_a_culvert_shows_in_its_reach_and_its_pond_is_no_depression(store, terrain_name):
    y, x = np.mgrid[:60, -10:11]
    road = Grid(np.maximum(0.1 * y + 0.3 * abs(x), 6 - abs(y - 20) + 0.01 * abs(x)))
    culvert = shapely.LineString([(10.5, 34.5), (10.5, 44.5)])
    store.ingest(road, terrain_name, min_area=100, channels=[culvert])
    assert len(store.query("depressions", terrain_name)) == 0
    reach = store.query("drainage_area", terrain_name, x=10.5, y=39.5)["reach"][0].as_py()
    for question in ("upstream", "downstream"):
        assert store.query(question, terrain_name, reach=reach)["channel_length"][0].as_py() >= 10


def test_chi_is_the_integral_of_a_river_that_gains_area_evenly(embedded_store):
    # Each column adds 6 m², so the area is 6 s at s metres from the western edge.
    rows, columns = np.indices((6, 400))
    embedded_store.ingest(Grid(10.0 * (5 - rows) - 0.001 * columns), min_area=300)
    [outlet] = embedded_store.query("outlets", limit=1).to_pylist()
    for concavity in (None, 0, 0.8):
        profile = embedded_store.query("profile", reach=outlet["reach"], concavity=concavity)
        assert profile.column_names[:6] == ["distance", "x", "y", "z", "area", "chi"]
        power, s = 0.45 if concavity is None else concavity, np.arange(50, 401)
        assert profile["area"].to_pylist() == (6 * s).tolist()
        assert profile["distance"].to_pylist() == (s - 50).tolist()
        exact = 6**-power * (400 ** (1 - power) - s ** (1 - power)) / (1 - power)
        assert profile["chi"].to_numpy() == pytest.approx(exact, rel=1e-4, abs=1e-12)


def test_nested_watersheds_on_a_river_of_many_reaches(embedded_store, monkeypatch):
    monkeypatch.setattr("orograph.queries.rivers.outlining._PAGE", 50)
    monkeypatch.setattr("orograph.queries.rivers.nodes._KEPT", 2)
    embedded_store.ingest(Grid(comb(400)), min_area=6)
    x = np.random.default_rng(0).integers(1, 400, 60) * 2 + 0.5
    rows = embedded_store.watersheds(pa.table({"x": x, "y": np.full(60, 0.5)}))
    shapes = shapely.from_wkb(rows["wkb"].to_pylist())
    assert shapely.area(shapes).tolist() == rows["drainage_area"].to_pylist()
    assert shapely.area(shapes) == pytest.approx(6 * x, abs=12)


def test_format_1_ends_the_polygon_at_the_fork_and_says_so(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "data/format_1", tmp_path / "store")
    with orograph.open_store(folder) as store, store.terrain() as terrain:
        reaches = terrain.table("Reach").to_pylist()
        reach = max(reaches, key=lambda row: row["length"])
        x, y = shapely.get_coordinates(shapely.from_wkb(reach["wkb"]))[0]
        with pytest.warns(OrographWarning, match="ends at the next fork.*ingest the terrain again"):
            [row] = store.query("watershed", x=x, y=y).to_pylist()
        [whole] = store.query("watershed", reach=reach["id"]).to_pylist()
        [point] = store.query("drainage_area", x=x, y=y).to_pylist()
        assert (row["wkb"], row["area"]) == (whole["wkb"], reach["area"])
        assert point["area"] < row["area"] and "ends at the next fork" in row["doubt"]
        assert store.query("profile", reach=reach["id"])["area"][-1].as_py() == reach["area"]
        assert store.query("flow_path", x=x, y=y)["outlet"][0].as_py() == reach["outlet"]

        summit = (15, 25)
        with pytest.warns(OrographWarning, match="ends at the next fork"):
            first, second = store.watersheds([(x, y), summit], max_distance=0).to_pylist()
        assert shapely.equals(*shapely.from_wkb([first["wkb"], whole["wkb"]]))
        assert (first["drainage_area"], first["doubt"]) == (point["area"], row["doubt"])
        assert second["wkb"] is None and "no flow directions" in second["doubt"]
        with pytest.raises(QueryError, match="ingest the terrain again"):
            store.query("flow_path", x=summit[0], y=summit[1])
