import warnings

import pytest

import orograph
from support.attached import attach_all, store_basin


@pytest.fixture(autouse=True)
def _quiet():
    with warnings.catch_warnings(action="ignore", category=orograph.OrographWarning):
        yield


@pytest.fixture
def basin_store(made_once):
    """An embedded store that holds `basin()`."""
    with orograph.open_store(made_once("basin", store_basin)) as store:
        yield store


@pytest.fixture
def full_store(made_once):
    """The same, with an attachment of each kind."""

    def fill(store, folder):
        store_basin(store, folder)
        attach_all(store)

    with orograph.open_store(made_once("full", fill)) as store:
        yield store
