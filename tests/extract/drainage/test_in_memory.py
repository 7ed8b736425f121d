"""What a drainage network answers with no database."""

import geopandas
import numpy as np
import pyarrow as pa
import pyflwdir
import pytest
from affine import Affine

from orograph import Grid, InputError, drainage_network
from orograph.graphdb import schema
from orograph.graphdb.tables import arrow_schema, conform
from orograph.pipeline.tables.drainage import drainage_tables
from support.grids import smooth_heights

KINDS = {
    "outlets": "Outlet",
    "reaches": "Reach",
    "catchments": "Catchment",
    "basins": "Basin",
    "divides": "Divide",
}


@pytest.fixture(scope="module")
def drainage():
    place = Affine(10, 0, 500_000, 0, -10, 4_000_000)
    return drainage_network(Grid(smooth_heights(5), place, "EPSG:32611"), min_area=3000)


@pytest.fixture(scope="module")
def peer(drainage):
    return pyflwdir.from_array(drainage.flow_direction, ftype="d8")


@pytest.mark.parametrize("name", KINDS)
def test_tables_hold_what_the_graph_does(drainage, name):
    kind, elements = KINDS[name], getattr(drainage, name)
    stored = conform(
        schema.KINDS[kind], drainage_tables(drainage._extraction, min_persistence=0)[kind]
    )
    shift = stored["id"][0].as_py() - elements.id[0]
    assert shift == 0 or name in ("basins", "divides")
    for column in arrow_schema(schema.KINDS[kind]).names:
        values = pa.table(elements)[column].to_pylist()
        if column in ("id", "depression"):
            values = [value + shift for value in values]
        assert values == stored[column].to_pylist()
    frame = geopandas.GeoDataFrame.from_arrow(elements)
    assert frame.crs.to_epsg() == 32611 and len(frame) == len(elements) > 0
    assert frame.geometry.is_valid.all()


def test_empty_tables_keep_their_types(drainage):
    level = drainage_network(Grid(np.zeros((3, 3)), drainage.grid.transform, drainage.grid.crs))
    for name in KINDS:
        assert pa.table(getattr(level, name)).schema == pa.table(getattr(drainage, name)).schema


def test_height_above_stream_equals_pyflwdirs(drainage, peer):
    expected = peer.hand(drainage.drainage_area >= drainage.min_area, drainage.grid.z)
    np.testing.assert_allclose(drainage.height_above_stream, expected, atol=1e-4)


def test_accumulation_equals_pyflwdirs(drainage, peer):
    rain = np.random.default_rng(0).random(drainage.grid.z.shape)
    np.testing.assert_allclose(drainage.accumulate(rain), peer.accuflux(rain))
    np.testing.assert_array_equal(drainage.accumulate(1), peer.upstream_area("cell"))


def test_accumulation_ignores_voids_and_passes_on_what_is_unknown():
    drainage = drainage_network(Grid([[4, 3, 2, 1, np.nan]]))
    np.testing.assert_array_equal(drainage.accumulate([[1, 2, 3, 4, 9]]), [[1, 3, 6, 10, np.nan]])
    masked = np.ma.masked_equal([[1, 2, -9, 4, 0]], -9)
    np.testing.assert_array_equal(drainage.accumulate(masked), [[1, 3, *[np.nan] * 3]])
    for values in (np.ones((2, 2)), "rain", None, 1j):
        with pytest.raises(InputError, match=r"`values`.*\(1, 5\)"):
            drainage.accumulate(values)


@pytest.mark.parametrize(
    ("point", "cause"),
    [((9, 0.5), "outside"), ((1.5, 0.5), "void"), ((3.5, 0.5), "sea"), ((np.nan, 0), "finite")],
)
def test_a_point_with_no_watershed_is_told_why(point, cause):
    z = np.array([[4, np.nan, 2, 0]])
    with pytest.raises(InputError, match=cause):
        drainage_network(Grid(z, sea=z == 0)).watershed(*point)
