"""Neo4j behind a network that forgets connections, loses messages and changes its leader."""

import threading
import time
import warnings
from contextlib import closing
from itertools import count

import neo4j
import numpy as np
import pytest

import orograph
from orograph import StoreError
from orograph.graphdb.contents import Extracted
from orograph.graphdb.server.changes import Change, changing
from orograph.graphdb.server.connection import Server
from orograph.graphdb.server.lock import is_locked, locked
from support.relay import Relay
from support.stored import assert_same_tables, hills, tables_of

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    """The tables and the grid of a small terrain."""
    grid = hills(side=10)
    with orograph.open_store(tmp_path_factory.mktemp("network")) as store:
        return tables_of(store, store.ingest(grid)), grid


@pytest.fixture
def relay(neo4j_uri):
    with Relay(neo4j_uri) as running:
        yield running


@pytest.fixture
def server(neo4j_uri):
    with closing(Server(neo4j_uri)) as connected:
        yield connected


def put(store, name, known, accept=lambda terrain: None):
    tables, grid = known
    store._backend.put(name, Extracted(dict(tables), grid), replace=True, accept=accept)


def census(server, name, loaded):
    """The nodes, relationships, chunks and records that these loads of a name have left."""
    (counts,) = server.read(
        "RETURN COUNT { (n WHERE n.terrain IN $keys) }, "
        "COUNT { (n WHERE n.terrain IN $keys)-->() }, "
        "COUNT { (c:OrographChunk WHERE c.version IN $versions) }, "
        "COUNT { (:OrographChange {name: $name}) }",
        name=name,
        keys=[name, *(terrain.name for terrain in loaded)],
        versions=[terrain.version for terrain in loaded],
    )
    return list(counts)


@pytest.mark.parametrize("fault", ["request lost", "answer lost", "leader switch"])
def test_a_fault_at_any_commit_is_made_good(neo4j_store, terrain_name, relay, server, known, fault):
    name, loaded = terrain_name, []
    put(neo4j_store, name, known, loaded.append)
    full, empty = census(server, name, loaded), [0, 0, 0, 0]
    assert min(full[:3]) > 0
    neo4j_store.drop(name)
    with orograph.open_store(relay.uri) as store, warnings.catch_warnings():
        warnings.simplefilter("error", orograph.OrographWarning)
        for moment in count():
            struck = []
            for expected in (full, full, empty):  # a first ingest, a replace and a drop
                relay.spoil(moment, fault)
                put(store, name, known, loaded.append) if expected is full else store.drop(name)
                struck.append(relay.has_struck)
                assert census(server, name, loaded) == expected, moment
            if not any(struck):
                break
    assert moment > 5


@pytest.mark.parametrize("fault", ["gone after the answer", "gone before the answer"])
def test_a_server_that_goes_for_good_is_reported_truly(
    neo4j_store, terrain_name, known, monkeypatch, fault
):
    monkeypatch.setattr("orograph.graphdb.server.connection.RETRY_SECONDS", 0.2)
    neo4j_store.ingest([[1.0]], terrain_name)
    said = pytest.warns(orograph.OrographWarning, match="is stored")
    if "before" in fault:
        said = pytest.raises(StoreError, match="no answer came to say whether it was stored")
    with Relay(neo4j_store.location) as relay, orograph.open_store(relay.uri) as store, said:
        put(store, terrain_name, known, accept=lambda _: relay.spoil(0, fault))
    with neo4j_store.terrain(terrain_name) as terrain:
        assert np.array_equal(terrain.surface().z, known[1].z, equal_nan=True)
        assert terrain.table("Peak").drop_columns("wkb").equals(known[0]["Peak"])


def test_a_server_that_was_reached_and_has_gone_is_said_to_be_lost(relay, monkeypatch):
    monkeypatch.setattr("orograph.graphdb.server.connection.RETRY_SECONDS", 0.2)
    with closing(Server(relay.uri)) as behind:
        assert behind.read("RETURN 1")[0][0] == 1
        relay.close()
        with pytest.raises(StoreError, match="the connection was lost"):
            behind.read("RETURN 1")


def test_idle_connections_are_replaced_and_the_lock_is_kept(
    neo4j_store, terrain_name, known, server, monkeypatch
):
    monkeypatch.setattr("orograph.graphdb.server.lock.KEEP_ALIVE_SECONDS", 0.1)
    holders = (
        "SHOW TRANSACTIONS YIELD transactionId, metaData "
        "WHERE metaData.orograph_lock = $name RETURN transactionId"
    )
    with Relay(neo4j_store.location, idle=0.7) as relay, closing(Server(relay.uri)) as behind:
        with locked(behind, terrain_name):
            (holder,) = server.read(holders, name=terrain_name)
            time.sleep(1)
            assert behind.read("RETURN 1")[0][0] == 1
            assert server.read(holders, name=terrain_name) == [holder]
        assert not is_locked(server, terrain_name)


def test_a_load_goes_on_when_every_connection_is_cut(
    neo4j_store, terrain_name, relay, known, server, monkeypatch
):
    monkeypatch.setattr("orograph.graphdb.server.lock.KEEP_ALIVE_SECONDS", 0.1)
    attempts = count()

    def accept(terrain):
        if next(attempts) == 0:
            relay.forget_all()
            time.sleep(0.5)
        terrain.table("Peak")
        assert is_locked(server, terrain_name)

    with orograph.open_store(relay.uri) as store:
        store._backend._server.user = "another"  # so that no other test's command steps in
        put(store, terrain_name, known, accept)
    assert next(attempts) == 2
    found = tables_of(neo4j_store, terrain_name)
    assert_same_tables(found, known[0] | {"Terrain": found["Terrain"]})
    with changing(server, terrain_name):  # no ghost of the first lock is in the way
        pass


def test_a_load_that_another_command_undid_begins_again(neo4j_store, terrain_name, known, server):
    loaded = []

    def accept(terrain):
        loaded.append(terrain)
        if len(loaded) == 1:  # as a command does that finds the lock free
            other = Change(server, terrain_name)
            other.take_over()
            other.settle()

    put(neo4j_store, terrain_name, known, accept)
    assert len(loaded) == 2
    assert census(server, terrain_name, loaded) == census(server, terrain_name, loaded[1:])
    assert tables_of(neo4j_store, terrain_name)["RIDGE"].equals(known[0]["RIDGE"])


def test_locks_are_looked_for_where_a_cluster_keeps_them(server, terrain_name, monkeypatch):
    modes = []

    def session(driver, session=neo4j.Driver.session, **options):
        modes.append(options["default_access_mode"])
        return session(driver, **options)

    with locked(server, terrain_name):
        monkeypatch.setattr(neo4j.Driver, "session", session)
        assert is_locked(server, terrain_name)
    assert set(modes) == {neo4j.WRITE_ACCESS}


def test_another_users_unseen_ingest_keeps_nobody_waiting(neo4j_store, server, terrain_name):
    record = "CREATE (:OrographChange {name: $name, user: 'another', format_version: 2})"
    server.write(record, name=terrain_name)
    opening = threading.Thread(target=lambda: orograph.open_store(server.uri).close())
    try:
        with server.transaction(write=True) as unseen:
            unseen.run("CREATE (:OrographLock {name: $name})", name=terrain_name).consume()
            opening.start()
            opening.join(30)
            assert not opening.is_alive()
            unseen.rollback()
    finally:
        server.write("MATCH (c:OrographChange {name: $name}) DELETE c", name=terrain_name)
