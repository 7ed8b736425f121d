"""The importer, the login, a crash and a full disk, which need a Neo4j server of the test's own."""

import os
import shlex
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from types import SimpleNamespace

import neo4j
import numpy as np
import pytest

import orograph
from orograph.graphdb.schema import NODES
from orograph.graphdb.server.connection import Server
from orograph.graphdb.server.indexes import _LOCKS, ensure_indexes
from orograph.system import progress
from support.attached import odd_columns
from support.command import run
from support.servers import OPTIONS, SCRIPT, LocalServer
from support.stored import assert_same_tables, hills, on_server, tables_of

pytestmark = pytest.mark.slow

NAME = 'l\'été, "haut"'
PASSWORD = "only-for-this-test"


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    """A server with a login, on a database that the printed command made."""
    folder = tmp_path_factory.mktemp("own server")
    server = LocalServer(folder / "home", "--login")
    grid = hills()
    grid.assumptions = ("Two lines,", 'with "quotes" and a \\.')
    with orograph.open_store(folder / "store") as store:
        store.ingest(grid, NAME, cells=True, min_area=500)
        with warnings.catch_warnings(action="ignore"):
            store.attach(odd_columns(), "Hut", to="stream")
            store.attach(grid, "Height", to="Hut")
        terrain, tables = store.terrain(NAME), tables_of(store, NAME)
        # The chunks and the attached nodes.
        more = terrain.chunk_count + sum(
            record.chunk_count + len(record.ids) for record in terrain.attachments.values()
        )
    exported = run("export", "--neo4j-import", folder / "files", "--store", folder / "store")
    assert exported.status == 0, exported.err

    admin = shlex.join([sys.executable, str(SCRIPT), *OPTIONS, "--home", str(server.home)])
    (folder / "neo4j-admin").write_text(f'#!/bin/sh\nexec {admin} --admin "$@"\n')
    (folder / "neo4j-admin").chmod(0o755)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
        patch.delenv("NEO4J_USERNAME", raising=False)
        patch.delenv("NEO4J_DATABASE", raising=False)
        done = subprocess.run(exported.out, shell=True, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        with server:
            patch.setenv("NEO4J_PASSWORD", "neo4j")  # that of a new server
            assert "first password" in run("list", "--store", server.uri).error
            with neo4j.GraphDatabase.driver(server.uri, auth=("neo4j", "neo4j")) as driver:
                change = "ALTER CURRENT USER SET PASSWORD FROM 'neo4j' TO $new"
                driver.execute_query(change, new=PASSWORD, database_="system")
            patch.setenv("NEO4J_PASSWORD", PASSWORD)
            yield SimpleNamespace(server=server, uri=server.uri, tables=tables, more=more)


def indexes(uri):
    return {row["name"]: row["state"] for row in on_server(uri, "SHOW INDEXES YIELD name, state")}


def test_reading_needs_no_index_and_makes_none(imported, monkeypatch):
    monkeypatch.setattr("orograph.graphdb.server.backend._LARGE", 0)
    before = indexes(imported.uri)
    with orograph.open_store(imported.uri) as store:
        with pytest.warns(orograph.OrographWarning, match="Checking a terrain creates them"):
            assert len(store.query("peaks")) == len(imported.tables["Peak"])
        assert store.terrain().rows("Hut").equals(imported.tables["Hut"])
        assert store.terrain().table("RIDGE").equals(imported.tables["RIDGE"])
        assert store.terrain().surface().z.shape == hills().z.shape
    assert indexes(imported.uri) == before


def test_an_index_in_the_place_of_the_lock_is_named(imported, monkeypatch):
    monkeypatch.setattr("orograph.graphdb.server.indexes._PATIENCE_SECONDS", 0.3)
    monkeypatch.setattr("orograph.graphdb.server.indexes._wanted", lambda *labels: _LOCKS[:1])
    on_server(imported.uri, "CREATE INDEX in_the_way FOR (n:OrographLock) ON (n.name)")
    on_server(imported.uri, "CALL db.awaitIndex('in_the_way')")
    assert "index in_the_way is in its place" in run("drop", NAME, "--store", imported.uri).error
    on_server(imported.uri, "DROP INDEX in_the_way")


def test_many_first_users_make_the_indexes_at_once(imported):
    def arrive(_):
        with closing(Server(imported.uri)) as server:
            ensure_indexes(server, [node.name for node in NODES])

    before = indexes(imported.uri)
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(arrive, range(6)))
    made = indexes(imported.uri)
    assert len(made) == len(before) + 2 * len(NODES) + 3
    assert set(made.values()) == {"ONLINE"}
    for label in ("Peak", "Pit", "Saddle", "Hill"):
        on_server(imported.uri, f"DROP CONSTRAINT orograph_{label}")
        on_server(imported.uri, f"DROP INDEX orograph_{label}_terrain")


def test_others_indexes_stand_in_or_are_passed_by(imported):
    too_long = "x" * 40_000  # for a key of an index
    on_server(imported.uri, "CREATE (:Note {text: $words})", words=too_long)
    for statement in [
        "CREATE INDEX failed FOR (n:Note) ON (n.text)",
        "CREATE INDEX same_keys FOR (n:Peak) ON (n.terrain, n.id)",
        "CREATE INDEX same_key FOR (n:Pit) ON (n.terrain)",
        "CREATE TEXT INDEX other_type FOR (n:Saddle) ON (n.terrain)",
        "CREATE INDEX orograph_Hill FOR (n:Hill) ON (n.area)",
    ]:
        on_server(imported.uri, statement)
    with pytest.raises(orograph.StoreError):
        on_server(imported.uri, "CALL db.awaitIndex('failed')")
    on_server(imported.uri, "MATCH (n:Note) DELETE n")
    with orograph.open_store(imported.uri) as store:
        assert all(store.check()["passed"].to_pylist())
        made = indexes(imported.uri)
        store.drop(store.push(store, name="copy"))
        assert len(store.query("peaks")) == len(imported.tables["Peak"])
    assert made["failed"] == "FAILED"
    assert {"orograph_Hill_", "orograph_Saddle_terrain"} <= made.keys()
    assert made.keys().isdisjoint({"orograph_Peak", "orograph_Pit_terrain"})
    assert indexes(imported.uri).keys() == made.keys()


def test_the_imported_database_is_the_terrain_and_passes_its_checks(imported):
    assert run("check", "--geometry", "--store", imported.uri).status == 0
    with orograph.open_store(imported.uri) as store:
        assert tables_of(store, NAME) == imported.tables
        assert np.array_equal(store.terrain(NAME).surface().z, hills().z, equal_nan=True)
    keys = on_server(imported.uri, "MATCH (n:Hut {z: 'high'}) RETURN keys(n) AS keys")[0]["keys"]
    assert set(keys) > set(odd_columns().column_names)
    points = "MATCH (p:Peak) RETURN DISTINCT p.point = point({x: p.x, y: p.y}) AS is_there"
    assert on_server(imported.uri, points) == [{"is_there": True}]


def test_a_wrong_login_gets_a_message_that_does_not_show_it(imported, monkeypatch):
    monkeypatch.setenv("NEO4J_DATABASE", "absent")
    assert "NEO4J_DATABASE" in run("list", "--store", imported.uri).error
    for password in ("not-the-password", ""):
        monkeypatch.setenv("NEO4J_PASSWORD", password)
        message = run("list", "--store", imported.uri).error
        assert "refused the login. Set NEO4J_USERNAME and NEO4J_PASSWORD" in message
        assert "not-the-password" not in message


@pytest.mark.parametrize(
    ("fault", "message"),
    [("kill", "connection was lost"), ("fill_disk", "cannot write to its disk")],
)
def test_a_fault_during_a_load_loses_nothing(imported, tmp_path, monkeypatch, fault, message):
    if fault == "fill_disk":
        if sys.platform != "linux":
            pytest.skip("only Linux can limit the files of a running process")
        # Only the first commit to fail is told why.
        monkeypatch.setattr("orograph.graphdb.server.loading.CONNECTIONS", 1)

    @contextmanager
    def fail_half_way(description, total):
        done = []

        def advance(steps):
            done.append(steps)
            if description == "Loading Neo4j" and sum(done) > total / 2:
                getattr(imported.server, fault)()

        yield advance

    monkeypatch.setattr("orograph.graphdb.server.loading.BATCH_ROWS", 100)
    monkeypatch.setattr("orograph.graphdb.server.connection.RETRY_SECONDS", 1)
    with orograph.open_store(tmp_path) as store:
        store.ingest(hills(1), NAME)
    token = progress.display.set(fail_half_way)
    outcome = run("push", "--store", tmp_path, "--to", imported.uri, "--replace")
    progress.display.reset(token)
    assert message in outcome.error
    imported.server.kill()
    assert "Cannot reach Neo4j" in run("list", "--store", imported.uri).error

    imported.server.start()
    everything = "MATCH (n) RETURN count(n) AS nodes"
    nodes = sum(len(imported.tables[node.name]) for node in NODES) + imported.more
    assert on_server(imported.uri, everything)[0]["nodes"] > nodes
    with orograph.open_store(imported.uri) as store:
        assert_same_tables(tables_of(store, NAME), imported.tables)
    assert on_server(imported.uri, everything) == [{"nodes": nodes}]
