"""Attachments are the same in both stores, and outlive a replace, a push and a rebuilt database."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from affine import Affine

import orograph
from orograph import OrographWarning, StoreError
from orograph.errors import collected_warnings
from orograph.graphdb.attachments import Linking
from orograph.graphdb.server import revising
from support.attached import (
    MIN_AREA,
    PLACE,
    attach_all,
    attached_tables,
    basin,
    links,
    rain,
    scattered,
)
from support.command import run
from support.damage import failed_checks, with_value
from support.stored import assert_same_tables, on_server, write_tif
from support.tins import quiet_tin

DATA = Path(__file__).parents[1] / "data"
RAIN = (
    "MATCH (r:Rain {terrain: $terrain})-[:MEASURES]->(g:Gauge)-[:AT]->(reach:Reach) "
    "RETURN g.name, r.upstream_mean, reach.id, g.wkb ORDER BY g.name"
)


@pytest.mark.slow
def test_a_replace_links_everything_as_a_new_attach_would(
    store, full_store, terrain_name, tmp_path
):
    full_store.push(store, name=terrain_name)
    assert attached_tables(store, terrain_name) == attached_tables(full_store)
    assert store.cypher(RAIN, terrain_name).to_pylist() == full_store.cypher(RAIN).to_pylist()
    with collected_warnings() as said:
        store.ingest(basin(), terrain_name, min_area=MIN_AREA, replace=True)
    assert said == []
    assert attached_tables(store, terrain_name) == attached_tables(full_store)

    with pytest.warns(OrographWarning, match=r"Parcel was linked again.* were lost"):
        store.ingest(basin(2), terrain_name, min_area=9000, min_persistence=3, replace=True)
    with orograph.open_store(tmp_path / "afresh") as afresh:
        afresh.ingest(basin(2), min_area=9000, min_persistence=3)
        attach_all(afresh)
        assert attached_tables(store, terrain_name) == attached_tables(afresh)
    assert not failed_checks(store, terrain_name)


@pytest.mark.parametrize("most", [0, pytest.param(10**6, marks=pytest.mark.slow)])
def test_attaching_on_neo4j_gives_the_same(
    neo4j_store, basin_store, full_store, terrain_name, monkeypatch, most
):
    monkeypatch.setattr(revising, "ONE_TRANSACTION", most)
    basin_store.push(neo4j_store, name=terrain_name)
    attach_all(neo4j_store, terrain_name)
    assert attached_tables(neo4j_store, terrain_name) == attached_tables(full_store)
    records = list(neo4j_store.terrain(terrain_name).attachments.values())
    for record in records[::-1]:
        neo4j_store.detach(record.label, terrain_name)
    assert neo4j_store.terrain(terrain_name).tables() == basin_store.terrain().tables()
    left = "MATCH (n) WHERE n.orograph_attachment IN $ours OR n.version IN $ours RETURN n"
    assert not on_server(neo4j_store.location, left, ours=[each.version for each in records])


def test_users_nodes_of_the_same_label_are_never_touched(neo4j_store, basin_store, terrain_name):
    uri, twin = (
        neo4j_store.location,
        {"terrain": terrain_name, "id": 10**9 + 1, "mine": terrain_name},
    )
    basin_store.push(neo4j_store, name=terrain_name)
    on_server(uri, "CREATE (a:Gauge)-[:AT]->(b:Gauge) SET a = $twin, b = $twin", twin=twin)
    neo4j_store.attach(scattered(3), "Gauge", terrain_name, to="stream")
    on_server(uri, "CREATE (a:Gauge) SET a = $twin", twin=twin)
    assert len(neo4j_store.terrain(terrain_name).table("Gauge")) == 3
    assert not failed_checks(neo4j_store, terrain_name)
    neo4j_store.ingest(basin(1), terrain_name, min_area=MIN_AREA, replace=True)
    noted = "MATCH (g:Gauge {terrain: $name, name: 'p0'}) SET g.note = 'leaks'"
    on_server(uri, noted, name=terrain_name)
    with pytest.warns(OrographWarning, match=r"Detaching Gauge from.*1 property \(note\)"):
        neo4j_store.detach("Gauge", terrain_name)
    neo4j_store.attach(scattered(3), "Gauge", terrain_name)
    neo4j_store.drop(terrain_name)
    left = (
        "MATCH (g:Gauge {terrain: $name}) WITH g, properties(g) AS own, COUNT { (g)--() } AS links"
    )
    found = on_server(
        uri, f"{left} DETACH DELETE g RETURN own, links ORDER BY links", name=terrain_name
    )
    assert found == [{"own": twin, "links": count} for count in (0, 1, 1)]


def test_a_replace_that_cannot_link_is_refused(store, basin_store, terrain_name):
    basin_store.attach(scattered(3), "Gauge", to="stream")
    basin_store.attach(rain(), "Rain", to="Gauge")
    basin_store.push(store, name=terrain_name)
    tin = quiet_tin([[0, 0, 1], [9, 0, 2], [0, 9, 3]])
    with pytest.raises(StoreError, match=r"Gauge could not be linked.*detach Rain, then Gauge"):
        store.ingest(tin, terrain_name, replace=True)
    with pytest.raises(StoreError, match=r"Rain could not be linked.*no polygons"):
        store.attach(scattered(3), "Gauge", terrain_name, replace=True)
    with pytest.raises(StoreError, match="Gauge is measured by Rain"):
        store.detach("Gauge", terrain_name)
    assert store.terrain(terrain_name).tables() == basin_store.terrain().tables()
    store.attach(scattered(5), "Gauge", terrain_name, to="stream", replace=True)
    assert len(store.terrain(terrain_name).table("Rain")) == 6
    assert not failed_checks(store, terrain_name)


def test_the_report_counts_links_by_place_and_not_by_id(embedded_store):
    def cones(*tops):
        x, y = np.meshgrid(np.arange(60) + 0.5, np.arange(9) + 0.5)
        return np.max([z - 3 * np.hypot(x - at, y - 4.5) for at, z in tops], axis=0)

    embedded_store.ingest(cones((10.5, 50), (30.5, 60), (50.5, 70)), "range")
    embedded_store.attach([(10.5, 4.5), (30.5, 4.5), (50.5, 4.5)], "Summit", to="peak")
    before = links(embedded_store, "AT")
    with collected_warnings() as said:  # the ranks change, and nothing moves
        embedded_store.ingest(
            cones((10.5, 70), (30.5, 60), (50.5, 50)), "range", replace=True, min_area=9
        )
    assert links(embedded_store, "AT") != before
    assert said == []
    embedded_store.ingest(cones((10.5, 70), (30.5, 60), (50.5, 50)), "range", replace=True)
    # One is gone, with its hill, and another has moved, with its own.
    with pytest.warns(OrographWarning, match="with 8 links: 1 were lost, 3 moved and 0 are new"):
        embedded_store.ingest(cones((10.5, 70), (34.5, 60)), "range", replace=True)


def test_the_files_are_not_needed_and_the_crs_may_change(basin_store, tmp_path):
    pyarrow.csv.write_csv(scattered(5), tmp_path / "huts.csv")
    basin_store.attach(tmp_path / "huts.csv", "Hut")
    mean = basin_store.attach(write_tif(tmp_path / "rain.tif", rain()), "Rain")["mean"][0].as_py()
    for name in ("huts.csv", "rain.tif"):
        (tmp_path / name).unlink()
    shifted = "+proj=tmerc +lon_0=-117 +k=0.9996 +x_0=700000 +datum=WGS84"
    with collected_warnings() as said:
        grid = basin(0, Affine.translation(200_000, 0) @ PLACE, shifted)
        basin_store.ingest(grid, "basin", min_area=MIN_AREA, replace=True)
    assert said == []
    terrain = basin_store.terrain()
    np.testing.assert_allclose(terrain.table("Hut")["x"], scattered(5)["x"].to_numpy() + 200_000)
    assert terrain.table("Rain")["mean"][0].as_py() == pytest.approx(mean, abs=1e-6)


@pytest.mark.slow
def test_a_push_keeps_what_is_attached_where_it_arrives(store, basin_store, terrain_name):
    basin_store.push(store, name=terrain_name)
    store.attach(scattered(2), "Hut", terrain_name)
    store.attach(scattered(3), "Well", terrain_name)
    basin_store.attach(scattered(4), "Well")
    with pytest.warns(OrographWarning, match="replaced by the pushed ones: Well"):
        basin_store.push(store, name=terrain_name, replace=True)
    terrain = store.terrain(terrain_name)
    assert {label: len(terrain.table(label)) for label in terrain.attachments} == {
        "Well": 4,
        "Hut": 2,
    }
    assert len(store.to_networkx(terrain_name, kinds="Hut,Well")) == 6


@pytest.mark.parametrize(("folder", "name"), [("format_1", "tiny"), ("format_2", "island")])
def test_older_terrains_can_be_attached_to(store, terrain_name, tmp_path, folder, name):
    with orograph.open_store(shutil.copytree(DATA / folder, tmp_path / "old")) as old:
        if "://" in store.location:
            name = old.push(store, name, name=terrain_name)
        else:
            store = old
        before = store.terrain(name).tables()
        place = store.terrain(name).properties
        x, y = place["min_x"] + np.arange(15, 65, 10), np.full(5, place["max_y"] - 35)
        gauges = store.attach(pa.table({"x": x, "y": y}), "Gauge", name, to="stream")
        assert gauges["drainage_area"].equals(
            store.watersheds(zip(x, y, strict=True), name)["drainage_area"]
        )
        ones = np.ones((place["rows"], place["columns"]))
        means = store.attach(ones, "Rain", name, to="Gauge")["upstream_mean"].to_pylist()
        assert means[1:] == pytest.approx([1] * 5)
        assert not failed_checks(store, name)
        assert_same_tables(store.terrain(name).tables(), before)
        assert store.terrain(name).has_surface == (folder == "format_2")
        store.detach("Rain", name)
        store.detach("Gauge", name)
        assert store.terrain(name).tables() == before


def read_by_cypher(store, kind):
    terrain = store.terrain()
    if kind in terrain.attachments:
        return store.cypher(f"MATCH (n:{kind}) RETURN n.id AS a, n.x AS b ORDER BY a").columns
    text = f"MATCH (n)-[:{kind}]->(m) RETURN n.id AS a, m.id AS b ORDER BY a, b"
    return store.cypher(text).columns


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_the_database_follows_any_order_of_changes(basin_store, seed):
    """It is altered in place, and is held to the tables. Large ones are split into segments."""
    random, held = np.random.default_rng(seed), basin_store.terrain()
    for step in range(6):
        label = random.choice(["A", "B", "C"]).item()
        if label in basin_store.terrain().attachments and random.random() < 0.5:
            basin_store.detach(label)
        else:
            count = 140_000 if (seed, step) == (7, 1) else int(random.integers(1, 30))
            to = random.choice([None, "peak", "saddle", "stream"]) if count < 30 else None
            basin_store.attach(scattered(count, step), label, to=to, replace=True)
        for kind, table in attached_tables(basin_store).items():
            names = ["id", "x"] if "id" in table.column_names else ["source", "target"]
            assert read_by_cypher(basin_store, kind) == table.select(names).columns
    assert not failed_checks(basin_store, None)
    assert held.attachments == {}
    assert len(held.cypher("MATCH (n) RETURN n.id")) == sum(map(len, held.id_ranges.values()))


@pytest.mark.slow
def test_damage_is_repaired_or_named(full_store):
    expected, location = full_store.cypher(RAIN).to_pylist(), full_store.location
    folder, gauges = full_store.terrain().folder, full_store.terrain().attachments["Gauge"]
    full_store.close()
    (folder / "graph.lbug").unlink()
    (folder / f"attached-{gauges.version}/input.chunks").write_bytes(b"")
    with orograph.open_store(location) as store:
        store.detach("Hut")
        assert store.cypher(RAIN).to_pylist() == expected
        sized = "MATCH (g:Gauge)-[:AT]->(r:Reach) WHERE octet_length(r.wkb) > 0 RETURN g.name"
        assert len(store.cypher(sized)) == len(expected)
        with pytest.raises(StoreError, match=r"input\.chunks is damaged.*attach Gauge again"):
            store.check()
        with pytest.raises(StoreError, match="detach Rain, then Gauge"):
            store.ingest(basin(), "basin", replace=True)
        store.attach(scattered(12, 2), "Gauge", to="stream", replace=True)
        (store.terrain().folder / "Peak.parquet").write_bytes(b"")
        with pytest.warns(OrographWarning, match="the old ones could not be read"):
            store.ingest(basin(), "basin", min_area=MIN_AREA, replace=True)
        assert store.cypher(RAIN).to_pylist() == expected
        (store.terrain().folder / "manifest.json").write_text("{")
        with pytest.raises(StoreError, match="has attachments, which a replace would lose"):
            store.ingest(basin(), "basin", replace=True)
        store.drop("basin")


def test_a_file_system_without_hard_links(basin_store, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr("os.link", refuse)
    basin_store.attach(scattered(2), "Hut")
    assert not failed_checks(basin_store, None)
    assert len([path for path in Path(basin_store.location).iterdir() if path.is_dir()]) == 1


@pytest.mark.slow
def test_threads_that_attach_at_once_all_succeed(store, basin_store, terrain_name):
    basin_store.push(store, name=terrain_name)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda label: store.attach(scattered(2), label, terrain_name), "ABC"))
    assert len(store.to_networkx(terrain_name, kinds="A,B,C")) == 6


@pytest.mark.parametrize(
    ("label", "kind", "column", "spoil", "check"),
    [
        ("Gauge", "Gauge", "local_area", lambda v: v[0] + 100, "local_areas_add_up"),
        ("Gauge", "AT", "target", lambda v: max(v), "points_follow_the_rivers"),
        ("Summit", "AT", "target", lambda v: v[1], "one_name_for_each_landform"),
        ("Road", "CROSSES", "area", lambda v: 1e9, "crossings_fit_their_reaches"),
        ("Parcel", "OVERLAPS", "area", lambda v: 1e9, "overlaps_fit_their_catchments"),
        ("Rain", "Rain", "mean", lambda v: 99, "means_lie_between_extremes"),
        ("Survey", "Survey", "lost", lambda v: -1, "volumes_match_the_mean"),
        ("Hut", "LIES_IN", "target", lambda v: 10**8, "nothing_is_missing"),
    ],
)
def test_each_check_can_fail(full_store, label, kind, column, spoil, check):
    def link(terrain, _):
        whole = terrain.attached(label)
        table = pa.Table.from_batches(whole.batches(kind))
        table = with_value(
            table, column, -1 if kind == "Survey" else 0, spoil(table[column].to_pylist())
        )

        def batches(name):
            return iter(table.to_batches()) if name == kind else whole.batches(name)

        others = [each for each, its in terrain.attachments.items() if not its.leads_to(label)]
        spoiled = whole._replace(batches=batches).copied()
        return [spoiled if each == label else terrain.attached(each) for each in others]

    sound = orograph.queries.runner.require_sound_attachments
    with pytest.raises(orograph.CheckError, match=f"{label}.{check}"):
        full_store._backend.revise("basin", Linking(link, sound))
    assert not failed_checks(full_store, None)
    full_store._backend.revise("basin", Linking(link, lambda *_: None))
    assert f"{label}.{check}" in failed_checks(full_store, None)


def test_the_commands(basin_store, tmp_path):
    pyarrow.csv.write_csv(scattered(30), path := tmp_path / "gauges.csv")
    where = ("--store", basin_store.location)
    outcome = run("attach", path, "--as", "Gauge", "--to", "stream", *where)
    assert "Attached to 'basin': 30 Gauge" in outcome.err
    assert "first 20 of 30 rows" in outcome.err
    assert "--replace" in run("attach", path, "--as", "Gauge", *where).error
    later = write_tif(tmp_path / "later.tif", basin())
    outcome = run("attach", later, "--as", "Later", "--change", "--format", "json", *where)
    assert outcome.rows[0]["lost"] == 0
    assert "The median difference is +0 m." in outcome.err
    outcome = run("ingest", later, "--name", "basin", "--min-area", MIN_AREA, "--replace", *where)
    assert "0 were lost, 0 moved and 0 are new" in outcome.err
    assert "Gauge, Later" in run("list", *where).out
    assert run("detach", "Gauge", *where).status == 0
    assert run("list", "--format", "json", *where).rows[0]["attachments"] == ["Later"]
