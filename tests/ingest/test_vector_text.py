"""Lists of points as people and agencies save them."""

import warnings

import pyproj
import pytest

from orograph import OrographWarning
from orograph.ingest.vectors import read_point_table

BOUNDS = (-85, 36, -84, 37)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_point_table(tmp_path / "a.csv", "EPSG:4326", BOUNDS)

    return read


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "# Latitude and longitude are degrees\nid,lon,lat\n01,-84.3,36.58\n",
        "Gauges, latitude, longitude\nExported 2024 01 05 12 30\nid,lon,lat\n01,-84.3,36.58\n",
        "id,lon,lat,\n# code, latitude, longitude\n01,-84.3,36.58,\n# The end\n",
        "# id lon lat\n01 -84.3 36.58\n",
        "id,lon,lat,2024\n01,84.3 W,N36.58,7\nid,lon,lat,2024\n",
        "id;Lon;Lat\n01;84\xb018'00\"W;36\xb0 34,8' N\n",
        "id,Longitude (W),Latitude\n01,84.3,36.58\n",
        "id;lon;lat;depth\n01;\u221284.300;36.580;1,5\n",
        'id,lon,lat,note\n01,\'-84.3000,36.58,"two\nlines, 1, 2"\n',
        "# made up\n" * 150 + "id\tlat_va\tlong_va\tdec_lat_va\tdec_long_va\n"
        "15s\t16s\t16s\t16s\t16s\n01\t363448\t0841800\t36.58\t-84.3\n",
        "id\tlat_va\tlong_va\n01\t363448\t0841800\n",
    ],
    ids=lambda text: text[-40:],
)
def test_one_gauge_in_many_spellings(read, text):
    rows, x, y, *_ = read(text)
    assert (rows["id"].to_pylist(), *x, *y) == (["01"], pytest.approx(-84.3), pytest.approx(36.58))
    assert "" not in rows.column_names


@pytest.mark.parametrize(
    ("text", "areas", "is_doubted"),
    [
        ('lon,lat,a\n-84.3,36.5,"3,084"\n-84.3,36.5,461.5', [3084, 461.5], False),
        ('lon,lat,a\n-84.3,36.5,"3,084"', [3084], True),
        ('lon,lat,a\n-84,36,"3,084"', [3084], True),
        ("lon;lat;a\n-84,3;36,5;3,084", [3.084], False),
        ("lon;lat;a\n-84,3;36,5;3.084", [3084], True),
        ("lon;lat;a\n-84;36;3,084", [3.084], True),
        ("lon;lat;a\n-84,3;36,5;1.234,5\n-84,3;36,5;3.084", [1234.5, 3084], False),
        ("lon,lat,a\n-84,36,3.084\n-84,36,1 200\n-84,36,5E+02", [3.084, 1200, 500], False),
    ],
)
def test_a_mark_that_may_group_thousands_follows_the_other_numbers(read, text, areas, is_doubted):
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        table, found = read(text).with_numbers(2)
    assert found.tolist() == table.rows["a"].to_pylist() == areas
    assert any("was read as" in str(each.message) for each in told) == is_doubted


@pytest.mark.parametrize("last", ["Mouth", 'Mouth"', '"Mouth, left"'])
def test_a_stray_quotation_mark_swallows_no_row(read, last):
    with pytest.warns(OrographWarning, match="not closed on line 2"):
        rows = read(f'lon,lat,name\n-84.3,36.1,"Mill\n-84.3,36.2,Weir\n-84.3,36.3,{last}\n').rows
    assert rows["lat"].to_pylist() == [36.1, 36.2, 36.3]


def test_each_row_without_a_place_is_explained(read):
    with pytest.warns(OrographWarning) as told:
        table = read("lon,lat\n-84.3,\neast,36.5\n36.5,-84.3\n84.3,36.5\n-84.3,136\n# -84.3,36.5\n")
    comments, places = (str(each.message) for each in told)
    assert "comments were left out (1)" in comments
    assert places.partition("(5): ")[2].split("; ") == [
        "row 1 has lon '-84.3' and no lat",
        "row 2 has lon 'east' and lat '36.5'",
        "row 3 would be on it with its coordinates swapped",
        "row 4 would be on it if counted west or south",
        "row 5 is no place on the map.",
    ]
    assert "swapped" in table.problems[2]


@pytest.mark.filterwarnings("ignore::orograph.OrographWarning")
def test_a_column_keeps_the_sign_and_the_words_that_it_was_written_with(read):
    table = read('Lon (E/W),Lat (S),code\n10.50,36.50,"1,5"\n')
    assert (*table.x, *table.y) == (10.5, -36.5)
    assert table.rows.to_pylist() == [{"Lon (E/W)": 10.5, "Lat (S)": "36.50", "code": "1,5"}]


def test_a_prj_beside_a_table_gives_its_crs(read, tmp_path):
    (tmp_path / "a.prj").write_text(pyproj.CRS(32616).to_wkt("WKT1_ESRI"))
    x, y = pyproj.Transformer.from_crs(4326, 32616, always_xy=True).transform(-84.3, 36.58)
    for text in (f"x,y\n{x},{y}\n", f"WKT\nPOINT ({x} {y})\n"):
        table = read(text)
        assert (*table.x, *table.y) == pytest.approx((-84.3, 36.58))
