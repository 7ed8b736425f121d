"""Tables of points: their own columns, bad rows, known areas and doubts."""

import re
import warnings
from pathlib import Path

import geopandas
import numpy as np
import pyarrow as pa
import pytest

import orograph
from orograph import Grid, InputError, OrographWarning, QueryError
from support.flattened import flattened_river
from support.rivers import UTM

ADDED = ["snapped_x", "snapped_y", "snap_distance", "reach", "drainage_area", "doubt", "wkb"]

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")


def valleys():
    """Streams that flow east along rows 20, 24, 44 and 48, on a plateau that no edge drains to.

    The first drains 17 rows and the second 3. The others drain 12 and 11.
    """
    rows, columns = np.indices((60, 100))
    z = 500 - 0.1 * columns
    for river, north, south in [(20, 6, 22), (24, 23, 25), (44, 35, 46), (48, 47, 57)]:
        inside = (rows >= north) & (rows <= south) & (columns >= 3)
        z = np.where(inside, 100 + 5 * abs(rows - river) - 0.1 * columns, z)
    outside = z > 400
    z = np.where(outside, 500 - 0.1 * columns - 5 * abs(rows - 30) * (abs(rows - 30) > 20), z)
    z[:, :3] = 600 + 5 * columns[:, :3]
    z[2, 50] = np.nan
    return Grid(z, UTM, 32633)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with orograph.open_store(tmp_path_factory.mktemp("store")) as store:
        store.ingest(valleys(), min_area=5000)
        yield store


def place(row, column):
    return tuple(map(float, valleys().centres(row, column)))


def area_at(row, column):
    return orograph.drainage_network(valleys()).drainage_area[row, column]


def test_rows_keep_their_order_and_columns_and_a_bad_one_gets_its_reason(store, tmp_path):
    points = [place(20, 80), ("", ""), place(-9, 5), place(2, 50), ("east", 5), place(20, 40)]
    lines = [f"0{number},{x},{y}" for number, (x, y) in enumerate(points)]
    (path := tmp_path / "gauges.csv").write_text("\n".join(["station,x,y", *lines]))
    with pytest.warns(OrographWarning, match="No watershed was found for 4 of 6 points"):
        rows = store.watersheds(path)
    assert rows.column_names == ["station", "x", "y", *ADDED]
    assert rows["station"].to_pylist() == ["00", "01", "02", "03", "04", "05"]
    assert rows["drainage_area"].to_pylist() == [area_at(20, 80), *[None] * 4, area_at(20, 40)]
    assert rows["doubt"].to_pylist() == [
        None,
        "the point has no usable coordinates",
        "the point is outside the terrain",
        "the point is in a void",
        "the point has no usable coordinates",
        None,
    ]
    frame = geopandas.GeoDataFrame.from_arrow(rows)
    assert frame.crs == 32633
    assert frame.area[[0, 5]].tolist() == [area_at(20, 80), area_at(20, 40)]
    assert store.watersheds([place(14, 80)], max_distance=25)["doubt"][0].as_py() == (
        "no stream is within 25 m"
    )


def test_tables_with_no_point_on_the_terrain_keep_their_types(store):
    usual = store.watersheds(pa.table({"x": [place(20, 80)[0]], "y": [place(20, 80)[1]]}))
    with pytest.warns(OrographWarning, match="No point lies on .* x runs from 500000"):
        assert store.watersheds(pa.table({"x": [15.0], "y": [46.0]})).schema == usual.schema
    assert store.watersheds(usual.select(["x", "y"]).slice(0, 0)).schema == usual.schema


def test_columns_named_like_the_added_ones_are_kept_under_other_names(store):
    x, y = place(23, 80)
    own = {"Reach": ["upper"], "input_reach": [7], "drainage_area": [area_at(20, 80) / 1e6]}
    with pytest.warns(OrographWarning, match="drainage_area is now input_drainage_area"):
        rows = store.watersheds(pa.table({"x": [x], "y": [y], **own}), known_area="drainage_area")
    renamed = ["input_input_Reach", "input_reach", "input_drainage_area"]
    assert rows.column_names == ["x", "y", *renamed, *ADDED]
    assert [rows[name].to_pylist() for name in renamed] == list(own.values())
    assert rows["drainage_area"][0].as_py() == area_at(20, 80)


@pytest.mark.parametrize(
    ("unit", "size"), [("km2", 1e6), ("m2", 1), ("ha", 1e4), ("mi2", 2_589_988.11)]
)
def test_a_known_area_settles_which_stream_is_meant(store, unit, size):
    x, y = place(22.4, 80)
    known = [area_at(20, 80), area_at(24, 80), 100 * area_at(20, 84)]
    texts = [*(str(area / size) for area in known), None, "-9999", "n/a"]
    points = pa.table({"x": [x] * 6, "y": [y] * 6, "area": texts})
    rows = store.watersheds(points, known_area="area", area_unit=unit).to_pydict()
    assert rows["drainage_area"][:2] == known[:2]
    assert rows["doubt"][:3] == [None, None, "the area is 1% of the known area"]
    assert rows["drainage_area"][3:] == [area_at(24, 80)] * 3
    assert ["not a number above 0" in doubt for doubt in rows["doubt"][3:]] == [False, True, True]


def test_a_known_area_is_sought_farther_when_nothing_near_fits(store):
    x, y = place(8, 80)
    points = pa.table({"x": [x], "y": [y], "km2": [area_at(20, 80) / 1e6]})
    [row] = store.watersheds(points, known_area="km2").to_pylist()
    assert (row["drainage_area"], row["doubt"]) == (area_at(20, 80), "snapped 120 m away")
    [row] = store.watersheds(points, known_area="km2", max_distance=50).to_pylist()
    assert row["snap_distance"] <= 50 and "of the known area" in row["doubt"]


@pytest.mark.parametrize(
    ("row", "doubt"),
    [
        (20, None),
        (18, None),
        (21.4, "a smaller stream is 26 m away"),
        (22.6, "a larger stream is 26 m away"),
        (45.4, "a similar stream is 26 m away"),
    ],
)
def test_a_rival_stream_is_doubted_whatever_its_size(store, row, doubt):
    x, y = place(row, 80)
    assert store.watersheds([(x, y)])["doubt"][0].as_py() == doubt
    assert store.query("drainage_area", x=x, y=y)["doubt"][0].as_py() == doubt
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", OrographWarning)
        assert store.query("watershed", x=x, y=y)["doubt"][0].as_py() == doubt
    assert len(warned) == (doubt is not None)


def test_a_river_that_is_routed_back_out_of_the_edge_is_doubted_below(embedded_store):
    rows, columns = np.indices((21, 60))
    across = np.abs(rows - 10)
    z = 30 - 0.05 * columns + 20.0 * np.where(across < 9, across, 16 - across)
    z[:, 8] += 2
    embedded_store.ingest(Grid(z), min_area=30)
    with pytest.warns(OrographWarning, match="A river may come in"):
        [row] = embedded_store.query("watershed", x=40.5, y=10.5).to_pylist()
    assert (row["touches_edge"], row["doubt"]) == (False, "water may enter from outside the data")
    assert embedded_store.query("watershed", x=40.5, y=13.5, max_distance=0)["doubt"].null_count


def test_bad_options_are_refused_by_name(store):
    points = pa.table({"x": [0.0], "y": [0.0], "name": ["Mill"]})
    for options, message in [
        ({"known_area": "km2"}, "no columns named 'km2'.*x, y, name"),
        ({"known_area": "name"}, "holds no number above 0"),
        ({"area_unit": "acre"}, "`area_unit` must be km2"),
        ({"max_distance": -1}, "`max_distance` must be 0 or more"),
        ({"max_distance": float("nan")}, "`max_distance` must be 0 or more"),
    ]:
        with pytest.raises(InputError, match=message):
            store.watersheds(points, **options)


def test_a_tin_has_no_watersheds(embedded_store):
    embedded_store.ingest(orograph.Tin(np.random.default_rng(0).random((20, 3))))
    with pytest.raises(QueryError, match=r"watersheds needs a grid.*`cell_size`"):
        embedded_store.watersheds([(0.5, 0.5)])


@pytest.mark.parametrize("options", [{}, {"max_distance": 200}])
def test_a_gauge_on_its_river_stays_there_if_its_published_area_is_a_little_off(store, options):
    x, y = place(20, 80)
    points = pa.table(
        {"X": [x] * 2, "Y": [y] * 2, "KM2": area_at(20, 80) * np.array([0.95e-6, 1.05e-6])}
    )
    rows = store.watersheds(points, known_area="km2", **options)
    assert rows["snap_distance"].to_pylist() == [0, 0]


def test_a_swapped_row_is_told_so(store):
    x, y = place(20, 80)
    with pytest.warns(OrographWarning, match="row 2 would be on it with its coordinates swapped"):
        rows = store.watersheds(pa.table({"x": [x, y], "y": [y, x]}))
    assert [doubt and "swapped" in doubt for doubt in rows["doubt"].to_pylist()] == [None, True]


def test_an_area_whose_name_suggests_another_unit_is_warned_of(store):
    x, y = place(20, 80)
    with pytest.warns(OrographWarning, match="read as km2.*area_unit='mi2'"):
        store.watersheds(
            pa.table({"x": [x], "y": [y], "drain_area_va": [1]}), known_area="drain_area_va"
        )


def test_a_gauge_on_the_bank_of_a_wide_river_reaches_its_middle(embedded_store):
    z, _ = flattened_river(110, 75)
    grid = Grid(z)
    embedded_store.ingest(grid, min_area=5000)
    rows = embedded_store.watersheds(np.transpose(grid.centres([240, 240], [44, 155])))
    middle = orograph.drainage_network(grid).drainage_area[240].max()
    assert rows["drainage_area"].to_pylist() == [middle] * 2 and middle > 0.6 * z[:240].size
    # So near its source, much of its water is still on the way from the banks.
    for doubt in rows["doubt"].to_pylist():
        share = float(doubt.partition("% more passes on the same level water")[0]) / 100
        assert (1 + share) * middle == pytest.approx(z[:241].size, rel=0.03)


def test_a_river_that_falls_evenly_has_a_stream_on_each_bank_and_a_doubt(embedded_store):
    grid = Grid(flattened_river(21, 1, fall=0.001)[0])
    embedded_store.ingest(grid)
    [row] = embedded_store.watersheds([tuple(map(float, grid.centres(200, 45)))]).to_pylist()
    assert re.match(r"1\d\d% more passes on the same level water", row["doubt"])


def test_the_recipe_finds_a_peak_above_the_gauge_and_not_below(embedded_store):
    recipes = (Path(__file__).parents[2] / "docs/recipes.md").read_text()
    (text,) = re.findall(r"MATCH \(gauge:Reach.*?(?=```)", recipes, re.DOTALL)
    # As the recipe says to change it for a gauge of one's own.
    text = text.replace("$terrain}", "$terrain, id: $reach}", 1).replace("gauge.area", "$area")
    rows, columns = np.indices((120, 61))
    z = 100 - 0.2 * rows + 0.5 * np.abs(columns - 30) - 10 * (columns < 3)
    z += 15 * np.exp(-((rows - 20) ** 2 + (columns - 15) ** 2) / 12)
    z += 90 * np.exp(-((rows - 95) ** 2 + (columns - 36) ** 2) / 12)
    embedded_store.ingest(Grid(z), min_persistence=2, min_area=1500)
    [gauge] = embedded_store.watersheds([(30.5, 59.5)]).to_pylist()
    above = {"reach": gauge["reach"], "area": gauge["drainage_area"]}
    [peak] = embedded_store.cypher(text, None, above).to_pylist()
    assert (peak["x"], peak["y"]) == (15.5, 99.5)
