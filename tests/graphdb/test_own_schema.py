"""A terrain carries its schema, and all that reads the terrain follows it."""

import json
import shutil
import warnings
from pathlib import Path

import pyarrow as pa
import pyogrio
import pytest

import orograph
from orograph import OrographWarning, QueryError, StoreError
from orograph.export.graph.neo4j_import import write_neo4j_import
from orograph.graphdb import terrain as terrains
from orograph.graphdb.contents import Extracted
from orograph.graphdb.embedded import building
from orograph.graphdb.schema import KINDS, Node, Relationship, Schema, stored_schema
from orograph.graphdb.schema.elements import Property, position
from orograph.graphdb.tables import next_id
from orograph.queries import catalogue, runner
from support.exploring import Map, client_of, get
from support.stored import hills, on_server

CAIRN = Node(
    "Cairn",
    "A heap of stones",
    (*position("the cairn"), Property("bulk", "float", "Its volume, m³")),
    "Point Z",
    ranked_by="bulk",
)
MARKS = Relationship("MARKS", "The peak that a cairn stands on", ("Cairn",), ("Peak",))
GROWN = Schema(*KINDS.values(), CAIRN, MARKS)


def store_cairns(store, name, source):
    """A copy of a terrain, with a cairn of as many m³ as its id on each peak."""
    tables = source.terrain().tables()
    peaks = tables["Peak"]
    ids = [next_id(tables) + row for row in range(len(peaks))]
    tables["Cairn"] = pa.table({"id": ids, "bulk": ids} | {axis: peaks[axis] for axis in "xyz"})
    tables["MARKS"] = pa.table({"source": ids, "target": peaks["id"]})
    contents = Extracted(tables, hills(), schema=GROWN)
    store._backend.put(name, contents, replace=False, accept=runner.require_consistent)
    return ids


@pytest.mark.slow
def test_a_label_that_is_declared_once_is_followed_everywhere(
    store, valley_store, terrain_name, tmp_path
):
    ids = store_cairns(store, terrain_name, valley_store)
    marked = "MATCH (c:Cairn {terrain: $terrain})-[:MARKS]->(p:Peak) WHERE c.z = p.z RETURN c"
    assert len(store.cypher(marked, terrain_name)) == len(ids) > 1
    assert store.export(tmp_path / "all.gpkg", terrain_name)["MARKS"] == len(ids)
    assert pyogrio.read_info(tmp_path / "all.gpkg", layer="Cairn")["features"] == len(ids)
    assert set(store.to_networkx(terrain_name, kinds="Cairn")) == set(ids)
    assert "--nodes=Cairn=" in write_neo4j_import(store.terrain(terrain_name), tmp_path / "import")

    with orograph.open_store(tmp_path / "copy") as copy:
        store.push(copy, terrain_name)
        assert copy.terrain().schema == GROWN
        with copy.explore() as explorer, client_of(explorer) as client:
            view, cairn = Map(client, tmp_path), copy.terrain().table("Cairn").to_pylist()[-1]
            assert view.about["layers"]["Cairn_nodes"]["unit"] == "m³"
            shown = view.features("Cairn_nodes", 0, cairn["x"], cairn["y"])
            assert cairn["id"] in {row["id"] for row in shown}
            assert get(client, f"landforms/{ids[0]}")["relationships"][0]["type"] == "MARKS"

    store.drop(terrain_name)
    if "://" in store.location:
        left = "MATCH (c:Cairn {terrain: $name}) RETURN c"
        assert not on_server(store.location, left, name=terrain_name)


def test_a_release_with_a_new_label_leaves_older_terrains_alone(valley_store, monkeypatch):
    folder = valley_store.terrain().folder
    before = (folder / "graph.lbug").stat().st_mtime_ns
    cairns = catalogue.Query("cairns", "", (), None, "MATCH (c:Cairn) RETURN 1 AS violations")
    monkeypatch.setattr(terrains, "KINDS", GROWN)
    monkeypatch.setitem(catalogue.checks(), "cairns", cairns)
    monkeypatch.setitem(catalogue.questions(), "cairns", cairns)
    with warnings.catch_warnings(action="error"):
        assert all(valley_store.check()["passed"].to_pylist())
    assert (folder / "graph.lbug").stat().st_mtime_ns == before
    with pytest.raises(QueryError, match="has no Cairn, as an earlier release stored it"):
        valley_store.query("cairns")
    with pytest.warns(OrographWarning, match="has no Cairn"), pytest.raises(QueryError):
        valley_store.cypher(cairns.text)


def test_the_databases_of_format_2_need_no_rebuilding():
    assert building._builder(stored_schema(None)).endswith("layout 4, schema 867a836a")


def newer_schemas():
    kinds = json.loads(KINDS.to_json())
    yield json.dumps([kinds[0] | {"colour": "red"}, *kinds[1:]]), "colour"
    yield KINDS.to_json().replace('"boolean"', '"tensor"'), "tensor"


@pytest.mark.parametrize(
    ("key", "value", "term"),
    [("later", [], "later"), *(("schema", *n) for n in newer_schemas())],
    ids=["key", "key of a label", "type"],
)
def test_an_unknown_key_means_newer_and_not_damaged(valley_store, key, value, term):
    path = valley_store.terrain().folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {key: value}))
    for use in (valley_store.list, valley_store.check, lambda: valley_store.drop("valley")):
        with pytest.raises(StoreError, match=f"has '{term}', which is newer.*Upgrade"):
            use()
    assert path.exists()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text.replace('"surface":', '"surfacf":'),
        lambda text: text.replace('\\"Peak\\"', '\\"../Peak\\"'),
    ],
)
def test_a_lost_key_or_an_unsafe_name_means_damaged(valley_store, spoil):
    path = valley_store.terrain().folder / "manifest.json"
    path.write_text(spoil(path.read_text()))
    with pytest.raises(StoreError, match="is damaged"):
        valley_store.check("valley")


def test_neo4j_reads_an_older_terrain_and_refuses_a_newer_one(neo4j_store, terrain_name, tmp_path):
    def set_schema(text):
        change = "MATCH (t:Terrain {terrain: $name}) SET t.orograph_schema = $schema"
        on_server(neo4j_store.location, change, name=terrain_name, schema=text)

    root = shutil.copytree(Path(__file__).parents[1] / "data/format_2", tmp_path / "old")
    with orograph.open_store(root) as old:
        old.push(neo4j_store, "island", name=terrain_name)
        set_schema(next(newer_schemas())[0])
        with pytest.raises(StoreError, match="has 'colour', which is newer"):
            neo4j_store.drop(terrain_name)
        set_schema("[")
        with pytest.raises(StoreError, match="is damaged"):
            neo4j_store.check(terrain_name)
        set_schema(None)  # as formats 1 and 2 left it
        assert neo4j_store.terrain(terrain_name).tables() == old.terrain("island").tables()
    assert all(neo4j_store.check(terrain_name)["passed"].to_pylist())


def test_a_schema_only_grows():
    for name, old in stored_schema(None).items():
        properties = {(item.name, item.type) for item in KINDS[name].properties}
        assert {(item.name, item.type) for item in old.properties} <= properties
