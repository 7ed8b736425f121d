"""Users' own Cypher: it only reads, parameters stay values, and answers have one shape."""

import warnings

import geopandas
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orograph
from orograph import OrographWarning, QueryError
from orograph.graphdb.cypher_text import read_only_statement, with_literals
from support.command import run
from support.servers import shared_store
from support.stored import assert_same_tables, hills, tables_of

PEAKS = "MATCH (p:Peak {terrain: $terrain})"


@pytest.fixture(scope="module", params=["embedded", "neo4j"])
def stored(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cypher")
    name = f"test-{folder.stat().st_ino}-{folder.stat().st_mtime_ns}"
    where = folder if request.param == "embedded" else request.getfixturevalue("neo4j_uri")
    with shared_store(where, name) as store:
        yield store, store.ingest(hills(), name)


@pytest.mark.slow
def test_nothing_changes_the_terrain_or_touches_a_file(stored, tmp_path):
    store, name = stored
    before = tables_of(store, name)
    out, own = tmp_path / "out.csv", tmp_path / "own.csv"
    own.write_text("1\n")
    for text in [
        f"{PEAKS} SET p.z = 0",
        f"{PEAKS} DETACH DELETE p",
        f"PROFILE {PEAKS} SET p.z = 0",
        "WITH 1 AS one CREATE (:Peak {terrain: $terrain, id: 99999})",
        "CREATE (:Peak {terrain: $terrain, id: 99999})",
        f"RETURN 1; {PEAKS} DETACH DELETE p",
        f"COPY (RETURN 1) TO '{out}'",
        f"/* a **/ copy (RETURN 1) TO '{out}'",
        f"// a\rPROFILE COPY (RETURN 1) TO '{out}'",
        f"EXPORT DATABASE '{tmp_path / 'out'}'",
        f"LOAD FROM '{own}' RETURN *",
        f"WITH 1 AS a LOAD CSV FROM '{own.as_uri()}' AS row RETURN row",
        "CALL threads=1",
        "CALL db.createLabel('Unwanted')",
        "CHECKPOINT",
        f"WITH 1 AS a LOAD\u180eFROM '{own}' RETURN *",
        f"WITH 1 AS a WHERE a < 1e5LOAD FROM '{own}' RETURN *",
        rf"WITH 1 AS a LOAD\u00A0CSV FROM '{own.as_uri()}' AS row RETURN row",
        r"WITH 1 AS a\u00A0CALL dbms.components() YIELD name RETURN name",
        "RETURN apoc.cypher.runFirstColumnSingle('RETURN 1', {})",
        "RETURN `apoc` /**/ . `version` ()",
        "RETURN `apoc.version`()",
        "RETURN [1][0..plugin.point.distance(1, 2)]",
        "RETURN point.plugin(1)",
    ]:
        with pytest.raises(QueryError, match=r"only reads|one statement"):
            store.cypher(text, name)
    assert list(tmp_path.iterdir()) == [own]
    assert_same_tables(tables_of(store, name), before)
    assert store.cypher(f"{PEAKS} RETURN min(p.z) AS z", name)["z"][0].as_py() > 400


def test_parameters_stay_values(stored):
    store, name = stored
    text = "'}) DETACH DELETE p; // \\ $a \" é"
    values = {"a": 100, "b": np.uint8(200), "c": -3, "text": text, "none": None, "ids": (1, 2)}
    (row,) = store.cypher(
        "RETURN $a * $a AS square, $a - $b AS less, 1-$c AS more, $text AS text, '$a;' AS quoted, "
        "$none IS NULL OR $none = 4 AS absent, size($ids) AS ids, $terrain AS name; // $other",
        name,
        values,
        unused=1,
    ).to_pylist()
    assert list(row.values()) == [10_000, -100, 4, text, "$a;", True, 2, name]


@pytest.mark.parametrize(
    ("text", "parameters", "message"),
    [
        (f"{PEAKS} RETURN", {}, "The query failed"),
        (f"{PEAKS} RETURN q.z", {}, "The query failed"),
        ("RETURN 1 / $zero", {"zero": 0}, "zero"),
        ("RETURN $height", {}, "height=VALUE"),
        ("RETURN $a", {"a": 2**70}, "64 bits"),
        ("RETURN $a", {"a": object()}, "Give a number"),
        ("RETURN 1", {"terrain": "other"}, "with `terrain`"),
        ("RETURN 'open", {}, "never closes"),
        ("RETURN '\\u0027'", {}, "the character itself"),
        ("RETURN '\\u+027'", {}, "the character itself"),
        ("RETURN '\\u\uff10\uff1027'", {}, "the character itself"),
        ("RETURN \u201cquoted\u201d", {}, r"U\+201C\) outside quotes"),
        ("RETURN 1 AS a\u200b", {}, r"U\+200B\) outside quotes"),
        ("RETURN 1 # comment", {}, "outside quotes"),
        (" // nothing", {}, "empty"),
    ],
)
def test_a_bad_query_gets_a_message(stored, text, parameters, message):
    with pytest.raises(QueryError, match=message):
        stored[0].cypher(text, stored[1], parameters)


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("RETURN 1 AS höhe, 2 AS 標高, 3 AS ऊँचाई", {"höhe": 1, "標高": 2, "ऊँचाई": 3}),
        ("RETURN 1 AS `LOAD FROM \u180e#.`", {"LOAD FROM \u180e#.": 1}),
        ("RETURN 'ارتفاع\u00a0⛰ CALL a.b()' AS a // ⛰", {"a": "ارتفاع\u00a0⛰ CALL a.b()"}),
        (r"RETURN 'C:\\users \u00e9' AS a", {"a": "C:\\users é"}),
        ("RETURN\u00a01\u3000AS\u2003a", {"a": 1}),
        ("WITH 1 AS load RETURN load AS payload", {"payload": 1}),
        ("RETURN size([1, 2, 3][1..size([1])]) < 2 AS a", {"a": True}),
        (f"{PEAKS}\u2013[:SUMMIT_OF]\u2013>(h) RETURN count(h) > 0 AS a", {"a": True}),
    ],
)
def test_names_and_text_in_any_script_work(stored, text, row):
    assert stored[0].cypher(text, stored[1]).to_pylist() == [row]


def test_nodes_paths_and_sums_have_one_shape(stored):
    store, name = stored
    tables = tables_of(store, name)
    peak = {key: value for key, value in tables["Peak"].to_pylist()[0].items() if value is not None}
    text = "MATCH way = (p:Peak {terrain: $terrain, id: $id})-[r:SUMMIT_OF]->() RETURN p, r, way"
    (row,) = store.cypher(text, name, id=peak["id"]).to_pylist()
    assert row["p"] == {"label": "Peak", "terrain": name} | peak
    assert row["r"] == {"type": "SUMMIT_OF"}
    assert [node["label"] for node in row["way"]["nodes"]] == ["Peak", "Hill"]
    total = store.cypher(f"{PEAKS} RETURN sum(p.id) AS total", name)["total"]
    assert (str(total.type), total[0].as_py()) == ("int64", sum(tables["Peak"]["id"].to_pylist()))
    assert store.cypher(f"{PEAKS} WHERE p.z < 0 RETURN p.z AS z", name).to_pydict() == {"z": []}
    assert len(store.cypher(f"EXPLAIN {PEAKS} RETURN p.z", name)) == 1


def test_paths_are_followed_beyond_thirty_hops(embedded_store):
    z = np.zeros((2, 90))
    z[:, ::2] = np.arange(1, 46)  # each peak is the parent of the one before
    z[:, 1::2] = 0.5 - np.arange(45) / 100
    embedded_store.ingest(orograph.Grid(z))
    text = "MATCH way = (:Peak {terrain: $terrain})-[:PARENT*]->() RETURN max(length(way)) AS hops"
    assert embedded_store.cypher(text)["hops"].to_pylist() == [44]


def test_neo4j_warns_of_a_query_that_ignores_the_terrain(neo4j_store, terrain_name):
    neo4j_store.ingest([[1.0]], terrain_name)
    with pytest.warns(OrographWarning, match="every terrain"):
        neo4j_store.cypher("MATCH (t:Terrain) RETURN count(t)", terrain_name)


_PIECES = ["'", '"', "`", "\\", "//", "/*", "*/", "\n", "\r", ";", " ", "$", "$a", "1", ".", "("]
_PIECES += ["RETURN ", "CALL ", "LOAD ", "EXPLAIN ", "x", "\\u", "é"]


@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(_PIECES) | st.text(max_size=2), max_size=12).map("".join))
def test_any_text_is_refused_or_read_the_same_a_second_time(text):
    try:
        statement = read_only_statement("RETURN " + text)
    except QueryError:
        return
    assert read_only_statement(statement.text) == statement
    filled = with_literals(statement.text, dict.fromkeys(statement.parameters, " 1 "))
    assert read_only_statement(filled).parameters == ()


def test_an_expression_is_named_as_it_was_typed(stored):
    store, name = stored
    items = ["p.z", "count(*)", "count(p)", "p.z + 1", "[p.x, p.y]", "'a'"]
    assert store.cypher(f"{PEAKS} RETURN {', '.join(items)}", name).column_names == items
    if not store.location.startswith("bolt"):
        names = store.cypher(f"{PEAKS} RETURN label(p), p.*, -p.z LIMIT 1", name).column_names
        assert (names[:2], names[-1]) == (["label(p)", "p.id"], "-p.z")


def test_timeout_is_a_limit_unless_the_statement_has_such_a_parameter(stored):
    store, name = stored
    assert store.cypher("RETURN $timeout AS t", name, timeout=0).to_pylist() == [{"t": 0}]
    with pytest.raises(QueryError, match="seconds above 0"):
        store.cypher("RETURN $timeout AS t", name, {"timeout": 5}, timeout=0)


def test_points_go_into_geopandas(stored):
    store, name = stored
    terrain = store.terrain(name)
    tables = [store.query(each, name) for each in ("peaks", "pits", "outlets", "depressions")]
    for table in (*tables, terrain.table("Peak"), terrain.table("Saddle", ["wkb", *"xyz"])):
        frame = geopandas.GeoDataFrame.from_arrow(table).dropna(subset="x")
        assert len(frame) and frame.crs == 32611
        assert frame.get_coordinates(include_z=True).equals(frame[["x", "y", "z"]])


def test_the_embedded_store_does_not_count_another_terrain_as_none(embedded_store):
    for name in ("before", "it's after"):
        embedded_store.ingest(hills(side=12), name)
    for text in [
        "MATCH (p:Pit {terrain: $other})",
        "MATCH (p:Pit {id: 3, terrain: 'it\\'s after'})",
        "MATCH (p:Pit) WHERE p.terrain IN [$terrain, $other]",
        "UNWIND $both AS name MATCH (p:Pit) WHERE name = p.terrain",
    ]:
        with pytest.raises(QueryError, match=r'cannot match the nodes of "it.s after"'):
            given = {"other": name, "both": ["before", name]}
            embedded_store.terrain("before").cypher(f"{text} RETURN count(p)", given)
    with pytest.warns(OrographWarning, match="sees one terrain"):
        embedded_store.cypher("MATCH (p:Pit) WHERE p.terrain STARTS WITH 'it' RETURN p", "before")
    with warnings.catch_warnings(action="error"):
        own = "MATCH (p:Pit {terrain: 'before'}) WHERE p.terrain = $terrain RETURN p.terrain"
        assert len(embedded_store.cypher(own, "before"))


@pytest.mark.slow
def test_one_huge_value_outlives_neither_its_timeout_nor_the_memory(embedded_store, monkeypatch):
    embedded_store.ingest(hills())
    total = "UNWIND range(1, $n) AS i RETURN sum(i) AS n"
    assert embedded_store.cypher(total, n=100_000, timeout=60)["n"][0].as_py() == 5_000_050_000
    with pytest.raises(QueryError, match="Variable j is not in scope"):
        embedded_store.cypher("UNWIND range(1, 100000) AS i RETURN j")
    command = "cypher", total, "-p", "n=2000000000", "--store", embedded_store.location
    assert "stopped after 0.05 s" in run(*command, "--timeout", 0.05).error
    monkeypatch.setenv("OROGRAPH_MEMORY_GB", "1")
    product = "MATCH (a), (b), (c), (d) RETURN a.id, b.id, c.id, d.id"
    for text in (total, "RETURN size(repeat('abc', $n))", product):
        with pytest.raises(QueryError, match="more memory"):
            embedded_store.cypher(text, n=10**9)
