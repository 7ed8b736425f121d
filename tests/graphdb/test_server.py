"""What is particular to Neo4j, on the shared server."""

import warnings
from contextlib import closing

import numpy as np
import pytest
from affine import Affine

import orograph
from orograph import QueryError, StoreError
from orograph.graphdb.backend import TerrainChanged
from orograph.graphdb.schema import FORMAT_VERSION
from orograph.graphdb.server.connection import Server
from orograph.graphdb.server.indexes import refresh_statistics
from orograph.graphdb.server.terrain import ServerTerrain
from orograph.sample import sample_grid
from support.stored import count_on_server, example_questions, hills, on_server


def operators(plan):
    yield plan["operatorType"].partition("@")[0], plan["args"].get("Details")
    for child in plan.get("children", ()):
        yield from operators(child)


@pytest.mark.slow
def test_every_shipped_query_starts_from_an_index(neo4j_store, terrain_name, monkeypatch):
    name = neo4j_store.ingest(sample_grid(), terrain_name, min_persistence=30, cells=True)
    examples = list(example_questions(neo4j_store, name))
    statements = {}

    def record(terrain, text, parameters, *limits, run=ServerTerrain._run):
        statements[text] = parameters
        return run(terrain, text, parameters, *limits)

    monkeypatch.setattr(ServerTerrain, "_run", record)
    checks = neo4j_store.check(name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", orograph.OrographWarning)
        for question, given in examples:
            neo4j_store.query(question, name, given)
    assert len(statements) > len(checks) + len(examples) / 2

    server, faults = Server(neo4j_store.location), []
    refresh_statistics(server)
    with closing(server), server.transaction(write=False) as transaction:
        for text, parameters in statements.items():
            used = list(operators(transaction.run(f"PROFILE {text}", parameters).consume().profile))
            scans = [step for step in used if "Scan" in step[0]]
            if scans or not any("IndexSeek" in operator for operator, _ in used):
                faults.append(f"{scans}\n{text.strip()}")
    assert not faults, "\n\n".join(faults)


def test_located_nodes_have_a_point(neo4j_store, neo4j_uri, terrain_name):
    text = (
        "MATCH (p:Peak {terrain: $name}) "
        "RETURN DISTINCT p.point.crs AS crs, p.point.x = p.x AND p.point.y = p.y AS is_there"
    )
    degrees = orograph.Grid([[1, 2], [3, 4]], sample_grid().transform, "EPSG:4326")
    for grid, system in ((hills(), "cartesian"), (degrees, "wgs-84")):
        name = neo4j_store.ingest(grid, f"{terrain_name}-{system}")
        assert on_server(neo4j_uri, text, name=name) == [{"crs": system, "is_there": True}]


@pytest.mark.parametrize(
    ("crs", "x", "y", "expected"),
    [
        ("EPSG:4807", 0, 54, (2.33723, 48.6)),  # grads from Paris
        ("EPSG:4806", -1, 42, (11.45233, 42)),  # degrees from Rome
        ("+proj=longlat +ellps=WGS84 +pm=90", 100, 10, (-170, 10)),
        ("+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +ellps=WGS84", 0, 0, (10, 50)),
        ("EPSG:4326+5773", 200, -20, (-160, -20)),
    ],
)
def test_a_point_is_in_degrees_from_greenwich(neo4j_store, terrain_name, crs, x, y, expected):
    transform = Affine.translation(x, y) @ Affine(1e-3, 0, -1.5e-3, 0, -1e-3, 1.5e-3)
    grid = orograph.Grid([[1, 1, 1], [1, 5, 1], [1, 1, 1]], transform, crs)
    text = "MATCH (p:Peak {terrain: $terrain}) RETURN p.point.longitude AS x, p.point.latitude AS y"
    (row,) = neo4j_store.cypher(text, neo4j_store.ingest(grid, terrain_name)).to_pylist()
    assert (row["x"], row["y"]) == pytest.approx(expected, abs=0.002)  # datums differ by less


def test_the_surface_is_no_part_of_the_graph(neo4j_store, valley_store, terrain_name):
    valley_store.push(neo4j_store, name=terrain_name)
    assert neo4j_store.terrain(terrain_name).has_surface
    for pattern in ("(n {terrain: $terrain})", "(n {terrain: $terrain})-[]-()"):
        text = f"MATCH {pattern} RETURN count(n) AS found"
        assert neo4j_store.cypher(text, terrain_name) == valley_store.cypher(text)


@pytest.mark.parametrize("damage", ["SET c.content = $other", "SET c.content = 'text'", "DELETE c"])
def test_a_damaged_chunk_is_reported(neo4j_store, neo4j_uri, terrain_name, damage):
    terrain = neo4j_store.terrain(neo4j_store.ingest(hills(), terrain_name))
    first = "MATCH (c:OrographChunk {version: $version, number: 0})"
    on_server(neo4j_uri, f"{first} {damage}", version=terrain.version, other=[*terrain.chunks()][1])
    for use in (terrain.surface, lambda: neo4j_store.check(terrain_name)):
        with pytest.raises(StoreError, match=r"surface .* is damaged"):
            use()
    neo4j_store.ingest(hills(), terrain_name, replace=True)
    assert np.array_equal(neo4j_store.terrain(terrain_name).surface().z, hills().z, equal_nan=True)


def test_limits_stop_the_server(neo4j_store, neo4j_uri, terrain_name):
    terrain = neo4j_store.terrain(neo4j_store.ingest([[1.0]], terrain_name))
    endless = f"UNWIND range(1, 1000000) AS a UNWIND range(1, 1000000) AS `{terrain_name}`"
    assert terrain.cypher(f"{endless} RETURN a", max_rows=3)["a"].to_pylist() == [1, 1, 1]
    with pytest.raises(QueryError, match=r"stopped after 0\.2 s"):
        terrain.cypher(f"{endless} RETURN sum(a)", timeout=0.2)
    running = "SHOW TRANSACTIONS YIELD currentQuery AS q WHERE q CONTAINS $name RETURN q"
    assert on_server(neo4j_uri, running, name=terrain_name) == []


def test_nodes_that_others_made_are_never_touched(neo4j_store, neo4j_uri, terrain_name):
    name, taken = terrain_name, f"{terrain_name}-taken"
    on_server(
        neo4j_uri,
        "CREATE (:Peak {terrain: $name, note: 'mine'}), (:Terrain {terrain: $name}), "
        "(:Peak {terrain: $name, id: 1000000}), (:Outlet {terrain: $taken, id: 1})",
        name=name,
        taken=taken,
    )
    try:
        assert name not in (row["name"] for row in neo4j_store.list())
        neo4j_store.ingest(hills(), name)
        neo4j_store.ingest(hills(1), name, replace=True)
        neo4j_store.drop(name)
        with pytest.raises(StoreError, match="did not create"):
            neo4j_store.ingest(hills(), taken)
        assert count_on_server(neo4j_uri, name, taken) == 4
    finally:
        clear = "MATCH (n:Peak|Terrain|Outlet) WHERE n.terrain IN $names DETACH DELETE n"
        on_server(neo4j_uri, clear, names=[name, taken])


def test_a_replaced_terrain_never_answers_for_the_old_one(neo4j_store, terrain_name):
    neo4j_store.ingest([[1.0]], terrain_name)
    with neo4j_store.terrain(terrain_name) as held:
        neo4j_store.ingest([[2.0]], terrain_name, replace=True)
        with pytest.raises(TerrainChanged):
            held.table("Peak")


def test_a_newer_format_is_refused(neo4j_store, neo4j_uri, terrain_name):
    neo4j_store.ingest([[1.0]], terrain_name)
    nodes = count_on_server(neo4j_uri, terrain_name)
    mark = "MATCH (t:Terrain {terrain: $name}) SET t.format_version = $version"
    on_server(neo4j_uri, mark, name=terrain_name, version=FORMAT_VERSION + 1)
    try:
        for use in (neo4j_store.check, neo4j_store.drop):
            with pytest.raises(StoreError, match=rf"format {FORMAT_VERSION + 1}.*Upgrade"):
                use(terrain_name)
        assert count_on_server(neo4j_uri, terrain_name) == nodes
    finally:
        on_server(neo4j_uri, mark, name=terrain_name, version=FORMAT_VERSION)


def test_a_replace_and_a_drop_count_what_users_had_added(neo4j_store, terrain_name):
    name = neo4j_store.ingest(hills(side=12), terrain_name, cells=True, min_area=1000)
    added = (
        "MATCH (t:Terrain {terrain: $name}), (p:Peak {terrain: $name})<-[r:RIDGE]-(s) "
        "WITH t, p, r, s LIMIT 1 SET p.name = 'Top', p:Climbed, r.grade = 3, t.owner = 'us' "
        "CREATE (hut:Hut {of: $name})-[:NEAR]->(p), (p)-[:SEES]->(s), (hut)-[:ON]->(t)"
    )
    with warnings.catch_warnings(action="error"):
        neo4j_store.ingest(hills(side=12), name, replace=True)
    try:
        on_server(neo4j_store.location, added, name=name)
        with pytest.warns(orograph.OrographWarning) as told:
            neo4j_store.ingest(hills(side=12), name, replace=True)
            neo4j_store.drop(name)
    finally:
        on_server(neo4j_store.location, "MATCH (hut:Hut {of: $name}) DETACH DELETE hut", name=name)
    replaced, dropped = (str(each.message) for each in told)
    for count in ("2 relationships (", "1 label (Climbed)", "3 properties ("):
        assert count in replaced
    assert dropped.endswith(": 1 relationship (ON). Your own nodes stay.")
