"""The JSON routes, on terrain whose answers are known."""

import csv
import io

import pyogrio
import pyproj
import pytest
import shapely

import orograph
from orograph.explorer.answers import ROW_LIMIT
from orograph.graphdb.schema import KINDS
from orograph.queries import catalogue
from support.exploring import (
    COL,
    HIGH,
    HOLE,
    LOW,
    ODD_NAME,
    Map,
    centre,
    client_of,
    get,
    run,
    twin_cones,
)

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")

LOW_PEAK = "MATCH (p:Peak {terrain: $terrain, z: 400.0})"


def shapes_of(answer):
    return [shapely.geometry.shape(feature["geometry"]) for feature in answer["features"]]


def by_role(landform):
    drawn = landform["drawn"]
    roles = [drawn["rows"][feature["properties"]["row"]][0] for feature in drawn["features"]]
    return dict(zip(roles, shapes_of(drawn), strict=True))


def point(place):
    return shapely.Point(place["x"], place["y"])


def test_landforms_and_cypher_on_both_stores(store, terrain_name, tmp_path):
    grid = twin_cones()
    store.ingest(grid, terrain_name, min_area=20_000)
    with store.explore(terrain_name) as explorer, client_of(explorer) as client:
        view = Map(client, tmp_path)
        assert view.pixel("relief", 1, **LOW)[3] == 255
        assert all(view.features(layer, 0, **COL) for layer in view.about["layers"])

        peak = get(client, "nearest/peaks", x=LOW["x"] + 8, y=LOW["y"], within=20)
        facts = {item["name"]: (item["value"], item["unit"]) for item in peak["properties"]}
        assert (facts["prominence"], facts["isolation"]) == ((100, "m"), (600, "m"))
        drawn = by_role(peak)
        assert (drawn["key col"], drawn["parent"]) == (point(COL), point(HIGH))
        assert drawn["crest"].equals(shapely.LineString([point(LOW), point(HIGH)]))
        assert drawn["hill"].contains(point(LOW))
        assert not drawn["hill"].contains(point(HIGH))

        # Every link leads to a landform, which links back.
        for link in peak["relationships"]:
            other = get(client, f"landforms/{link['nodes'][0]['id']}")
            back = [step for step in other["relationships"] if step["type"] == link["type"]]
            assert peak["id"] in [node["id"] for step in back for node in step["nodes"]]
        for label, ids in store.terrain(terrain_name).id_ranges.items():
            if label != "Terrain" and not KINDS[label].lookup:
                assert get(client, f"landforms/{ids[0]}")["kind"] == label

        ridge = get(client, "nearest/ridges", **centre(41, 80), within=20)
        assert (ridge["kind"], ridge["vertex"]) == ("RIDGE", list(centre(40, 80).values()))
        assert [link["nodes"][0]["label"] for link in ridge["relationships"]] == ["Saddle", "Peak"]

        # The lowest of the hole's neighbours is the one furthest from the summit.
        spill = by_role(get(client, "nearest/depressions", **HOLE, within=20))["spill"]
        assert spill.distance(point(centre(66, 14))) < 15

        link = shapely.LineString([point(LOW), point(COL)])
        for text, expected in {
            f"{LOW_PEAK} RETURN p": [point(LOW)],
            f"{LOW_PEAK} RETURN p.x, p.y": [point(LOW)],
            f"{LOW_PEAK} RETURN p.x AS top_x, p.y AS top_y, 1 AS max, 2 AS may": [point(LOW)],
            f"{LOW_PEAK} RETURN collect(p) AS peaks": [point(LOW)],
            f"{LOW_PEAK}<-[r:RIDGE]-() RETURN r": [link],
            f"{LOW_PEAK}<-[r:RIDGE]-() RETURN r.wkb": [link],
            f"{LOW_PEAK}-[r:KEY_COL]->(s) RETURN p, r, s": [point(LOW), point(COL), link],
            f"{LOW_PEAK} MATCH way = (p)-[:KEY_COL]->() RETURN way": [point(LOW), point(COL), link],
            f"{LOW_PEAK} RETURN p.z": [],
        }.items():
            found = shapes_of(run(client, text))
            assert len(found) == len(expected), text
            assert shapely.equals(found, expected).all(), text

        unbound = run(client, "MATCH (p:Peak) RETURN p.z LIMIT 1")
        assert bool(unbound["warnings"]) == store.location.startswith(("bolt", "neo4j"))
        assert run(client, "RETURN $a + 1 AS b", a=2)["rows"] == [[3]]
        assert "failed" in run(client, "MATCH (p:Peak RETURN p")["error"]
        assert "only reads" in run(client, f"{LOW_PEAK} SET p.z = 1 RETURN p")["error"]
        many = run(client, f"UNWIND range(1, {3 * ROW_LIMIT}) AS n RETURN n")
        assert (len(many["rows"]), many["cut"]) == (ROW_LIMIT, True)


def test_a_question_gives_the_stores_answer_and_its_doubt(client, cones_store):
    place = centre(79, 90)
    answer = get(client, "questions/watershed", **place, max_distance=0)
    (outline,) = (shape for shape in shapes_of(answer) if shape.area)
    assert outline.equals(orograph.drainage_network(twin_cones()).watershed(**place))
    assert answer["rows"][0][answer["columns"].index("area")] == outline.area
    edge = get(client, "questions/watershed", **centre(80, 90), max_distance=0)
    assert "edge of the data" in edge["warnings"][0]


def test_the_examples_are_the_catalogue_and_the_recipes(client):
    examples = get(client, "examples")
    assert [item["name"] for item in examples["questions"]] == list(catalogue.questions())
    assert len(examples["recipes"]) >= 7
    for recipe in examples["recipes"]:
        assert "rows" in run(client, recipe["cypher"]), recipe["name"]


def test_every_measure_in_the_schema_has_a_unit():
    kinds = (kind for kind in KINDS.values() if kind.name != "Terrain")
    measures = [item for kind in kinds for item in kind.properties if item.type == "float"]
    assert {item.name for item in measures if not item.unit} == {
        *("x", "y", "centre_x", "centre_y", "azimuth", "roundness", "gradient", "steepness")
    }


def test_downloads_hold_the_rows_that_were_shown(client, tmp_path):
    text = f"{LOW_PEAK} RETURN $terrain AS name, p.x AS x, p.y AS y, p.z AS z"
    answer = client.post("cypher", params={"terrain": ODD_NAME}, json={"text": text}).json()
    assert answer["rows"] == [[ODD_NAME, LOW["x"], LOW["y"], 400]]
    files = {
        suffix: client.get(f"results/{answer['result']}.{suffix}")
        for suffix in ("csv", "gpkg", "geojson")
    }
    (row,) = csv.DictReader(io.StringIO(files["csv"].text))
    assert row["name"] == f"'{ODD_NAME}"
    (tmp_path / "rows.gpkg").write_bytes(files["gpkg"].content)
    layer = pyogrio.read_dataframe(tmp_path / "rows.gpkg")
    assert (layer.crs, layer.geometry[0].coords[0]) == ("EPSG:32616", (LOW["x"], LOW["y"], 400))
    degrees = pyproj.Transformer.from_crs(32616, 4326, always_xy=True).transform(*LOW.values())
    assert files["geojson"].json()["features"][0]["geometry"]["coordinates"][:2] == pytest.approx(
        degrees
    )

    path = run(client, f"{LOW_PEAK} MATCH way = (p)-[:KEY_COL]->() RETURN way")
    (tmp_path / "path.gpkg").write_bytes(client.get(f"results/{path['result']}.gpkg").content)
    (line,) = pyogrio.read_dataframe(tmp_path / "path.gpkg").geometry
    assert line.equals(shapely.LineString([point(LOW), point(COL)]))

    peak = get(client, "nearest/peaks", **LOW, within=1)
    (tmp_path / "peak.gpkg").write_bytes(
        client.get(f"results/{peak['drawn']['result']}.gpkg").content
    )
    roles = set(pyogrio.read_dataframe(tmp_path / "peak.gpkg")["role"])
    assert roles == {"selected", "hill", "key col", "parent", "crest"}


def test_values_that_json_cannot_hold_become_text(client):
    answer = run(
        client,
        "RETURN 9007199254740993 AS big, 1.0 / 0.0 AS x, 1.0 AS y, date('2020-01-02') AS day",
    )
    assert (answer["rows"], answer["features"]) == (
        [["9007199254740993", "inf", 1, "2020-01-02"]],
        [],
    )


def test_a_map_that_is_no_landform_keeps_its_nulls(client):
    answer = run(client, "RETURN {label: 'gauge', depth: null} AS site")
    assert answer["rows"] == [[{"label": "gauge", "depth": None}]]


@pytest.mark.parametrize(
    ("route", "status", "words"),
    [
        ("height?x=1", 400, "number for y"),
        ("height?x=nan&y=1", 400, "number for x"),
        ("layers/relief", 400, "no layer"),
        ("tiles/peaks/99/0/0", 400, "no tile"),
        ("tiles/relief/3/8/0", 400, "no tile"),
        ("landforms/99999999999999999999999", 400, "no landform"),
        ("nearest/peaks?x=0&y=0&within=5", 404, "within 5 m"),
        ("questions/peeks", 400, "peaks"),
        ("questions/peaks?limit=few", 400, "whole number"),
        ("results/99999.csv", 404, "no longer kept"),
        ("results/1.exe", 400, "geojson"),
        ("terrain?terrain=none", 404, "none"),
    ],
)
def test_bad_requests_name_their_cause(client, route, status, words):
    response = client.get(route)
    assert response.status_code == status
    assert words in response.json()["error"]


@pytest.mark.parametrize("body", ["", "[]", '{"text": 1}', '{"text": "RETURN 1", "parameters": 5}'])
def test_a_bad_body_is_refused(client, body):
    assert "Send JSON" in client.post("cypher", content=body).json()["error"]


def test_a_depression_is_drawn_at_its_bottom_and_not_at_its_centre_too(client):
    answer = run(client, "MATCH (d:Depression {terrain: $terrain}) RETURN d")
    ((node,),) = answer["rows"]
    assert [each["geometry"]["coordinates"] for each in answer["features"]] == [[*HOLE.values()]]
    drawn = get(client, f"landforms/{node['id']}")["drawn"]
    assert [each["properties"]["row"] for each in drawn["features"]] == [0, 1, 2]


@pytest.mark.parametrize(
    ("returned", "units"),
    [
        ("p.z, h.area AS size, p.x", ["m", "m²", None]),
        ("p.z - p.prominence AS col, h.area / 1e6 AS area, p.z + h.area AS z", ["m", None, None]),
        ("sum(h.area) AS land, count(p.z) AS height", ["m²", None]),
    ],
)
def test_a_column_has_a_unit_only_where_that_is_sure(client, returned, units):
    text = f"MATCH (p:Peak {{terrain: $terrain}})-[:SUMMIT_OF]->(h:Hill) RETURN {returned}"
    assert run(client, text)["units"] == units


def test_the_columns_of_a_question_have_units(client):
    answer = get(client, "questions/ponding", runoff=1)
    units = dict(zip(answer["columns"], answer["units"], strict=True))
    assert [units[name] for name in ("x", "level", "area", "volume")] == [None, "m", "m²", "m³"]
