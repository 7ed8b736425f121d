"""`massifs` gives the hills of an ingest at that persistence."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely

import orograph
from orograph import OrographWarning
from support.grids import smooth_heights


def rough_land(seed):
    """Whole metres make ties and multiple saddles. It has a hole, and an island."""
    random = np.random.default_rng(seed)
    z = np.round(smooth_heights(seed, 40) / 8 + random.integers(0, 9, (40, 40)))
    z[14:17, 20:24] = z[:, 34] = np.nan
    if seed % 3 < 2:
        return orograph.Grid(z)
    return orograph.Tin(np.column_stack([random.uniform(0, 99, (900, 2)), random.random(900) * 9]))


def assert_as_simplified(rows, surface, least):
    network = orograph.surface_network(surface, min_persistence=least)
    peaks, hills = network.peaks, network.hills
    hill_at = dict(zip(zip(peaks.x, peaks.y, strict=True), peaks.hill - hills.id[0], strict=True))
    assert sorted(hill_at) == sorted((row["x"], row["y"]) for row in rows)
    assert [row["prominence"] for row in rows] == sorted(peaks.prominence, reverse=True)
    outlines = hills.geometry
    for row in rows:
        hill = hill_at[row["x"], row["y"]]
        assert row["area"] == pytest.approx(hills.area[hill])
        assert (row["wkb"] is None) == (outlines[hill] is None)
        if row["wkb"]:
            outline = shapely.from_wkb(row["wkb"])
            assert outline.geom_type == "MultiPolygon" and outline.is_valid
            assert outline.symmetric_difference(outlines[hill]).area < 1e-9


@pytest.mark.filterwarnings("error::orograph.OrographWarning")
@pytest.mark.parametrize("seed", range(3))
def test_massifs_are_the_hills_of_a_simplified_ingest(embedded_store, seed):
    surface = rough_land(seed)
    peaks = embedded_store.terrain(embedded_store.ingest(surface, min_persistence=seed % 2))
    for least in (1, 3, 6, 1000):
        rows = embedded_store.query("massifs", min_prominence=least).to_pylist()
        assert list(rows[0]) == ["peak", "x", "y", "z", "prominence", "area", "tops", "wkb"]
        assert sum(row["tops"] for row in rows) == peaks.count("Peak")
        assert_as_simplified(rows, surface, least)


def test_hills_that_cannot_be_exact_come_with_the_reason(embedded_store, tmp_path):
    embedded_store.ingest(rough_land(0), method="bilinear", min_persistence=2)
    with pytest.warns(OrographWarning, match="simplified at 2 m"):
        assert set(embedded_store.query("massifs", min_prominence=1)["tops"].to_pylist()) == {1}
    with pytest.warns(OrographWarning, match="bilinear method.*min_persistence=5"):
        embedded_store.query("massifs", min_prominence=5)

    old = shutil.copytree(Path(__file__).parents[1] / "data/format_1", tmp_path / "old")
    with orograph.open_store(old) as store, pytest.warns(OrographWarning) as warned:
        (row,) = store.query("massifs", min_prominence=5).to_pylist()
        hills = store.terrain().table("Hill")["area"].to_pylist()
    assert "earlier release" in str(warned[0].message)
    assert (row["z"], row["tops"], row["area"]) == (9, len(hills), sum(hills))
