"""Terrains with known drainage, and slow, plain ways to work it out."""

import numpy as np

from orograph.graphdb.drainage_tables import drainage_tables

ESRI_STEPS = {
    1: (0, 1), 2: (1, 1), 4: (1, 0), 8: (1, -1), 16: (0, -1), 32: (-1, -1), 64: (-1, 0), 128: (-1, 1)
}  # fmt: skip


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
    """A river down the middle row, which a side stream of 3 cells joins at every second cell.

    With streams from 8 m², the river has about `teeth` reaches, one after the other.
    """
    rows, columns = np.indices((7, 2 * teeth + 1))
    return 100.0 * np.abs(rows - 6) + 20.0 * (columns % 2 == 0) * (rows < 6) - 0.001 * columns
