import numpy as np
import pytest

import orograph


def test_a_network_too_large_to_store_is_refused_with_the_way_out(embedded_store, monkeypatch):
    grid = orograph.Grid(np.random.default_rng(0).random((60, 60)))
    monkeypatch.setenv("OROGRAPH_MEMORY_GB", "0.002")
    with pytest.raises(orograph.InputError, match=r"peaks, pits and saddles.*--min-persistence"):
        embedded_store.ingest(grid)
    assert embedded_store.list() == []
    assert embedded_store.ingest(grid, min_persistence=0.9) == "terrain"
