"""Points lie where Shapely says, and stand for the landforms that a walker would name."""

import numpy as np
import pyarrow as pa
import pytest
import shapely
from affine import Affine

import orograph
from orograph import InputError, OrographWarning
from support.attached import NORTH, WEST, links, scattered, shapes
from support.tins import random_tin


def test_points_lie_in_the_polygons_that_hold_them(basin_store):
    given = scattered(400, margin=30)
    with pytest.warns(OrographWarning, match="of 400 points have no link"):
        rows = basin_store.attach(given, "Hut")
    points, expected = shapely.points(given["x"], given["y"]), set()
    for label in ("Hill", "Dale", "Catchment"):
        faces = basin_store.terrain().table(label)
        for row, face in np.argwhere(shapely.intersects(points[:, None], shapes(faces))):
            expected.add((row, faces["id"][face].as_py()))
    assert {(each["source"], each["target"]) for each in links(basin_store, "LIES_IN")} == expected
    assert (shapes(rows) == points).all()
    linked = {row for row, _ in expected}
    assert [doubt is None for doubt in rows["doubt"].to_pylist()] == [
        n in linked for n in range(400)
    ]
    assert set(rows["doubt"].drop_null().to_pylist()) == {
        "the point is outside the terrain",
        "the point is in a void, or beyond the outermost heights",
    }


def test_a_point_with_no_place_stays(basin_store):
    with pytest.warns(OrographWarning, match="No point lies on 'basin'"):
        rows = basin_store.attach(pa.table({"x": [None, 5.0], "y": [1.0, 5.0]}), "Hut", to="pit")
    assert rows["doubt"].to_pylist() == [
        "the point has no usable coordinates",
        "the point is outside the terrain",
    ]


@pytest.fixture
def summits(embedded_store):
    """A summit at x = 405, a bump on its side at 285, and a lesser summit at 655."""
    x, y = np.meshgrid(np.arange(100) * 10.0 + 5, np.arange(41) * 10.0 + 5)
    cones = [top - slope * np.hypot(x - at, y - 205) for top, slope, at in CONES]
    embedded_store.ingest(orograph.Grid(np.max(cones, axis=0), Affine(10, 0, 0, 0, -10, 410)))
    return embedded_store


CONES = [(300, 0.5, 405), (247, 2, 285), (250, 1, 655)]


def matched(store, *eastings, to="peak", **options):
    rows = store.attach([(x, 205) for x in eastings], "Name", to=to, replace=True, **options)
    text = f"MATCH (n:Name)-[at:AT]->(p:{to.title()}) RETURN n.id AS id, p.x AS x, at.distance AS d"
    found = {row["id"]: (row["x"], row["d"]) for row in store.cypher(text).to_pylist()}
    return [found.get(each) for each in rows["id"].to_pylist()], rows["doubt"].to_pylist()


def test_a_summit_is_preferred_to_a_nearer_bump(summits):
    assert matched(summits, 295, max_distance=300) == ([(405, 110)], [None])
    assert matched(summits, 295, max_distance=50)[0] == [(285, 10)]


def test_a_lesser_summit_keeps_the_name_that_is_on_it(summits):
    assert matched(summits, 650, max_distance=300)[0] == [(655, 5)]


def test_two_names_never_claim_one_peak(summits):
    assert matched(summits, 425, 405, 850) == (
        [None, (405, 0), None],
        ["each peak within 100 m went to another point", None, "no peak is within 100 m"],
    )
    found, doubts = matched(summits, 385, 405, max_distance=150)
    assert found == [(285, 100), (405, 0)]
    assert doubts == ["a peak that fits better went to another point", None]


def test_a_close_choice_is_doubted(summits):
    assert matched(summits, 555, max_distance=200)[1] == ["another peak fits almost as well"]


@pytest.mark.parametrize("label", ["Peak", "Pit", "Saddle"])
@pytest.mark.parametrize("max_distance", [0, 200])
def test_each_landform_is_its_own_match(basin_store, label, max_distance):
    own = basin_store.terrain().table(label, ["id", "x", "y"]).drop_null()
    basin_store.attach(own, "Name", to=label.lower(), max_distance=max_distance)
    assert [each["target"] for each in links(basin_store, "AT")] == own["id"].to_pylist()


def test_points_on_a_tin_and_in_another_crs(embedded_store, basin_store):
    embedded_store.ingest(random_tin(3))
    peaks = embedded_store.terrain().table("Peak", ["id", "x", "y"])
    embedded_store.attach(peaks, "Summit", to="peak")
    assert [each["distance"] for each in links(embedded_store, "AT")] == [0] * len(peaks)
    with pytest.raises(orograph.QueryError, match="needs a grid"):
        embedded_store.attach(peaks, "Gauge", to="stream")
    rows = basin_store.attach([(-117, 36.144718099)], "Hut", crs=4326)
    assert (rows["x"][0].as_py(), rows["y"][0].as_py()) == pytest.approx((WEST, NORTH), abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"to": "river"}, "cannot be 'river'. For points give peak"),
        ({"max_distance": 5}, "`max_distance` does not apply to points that stand for no"),
        ({"to": "peak", "known_area": "x"}, "`known_area` does not apply"),
        ({"to": "peak", "max_distance": -1}, "must be a number of 0 or more"),
        ({"to": "stream", "area_unit": "ha"}, "is that of `known_area`"),
        ({"to": "stream", "known_area": "km2"}, "no columns named 'km2'"),
        ({"to": "Hill"}, "the source must be a raster"),
        ({"band": 2}, "`band` does not apply"),
    ],
)
def test_options_that_do_not_suit_points_are_refused(basin_store, options, message):
    with pytest.raises(InputError, match=message):
        basin_store.attach(scattered(3), "Hut", **options)
    assert basin_store.list()[0]["attachments"] == []
