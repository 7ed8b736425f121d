"""Terrains with known drainage, and slow, plain ways to work it out."""

import numpy as np
import pyarrow as pa

from orograph import drainage_network
from orograph.graphdb.drainage_tables import drainage_tables
from orograph.graphdb.source import describe_source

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
    tables = drainage_tables(drainage, min_persistence=min_persistence, first_id=1)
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
    tables = drainage_tables(drainage, min_persistence=0, first_id=1)
    return drainage, tables | {"Terrain": pa.Table.from_pylist([terrain])}
