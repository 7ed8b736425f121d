import geopandas
import numpy as np
import pyarrow as pa
import pyproj
import pytest
import shapely

from orograph import InputError, OrographWarning
from orograph.ingest.vectors import describe_vectors, read_point_table, read_shapes

UTM = "EPSG:32611"
# On the central meridian of the zone, at the equator and at 45 degrees.
X, Y = [500_000, 500_000], [0, 4_982_950.40]
MERIDIAN = shapely.LineString([(-117, 0, 5), (-117, 45, 6)])


def frame(shapes, crs="EPSG:4326", **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


@pytest.mark.parametrize(
    "content",
    [
        'station,name,lon,lat,km2,code\n007,"Big, Hill",-117,0,2.5,2.10\n12,"",-117,45,30,2.1\n',
        "\ufeffGauges\r\nstation;name;Lat;Lon;km2;code\r\n007;Big, Hill;0;-117,0;2.5;2.10\r\n"
        "\r\n12;;45,0;243;30.0;2.1\r\n",
        'station name x y km2 code\n007 "Big, Hill"  500000 0 2.5 2.10\n12 "" 5e5 4982950.4 30 2.1',
    ],
)
def test_text_keeps_what_a_number_would_lose(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content.encode())
    rows, x, y, *_ = read_point_table(tmp_path / "a.csv", UTM)
    np.testing.assert_allclose([x, y], [X, Y], atol=0.01)
    assert rows.select(["station", "name", "km2", "code"]).to_pydict() == {
        "station": ["007", "12"],
        "name": ["Big, Hill", None],
        "km2": [2.5, 30],
        "code": ["2.10", "2.1"],
    }


def test_a_bad_row_keeps_its_place(tmp_path):
    (tmp_path / "a.csv").write_text("id,lon,lat\na,,\n#2,west,3\nc,45,-117\nd\ne,-117,0\n")
    rows, x, *_ = read_point_table(tmp_path / "a.csv", UTM)
    assert rows["id"].to_pylist() == ["a", "#2", "c", "d", "e"]
    np.testing.assert_allclose(x, [np.nan] * 4 + [500_000])


def test_points_in_any_form(tmp_path):
    gauges = frame([*shapely.points([-117, -117], [0, 45]), None], station=["01", "02", "03"])
    gauges.to_file(tmp_path / "a.gpkg")
    frame([MERIDIAN]).to_file(tmp_path / "a.gpkg", layer="rivers")
    for source in (gauges, tmp_path / "a.gpkg"):
        rows, x, y, *_ = read_point_table(source, UTM)
        assert rows.to_pydict() == {"station": ["01", "02", "03"]}
        np.testing.assert_allclose([x, y], [[*X, np.nan], [*Y, np.nan]], atol=0.01)
    (tmp_path / "bare.txt").write_text("500000 0\n500000 4982950.4\n")
    pairs = np.column_stack([X, Y])
    for source in (pairs, shapely.points(pairs), pa.table({"x": X, "y": Y}), tmp_path / "bare.txt"):
        assert read_point_table(source, UTM).rows.to_pydict() == {"x": X, "y": Y}
        assert read_shapes(source, UTM, "points", "sinks").tolist() == [*shapely.points(pairs)]
    assert read_shapes((3, 4), None, "points", "sinks").tolist() == [shapely.Point(3, 4)]


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp", "fgb"])
def test_lines_are_split_flattened_and_reprojected(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    frame([shapely.MultiLineString([MERIDIAN, MERIDIAN])]).to_file(path)
    lines = read_shapes([path, frame([MERIDIAN])], UTM, "lines", "channels")
    assert not shapely.has_z(lines).any()
    np.testing.assert_allclose(shapely.get_coordinates(lines).T, [X * 3, Y * 3], atol=0.01)
    assert describe_vectors([path, MERIDIAN]) == f"{path}\nin memory"


def test_the_sides_of_a_polygon_bend_with_the_projection():
    (polygon,) = read_shapes(frame([shapely.box(-120, 40, -114, 45)]), UTM, "polygons", "clip")
    middle = pyproj.Transformer.from_crs(4326, UTM, always_xy=True).transform(-117, 40)
    assert polygon.exterior.distance(shapely.Point(middle)) < 5


def test_a_line_stays_whole_across_the_antimeridian():
    fiji = frame([shapely.LineString([(179, -17), (181, -17)])]).to_crs(32760)
    far = shapely.LineString([(-1, 0), (1, 0)])
    lines = read_shapes([fiji, far], "EPSG:4326", "lines", "channels", (-182, -18, -178, -16))
    np.testing.assert_allclose(shapely.get_coordinates(lines[0])[:, 0], [-181, -179])
    assert lines[1].length == 2


def test_what_is_left_out_is_told(tmp_path):
    frame([MERIDIAN, shapely.Point(0, 0), None]).to_file(tmp_path / "a.gpkg", layer="ditches")
    frame([MERIDIAN]).to_file(tmp_path / "a.gpkg", layer="roads")
    with pytest.warns(OrographWarning) as told:
        assert len(read_shapes(tmp_path / "a.gpkg", UTM, "lines", "channels")) == 2
    assert "ditches, roads" in str(told[0].message)
    assert "left out (2)" in str(told[1].message)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("absent.gpkg", None, "does not exist"),
        ("a.gpkg", "nothing", "not a vector file"),
        ("a.csv", "a,b,c\n1,2,3\n", "Name two columns"),
        ("a.csv", "name,x,y\nBig, Hill,2,3\n", "line 2: it has 4 values"),
        ("a.geojson", shapely.to_geojson(MERIDIAN), "holds no points"),
    ],
)
def test_faults(tmp_path, name, content, message):
    if content:
        (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        read_shapes(tmp_path / name, UTM, "points", "sinks")
