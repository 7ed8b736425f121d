"""What is particular to Neo4j, on the shared server."""

import warnings
from contextlib import closing

import pytest

import orograph
from orograph import StoreError
from orograph.graphdb.backend import TerrainChanged
from orograph.graphdb.server.connection import Server
from orograph.graphdb.server.indexes import refresh_statistics
from orograph.graphdb.server.terrain import ServerTerrain
from orograph.sample import sample_grid
from support.stored import count_on_server, example_questions, hills, on_server


def operators(plan):
    yield plan["operatorType"].partition("@")[0], plan["args"].get("Details")
    for child in plan.get("children", ()):
        yield from operators(child)


def test_every_shipped_query_starts_from_an_index(neo4j_store, terrain_name, monkeypatch):
    name = neo4j_store.ingest(sample_grid(), terrain_name, min_persistence=30, cells=True)
    examples = list(example_questions(neo4j_store, name))
    statements = {}

    def record(terrain, text, parameters, run=ServerTerrain._run):
        statements[text] = parameters
        return run(terrain, text, parameters)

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
    on_server(neo4j_uri, mark, name=terrain_name, version=2)
    try:
        for use in (neo4j_store.check, neo4j_store.drop):
            with pytest.raises(StoreError, match=r"format 2.*Upgrade"):
                use(terrain_name)
        assert count_on_server(neo4j_uri, terrain_name) == nodes
    finally:
        on_server(neo4j_uri, mark, name=terrain_name, version=1)
