"""Terrain trees and the Forman gradient on a million vertices, beside SciPy's Delaunay."""

from functools import partial

import numpy as np
from scipy import ndimage
from scipy.spatial import Delaunay

import orograph
from benchmarks.harness import Row, benchmark_heights, seconds


def survey(count: int = 1_000_000) -> np.ndarray:
    """Points in no order, scattered over the Slovenian tile, with heights to the centimetre."""
    xy = np.random.default_rng(0).uniform(0, 999, (count, 2))
    z = ndimage.map_coordinates(benchmark_heights(1000).astype(float), xy.T, order=1)
    return np.column_stack([xy, z.round(2)])


def index_gradient_and_net(tin: orograph.Tin, kind: str) -> object:
    return orograph.forman_gradient(orograph.TerrainTree(tin, kind)).critical_net


def measure() -> list[Row]:
    points = survey()
    tin = orograph.Tin(points)
    peer = "scipy.spatial.Delaunay", seconds(lambda: Delaunay(points[:, :2]), repeats=1)
    # Three neighbours for each triangle and one triangle for each vertex, as 32-bit integers.
    adjacency = "triangle adjacency arrays", 4 * (tin.triangles.size + len(points)) / 1e6
    rows = []
    for kind in "pr", "pm", "pmr":
        work = seconds(partial(index_gradient_and_net, tin, kind))
        size = orograph.TerrainTree(tin, kind).nbytes / 1e6
        rows += [
            Row(f"`{kind}` tree, gradient and net, 1M vertices", work, *peer, 1 / 3),
            Row(f"Size of the `{kind}` tree", size, *adjacency, 0.05, "MB"),
        ]
    maps = 4 * (len(tin.triangles) + len(points)) / 1e6
    return [
        *rows,
        Row("Maps from a tree's numbers back to the TIN's", maps, *adjacency, None, "MB"),
        Row(
            "`Tin(points)`: triangulate and mend",
            seconds(lambda: orograph.Tin(points), 1),
            *peer,
            None,
        ),
        Row(
            "`surface_network` of that TIN",
            seconds(lambda: orograph.surface_network(tin)),
            *peer,
            None,
        ),
    ]
