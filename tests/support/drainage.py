"""Terrains with known drainage, and slow, plain ways to work it out."""

import numpy as np
import pyarrow as pa
import shapely

from orograph import Grid, drainage_network
from orograph.extract.drainage.rasters import DrainageRasters, restore, stored_names
from orograph.graphdb.source import describe_source
from orograph.pipeline.tables.drainage import drainage_tables
from orograph.surface.tiles import Tiling
from support.grids import random_heights

RASTERS = ("flow_direction", "drainage_area", "outlet_id", "fill_depth", "height_above_stream")

_CLOCKWISE = [(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)]
ESRI_STEPS = {2**power: step for power, step in enumerate(_CLOCKWISE)}


def flow_path(drainage, cell):
    """The (row, column) of every cell from `cell` to its outlet."""
    path = [tuple(cell)]
    while code := int(drainage.flow_direction[path[-1]]):
        down, across = ESRI_STEPS[code]
        path.append((path[-1][0] + down, path[-1][1] + across))
        assert len(path) <= drainage.flow_direction.size, "flow runs in a circle"
    return path


def rows_of(drainage, min_persistence=0.0):
    """Each table of the graph as a list of dicts."""
    tables = drainage_tables(drainage._extraction, min_persistence=min_persistence)
    return {kind: table.to_pylist() for kind, table in tables.items()}


def trench(floor):
    """One row of heights between high walls. Water can leave it only by its last cell."""
    z = np.full((3, len(floor) + 1), 100.0)
    z[1, 1:] = floor
    return z


def comb(teeth):
    """A river along the last row, with a side stream down every second column from the first.

    With streams from 6 m², each side stream is one reach.
    """
    rows, columns = np.indices((6, 2 * teeth))
    return 10.0 * (5 - rows) + 50.0 * (columns % 2) * (rows < 5) - 0.001 * columns


def drainage_graph(grid, **options):
    """The tables of a terrain that has drainage and no surface network."""
    drainage = drainage_network(grid, **options)
    terrain = describe_source(grid, {}) | {"min_area": drainage.min_area}
    tables = drainage_tables(drainage._extraction, min_persistence=0)
    return drainage, tables | {"Terrain": pa.Table.from_pylist([terrain])}


def assert_sound(drainage):
    """Follow every path, and hold the rasters, the tables and the restored rasters to them."""
    grid, z = drainage.grid, drainage.grid.land
    forced = drainage._derive("channel") == 1
    outlets = drainage.outlets
    area, level = np.zeros(z.shape), np.full(z.shape, np.nan)
    for cell in map(tuple, np.argwhere(~np.isnan(z))):
        path = tuple(np.transpose(flow_path(drainage, cell)))
        area[path] += 1
        level[cell] = np.nanmax(z[path][~forced[path]], initial=z[cell])
        outlet = drainage.outlet_id[cell] - 1
        assert grid.centres(path[0][-1], path[1][-1]) == (outlets.x[outlet], outlets.y[outlet])
    expected = np.where(np.isnan(z), np.nan, area * grid.cell_sizes()[2][0])
    np.testing.assert_array_equal(drainage.drainage_area, expected)
    crosses_holes = (drainage.flow_direction[np.isnan(z)] != 255).any()
    if not (forced.any() and crosses_holes):
        np.testing.assert_array_equal(drainage.fill_depth, level - z)

    diagonals = [
        (2 * row + ESRI_STEPS[code][0], 2 * column + ESRI_STEPS[code][1])
        for (row, column), code in np.ndenumerate(drainage.flow_direction)
        if code in (2, 8, 32, 128)
    ]
    assert len(set(diagonals)) == len(diagonals), "two paths cross"

    tiling, stored = Tiling.of(grid), stored_names(drainage._drained)
    for name in stored:
        tiling.put_whole(name, drainage._derive(name))
    drained = restore(tiling, crosses_holes, "channel" in stored)
    restored = DrainageRasters(grid, drainage.min_area, drained)
    for name in RASTERS:
        np.testing.assert_array_equal(getattr(restored, name), getattr(drainage, name), strict=True)


def random_drainage(seed, largest=20):
    """The grid and options of a small terrain, with any of a sea, channels and sinks."""
    random = np.random.default_rng([seed, 1])
    z = random_heights(seed, largest)
    sea = (z <= np.nanquantile(z, random.random() / 2)) & (z < np.nanmax(z))
    grid = Grid(z, sea=sea if seed % 3 == 0 else None)

    def places(count):
        xy = (1.2 * random.random((count, 2)) - 0.1) * z.shape[::-1]
        return np.round(xy) if seed % 5 == 0 else xy

    lines = [shapely.LineString(places(random.integers(2, 5))) for _ in range(random.integers(5))]
    return grid, {
        "min_area": random.choice([0, 3, 12]),
        "holes": random.choice(["depression", "outlet"]),
        "min_dispersal_area": random.choice([None, 0]),
        "channels": lines,
        "sinks": shapely.points(places(random.integers(4) * (seed % 2))),
    }
