import json
from collections import Counter

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyproj
import pytest
import shapely
from affine import Affine

import orograph
from orograph.export.graph import kinds
from orograph.export.writers.layer import Layer
from orograph.export.writers.ogr import write_geopackage
from orograph.graphdb.schema import NODES, RELATIONSHIPS
from support.command import run

SUFFIXES = (".gpkg", ".parquet", ".geojson", ".graphml")


def counts_by_cypher(store, name):
    patterns = {node.name: f"(e:{node.name} {{terrain: $terrain}})" for node in NODES[1:]}
    patterns |= {
        kind.name: f"({{terrain: $terrain}})-[e:{kind.name}]->()" for kind in RELATIONSHIPS
    }
    lookups = {kind.name for kind in (*NODES, *RELATIONSHIPS) if kind.lookup}
    counts = {
        kind: store.cypher(f"MATCH {pattern} RETURN count(e) AS n", name)["n"][0].as_py()
        for kind, pattern in patterns.items()
        if kind not in lookups
    }
    return {kind: count for kind, count in counts.items() if count}


def read_layer(path, layer=None):
    about, table = pyogrio.read_arrow(path, layer=layer)
    column = about["geometry_name"] or "wkb_geometry"
    shapes = shapely.from_wkb(table[column]) if column in table.column_names else None
    return table, shapes, about["crs"] and pyproj.CRS(about["crs"])


def assert_valid(shapes):
    present = shapes[shapely.is_geometry(shapes)]
    assert len(present)
    assert shapely.is_valid(present).all()


def kinds_in(graph):
    items = [*graph.nodes(data="kind"), *graph.edges(data="kind")]
    return Counter(item[-1] for item in items)


@pytest.mark.parametrize("name", ["utm", "dateline", "tin"])
def test_geopackage_has_a_layer_for_each_kind(stored, sources, tmp_path, name):
    path, expected = tmp_path / "out.gpkg", counts_by_cypher(stored, name)
    assert stored.export(path, name) == expected
    layers = {layer: read_layer(path, layer) for layer, _ in pyogrio.list_layers(path)}
    assert {kind: len(layer[0]) for kind, layer in layers.items()} == expected | {"Terrain": 1}
    for kind in {"Peak", "Saddle", "Hill", "Dale", "RIDGE", "THALWEG", "Reach"} & set(layers):
        _, shapes, crs = layers[kind]
        assert_valid(shapes)
        assert crs == sources[name].crs
    assert ("Reach" in layers) == (name != "tin")


def test_geopackage_ids_join_lines_to_the_points_at_their_ends(stored, sources, tmp_path):
    stored.export(tmp_path / "out.gpkg", "utm")
    places = {}
    for kind in ("Peak", "Saddle", "Junction"):
        table, shapes, _ = read_layer(tmp_path / "out.gpkg", kind)
        places |= dict(zip(table["id"].to_pylist(), shapes, strict=True))
    ridges, lines, _ = read_layer(tmp_path / "out.gpkg", "RIDGE")
    for row, line in zip(ridges.to_pylist(), lines, strict=True):
        if line is not None:
            assert places[row["source"]].coords[0] == line.coords[0]
            assert places[row["target"]].coords[0] == line.coords[-1]
    hills = read_layer(tmp_path / "out.gpkg", "Hill")[1]
    assert np.nansum(shapely.area(hills)) == pytest.approx(sources["utm"].network_area)


@pytest.mark.parametrize("name", ["utm", "dateline", "tin"])
def test_geoparquet_is_one_table_with_a_kind_column(stored, sources, tmp_path, name):
    stored.export(tmp_path / "out.parquet", name)
    table = pq.read_table(tmp_path / "out.parquet")
    assert Counter(table["kind"].to_pylist()) == counts_by_cypher(stored, name)
    geo = json.loads(table.schema.metadata[b"geo"])
    about = geo["columns"][geo["primary_column"]]
    shapes = shapely.from_wkb(table[geo["primary_column"]])
    assert_valid(shapes)
    assert (about["crs"] and pyproj.CRS(about["crs"])) == sources[name].crs
    assert about["geometry_types"] == ["LineString Z", "MultiPolygon", "Point Z"]
    places = shapely.get_coordinates(shapes, include_z=True)
    assert about["bbox"] == [*np.nanmin(places, axis=0), *np.nanmax(places, axis=0)]
    peak = table["geometry"][table["kind"].to_pylist().index("Peak")].as_py()
    assert int.from_bytes(peak[1:5], "little") == 1001  # ISO's code for a point with a height
    assert json.loads(table.schema.metadata[b"terrain"])["terrain"] == name


def test_geojson_is_in_longitude_and_latitude(stored, tmp_path):
    stored.export(tmp_path / "out.geojson", "utm")
    table, shapes, crs = read_layer(tmp_path / "out.geojson")
    assert Counter(table["kind"].to_pylist()) == counts_by_cypher(stored, "utm")
    assert crs.to_2d().equals("EPSG:4326")
    assert_valid(shapes)
    kind = np.array(table["kind"])
    peaks = table.filter(kind == "Peak")
    found = shapely.get_coordinates(shapes[kind == "Peak"], include_z=True)
    x, y = pyproj.Proj("EPSG:32611")(found[:, 0], found[:, 1])
    assert np.allclose([x, y, found[:, 2]], [peaks[axis] for axis in "xyz"], rtol=0, atol=1e-6)
    # Signed, so this also holds the rings to the right-hand rule.
    areas = [crs.get_geod().geometry_area_perimeter(h)[0] for h in shapes[kind == "Hill"] if h]
    assert sum(areas) == pytest.approx(sum(table.filter(kind == "Hill")["area"].to_numpy()), 2e-3)


def test_geojson_is_cut_at_the_antimeridian(stored, tmp_path):
    stored.export(tmp_path / "out.geojson", "dateline")
    stored.export(tmp_path / "out.parquet", "dateline")
    _, shapes, _ = read_layer(tmp_path / "out.geojson")
    whole = shapely.from_wkb(pq.read_table(tmp_path / "out.parquet")["geometry"])
    assert_valid(shapes)
    west, _, east, _ = shapely.bounds(shapely.get_parts(shapes)).T
    assert (west.min(), east.max()) == (-180, 180)
    assert (east - west).max() < 0.05
    assert np.allclose(shapely.area(shapes), shapely.area(whole), 1e-6, 0, equal_nan=True)
    lines = (shapely.get_dimensions(whole) == 1) & shapely.is_simple(whole)
    assert np.allclose(shapely.length(shapes[lines]), shapely.length(whole[lines]), 1e-6, 0)
    assert np.isfinite(shapely.get_coordinates(shapes[lines], include_z=True)).all()


def test_geojson_needs_a_crs_and_says_so(stored, tmp_path):
    with pytest.raises(orograph.OutputError, match=r"\.gpkg.*`crs`"):
        stored.export(tmp_path / "out.geojson", "bare")
    assert not list(tmp_path.iterdir())


def test_geojson_of_a_projection_with_no_inverse_is_refused(embedded_store, tmp_path):
    place = Affine(30, 0, 500_000, 0, -30, 500_000)
    embedded_store.ingest(orograph.Grid([[1, 2], [4, 3]], place, "EPSG:3052"))
    with pytest.raises(orograph.OutputError, match=r"Lambert 1900.*\.gpkg"):
        embedded_store.export(tmp_path / "out.geojson")
    assert not (tmp_path / "out.geojson").exists()


def test_geojson_holds_the_whole_world_but_no_pole(embedded_store, sources, tmp_path):
    z = sources["bare"].z
    embedded_store.ingest(orograph.Grid(z, Affine(9, 0, 0, 0, -4, 80), "EPSG:4326"), "world")
    embedded_store.export(tmp_path / "out.geojson", "world", kinds="Dale")
    shapes = read_layer(tmp_path / "out.geojson")[1]
    with embedded_store.terrain("world") as terrain:
        whole = shapely.from_wkb(terrain.table("Dale")["wkb"])
    assert np.allclose(shapely.area(shapes), shapely.area(whole), equal_nan=True)
    assert shapely.total_bounds(shapes).tolist() == [-180, -78, 180, 78]
    embedded_store.ingest(orograph.Grid(z, Affine(9, 0, -150, 0, -9, 170), "EPSG:3031"), "pole")
    with pytest.raises(orograph.OutputError, match="round a pole"):
        embedded_store.export(tmp_path / "pole.geojson", "pole")


@pytest.mark.parametrize("crs", ["IAU_2015:49900", "IAU_2015:49902"])
def test_geojson_of_mars_keeps_its_own_degrees(embedded_store, sources, tmp_path, crs):
    grid = orograph.Grid(sources["bare"].z, Affine(0.01, 0, 226, 0, -0.01, 19), crs)
    embedded_store.ingest(grid)
    with pytest.warns(orograph.OrographWarning, match="own ellipsoid"):
        embedded_store.export(tmp_path / "out.geojson", kinds="Hill")
    bounds = shapely.total_bounds(read_layer(tmp_path / "out.geojson")[1])
    assert bounds == pytest.approx([-133.995, 18.605, -133.605, 18.995])


@pytest.mark.parametrize("name", ["utm", "tin"])
def test_graphml_reads_back_as_the_networkx_graph(stored, tmp_path, name):
    stored.export(tmp_path / "out.graphml", name)
    found = nx.read_graphml(tmp_path / "out.graphml", node_type=int, force_multigraph=True)
    graph = stored.to_networkx(name)
    assert kinds_in(found) == kinds_in(graph) == counts_by_cypher(stored, name)
    assert found.graph["area"] == graph.graph["area"]

    def plain(data):
        data = dict(data)
        if "wkt" in data or "wkb" in data:
            shape = shapely.from_wkt(data.pop("wkt", None)) or shapely.from_wkb(data.pop("wkb"))
            data["shape"] = shapely.get_coordinates(shape).round(6).tolist()
        return repr(sorted(data.items()))

    assert {n: plain(d) for n, d in found.nodes.items()} == {
        n: plain(d) for n, d in graph.nodes.items()
    }
    edges = [sorted((a, b, plain(d)) for a, b, d in g.edges(data=True)) for g in (found, graph)]
    assert edges[0] == edges[1]


def test_networkx_graph_is_the_same_from_either_store(stored, store, terrain_name):
    stored.push(store, "utm", name=terrain_name)
    graph, expected = store.to_networkx(terrain_name), stored.to_networkx("utm")
    assert type(graph) is nx.MultiDiGraph
    assert graph.name == terrain_name
    assert dict(graph.nodes.items()) == dict(expected.nodes.items())
    assert dict(graph.edges.items()) == dict(expected.edges.items())
    saddles = [node for node, data in graph.nodes.items() if data["kind"] == "Saddle"]
    assert saddles
    for saddle in saddles:
        starts = Counter(kind for *_, kind in graph.out_edges(saddle, data="kind"))
        assert starts["RIDGE"] == starts["THALWEG"] == graph.nodes[saddle]["multiplicity"] + 1


def test_an_outlets_kind_does_not_displace_its_label(stored, tmp_path):
    for suffix in SUFFIXES:
        stored.export(tmp_path / f"out{suffix}", "utm", kinds="Outlet")
    for rows in (
        pq.read_table(tmp_path / "out.parquet").to_pylist(),
        read_layer(tmp_path / "out.geojson")[0].to_pylist(),
        nx.read_graphml(tmp_path / "out.graphml").nodes.values(),
        stored.to_networkx("utm", kinds="Outlet").nodes.values(),
    ):
        assert {(row["kind"], row["outlet_kind"]) for row in rows} == {("Outlet", "edge")}
    assert set(read_layer(tmp_path / "out.gpkg", "Outlet")[0]["kind"].to_pylist()) == {"edge"}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_file_written_in_many_parts_is_the_same(stored, tmp_path, monkeypatch, suffix):
    def written(name):
        path = tmp_path / f"{name}{suffix}"
        stored.export(path, "utm", kinds="Hill,Peak,RIDGE")
        if suffix == ".gpkg":
            return [pyogrio.read_arrow(path, layer)[1] for layer in ("Hill", "RIDGE")]
        if suffix == ".parquet":
            return pq.read_table(path), pq.read_schema(path).metadata
        return path.read_bytes()

    whole = written("whole")
    monkeypatch.setattr(kinds, "_PART_BYTES", 1000)
    assert len(list(kinds.rows_of(stored.terrain("utm"), "RIDGE"))) > 3
    assert written("parts") == whole


def test_a_failure_between_two_parts_keeps_its_type(tmp_path):
    def parts():
        yield Layer("a", pa.table({"n": [1]}))
        raise orograph.StoreError("gone")

    with pytest.raises(orograph.StoreError, match="gone"):
        write_geopackage(tmp_path / "a.gpkg", parts(), None)


def test_networkx_can_write_a_graph_that_has_no_bytes(stored, tmp_path):
    graph = stored.to_networkx("utm", kinds="KEY_COL")
    nx.write_graphml(graph, tmp_path / "out.graphml")
    assert nx.read_graphml(tmp_path / "out.graphml").size() == graph.size() > 0


def test_kinds_are_chosen_in_any_case_and_a_graph_gets_the_ends_of_its_edges(stored, tmp_path):
    assert list(stored.export(tmp_path / "a.gpkg", "utm", kinds="ridge, PEAK")) == ["Peak", "RIDGE"]
    assert stored.export(tmp_path / "b.gpkg", "tin", kinds=["Reach"]) == {"Reach": 0}
    assert set(kinds_in(stored.to_networkx("utm", kinds="FLOWS_TO"))) == {
        "FLOWS_TO",
        "Reach",
        "Outlet",
    }
    with pytest.raises(orograph.InputError, match=r"no kind 'StreamTile'.*Peak"):
        stored.export(tmp_path / "c.gpkg", "utm", kinds="StreamTile")


@pytest.mark.parametrize("suffix", [".gpkg", ".parquet", ".graphml"])
def test_a_terrain_of_one_cell_is_exported(stored, tmp_path, suffix):
    assert stored.export(tmp_path / f"out{suffix}", "speck") == counts_by_cypher(stored, "speck")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_command_overwrites_only_when_asked(stored, tmp_path, suffix):
    path = tmp_path / f"mon relevé{suffix.upper()}"
    path.write_text("mine")
    command = ("export", path, "--store", stored.location, "-t", "utm", "--kinds", "Peak")
    assert "--overwrite" in run(*command).error
    assert path.read_text() == "mine"
    (row,) = run(*command, "--overwrite", "--format", "json").rows
    assert row == {"kind": "Peak", "count": counts_by_cypher(stored, "utm")["Peak"]}
    assert path.read_bytes() != b"mine"
    assert list(tmp_path.iterdir()) == [path]


def test_the_command_names_what_it_can_write(stored, tmp_path):
    where = ("--store", stored.location, "-t", "utm")
    assert ".gpkg, .parquet" in run("export", tmp_path / "out.shp", *where).error
    assert "terrain.gpkg" in run("export", *where).error
    assert "no folder" in run("export", tmp_path / "absent" / "out.gpkg", *where).error
    assert "Leave out" in run("export", "out.gpkg", "--neo4j-import", tmp_path, *where).error
    assert "neo4j-admin" in run("export", "--neo4j-import", tmp_path / "bulk", *where).out
