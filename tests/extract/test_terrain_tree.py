import numpy as np
import pytest
import shapely

from orograph import Grid, InputError, TerrainTree, Tin
from orograph.extract.terrain_tree.blocks import subdivide
from support.tins import neighbours, quiet_tin, random_tin

every_kind = pytest.mark.parametrize("kind", ["pr", "pm", "pmr"])


def tree_and_shapes(seed, kind):
    tin = random_tin(seed)
    if seed % 3 == 0:  # far from the origin, and with block borders that must be rounded
        tin = quiet_tin(tin.points * 0.3 + 4e6, tin.triangles)
    tree = TerrainTree(tin, kind, capacity=[1, 3, 10, 512][seed % 4])
    return tin, tree, shapely.polygons(tin.points[tin.triangles, :2])


def awkward_places(tin, random):
    """Vertices, places on edges and on block borders, and their neighbours among the floats."""
    corners = tin.points[tin.triangles, :2]
    west, south, east, north = tin.bounds
    side = max(east - west, north - south)
    borders = np.mgrid[-1:18, -1:18].reshape(2, -1).T * side / 16 + [west, south]
    on_edges = [corners[:, 0] + share * (corners[:, 1] - corners[:, 0]) for share in (0.5, 1 / 3)]
    places = np.concatenate([tin.points[:, :2], borders, *on_edges, corners.mean(axis=1)])
    return np.concatenate([places, np.nextafter(places, places + random.normal(size=places.shape))])


@every_kind
@pytest.mark.parametrize("seed", range(16))
def test_points_are_located_as_by_brute_force(seed, kind):
    tin, tree, shapes = tree_and_shapes(seed, kind)
    x, y = awkward_places(tin, np.random.default_rng(seed)).T
    holds = shapely.intersects_xy(shapes[:, None], x, y)
    assert tree.locate(x, y).tolist() == np.where(holds.any(0), holds.argmax(0), -1).tolist()
    for place in range(0, len(x), 23):
        found = tree.window(x[place], y[place], x[place], y[place])
        assert found.tolist() == np.flatnonzero(holds[:, place]).tolist()


@every_kind
@pytest.mark.parametrize("seed", range(16))
def test_windows_are_answered_as_by_brute_force(seed, kind):
    tin, tree, shapes = tree_and_shapes(seed, kind)
    random = np.random.default_rng(seed)
    for corners in random.choice(awkward_places(tin, random), (60, 2)):
        (west, south), (east, north) = np.sort(corners, axis=0)
        north = south if random.random() < 0.2 else north
        window = shapely.MultiPoint([(x, y) for x in (west, east) for y in (south, north)])
        expected = np.flatnonzero(shapely.intersects(shapes, window.convex_hull))
        assert tree.window(west, south, east, north).tolist() == expected.tolist()
    assert len(tree.window(-np.inf, -np.inf, np.inf, np.inf)) == len(shapes)


@every_kind
@pytest.mark.parametrize("seed", range(16))
def test_relations_are_those_of_brute_force_in_anticlockwise_order(seed, kind):
    tin, tree, _ = tree_and_shapes(seed, kind)
    for vertex, expected in enumerate(neighbours(tin)):
        ring, fan = tree.vertex_vertices(vertex).tolist(), tree.vertex_triangles(vertex)
        assert sorted(ring) == sorted(expected)
        assert sorted(fan) == np.flatnonzero((tin.triangles == vertex).any(axis=1)).tolist()
        for position, corners in enumerate(tin.triangles[fan].tolist()):
            turned = np.roll(corners, -corners.index(vertex)).tolist()
            assert turned == [vertex, ring[position], ring[(position + 1) % len(ring)]]


def leaves_by_insertion(xy, triangles, kind, capacity):
    """The paper's rules, one insertion at a time. Gives each leaf's vertices and triangles."""
    shapes = shapely.polygons(xy[triangles])

    def split(block):
        x, y, side = block["square"]
        block["children"] = []
        for u, v in (0, 0), (1, 0), (0, 1), (1, 1):
            child = new_block(x + u * side / 2, y + v * side / 2, side / 2)
            child["triangles"] = [t for t in block["triangles"] if child["meets"][t]]
            block["children"].append(child)

    def new_block(x, y, side):
        inside = ((xy >= (x, y)) & (xy < (x + side, y + side))).all(axis=1)
        meets = shapely.intersects(shapes, shapely.box(x, y, x + side, y + side))
        block = {"square": (x, y, side), "meets": meets, "triangles": [], "children": []}
        block["vertices"] = np.flatnonzero(inside).tolist()
        if kind != "pmr" and inside.sum() > capacity:
            split(block)
        return block

    def refine(block):
        held = block["triangles"]
        if len(held) > 2 * capacity and not set.intersection(*map(set, triangles[held])):
            split(block)
            for child in block["children"]:
                refine(child)

    def insert(block, triangle):
        if not block["meets"][triangle]:
            return
        for child in block["children"]:
            insert(child, triangle)
        if not block["children"]:
            block["triangles"].append(triangle)
            if kind == "pm":
                refine(block)
            elif kind == "pmr" and len(block["triangles"]) > 2 * capacity:
                split(block)

    def leaves(block):
        below = [leaf for child in block["children"] for leaf in leaves(child)]
        return below or [(block["vertices"], block["triangles"])]

    root = new_block(0, 0, 1)
    for triangle in range(len(triangles)):
        insert(root, triangle)
    return leaves(root)


@every_kind
@pytest.mark.parametrize(("seed", "capacity"), [(0, 2), (1, 3), (2, 8)])
def test_blocks_are_those_of_inserting_one_triangle_at_a_time(seed, capacity, kind):
    tin = Tin(np.random.default_rng(seed).random((60, 3)))
    xy = np.ascontiguousarray(tin.points[:, :2])
    blocks = subdivide(xy, tin.triangles, kind, capacity)
    vertices, triangles = (np.split(each.points, each.offsets[1:-1]) for each in blocks[1:])
    found = [(v.tolist(), t.tolist()) for v, t in zip(vertices, triangles, strict=True)]
    assert found == leaves_by_insertion(xy, tin.triangles, kind, capacity)


@every_kind
def test_renumbering_shrinks_the_index_far_below_the_adjacency(kind):
    tin = Tin(np.random.default_rng(0).random((30_000, 3)))
    assert TerrainTree(tin, kind).nbytes < 0.05 * (tin.triangles.nbytes + 4 * len(tin.points))


@every_kind
def test_a_vertex_may_have_any_number_of_neighbours(kind):
    angle = np.linspace(0, 2 * np.pi, 20_000, endpoint=False)
    wheel = Tin([[0, 0, 0], *np.column_stack([np.cos(angle), np.sin(angle), angle])])
    ring = TerrainTree(wheel, kind).vertex_vertices(0)
    assert np.roll(ring, -ring.argmin()).tolist() == list(range(1, 20_001))


def test_numbers_give_a_number_and_arrays_keep_their_shape():
    tree = TerrainTree(Tin([[0, 0, 0], [4, 0, 0], [0, 4, 0]]))
    assert (tree.locate(1, 1), tree.locate(np.nan, 1), tree.locate(np.inf, 1)) == (0, -1, -1)
    assert tree.locate([[1], [9]], [1, 2]).tolist() == [[0, 0], [-1, -1]]


def test_bad_arguments_are_explained():
    tin = random_tin(0)
    for call, message in [
        (lambda: TerrainTree(tin, "kd"), "pr, pm or pmr"),
        (lambda: TerrainTree(tin, capacity=0), "whole number from 1"),
        (lambda: TerrainTree(Grid([[1]])), "needs a Tin, not a Grid"),
        (lambda: TerrainTree(tin).window(2, 0, 1, 1), "west, south, east, north"),
        (lambda: TerrainTree(tin).vertex_vertices(-1), "numbered from 0"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
