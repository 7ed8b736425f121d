"""Each landform question against plain Python or brute force, on both stores."""

import secrets
import warnings
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pyproj
import pytest
import shapely
from affine import Affine

import orograph
from support import servers
from support.flooding import cell_of, edge_cells, regions, triangulation_edges
from support.grids import smooth_heights

HEIGHTS = smooth_heights(5, side=70)
GRID = orograph.Grid(HEIGHTS, Affine(10, 0, 500_000, 0, -10, 5_000_000), "EPSG:32632")
COAST = orograph.Grid(np.maximum(HEIGHTS, 60), GRID.transform, sea=HEIGHTS < 60, sea_level=60)


@pytest.fixture(scope="module", params=["embedded", "neo4j"])
def shared(request, tmp_path_factory):
    name = f"test-{secrets.token_hex(6)}"
    if request.param == "neo4j":
        opened = servers.shared_store(request.getfixturevalue("neo4j_uri"), name)
    else:
        opened = orograph.open_store(tmp_path_factory.mktemp("store"))
    with opened as store:
        store.ingest(GRID, name)
        store.ingest(GRID, f"{name}-simple", min_persistence=6)
        islands = np.array([[1, 5, 1, np.nan, 2, 6, 2]] * 3) + np.array([[0], [1], [0]])
        store.ingest(orograph.Grid(islands), f"{name}-islands")
        yield store, name


def asker(shared, suffix=""):
    store, name = shared
    return lambda question, **given: store.query(question, name + suffix, given).to_pylist()


@pytest.fixture
def ask(shared):
    return asker(shared)


def rows_of(shared, kind, suffix=""):
    store, name = shared
    with store.terrain(name + suffix) as terrain:
        return terrain.table(kind).to_pylist()


def contour_reading(interval):
    """The cells that contours single out: thresholding and labelling, level by level."""
    z, edges, border = HEIGHTS.ravel(), triangulation_edges(HEIGHTS), edge_cells(HEIGHTS)
    levels = np.arange(interval, z.max(), interval)
    found = set()
    for kind, height, signed_levels in ("peak", z, levels), ("pit", -z, -levels):
        for level in signed_levels:
            for cells in regions(edges, height >= level):
                if kind == "peak" or not border[cells].any():
                    top = cells[height[cells].argmax()]
                    found.add((kind, top))
                    found |= col_beyond(height, edges, top, border if kind == "pit" else None)
    return found


def col_beyond(height, edges, top, drains, known={}):  # noqa: B006 (a cache)
    """The cell whose flooding parts `top` from higher ground, by bisection."""
    if top not in known:
        ordered = np.argsort(height)
        low, high = -1, np.searchsorted(height[ordered], height[top])
        while high - low > 1:
            middle = (low + high) // 2
            (cells,) = (r for r in regions(edges, height >= height[ordered[middle]]) if top in r)
            joined = height[cells].max() > height[top] or (
                drains is not None and drains[cells].any()
            )
            low, high = (middle, high) if joined else (low, middle)
        known[top] = {("saddle", ordered[low])} if low >= 0 else set()
    return known[top]


@pytest.mark.parametrize("interval", [2.5, 5, 10, 20])
def test_contour_points_equal_a_reading_of_the_contours(ask, interval):
    def cells(**options):
        rows = ask("contour_points", interval=interval, **options)
        assert all(list(row) == ["kind", "id", "x", "y", "z", "wkb"] for row in rows)
        return sorted((row["kind"], cell_of(GRID, row["x"], row["y"])) for row in rows)

    expected, border = sorted(contour_reading(interval)), edge_cells(HEIGHTS)
    assert cells(include_edge=True) == expected
    assert cells() == [point for point in expected if not border[point[1]]]


def test_contour_points_warn_of_too_coarse_a_simplification(shared):
    ask = asker(shared, "-simple")
    with pytest.warns(orograph.OrographWarning, match="simplified at 6 m"):
        ask("contour_points", interval=5)
    with warnings.catch_warnings(action="error"):
        assert ask("contour_points", interval=60)


def test_peaks_and_pits_come_by_importance(ask):
    network = orograph.surface_network(GRID)
    peaks, pits = ask("peaks"), ask("pits", min_depth=3)
    assert [row["prominence"] for row in peaks] == sorted(network.peaks.prominence, reverse=True)
    assert [row["depth"] for row in pits] == sorted(network.pits.depth[network.pits.depth >= 3])[
        ::-1
    ]
    assert (peaks[0]["key_col"], peaks[0]["parent"]) == (None, None)
    for row in peaks[1:]:
        assert row["key_col_z"] == pytest.approx(row["z"] - row["prominence"])
        assert row["parent_z"] > row["z"]
    assert ask("peaks", limit=3) == peaks[:3]
    least = dict(zip(network.peaks.z, network.peaks.min_prominence, strict=True))
    assert {row["z"]: row["min_prominence"] for row in peaks} == least


def test_an_island_counts_from_the_sea_and_the_sea_has_no_hill(shared):
    store, name = shared
    store.ingest(COAST, f"{name}-coast", cells=True)
    ask = asker(shared, "-coast")
    summits = [row for row in ask("peaks") if row["key_col"] is None]
    assert all(row["prominence"] == row["z"] - 60 for row in summits)
    assert {row["min_prominence"] == row["prominence"] for row in summits} == {True, False}
    x, y = COAST.centres(*np.unravel_index(HEIGHTS.argmin(), HEIGHTS.shape))
    with pytest.raises(orograph.QueryError, match="the point is at sea"):
        ask("hill_at", x=x, y=y)


def test_isolation_is_the_distance_to_the_nearest_higher_peak(ask):
    summit, *others = rows = ask("isolation")
    assert (summit["z"], summit["isolation"]) == (HEIGHTS.max(), None)
    for row in others:
        higher = [other for other in rows if other["z"] > row["z"]]
        nearest = min(np.hypot(row["x"] - o["x"], row["y"] - o["y"]) for o in higher)
        assert row["isolation"] == pytest.approx(nearest)
    assert all(a["isolation"] >= b["isolation"] for a, b in pairwise(others))
    assert ask("isolation", peak=others[2]["id"]) == [others[2]]
    for unknown in 0, 10**9:
        with pytest.raises(orograph.QueryError, match=f"no peak with id {unknown}"):
            ask("isolation", peak=unknown)


@pytest.mark.parametrize("kind", ["hill", "dale"])
def test_the_face_at_a_point_holds_it(shared, ask, kind):
    faces = {row["id"]: shapely.from_wkb(row["wkb"]) for row in rows_of(shared, kind.title())}
    to_degrees = pyproj.Transformer.from_crs(GRID.crs, 4326, always_xy=True)
    for x, y in np.random.default_rng(0).uniform(5, 695, (12, 2)) + (500_000, 4_999_300):  # noqa: RUF005
        (row,) = ask(f"{kind}_at", x=x, y=y)
        assert shapely.contains_xy(faces[row[kind]], x, y)
    lon, lat = to_degrees.transform(x, y)
    assert ask(f"{kind}_at", lon=lon, lat=lat) == [row]
    with pytest.raises(orograph.QueryError, match=f"No {kind} .* x runs from 500000"):
        ask(f"{kind}_at", x=0, y=0)
    with pytest.raises(orograph.QueryError, match="Give the point as"):
        ask(f"{kind}_at", x=x, lat=lat)


def test_neighbours_are_the_hills_across_the_thalwegs_of_saddles(shared, ask):
    heights = {row["id"]: row["z"] for row in rows_of(shared, "Saddle")}
    hills_at = defaultdict(set)
    for line in rows_of(shared, "RIDGE"):
        hills_at[line["source"]].add(line["hill"])
    for link in rows_of(shared, "SUMMIT_OF")[::7]:
        peak, hill, between = link["source"], link["target"], defaultdict(list)
        for saddle in heights:
            for other in hills_at[saddle] - {hill} if hill in hills_at[saddle] else ():
                between[other].append((heights[saddle], saddle))
        rows = ask("neighbours", hill=hill)
        assert {
            row["hill"]: [(row[f"{end}_z"], row[f"{end}_saddle"]) for end in ("lowest", "highest")]
            for row in rows
        } == {other: [min(cols), max(cols)] for other, cols in between.items()}
        assert ask("neighbours", hill=peak) == rows
    with pytest.raises(orograph.QueryError, match="no hill or peak with id 0"):
        ask("neighbours", hill=0)


@pytest.mark.parametrize("suffix", ["", "-simple"])
def test_a_crest_is_an_unbroken_route_whose_lowest_point_is_highest(shared, suffix):
    ask, z, edges = asker(shared, suffix), HEIGHTS.ravel(), triangulation_edges(HEIGHTS)
    peaks = ask("peaks")
    for start, end in np.random.default_rng(1).choice(peaks, (6, 2), replace=False):
        route, node = ask("crest", start=start["id"], end=end["id"]), start["id"]
        walked = np.array([[start[axis] for axis in "xyz"]])
        for ridge in route:
            assert node == ridge["source" if ridge["forward"] else "target"]
            line = shapely.get_coordinates(shapely.from_wkb(ridge["wkb"]), include_z=True)
            walked = np.vstack([walked, line if ridge["forward"] else line[::-1]])
            steps = np.diff(walked, axis=0)
            assert ridge["distance"] == pytest.approx(np.hypot(*steps[:, :2].T).sum())
            assert ridge["ascent"] == pytest.approx(steps[:, 2].clip(0).sum())
            node = ridge["source"] + ridge["target"] - node
        assert node == end["id"]
        lines = shapely.from_wkb([ridge["wkb"] for ridge in route])
        lowest = shapely.get_coordinates(lines, include_z=True)[:, 2].min()
        ends = [cell_of(GRID, peak["x"], peak["y"]) for peak in (start, end)]
        assert any(np.isin(ends, cells).all() for cells in regions(edges, z >= lowest))
        assert not any(np.isin(ends, cells).all() for cells in regions(edges, z > lowest))
    assert ask("crest", start=node, end=node) == []


def test_no_crest_joins_two_islands(shared):
    ask = asker(shared, "-islands")
    one, other = (row["id"] for row in ask("peaks"))
    with pytest.raises(orograph.QueryError, match="separate pieces"):
        ask("crest", start=one, end=other)
    with pytest.raises(orograph.QueryError, match="no peak with id 0"):
        ask("crest", start=one, end=0)


def test_compare_scores_each_kind(shared, ask, tmp_path):
    store, name = shared
    points = ask("contour_points", interval=10)
    peaks = [row for row in points if row["kind"] == "peak"]
    pit = next(row for row in points if row["kind"] == "pit")
    near = [f"{row['x'] + 6},{row['y'] - 8},peak" for row in [*peaks[:4], peaks[0], pit]]
    path = tmp_path / "survey.csv"
    path.write_text("\n".join(["x,y,kind", *near]))
    row, total = store.compare(path, name, interval=10, distance=10).to_pylist()
    assert row == {
        "kind": "peak",
        "reference": 6,
        "extracted": len(peaks),
        "matched": 4,
        "completeness": 4 / 6,
        "correctness": 4 / len(peaks),
        "quality": 4 / (len(peaks) + 2),
    }
    assert total == row | {"kind": "all"}
    assert store.compare(path, name, interval=10, distance=9.9)["matched"].to_pylist() == [0, 0]
    assert store.compare(path, name, interval=999, distance=9)["extracted"].to_pylist() == [0, 0]
    path.write_text("x,y\n9.1,45.2\n")
    with pytest.raises(orograph.InputError, match="No point"):
        store.compare(path, name, interval=10, distance=10)
