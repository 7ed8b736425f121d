"""Stored grids of every sort, on both stores."""

import numpy as np
import pyarrow as pa
import pytest

from support.rivers import drainage_of, land, opened_store


class Stored:
    def __init__(self, store, name, drainage):
        self.store, self.name, self.drainage, self.grid = store, name, drainage, drainage.grid

    def ask(self, question, cell=None, **given):
        if cell is not None:
            given |= dict(zip("xy", self.grid.centres(*cell), strict=True))
        return self.store.query(question, self.name, given).to_pylist()

    def watersheds(self, cells, known=None, **options):
        columns = dict(zip("xy", self.grid.centres(*np.transpose(cells)), strict=True))
        if known is not None:
            columns["m2"], options = known, options | {"known_area": "m2", "area_unit": "m2"}
        return self.store.watersheds(pa.table(columns), self.name, **options).to_pylist()


@pytest.fixture(
    scope="module",
    params=[
        *("embedded-holes", "embedded-coast", "neo4j-coast"),
        *(
            pytest.param(case, marks=pytest.mark.slow)
            for case in ("embedded-degrees", "embedded-rotated", "neo4j-holes")
        ),
    ],
)
def stored(request, tmp_path_factory):
    kind, name = request.param.split("-")
    grid, options = land(name)
    with opened_store(kind, request, tmp_path_factory.mktemp("store")) as (store, prefix):
        store.ingest(grid, prefix, min_persistence=20, **options)
        yield Stored(store, prefix, drainage_of(name))
