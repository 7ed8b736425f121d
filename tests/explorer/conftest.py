"""Explorers on small terrains whose answers are known, and a browser in which to open them."""

import re
from urllib.parse import urlsplit

import pytest

import orograph
from support import servers
from support.browser import chromium, find_chromium, settle
from support.exploring import ODD_NAME, client_of, moor, twin_cones


@pytest.fixture(scope="module")
def cones_store(made_once):
    def fill(store, folder):
        store.ingest(twin_cones(), "cones", min_area=20_000)
        store.push(store, "cones", name=ODD_NAME)

    with orograph.open_store(made_once("cones", fill)) as store:
        yield store


@pytest.fixture(scope="module")
def explorer(cones_store):
    with cones_store.explore("cones") as running:
        yield running


@pytest.fixture(scope="module")
def client(explorer):
    with client_of(explorer) as opened:
        yield opened


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        servers.unavailable("There is no browser: install Chromium to test the explorer's page")
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser):
    """Opens pages. None may raise an error, or send a request elsewhere."""
    context = browser.new_context(viewport={"width": 1000, "height": 620}, reduced_motion="reduce")
    context.set_default_timeout(60_000)
    requests, faults, origins = [], [], set()
    context.on("request", lambda request: requests.append(request.url))

    def visit(url):
        origins.add(f"http://{urlsplit(url).netloc}/")
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.goto(url)
        settle(page)
        return page

    yield visit
    context.close()
    assert any("/tiles/" in url for url in requests)
    assert [
        url for url in requests if not url.removeprefix("blob:").startswith((*origins, "data:"))
    ] == []
    # The browser reports every refusal, such as that of a mistyped query.
    assert [fault for fault in faults if not re.search(r"status of 40[049]", str(fault))] == []


@pytest.fixture
def moor_store(store, terrain_name, made_once):
    """Either kind of store, which holds `moor()` as `terrain_name`."""
    folder = made_once("moor", lambda store, _: store.ingest(moor(), "moor", min_area=20_000))
    with orograph.open_store(folder) as source:
        source.push(store, "moor", name=terrain_name)
    return store


@pytest.fixture
def open_moor(moor_store, terrain_name, visit):
    """Opens the page on the moor, with what follows the address's #."""
    pages = []

    def open_page(state=""):
        pages.append(visit(f"{running.url}#{state}"))
        return pages[-1]

    with moor_store.explore(terrain_name) as running:
        yield open_page
        for page in pages:
            page.close()
