"""One store of small terrains, which the tests of exports only read."""

import warnings

import numpy as np
import pytest
from affine import Affine

import orograph
from support.grids import smooth_heights
from support.stored import write_tif


@pytest.fixture(scope="session")
def sources():
    z = smooth_heights(1, side=40)
    z[18:22, 10:15] = np.nan
    random = np.random.default_rng(2)
    points = random.uniform(0, 390, (500, 2))
    heights = smooth_heights(3, side=40)[tuple((points // 10).astype(int).T)]
    return {
        "utm": orograph.Grid(z, Affine(10, 0, 500_000, 0, -10, 4_000_000), "EPSG:32611"),
        "dateline": orograph.Grid(z, Affine(0.001, 0, 179.98, 0, -0.001, -17), "EPSG:4326"),
        "bare": orograph.Grid(z),
        "tin": orograph.Tin(np.column_stack([points, heights + random.random(500)])),
        "speck": orograph.Grid([[5.0]]),
    }


@pytest.fixture(scope="session")
def stored(made_once, sources):
    """`utm` comes from a file, and the others from memory."""

    def fill(store, folder):
        write_tif(folder / "utm.tif", sources["utm"])
        for name, surface in sources.items():
            drainage = {} if name in ("tin", "speck") else {"min_area": surface.area / 80}
            source = folder / "utm.tif" if name == "utm" else surface
            store.ingest(source, name, cells=name == "utm", **drainage)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", orograph.OrographWarning)
        with orograph.open_store(made_once("exports", fill)) as store:
            yield store
