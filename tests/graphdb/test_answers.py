"""Cypher returns what was stored, from large tables too, and keeps to its limits."""

import time
from concurrent.futures import ThreadPoolExecutor

import geopandas
import numpy as np
import pyarrow as pa
import pytest
import shapely

import orograph
from orograph import QueryError
from orograph.graphdb.cypher_text import read_only_statement
from orograph.graphdb.embedded import building, database, writing
from orograph.graphdb.statements import shapes_in
from orograph.queries import catalogue
from support.agreement import disagreements
from support.damage import store_tables
from support.stored import hills


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writing, "_GROUP_BYTES", 2000)
        with orograph.open_store(tmp_path_factory.mktemp("answers")) as store:
            store.ingest(hills(), "valley", cells=True, min_area=500)
    return store.location


@pytest.fixture
def terrain(original):
    with orograph.open_store(original) as store:
        yield store.terrain()


def test_large_tables_answer_as_their_parquet_does(embedded_store, monkeypatch):
    """LadybugDB cuts a column into segments after 32,768 rows, and into groups after 131,072."""
    monkeypatch.setattr(building, "COPY_BYTES", 3 << 20)  # so that tables load in several parts
    random, count = np.random.default_rng(4), 140_000
    ids = np.arange(1, count + 1)
    z = np.round(random.uniform(200, 400, count), 1)
    z[::997], z[50_000:90_000] = np.pi, np.nan  # among decimals, a codec's exceptions
    points = pa.table({"id": ids, "x": ids * 0.5, "y": np.full(count, 7.25), "z": z})
    lines = {
        "source": random.integers(1, 135_000, 40_000),
        "target": random.integers(1, count, 40_000),
        "length": z[:40_000],
        "hill": ids[:40_000],
        "wkb": [b"%d" % number if number % 5 else None for number in range(40_000)],
    }
    tables = {"Junction": points[:135_000], "Peak": points[135_000:], "RIDGE": pa.table(lines)}
    store_tables(embedded_store, "large", tables)
    assert list(disagreements(embedded_store.terrain())) == []


@pytest.mark.slow
def test_every_property_of_a_real_graph_answers_as_its_parquet_does(terrain):
    assert list(disagreements(terrain, filters=False)) == []


REACH = "MATCH (r:Reach {terrain: $terrain}) "
RIDGE = "MATCH p = (s:Saddle {terrain: $terrain})-[r:RIDGE]->(:Peak) "
FACES = "MATCH (r:Hill:Cell:Dale {terrain: $terrain}) "  # some of these have equal outlines

PASSING_ON = [
    REACH + "RETURN r.wkb",
    REACH + "RETURN r.`WKB` AS shape, r.area * 2 AS area ORDER BY r.area, r.id LIMIT 3",
    REACH + "RETURN r",
    REACH + "RETURN r.*",
    REACH + "WITH r.id AS id, r.wkb AS w WITH id, w AS v WHERE v IS NOT NULL RETURN id, v",
    REACH + "RETURN {id: r.id, wkb: r.wkb, both: [r.wkb, $shape]} AS map",
    REACH + "WITH r.strahler AS order_, collect(r.wkb) AS all_ UNWIND all_ AS w RETURN order_, w",
    REACH + "OPTIONAL MATCH (r)<-[:FLOWS_TO]-(u) RETURN r.id, r.wkb, count(u), count(u.wkb)",
    REACH + "OPTIONAL MATCH (r)<-[:FLOWS_TO]-(u:Reach) RETURN coalesce(u.wkb, $shape), u",
    REACH + "RETURN r.wkb AS w UNION ALL " + FACES + "RETURN r.wkb AS w",
    RIDGE + "RETURN p, r, [r], r.wkb IS NULL",
    "MATCH p = (s:Saddle)-[r:RIDGE*2]->() RETURN r, properties(rels(p), 'wkb')",
    "MATCH (n) WHERE n.wkb IS NULL AND n.id > 0 RETURN count(*)",
    "MATCH (n) RETURN n.wkb, n.streams",
    "MATCH (hills:Hill) WITH count(hills) AS dales RETURN DISTINCT dales ORDER BY dales",
]
LOOKING_IN = [
    REACH + "RETURN octet_length(r.wkb)",
    REACH + "WHERE r.wkb = $shape RETURN r.id",
    "MATCH (t:StreamTile) RETURN octet_length(t.streams)",
    "MATCH (r:Reach {wkb: $shape}) RETURN r.id",
    REACH + "WITH r.wkb AS w WITH w AS `v v` RETURN octet_length(`v v`)",
    REACH + "WITH {a: r.wkb} AS m WHERE m.a IN [$shape] RETURN count(*)",
    REACH + "RETURN r.id, r.wkb AS w ORDER BY w DESC LIMIT 2",
    REACH + "WITH r ORDER BY r.wkb LIMIT 2 RETURN r.id",
    REACH + "RETURN CAST(r.wkb AS STRING)",
    REACH + "RETURN [CAST(r AS STRING)]",
    REACH + "WITH r.wkb AS limit WHERE limit = $shape RETURN count(*)",
    REACH + "RETURN max(r.wkb)",
    REACH + "RETURN COUNT { MATCH (u:Reach {wkb: $shape}) }",
    REACH + "RETURN octet_length(struct_extract(r, 'wkb'))",
    FACES + "RETURN DISTINCT r.wkb",
    FACES + "RETURN r.wkb, count(*)",
    FACES + "RETURN count(DISTINCT r.wkb), size(collect(DISTINCT r.wkb))",
    FACES + "WITH r.wkb AS w RETURN DISTINCT *",
    FACES + "RETURN r.wkb AS w UNION " + REACH + "RETURN r.wkb AS w",
    "MATCH (a:Cell)-[:PART_OF]->(b) WHERE a.wkb = b.wkb RETURN a.id, b.id",
]


def test_handles_answer_as_a_database_that_holds_the_shapes(terrain):
    shape = terrain.table("Reach")["wkb"][3].as_py()

    def rows(table):
        return table.schema.types, sorted(map(str, table.to_pylist()))

    found = {text: terrain.cypher(text, {"shape": shape}) for text in PASSING_ON}
    assert terrain._with_shapes is None
    found |= {text: terrain.cypher(text, {"shape": shape}) for text in LOOKING_IN}
    for text, answer in found.items():
        given = {"terrain": "valley", "shape": shape}
        given = {name: value for name, value in given.items() if f"${name}" in text}
        expected = terrain._with_shapes.run(text, given, database.Clock(None), None)
        assert len(expected), text
        assert rows(answer) == rows(expected), text
    assert found[LOOKING_IN[1]].to_pylist() == [{"r.id": terrain.id_ranges["Reach"][3]}]


def test_no_shipped_query_needs_the_second_database():
    for query in (*catalogue.questions().values(), *catalogue.checks().values()):
        assert shapes_in(
            read_only_statement(query.text).text,
            frozenset({"STREAMS", "VOIDS", "HILLS", "DALES", "EXTENT"}),
        ).only_passed_on, query.name


def test_shapes_are_geoarrow_under_any_name_and_stay_bytes(store, terrain_name, original):
    with orograph.open_store(original) as source:
        terrain = store.terrain(source.push(store, name=terrain_name))
    table = terrain.table("Reach")
    lines = shapely.from_wkb(table["wkb"].to_pylist()).tolist()
    for ending in ("r.wkb", "r.wkb AS wkb", "r.wkb AS line", "w AS line"):
        text = f"{REACH} WITH r, r.wkb AS w WHERE r.id > $id RETURN {ending} ORDER BY r.id"
        for first, expected in (0, lines), (10**6, []):
            frame = geopandas.GeoDataFrame.from_arrow(terrain.cypher(text, {"id": first}))
            assert (frame.crs.to_epsg(), frame.geometry.tolist()) == (32611, expected)
    assert geopandas.GeoDataFrame.from_arrow(table).crs.to_epsg() == 32611
    text = "MATCH (t:StreamTile {terrain: $terrain}) RETURN t.streams AS s"
    assert not terrain.cypher(text).field(0).metadata


@pytest.mark.parametrize(
    ("text", "value", "expected"),
    [
        ("RETURN $m.a * $m.a", {"a": 100}, [10_000]),
        ("RETURN $m.b.a * $m.b.a", {"s": "x", "b": {"a": -100, "f": 0.5}}, [10_000]),
        ("UNWIND $m AS m RETURN m.a * m.a", [{"a": 100}, {}, {"a": 3}], [10_000, None, 9]),
        ("UNWIND $m AS m RETURN m.a", [{"a": 1, "b": 2}, {"b": 3, "a": 4}, {"b": 5}], [1, 4, None]),
        ("UNWIND $m AS m RETURN m.a", [{"a": None}, {"a": "x"}], [None, "x"]),
        ("UNWIND $m AS m RETURN m.a", [{"a": 1}, {"a": 2.5}], [1, 2.5]),
        ("RETURN $m.a IS NULL AND size($m.b) = 0", {"a": None, "b": []}, [True]),
        ("UNWIND $m.a AS a RETURN a * a", {"a": [100]}, [10_000]),
    ],
)
def test_maps_as_parameters_keep_their_values(terrain, text, value, expected):
    assert terrain.cypher(text, {"m": value}).column(0).to_pylist() == expected


def test_a_list_that_the_database_would_take_as_text_is_refused(terrain):
    with pytest.raises(QueryError, match="only maps"):
        terrain.cypher("RETURN $m", {"m": [{"a": 1}, None]})


ENDLESS = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b "


@pytest.mark.parametrize(
    ("ending", "count"),
    [
        ("RETURN a, b", 5),
        ("RETURN a, b SKIP 3 // LIMIT 1", 5),
        ("RETURN a, b LIMIT 2;", 2),
        ("RETURN a, b LIMIT $many * 1000", 5),
        ("RETURN a, {limit: b} AS `limit`", 5),
        ("WITH a LIMIT 2 RETURN a UNION ALL " + ENDLESS + "RETURN a", 5),
    ],
)
def test_a_row_limit_ends_an_endless_answer(terrain, ending, count):
    assert len(terrain.cypher(ENDLESS + ending, {"many": 10**7}, max_rows=5, timeout=60)) == count


def test_a_row_limit_leaves_sums_and_order_alone(terrain):
    text = "UNWIND range(1, 100) AS a RETURN a % 10 AS b, sum(a) AS c ORDER BY c DESC"
    assert terrain.cypher(text, max_rows=2).to_pydict() == {"b": [0, 9], "c": [550, 540]}


@pytest.mark.parametrize("text", ["MATCH (p:Peak) SET p.z = 1", "RETURN 1 +"])
def test_a_row_limit_does_not_show_in_a_message(terrain, text):
    messages = set()
    for rows in None, 5:
        with pytest.raises(QueryError) as caught:
            terrain.cypher(text, max_rows=rows)
        messages.add(str(caught.value))
    assert len(messages) == 1


def test_a_time_limit_stops_the_database(terrain):
    with pytest.raises(QueryError, match=r"stopped after 0\.2 s"):
        terrain.cypher(ENDLESS + "RETURN sum(a * b % 7)", timeout=0.2)
    before = time.process_time()
    time.sleep(0.2)
    assert time.process_time() - before < 0.1
    with pytest.raises(QueryError, match="stopped after"):
        terrain.cypher(LOOKING_IN[0], timeout=0.001)
    assert len(terrain.cypher(LOOKING_IN[0], timeout=60)) == len(terrain.table("Reach"))
    for limit in {"timeout": 0}, {"timeout": "1"}, {"max_rows": -1}, {"max_rows": 1.5}:
        with pytest.raises(QueryError, match="must be"):
            terrain.cypher("RETURN 1", **limit)


@pytest.mark.slow
def test_a_time_limit_stops_the_parsing_of_deep_brackets(terrain):
    with pytest.raises(QueryError, match=r"stopped after|ended the database's process"):
        terrain.cypher(f"RETURN {'(' * 20_000}1{')' * 20_000} AS one", timeout=0.2)
    assert terrain.cypher(f"RETURN {'(' * 60}1{')' * 60} AS one").to_pylist() == [{"one": 1}]


def test_threads_that_share_a_store_share_its_terrains(original):
    def use(number):
        terrain = store.terrain("valley")
        shapes = terrain.cypher(REACH + "RETURN r.wkb ORDER BY r.id SKIP $n LIMIT 1", {"n": number})
        return terrain, shapes.column(0)[0].as_py(), terrain.raster("heights")[0, number]

    with orograph.open_store(original) as store, ThreadPoolExecutor(8) as pool:
        terrains, shapes, heights = zip(*pool.map(use, range(24)), strict=True)
        assert len(set(terrains)) == 1
        assert list(shapes) == terrains[0].table("Reach")["wkb"][:24].to_pylist()
        assert list(heights) == hills().z[0].tolist()
    with pytest.raises(orograph.StoreError, match="is closed"):
        terrains[0].cypher("RETURN 1")


def test_a_warning_shows_the_line_of_the_user(embedded_store):
    with pytest.warns(orograph.OrographWarning) as caught:
        embedded_store.ingest(hills().z, z_direction="down", min_persistence=1)
        embedded_store.query("ponding", runoff=0.1)
    assert len(caught) >= 2 and {each.filename for each in caught} == {__file__}
