"""Users' labels and columns keep their names and types, and change no answer about ours."""

import datetime
import decimal

import geopandas
import networkx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from orograph import InputError, OrographWarning, StoreError
from orograph.errors import collected_warnings
from orograph.graphdb.schema import KINDS, stored_schema
from orograph.graphdb.schema.attached import RESERVED_PREFIX
from support.attached import odd_columns, scattered
from support.exploring import client_of, get
from support.stored import assert_same_rows, example_questions


@pytest.fixture
def either(store, basin_store, terrain_name):
    """The basin, in each kind of store."""
    basin_store.push(store, name=terrain_name)
    return store


def test_any_name_and_type_comes_back(either, terrain_name):
    given = odd_columns().drop_columns(["x", "y"])
    rows = either.attach(odd_columns(), "Order", terrain_name)
    assert rows.equals(either.terrain(terrain_name).table("Order"))
    assert rows.select(given.column_names).to_pylist() == given.to_pylist()
    text = "MATCH (n:`Order` {terrain: $terrain}) RETURN n, n.z, n.Area, n.day, n.instant"
    for found, row in zip(
        either.cypher(f"{text} ORDER BY n.id", terrain_name).to_pylist(),
        given.to_pylist(),
        strict=True,
    ):
        assert {name: found["n"].get(name) for name in row} == row
        assert list(found.values())[1:] == [row[n] for n in ("z", "Area", "day", "instant")]
    since = (
        "MATCH (n:`Order` {terrain: $terrain, z: 'high'}) WHERE n.day < $day RETURN count(n) AS n"
    )
    assert either.cypher(since, terrain_name, day=datetime.date(1900, 1, 1))["n"].to_pylist() == [1]


def test_a_column_of_another_type_leaves_our_answers_alone(basin_store):
    texts = [
        "MATCH (s:Saddle)-[:THALWEG]->(n) RETURN n.z + 1 AS z ORDER BY z",
        "MATCH p = (r:Reach)-[:FLOWS_TO*1..3]->(n) RETURN p ORDER BY r.id, n.id",
    ]

    def answers():
        asked = example_questions(basin_store, "basin")
        return [*(basin_store.query(n, None, p) for n, p in asked), *map(basin_store.cypher, texts)]

    before = answers()
    given = scattered(2)
    for name in {item.name for kind in KINDS.nodes for item in kind.properties} - {"x", "y"}:
        given = given.append_column(name, pa.array([datetime.date(2000, 1, 1)] * 2))
    basin_store.attach(given, "Hut")
    for found, expected in zip(answers(), before, strict=True):
        assert_same_rows(found, expected, "")


def test_namesakes_among_attachments(basin_store):
    for label, values in (("A", [1, 2]), ("B", ["one", "two"]), ("C", [0.5, 1.5])):
        basin_store.attach(scattered(2).append_column("code", pa.array(values)), label)
    text = "MATCH (b:B {code: 'two'}), (c:C) WITH b, c AS d RETURN b.code, max(d.code) AS top"
    assert basin_store.cypher(text).to_pylist() == [{"b.code": "two", "top": 1.5}]
    assert "b.code" in basin_store.cypher("MATCH (b:B) RETURN b.*").column_names
    with pytest.warns(OrographWarning, match="'code' has another type on B"):
        basin_store.cypher("MATCH (n)-[:LIES_IN]->(:Hill) RETURN n.code")
    basin_store.detach("A")
    assert basin_store.cypher(text).to_pylist() == [{"b.code": "two", "top": 1.5}]


def test_taken_repeated_and_empty_names_and_other_types(basin_store):
    names = [
        "x",
        "y",
        "ID",
        "input_id",
        "label",
        "_src",
        "name",
        "Name",
        "",
        "list",
        "big",
        "price",
    ]
    values = [*scattered(1).select(["x", "y"]).to_pylist()[0].values(), *"abcdefg", [1, 2]]
    columns = [[value] for value in values]
    columns += [pa.array([2**63], pa.uint64()), [decimal.Decimal("1.25")]]
    with pytest.warns(OrographWarning) as said:
        (row,) = basin_store.attach(pa.table(columns, names), "Hut").to_pylist()
    assert list(row.items())[3:13] == [
        ("input_input_ID", "a"),
        ("input_id", "b"),
        ("input_label", "c"),
        ("input__src", "d"),
        ("name", "e"),
        ("Name_2", "f"),
        ("column_9", "g"),
        ("list", "[1, 2]"),
        ("big", str(2**63)),
        ("price", 1.25),
    ]
    words = " ".join(str(each.message) for each in said)
    assert all(
        part in words for part in ("label is now input_label", "Name_2", "'big' holds uint64")
    )


@pytest.mark.parametrize(
    "label",
    ["peak", "RIDGE", "lies_in", "mount", "OrographChunk", "a b", "../a", "a`", "", "1a", "é", 5],
)
def test_a_label_is_a_plain_name_and_none_of_ours(basin_store, label):
    with pytest.raises(InputError, match="label"):
        basin_store.attach(scattered(1), label)


def test_labels_differ_by_more_than_case(basin_store):
    basin_store.attach(scattered(1), "Hut")
    with pytest.raises(StoreError, match="already has an attachment Hut"):
        basin_store.attach(scattered(2), "HUT")
    basin_store.attach(scattered(2), "HUT", replace=True)
    assert basin_store.list()[0]["attachments"] == ["HUT"]
    with pytest.raises(StoreError, match=r"no attachment 'Peak'\. It has HUT"):
        basin_store.detach("Peak")


def test_no_release_takes_a_name_that_a_user_may_have():
    as_old_as_attachments = {"Depression", "Mount", "OVERFLOWS_TO", "WITHIN"}
    for name in KINDS.keys() - stored_schema(None).keys() - as_old_as_attachments:
        assert name.lower().startswith(RESERVED_PREFIX)


@pytest.mark.parametrize("suffix", ["gpkg", "parquet", "geojson", "graphml"])
def test_exports_hold_every_attachment(full_store, tmp_path, suffix):
    counts = full_store.export(path := tmp_path / f"all.{suffix}")
    terrain = full_store.terrain()
    assert all(counts[kind] == len(terrain.table(kind)) for kind in terrain.kinds if kind in counts)
    assert {"Hut", "Rain", "Road", "CROSSES", "MEASURES", "AT"} <= counts.keys()
    if suffix == "gpkg":
        huts = geopandas.read_file(path, layer="Hut").to_dict("records")
    elif suffix == "parquet":
        huts = [row for row in pq.read_table(path).to_pylist() if row["kind"] == "Hut"]
        assert pq.read_schema(path).field("z").type == pa.float64()
    elif suffix == "geojson":
        huts = geopandas.read_file(path, where="kind = 'Hut'").to_dict("records")
    else:
        huts = [n for _, n in networkx.read_graphml(path).nodes(data=True) if n["kind"] == "Hut"]
    assert huts[0]["z" if suffix == "gpkg" else "hut_z"] == "high"
    assert huts[0]["\\u0060 é <&>"] == 0.5


def test_networkx_has_the_links(full_store):
    graph = full_store.to_networkx(kinds="AT,Hut")
    ends = {(graph.nodes[a]["kind"], graph.nodes[b]["kind"]) for a, b in graph.edges()}
    assert ends == {("Summit", "Peak"), ("Gauge", "Reach")}
    hut = graph.nodes[10**9 + 1]
    assert (hut["z"], hut["hut_kind"], hut["source"]) == ("high", True, "a")


def test_the_explorer_follows_a_change_of_attachments(either, terrain_name):
    with either.explore(terrain_name) as explorer, client_of(explorer) as client:
        version = get(client, "terrain", terrain=terrain_name)["version"]
        hut = either.attach(odd_columns(), "Hut", terrain_name)["id"][0].as_py()
        found = get(client, f"landforms/{hut}", terrain=terrain_name, version=version)
        hill = found["relationships"][0]["nodes"][0]["id"]
        links = get(client, f"landforms/{hill}", terrain=terrain_name)["relationships"]
    assert {"label": "Hut", "id": hut, "z": None, "name": "high"} in links[-1]["nodes"]
    assert {each["name"]: each["value"] for each in found["properties"]}["day"] == "1850-01-02"


def test_a_code_stays_text_and_measures_that_do_are_warned_of(basin_store, tmp_path):
    (path := tmp_path / "huts.csv").write_text("code,x,y,beds,depth\n007,500105,3999795,4,1.50\n")
    with collected_warnings() as said:
        (row,) = basin_store.attach(path, "Hut").to_pylist()
    assert (row["code"], row["beds"], row["depth"]) == ("007", 4, "1.50")
    assert [each[:34] for each in said] == ["The column 'depth' is kept as text"]


def test_thousands_among_decimal_commas_are_no_fractions(basin_store, tmp_path):
    (path := tmp_path / "huts.csv").write_text("x;y;height;flow\n500105,5;3999795,5;1.076;2,5\n")
    with pytest.warns(OrographWarning, match="'(height|flow)' is kept as text") as said:
        (row,) = basin_store.attach(path, "Hut").to_pylist()
    assert (row["x"], row["height"], row["flow"], len(said)) == (500105.5, "1.076", "2,5", 2)
