"""The importer, the login, a crash and a full disk, which need a Neo4j server of the test's own."""

import os
import shlex
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import neo4j
import pytest

import orograph
from orograph import progress
from orograph.graphdb.schema import NODES
from support.command import run
from support.servers import SCRIPT, LocalServer
from support.stored import assert_same_tables, hills, on_server, tables_of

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
        tables = tables_of(store, store.ingest(grid, NAME, cells=True, min_area=500))
    exported = run("export", "--neo4j-import", folder / "files", "--store", folder / "store")
    assert exported.status == 0, exported.err

    admin = shlex.join([sys.executable, str(SCRIPT), "--home", str(server.home), "--admin"])
    (folder / "neo4j-admin").write_text(f'#!/bin/sh\nexec {admin} "$@"\n')
    (folder / "neo4j-admin").chmod(0o755)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
        patch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1")  # for a quick start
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
            yield SimpleNamespace(server=server, uri=server.uri, tables=tables)


def test_the_imported_database_is_the_terrain_and_passes_its_checks(imported):
    assert run("check", "--geometry", "--store", imported.uri).status == 0
    with orograph.open_store(imported.uri) as store:
        assert_same_tables(tables_of(store, NAME), imported.tables)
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
        monkeypatch.setattr("orograph.graphdb.server.loading._CONNECTIONS", 1)

    @contextmanager
    def fail_half_way(description, total):
        done = []

        def advance(steps):
            done.append(steps)
            if description == "Loading Neo4j" and sum(done) > total / 2:
                getattr(imported.server, fault)()

        yield advance

    monkeypatch.setattr("orograph.graphdb.server.loading.BATCH_ROWS", 100)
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
    nodes = sum(len(imported.tables[node.name]) for node in NODES)
    assert on_server(imported.uri, everything)[0]["nodes"] > nodes
    with orograph.open_store(imported.uri) as store:
        assert_same_tables(tables_of(store, NAME), imported.tables)
    assert on_server(imported.uri, everything) == [{"nodes": nodes}]
