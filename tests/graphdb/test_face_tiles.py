import numpy as np
import pytest

import orograph
from orograph.graphdb.lookups.face_tiles import candidates
from orograph.queries.catalogue import statement


@pytest.mark.parametrize("kind", ["hills", "dales"])
def test_candidates_are_the_faces_whose_bounds_hold_the_point(made_once, kind):
    random = np.random.default_rng(0)
    grid = orograph.Grid(random.random((90, 160)))
    faces = getattr(orograph.surface_network(grid), kind)
    with orograph.open_store(made_once("noise", lambda store, _: store.ingest(grid))) as store:
        terrain = store.terrain()
        assert len(terrain.id_ranges["FaceTile"]) > 20
        ids = np.array(terrain.id_ranges[kind[:-1].title()])
        for point in random.integers(-2, [325, 185], (60, 2)) / 2:
            over = ((faces.bounds[:, :2] <= point) & (point <= faces.bounds[:, 2:])).all(axis=1)
            found = candidates(terrain, statement("_face_tiles"), kind, *point)
            assert sorted(found) == ids[over].tolist()
