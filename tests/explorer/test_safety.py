"""Who may ask, what a query may cost, what happens when the store changes, and how it ends."""

import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import httpx
import pytest

import orograph
from orograph.explorer import sandbox
from support import command
from support.exploring import ENDLESS, HIGH, client_of, get, run, twin_cones


def fetch(url, **options):
    return httpx.get(url, trust_env=False, **options)


def test_only_the_token_from_this_origin_gets_in(explorer, client):
    host = urlsplit(explorer.url).netloc
    page = fetch(explorer.url)
    assert page.status_code == 200
    policy = page.headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    for route in ("", "api/terrains", "api/tiles/relief/10/512/512", "api/results/1.csv"):
        for token in ("", "?token=", "?token=wrong", "?token=é"):
            assert fetch(f"http://{host}/{route}{token}").status_code == 403
    for headers in (
        {"Host": "example.com"},
        {"Host": "127.0.0.1.example.com"},
        {"Origin": "http://example.com"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ):
        assert fetch(explorer.url, headers=headers).status_code == 403
        assert client.post("cypher", headers=headers, json={"text": "RETURN 1"}).status_code == 403
    assert fetch(explorer.url, headers={"Origin": f"http://{host}"}).status_code == 200


def test_without_a_token_only_scripts_and_styles_are_served(explorer):
    static = f"http://{urlsplit(explorer.url).netloc}/static"
    assert fetch(f"{static}/maplibre-gl.js").status_code == 200
    for name in ("index.html", "..%2Froutes.py", "%2E%2E/api/terrains"):
        assert fetch(f"{static}/{name}").status_code == 404


def test_a_runaway_query_is_stopped_and_holds_up_no_tile(client, monkeypatch):
    run(client, "RETURN 1")
    monkeypatch.setattr(sandbox, "TIME_LIMIT", 0.5)
    assert "stopped after 0.5 s" in run(client, ENDLESS)["error"]
    monkeypatch.setattr(sandbox, "TIME_LIMIT", 600)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run, client, ENDLESS)
        time.sleep(0.3)
        assert client.get("tiles/relief/10/512/512").status_code == 200
        assert get(client, "questions/hill_at", **HIGH)["rows"]
        assert not running.done()
        while not running.done():
            client.post("stop")
            time.sleep(0.05)
    assert running.result() == {"error": "The query was stopped."}
    assert run(client, "RETURN 1")["rows"] == [[1]]


def test_the_server_outlives_a_database_that_crashes(explorer, client):
    run(client, "RETURN 1")
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run, client, ENDLESS)
        while not running.done():
            time.sleep(0.2)
            explorer._routes._sandbox._process.kill()
    assert "crashed the database" in running.result()["error"]
    assert run(client, "RETURN 1")["rows"] == [[1]]


def test_a_query_that_takes_too_much_memory_is_stopped(client, monkeypatch):
    run(client, "RETURN 1")
    monkeypatch.setenv("OROGRAPH_MEMORY_GB", "0.05")
    assert "memory" in run(client, ENDLESS)["error"]


def test_a_replaced_or_dropped_terrain_gives_a_message_and_no_tile(store, terrain_name):
    grid = twin_cones()
    store.ingest(grid, terrain_name)
    with store.explore(terrain_name) as explorer, client_of(explorer) as client:
        old = get(client, "version")
        assert get(client, "height", **HIGH, **old) == {"z": 500}
        store.ingest(orograph.Grid(grid.z + 1, grid.transform), terrain_name, replace=True)
        stale = client.get("tiles/peaks/10/512/512", params=old)
        assert stale.status_code == 409
        assert "replaced" in stale.json()["error"]
        assert get(client, "height", **HIGH) == {"z": 501}
        new = get(client, "version")
        store.drop(terrain_name)
        gone = client.get("tiles/relief/10/512/512", params=new)
        assert gone.status_code == 409
        assert "dropped" in gone.json()["error"]


def test_what_cannot_be_served_is_refused_at_once(cones_store, explorer, embedded_store):
    with pytest.raises(orograph.InputError, match="in use"):
        cones_store.explore(port=urlsplit(explorer.url).port)
    with pytest.raises(orograph.InputError, match="65535"):
        cones_store.explore(port=70_000)
    with pytest.raises(orograph.StoreError, match="nowhere"):
        cones_store.explore("nowhere")
    with pytest.raises(orograph.StoreError, match="no terrain"):
        embedded_store.explore()


def test_a_notebook_gets_the_page_and_closing_frees_the_port(cones_store):
    with cones_store.explore() as explorer:
        assert f'<iframe src="{explorer.url.replace("&", "&amp;")}"' in explorer._repr_html_()
        assert fetch(explorer.url).status_code == 200
    explorer.wait()
    socket.create_server(("127.0.0.1", urlsplit(explorer.url).port)).close()
    assert cones_store.list()


def test_a_link_for_the_browser_serves_once(explorer):
    link = explorer._guard.ticket_to(explorer.url)
    assert fetch(link[:-1]).status_code == 403
    assert fetch(link, headers={"Host": "example.com"}).status_code == 403
    page = fetch(link, follow_redirects=True)
    assert (page.status_code, page.url) == (200, explorer.url)
    assert fetch(link).status_code == 403


# It becomes nobody only after its imports, since Python may be where nobody cannot read it.
ANOTHER_USER = """
import encodings.idna, http.client, os, sys
os.setuid(65534)
connection = http.client.HTTPConnection(sys.argv[1], int(sys.argv[2]))
connection.request("GET", sys.argv[3], headers={"Host": "127.0.0.1"})
print(connection.getresponse().status)
"""


@pytest.mark.skipif(
    sys.platform != "linux" or os.getuid() != 0, reason="Only Linux's superuser can be two users"
)
def test_another_user_cannot_take_the_link_first(explorer):
    link = urlsplit(explorer._guard.ticket_to(explorer.url))
    other = [sys.executable, "-c", ANOTHER_USER, link.hostname, str(link.port), link.path]
    assert subprocess.check_output(other, text=True) == "403\n"
    assert fetch(link.geturl()).headers["location"] == explorer.url


@pytest.mark.posix
@pytest.mark.parametrize("program", ["browser", "explorer.exe"])  # the second is WSL's way
def test_the_command_opens_a_browser_without_showing_the_token_and_ends_on_ctrl_c(
    cones_store, tmp_path, program
):
    browser, opened = tmp_path / program, tmp_path / "opened"
    browser.write_text(f'#!/bin/sh\necho "$1" > "{opened}.new" && mv "{opened}.new" "{opened}"\n')
    browser.chmod(0o755)
    named = str(browser) if program == "browser" else ""
    process = command.start(
        "explore",
        "--store",
        cones_store.location,
        env=os.environ | {"BROWSER": named, "PATH": f"{tmp_path}:{os.environ['PATH']}"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        url = process.stdout.readline().strip()
        assert fetch(url, timeout=60).status_code == 200
        while not opened.exists():
            time.sleep(0.05)
        token, page = httpx.URL(url).params["token"], opened.read_text().strip()
        assert token not in page
        assert fetch(page).headers["location"] == url
    finally:
        process.send_signal(signal.SIGINT)
        outcome = command.finish(process)
    assert (outcome.status, outcome.out) == (0, "")
    assert "Traceback" not in outcome.err
