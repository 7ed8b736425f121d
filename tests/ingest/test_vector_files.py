"""Every form of vector input gives the same shapes, or says why not."""

import json
import shutil
import sqlite3
import struct
import zipfile
from contextlib import closing

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pytest
import shapely

import orograph
from orograph import InputError, OrographWarning
from orograph.arrow.geoarrow import with_geoarrow
from orograph.export.rows import write_rows
from orograph.ingest.vectors import read_point_table, read_shapes
from support.stored import hills, write_tif

UTM = "EPSG:32611"
SHAPES = {
    "points": shapely.Point(500_000, 4_000_000),
    "lines": shapely.LineString([(500_000, 4_000_000), (500_100, 4_000_050)]),
    "polygons": shapely.box(500_000, 4_000_000, 500_100, 4_000_050),
}


def gauges(**columns):
    points = shapely.points([500_000, 500_010], [4e6, 4e6])
    return geopandas.GeoDataFrame(columns, geometry=points, crs=UTM)


def assert_read(source, kind):
    (found,) = read_shapes(source, UTM, kind, "shapes")
    assert shapely.hausdorff_distance(found, SHAPES[kind]) < 0.01


@pytest.mark.parametrize("kind", SHAPES)
def test_arrow_and_geoparquet_keep_their_crs(kind, tmp_path):
    frame = geopandas.GeoDataFrame(geometry=[None, SHAPES[kind]], crs=UTM).to_crs(3857)[1:]
    frame.to_feather(tmp_path / "a.arrow")
    sources = [
        tmp_path / "a.arrow",
        with_geoarrow(pa.table({"wkb": frame.geometry.to_wkb()}), frame.crs),
    ]
    for encoding in ("WKB", "geoarrow"):
        frame.to_parquet(path := tmp_path / f"{encoding}.parquet", geometry_encoding=encoding)
        sources += [path, frame.to_arrow(geometry_encoding=encoding)]
    for source in sources:
        assert_read(source, kind)


@pytest.mark.filterwarnings("ignore:.*states no CRS")
@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "parquet", "csv", "json"])
def test_an_answer_that_was_written_gives_its_polygon_and_its_point(suffix, tmp_path):
    rows = pa.table({"x": [500_000], "y": [4_000_000], "wkb": [SHAPES["polygons"].wkb]})
    write_rows(rows, path := tmp_path / f"new!a;b.{suffix}", crs=UTM)
    assert_read(path, "polygons")
    assert_read(path, "points")


@pytest.mark.filterwarnings("ignore::orograph.OrographWarning")
def test_each_kind_of_an_export_can_be_chosen(embedded_store, tmp_path):
    terrain = embedded_store.terrain(embedded_store.ingest(hills(), min_area=2000))
    lengths = shapely.length(shapely.from_wkb(terrain.table("Reach")["wkb"].to_pylist()))
    for suffix in ("gpkg", "geojson", "parquet", "graphml"):
        embedded_store.export(path := tmp_path / f"all.{suffix}")
        found = shapely.length(read_shapes(path / "Reach", UTM, "lines", "channels"))
        assert found == pytest.approx(lengths, abs=1e-3), suffix
        assert read_point_table(path / "Peak", UTM).x == pytest.approx(
            terrain.table("Peak")["x"].to_pylist()
        )
        with pytest.raises(InputError, match=r"no layer 'Lake'. It has .*Reach"):
            read_point_table(path / "Lake", UTM)


@pytest.mark.filterwarnings("ignore:.*states no CRS")
def test_curves_become_lines(tmp_path):
    arc = struct.pack("<BII6d", 1, 8, 3, 0, 0, 100, 100, 200, 0)
    rows = pa.table({"wkb": [arc, SHAPES["lines"].wkb]})
    pyogrio.write_arrow(
        rows, tmp_path / "a.gpkg", geometry_name="wkb", geometry_type="Unknown", crs=UTM
    )
    (tmp_path / "a.csv").write_text(
        f"WKT;n\nCIRCULARSTRING(0 0,100 100,200 0);1\n{SHAPES['lines']};2"
    )
    for source in (rows, tmp_path / "a.gpkg", tmp_path / "a.csv"):
        half_circle, line = read_shapes(source, UTM, "lines", "channels")
        assert (
            half_circle.length == pytest.approx(100 * np.pi, rel=1e-3) and line == SHAPES["lines"]
        )


@pytest.mark.parametrize("packing", ["zip", "gztar"])
def test_an_archive_of_folders_and_its_parts(packing, tmp_path):
    (folder := tmp_path / "order" / "data").mkdir(parents=True)
    (folder / "readme.txt").write_text("x,y\n1,2\n")
    for kind, shape in SHAPES.items():
        geopandas.GeoSeries([shape], crs=UTM).to_file(folder / f"{kind}.shp")
    archive = shutil.make_archive(tmp_path / "download", packing, tmp_path / "order")
    for kind in SHAPES:
        for source in (archive, f"{archive}/data/{kind}.shp", folder):
            assert_read(source, kind)


def test_a_layer_that_is_named_like_paperwork_is_read(tmp_path):
    for name in ("licensed_wells", "springs"):
        gauges().to_file(tmp_path / f"{name}.shp")
    with pytest.warns(OrographWarning, match=r"licensed_wells\.shp, springs\.shp"):
        assert len(read_shapes(tmp_path, UTM, "points", "sinks")) == 4


def test_a_layer_is_chosen_as_the_message_says(tmp_path):
    for layer in ("dams", "river gauges"):
        gauges(name=[layer] * 2).to_file(tmp_path / "a.gpkg", layer=layer)
    with pytest.raises(InputError, match=r"dams, river gauges\). Give one, as in .*a.gpkg/dams"):
        read_point_table(tmp_path / "a.gpkg", UTM)
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.write(tmp_path / "a.gpkg", "a.gpkg")
    with pytest.raises(InputError, match=r"as in .*b.zip/a.gpkg/dams"):
        read_point_table(tmp_path / "b.zip", UTM)
    for name in ("a.gpkg/river gauges", "b.zip/a.gpkg/river gauges"):
        rows = read_point_table(tmp_path / name, UTM).rows
        assert rows.to_pydict() == {"name": ["river gauges"] * 2}


def test_a_shapefile_in_an_old_code_page(tmp_path):
    gauges(a_o=["R_o", "Weir"]).to_file(tmp_path / "a.shp")
    (tmp_path / "a.cpg").unlink()
    for old, new, name in ((b"R_o", b"R\xedo", "a_o"), (b"a_o", b"a\xf1o", "a\xf1o")):
        table = bytearray((tmp_path / "a.dbf").read_bytes().replace(old, new))
        table[29] = 0
        (tmp_path / "a.dbf").write_bytes(table)
        with pytest.warns(OrographWarning, match="Windows-1252"):
            assert read_point_table(tmp_path / "a.shp", UTM).rows.to_pydict() == {
                name: ["R\xedo", "Weir"]
            }


@pytest.mark.parametrize("code", [0, -1])
def test_a_geopackage_with_no_crs_and_a_key(code, tmp_path):
    gauges(station=[4101, 4107]).to_file(tmp_path / "a.gpkg", layer_options={"FID": "station"})
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database, database:
        for table in ("gpkg_contents", "gpkg_geometry_columns"):
            database.execute(f"UPDATE {table} SET srs_id = {code}")
    with pytest.warns(OrographWarning, match="states no CRS"):
        rows, x, *_ = read_point_table(tmp_path / "a.gpkg", UTM)
    assert (rows.to_pydict(), x.tolist()) == ({"station": [4101, 4107]}, [500_000, 500_010])


def test_frames_keep_mixed_columns_and_a_named_index():
    frame = gauges(station=[101, "102A"], code=[7, 8], note=[None, 1.5]).set_index("code")
    plain = pd.DataFrame(frame.drop(columns="geometry")).assign(x=[500_000, 500_010], y=4e6)
    for source in (frame, plain):
        rows, x, *_ = read_point_table(source, UTM)
        assert rows.select([0, 1]).to_pydict() == {"code": [7, 8], "station": ["101", "102A"]}
        assert x.tolist() == [500_000, 500_010]


def test_the_rows_that_a_short_file_lacks_are_counted(tmp_path):
    gauges(name=["Mill", "Weir"]).to_file(tmp_path / "a.shp")
    (tmp_path / "a.dbf").write_bytes((tmp_path / "a.dbf").read_bytes()[:-30])
    with pytest.warns(OrographWarning, match=r"unreadable, and were left out \(1\)"):
        assert len(read_point_table(tmp_path / "a.shp", UTM).x) == 1


def test_the_ids_of_geojson_are_a_key(tmp_path):
    (tmp_path / "a.geojson").write_text(gauges().set_axis([41, 47]).to_json(to_wgs84=True))
    assert list(map(int, read_point_table(tmp_path / "a.geojson", UTM).rows["id"].to_pylist())) == [
        41,
        47,
    ]


def test_a_feature_of_geojson_that_gdal_skips_is_counted(tmp_path):
    collection = json.loads(gauges().to_crs(4326).to_json())
    collection["features"][0]["type"] = "feature"
    (tmp_path / "a.geojson").write_text(json.dumps(collection))
    with pytest.warns(OrographWarning, match=r"a.geojson .* left out \(1\)"):
        assert len(read_point_table(tmp_path / "a.geojson", UTM).x) == 1


def test_only_a_damaged_file_is_called_so(tmp_path):
    write_tif(tmp_path / "a.tif", hills())
    gauges().to_parquet(tmp_path / "a.parquet")
    (tmp_path / "cut.parquet").write_bytes((tmp_path / "a.parquet").read_bytes()[:200])
    (tmp_path / "a.pdf").write_bytes(b"%PDX\0\1\2" * 99)
    for name, cause in [
        ("a.tif", "a raster"),
        ("a.pdf", "not a vector"),
        ("cut.parquet", "damaged"),
    ]:
        with pytest.raises(InputError, match=cause) as refusal:
            read_point_table(tmp_path / name, UTM)
        assert ("damaged" in str(refusal.value).replace(str(tmp_path), "")) == (cause == "damaged")
    for source in (tmp_path / "a.pdf", f"/vsizip/{tmp_path}/absent.zip/a.tif"):
        with pytest.raises(InputError) as refusal:
            orograph.read(source)
        assert "damaged" not in str(refusal.value).replace(str(tmp_path), "")
