"""One explorer on a store of small terrains whose answers are known."""

import pytest

import orograph
from support.exploring import ODD_NAME, client_of, twin_cones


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
