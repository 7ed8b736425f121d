"""Profiles, knickpoints and concavity, on rivers that were built to a law and on rough land."""

import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from affine import Affine

import orograph
from orograph import Grid, OrographWarning, QueryError, StoreError
from support.drainage import flow_path
from support.stored import on_server

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")

DATA = Path(__file__).parents[1] / "data"


def steady_river(noise=0.0):
    """Each column adds 600 m². The steepness is 80 up to the 150th from the mouth, and then 20."""
    area = 600.0 * np.arange(1, 401)
    chi = (area[-1] ** 0.55 - area**0.55) / 0.55 / 60
    bed = 80 * np.minimum(chi, chi[250]) + 20 * np.maximum(chi - chi[250], 0)
    bed += np.random.default_rng(0).normal(0, noise, 400)
    return Grid(bed + 1e4 * abs(np.arange(6) - 3)[:, None], Affine(10, 0, 0, 0, -10, 60)), chi


@cache
def comb_of(concavity):
    """Tributaries of many lengths, whose beds all follow one bent line in chi."""
    rows, columns = np.indices((90, 100))
    lengths = np.random.default_rng(0).integers(15, 90, 20).repeat(5)
    channel, is_bed = columns // 5 * 5 + 2, (rows == 0) | (columns % 5 == 2)
    bed = rows + 0.01 * columns
    for _ in range(4):  # the heights decide the areas, and the areas the heights
        z = np.where(is_bed, bed, bed[rows, channel] + 1e5 * abs(columns - channel))
        grid = Grid(np.where(rows < lengths, z, np.nan), Affine(10, 0, 0, 0, -10, 900))
        drainage, chi = orograph.drainage_network(grid), np.zeros(z.shape)
        for cell in np.argwhere(is_bed & (rows < lengths)):
            path = np.array(flow_path(drainage, tuple(cell))).T
            along = np.append(0, np.hypot(*np.diff(path)).cumsum())
            chi[*cell] = np.trapezoid(drainage.drainage_area[*path] ** -concavity, along)
        bed = np.interp(chi / chi.max(), [0, 0.4, 1], [0, 300, 400])
    return grid


def largest_reach(store, name=None):
    return store.query("outlets", name, limit=1)["reach"][0].as_py()


def test_a_steady_river_has_one_knickpoint(store, terrain_name):
    grid, chi = steady_river()
    store.ingest(grid, terrain_name, min_area=30_000)
    reach = largest_reach(store, terrain_name)
    [found] = store.query("knickpoints", terrain_name, reach=reach).to_pylist()
    assert (found["x"], found["y"], found["z"]) == (2505, 25, grid.z[3, 250])
    assert (found["below"], found["above"]) == pytest.approx((80, 20), rel=1e-4)
    assert (found["reach"], found["chi"]) == (reach, pytest.approx(chi[250], rel=1e-4))
    for tolerance, count in ((0.01, 1), (found["departure"] * 1.01, 0)):
        assert (
            len(store.query("knickpoints", terrain_name, reach=reach, tolerance=tolerance)) == count
        )

    profile = store.query("profile", terrain_name, reach=reach)
    assert profile["bed"] == profile["z"]
    assert profile["steepness"].to_numpy()[:196] == pytest.approx(20, rel=1e-4)
    assert profile["steepness"].to_numpy()[206:] == pytest.approx(80, rel=1e-4)
    text = "MATCH (r:Reach {terrain: $terrain}) RETURN r.drop AS drop, r.steepness AS steepness"
    drop = grid.z[3, 49]
    expected = pytest.approx({"drop": drop, "steepness": drop / chi[49]}, rel=1e-4)
    assert store.cypher(text, terrain_name).to_pylist() == [expected]
    with pytest.raises(QueryError, match="no tributary"):
        store.query("concavity", terrain_name, reach=reach)


def test_noise_makes_no_knickpoint_and_hides_none(embedded_store):
    grid, _ = steady_river(noise=3)
    embedded_store.ingest(grid, min_area=30_000)
    [found] = embedded_store.query("knickpoints", reach=largest_reach(embedded_store)).to_pylist()
    assert found["x"] == pytest.approx(2505, abs=40)
    assert (found["below"], found["above"]) == pytest.approx((80, 20), rel=0.05)


def test_a_river_with_no_knickpoint_says_how_closely_it_was_searched(embedded_store):
    embedded_store.ingest(Grid([np.arange(50.0)]), min_area=2)
    with pytest.warns(OrographWarning, match="No bed strays more than 0.96 m"):
        rows = embedded_store.query("knickpoints", reach=largest_reach(embedded_store), concavity=0)
    assert len(rows) == 0


@pytest.mark.parametrize("concavity", [0.3, 0.45, 0.7])
def test_the_concavity_of_a_network_is_found_in_spite_of_its_knickpoints(embedded_store, concavity):
    embedded_store.ingest(comb_of(concavity), min_area=2000, min_persistence=1e6)
    reach = largest_reach(embedded_store)
    [found] = embedded_store.query("concavity", reach=reach).to_pylist()
    assert found["low"] == found["concavity"] == found["high"] == concavity
    assert found["streams"] == 20
    knicks = embedded_store.query("knickpoints", reach=reach, concavity=concavity)
    assert len(knicks) > 10
    assert knicks["z"].to_numpy() == pytest.approx(300, abs=20)  # one step falls about that far


def test_noise_widens_the_range_of_concavities(embedded_store):
    grid = comb_of(0.45)
    noisy = Grid(grid.z + np.random.default_rng(0).normal(0, 2, grid.z.shape), grid.transform)
    embedded_store.ingest(noisy, min_area=2000, min_persistence=1e6)
    [found] = embedded_store.query("concavity", reach=largest_reach(embedded_store)).to_pylist()
    assert 0.35 < found["low"] <= 0.45 <= found["high"] < 0.55
    assert found["high"] - found["low"] > 0.015


def test_every_profile_agrees_with_the_stored_reaches(stored):
    reaches = {r["id"]: r for r in stored.store.terrain(stored.name).table("Reach").to_pylist()}
    for name in ("x", "y", "z", "bed", "outlet_distance", "chi", "drop", "gradient", "steepness"):
        assert [r[name] for r in reaches.values()] == getattr(
            stored.drainage.reaches, name
        ).tolist()
    mouth = reaches[largest_reach(stored.store, stored.name)]
    whole = stored.ask("profile", reach=mouth["id"], tributaries=True)
    at = {(row["x"], row["y"]): row for row in whole}
    is_stream = stored.drainage.drainage_area >= stored.drainage.min_area
    assert len(at) == len(whole) == (is_stream & (stored.drainage.outlet_id == 1)).sum()
    ends = (r for r in reaches.values() if r["outlet"] == 1 and (r["x"], r["y"]) in at)
    for index, reach in enumerate(ends):
        last = at[reach["x"], reach["y"]]
        assert (last["reach"], last["bed"]) == (reach["id"], reach["bed"])
        for name in ("chi", "outlet_distance"):
            assert last[name] == pytest.approx(reach[name])
        if index % 4 == 0:
            stem = stored.ask("profile", reach=reach["id"])
            assert (np.diff([row["bed"] for row in stem]) <= 0).all()
            for row in stem:
                same = at[row["x"], row["y"]]
                assert (row["bed"], row["reach"]) == (same["bed"], same["reach"])
                assert row["distance"] == pytest.approx(same["distance"], abs=1e-6)
                assert row["chi"] + reach["chi"] == pytest.approx(same["chi"])


def test_a_terrain_without_beds_gives_the_same_profiles(stored, monkeypatch):
    ids = stored.drainage.reaches.id[::9].tolist()
    expected = [stored.ask("profile", reach=reach, tributaries=True) for reach in ids]
    terrain = stored.store.terrain(stored.name)
    monkeypatch.setattr(type(terrain), "_newer_properties", {"Reach": {"bed"}})
    monkeypatch.delitem(vars(terrain), "_newer_properties", raising=False)
    assert terrain.lack_for("MATCH (r:Reach) RETURN r.bed")
    for reach, rows in zip(ids, expected, strict=True):
        found = stored.ask("profile", reach=reach, tributaries=True)
        assert found == [pytest.approx(row, abs=1e-6) for row in rows]


@pytest.mark.parametrize(("folder", "name"), [("format_1", "tiny"), ("format_2", "island")])
def test_older_terrains_answer_or_say_how_to_ingest_again(folder, name, tmp_path):
    with orograph.open_store(shutil.copytree(DATA / folder, tmp_path / "store")) as store:
        terrain, again = store.terrain(name), "Ingest it again with `replace=True`"
        reach = max(terrain.table("Reach").to_pylist(), key=lambda row: row["shreve"])["id"]
        assert len(store.query("profile", name, reach=reach, tributaries=True)) > 1
        assert "above" in store.query("knickpoints", name, reach=reach).column_names
        assert store.plot(tmp_path / "chart.png", name, profile=reach).exists()
        if terrain.has_surface:
            assert store.query("valley", name, reach=reach, height=1)["area"][0].as_py() > 0
        else:
            with pytest.raises(QueryError, match=again):
                store.query("valley", name, reach=reach, height=1)
        with (
            pytest.warns(OrographWarning, match=f"no Reach.chi.*{again}"),
            pytest.raises(QueryError),
        ):
            store.cypher("MATCH (r:Reach {terrain: $terrain}) RETURN r.chi", name)
        with pytest.raises(StoreError, match=again):
            terrain.table("Reach", ["drop"])
        with pytest.raises(QueryError, match=again):
            store.plot(tmp_path / "map.png", name, layer="steepness")


def test_a_reach_has_a_point_on_neo4j(neo4j_store, neo4j_uri, terrain_name):
    neo4j_store.ingest(steady_river()[0], terrain_name, min_area=30_000)
    text = "MATCH (r:Reach {terrain: $name}) RETURN r.point.x AS x, r.point.y AS y"
    assert on_server(neo4j_uri, text, name=terrain_name) == [{"x": 3995, "y": 25}]
