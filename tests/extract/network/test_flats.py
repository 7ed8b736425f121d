"""Lines cross a flat by a short way, as held against Dijkstra's search over the flat's cells."""

import numpy as np
import pytest
import shapely
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

import orograph


def lake_with_islands():
    y, x = np.mgrid[:120, :160]
    shore = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=x.shape), 6)
    z = 10 * np.maximum(np.hypot((x - 80) / 60, (y - 60) / 42) + 0.08 * shore / shore.std() - 1, 0)
    for column, row in (50, 50), (100, 40), (90, 80), (120, 65):
        z += 3 * np.maximum(1 - np.hypot(x - column, y - row) / 5, 0)
    return z


def terraces():
    z = ndimage.gaussian_filter(np.random.default_rng(2).normal(size=(120, 160)), 12)
    return np.round(1.5 * z / z.std())


def level_steps(z):
    """The lengths of the steps between neighbouring cells of equal height."""
    rows, columns = np.indices(z.shape).reshape(2, -1)
    padded, graph = np.pad(z, 1, constant_values=np.nan), sparse.csr_array((z.size, z.size))
    for down, across in (0, 1), (1, -1), (1, 0), (1, 1):
        start = np.flatnonzero(padded[rows + 1 + down, columns + 1 + across] == z.ravel())
        ends = start, start + down * z.shape[1] + across
        graph += sparse.csr_array((np.full(len(start), np.hypot(down, across)), ends), graph.shape)
    return graph


def detour(z, lines):
    """The length of the level stretches of over six cells, as a multiple of the shortest ways."""
    points, line = shapely.get_coordinates(lines.geometry, include_z=True, return_index=True)
    is_level = (np.diff(points[:, 2]) == 0) & (np.diff(line) == 0)
    starts, ends = np.flatnonzero(np.diff(is_level, prepend=0, append=0)).reshape(-1, 2).T
    travelled = np.append(0, np.cumsum(np.hypot(*np.diff(points[:, :2], axis=0).T)))
    length = travelled[ends] - travelled[starts]
    cell = (len(z) - points[:, 1]).astype(int) * z.shape[1] + points[:, 0].astype(int)
    starts, ends, length = cell[starts[length > 6]], cell[ends[length > 6]], length[length > 6]
    shortest = dijkstra(level_steps(z), False, starts)[np.arange(len(ends)), ends]
    on_flat = np.isfinite(shortest)  # a line between cell centres may be level off a flat
    assert on_flat.sum() >= 3
    return length[on_flat].sum() / shortest[on_flat].sum()


@pytest.mark.parametrize("method", ["triangulated", "bilinear", "forman"])
@pytest.mark.parametrize(
    "z", [lake_with_islands(), -lake_with_islands(), terraces()], ids=["lake", "mesa", "terraces"]
)
def test_lines_cross_flats_by_short_ways(z, method):
    network = orograph.surface_network(orograph.Grid(z), method)
    assert detour(z, network.thalwegs) < 1.05
    assert detour(z, network.ridges) < (1.3 if method == "forman" else 1.2)
