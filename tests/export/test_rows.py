import csv
import io
import json
import math

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from orograph import OrographWarning
from orograph.arrow.geoarrow import with_geoarrow
from orograph.export import csv_text, json_text, write_rows
from support.command import run

CRS = "EPSG:32611"


def parse_csv(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def shapes_in(path):
    if path.suffix == ".parquet":
        return shapely.from_wkb(pq.read_table(path)["geometry"])
    return shapely.from_wkb(pyogrio.raw.read(path)[2])


@pytest.mark.parametrize(
    "text", ["=1+1", "+1", "-2+3", "@SUM(A1)", "\t=1", "\r=1", "  =1", '=A1&",x"', "\uff1d1"]
)
def test_a_formula_stays_text_in_cells_and_in_the_header(text):
    assert parse_csv(csv_text(pa.table({text: [text]}))) == [[f"'{text}"], [f"'{text}"]]


def test_numbers_and_harmless_text_are_left_alone():
    table = pa.table({"z": [-1.5, 2.0], "n": [-3, None], "t": ["a=b", "x,\ny"], "b": [b"\1", None]})
    assert parse_csv(csv_text(table)) == [
        ["z", "n", "t", "b"],
        ["-1.5", "-3", "a=b", "01"],
        ["2.0", "", "x,\ny", ""],
    ]
    assert parse_csv(csv_text(pa.table({"only": [None, None]}))) == [["only"], [""], [""]]


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.floats(), st.text(), st.integers(-(2**63), 2**63 - 1))))
def test_values_come_back_exactly(rows):
    schema = pa.schema({"f": pa.float64(), "t": pa.string(), "i": pa.int64()})
    table = pa.Table.from_pylist([dict(zip("fti", row, strict=True)) for row in rows], schema)
    objects, lines = json.loads(json_text(table)), parse_csv(csv_text(table))[1:]
    for (number, text, whole), found, line in zip(rows, objects, lines, strict=True):
        expected = {"f": number if math.isfinite(number) else None, "t": text, "i": whole}
        assert repr(found) == repr(expected)
        assert (repr(float(line[0])), int(line[2])) == (repr(number), whole)
        assert line[1] in (text, f"'{text}")
        assert not line[1].lstrip(" \t\r\n").startswith(("=", "+", "-", "@"))


@pytest.mark.parametrize("suffix", [".gpkg", ".parquet", ".csv"])
def test_a_watershed_opens_with_its_area(stored, tmp_path, suffix):
    with stored.terrain("utm") as terrain:
        reach = terrain.table("Reach").to_pylist()[0]
    path = tmp_path / f"basin{suffix}"
    where = ("--store", stored.location, "-t", "utm", "--output", path)
    assert run("query", "watershed", "-p", f"reach={reach['id']}", *where).status == 0
    (shape,) = shapes_in(path)
    assert shape.is_valid
    assert shape.area == pytest.approx(reach["area"])
    if suffix == ".gpkg":
        assert pyproj.CRS(pyogrio.read_info(path, "basin")["crs"]) == CRS


@pytest.mark.parametrize("returned", ["p", "p.x, p.y, p.z", "p.x AS x, p.y AS y, p.z AS z"])
def test_points_are_found_however_they_are_returned(stored, tmp_path, returned):
    rows = stored.cypher(f"MATCH (p:Pit {{terrain: $terrain}}) RETURN {returned}", "utm")
    write_rows(rows, tmp_path / "pits.gpkg", crs=CRS)
    with stored.terrain("utm") as terrain:
        pits = terrain.table("Pit").to_pylist()
    found = [shape and shape.coords[0] for shape in shapes_in(tmp_path / "pits.gpkg")]
    expected = [None if pit["is_virtual"] else (pit["x"], pit["y"], pit["z"]) for pit in pits]
    assert sorted(found, key=repr) == sorted(expected, key=repr)
    assert None in found


@pytest.mark.parametrize("suffix", [".gpkg", ".parquet", ".geojson"])
def test_awkward_columns_are_all_kept(tmp_path, suffix):
    shapes = [shapely.Point(500_000, 0), shapely.LineString([(500_000, 0), (500_010, 5)])]
    columns = {
        "noise": [b"\xff", b""],
        "shape": shapely.to_wkb(shapes),
        "fid": ["a", "a"],
        "geom": [1, 1],
        "geometry": [2, 2],
        "GEOM": [3, 3],
        "list": [[1, 2], None],
        "nothing": [None, None],
    }
    path = tmp_path / f"gpkg_contents{suffix}"
    write_rows(pa.table(columns), path, crs=CRS)
    if suffix == ".parquet":
        table = pq.read_table(path)
        primary = json.loads(table.schema.metadata[b"geo"])["primary_column"]
        names, found = table.drop_columns(primary).column_names, table[primary]
    else:
        about, _, found, _ = pyogrio.raw.read(path)
        names = list(about["fields"])
    assert names == ["noise", "fid", "geom", "geometry", "GEOM_2", "list", "nothing"]
    assert shapely.get_type_id(shapely.from_wkb(found)).tolist() == [0, 1]


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson"])
def test_rows_without_geometry_are_written_with_a_warning(tmp_path, suffix):
    with pytest.warns(OrographWarning, match="no geometry"):
        write_rows(pa.table({"n": [7]}), tmp_path / f"out{suffix}", crs=None)
    assert pyogrio.read_arrow(tmp_path / f"out{suffix}")[1]["n"].to_pylist() == [7]


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".parquet", ".csv", ".json"])
def test_no_rows_make_a_file_of_no_rows(stored, tmp_path, suffix):
    text = "MATCH (h:Hill {terrain: $terrain}) WHERE h.area < 0 RETURN h.id AS id, h.wkb AS wkb"
    path = tmp_path / f"none{suffix}"
    write_rows(stored.cypher(text, "utm"), path, crs=CRS)
    readers = {".parquet": pq.read_table, ".json": lambda path: json.loads(path.read_text())}
    assert len(readers.get(suffix, lambda path: pyogrio.read_arrow(path)[1])(path)) == 0


@pytest.mark.parametrize(("suffix", "vertices"), [(".csv", 300_000), (".geojson", 760_000)])
def test_a_shape_too_large_for_gdal_is_warned_of(tmp_path, suffix, vertices):
    line = shapely.linestrings(np.random.default_rng(0).random((vertices, 2)))
    with pytest.warns(OrographWarning, match=r"GDAL.*\.gpkg"):
        write_rows(pa.table({"wkb": [line.wkb]}), tmp_path / f"a{suffix}", crs="EPSG:4326")


@pytest.mark.parametrize("suffix", [".gpkg", ".parquet", ".geojson"])
def test_of_several_columns_of_shapes_wkb_is_the_geometry(tmp_path, suffix):
    first, second = shapely.points([[1, 2], [3, 4]])
    rows = with_geoarrow(pa.table({"input.wkb": [first.wkb], "wkb": [second.wkb]}), "EPSG:4326")
    write_rows(rows, tmp_path / f"a{suffix}", crs="EPSG:4326")
    assert shapes_in(tmp_path / f"a{suffix}").tolist() == [second]


def test_numbers_that_are_held_as_text_stay_numbers():
    numerals = ["-84.3000", "-84,3", "-1.5E+03", "+36.5", "-7", "-.5"]
    assert parse_csv(csv_text(pa.table({"lon": numerals})))[1:] == [[each] for each in numerals]
    assert parse_csv(csv_text(pa.table({"lon": ["-1\n=2"]})))[1] == ["'-1\n=2"]
