"""Brute force over a grid's triangulation: its edges, and floods by thresholding and labelling."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from orograph.extract.grids.neighbours import COLUMN_STEP, ROW_STEP
from orograph.extract.grids.order import height_order
from orograph.extract.triangulated.triangulation import triangulate


def triangulation_edges(z):
    """Pairs of flat cell indices."""
    links = triangulate(height_order(z)).thalweg_links.reshape(len(z) + 2, -1)[1:-1, 1:-1]
    cells, direction = np.nonzero(links.reshape(-1, 1) >> np.arange(4) & 1)
    return np.column_stack([cells, cells + (ROW_STEP * z.shape[1] + COLUMN_STEP)[direction]])


def lattice_edges(z, diagonals):
    """The edges of the 4-connected or the 8-connected grid, which has no voids."""
    index = np.arange(z.size).reshape(z.shape)
    pairs = [(index[:, 1:], index[:, :-1]), (index[1:], index[:-1])]
    if diagonals:
        pairs += [(index[1:, 1:], index[:-1, :-1]), (index[1:, :-1], index[:-1, 1:])]
    return np.concatenate([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])


def edge_cells(z):
    """Flat flags of the cells that have a void or nothing beside them."""
    void = np.pad(np.isnan(z), 1, constant_values=True)
    return (void[:-2, 1:-1] | void[2:, 1:-1] | void[1:-1, :-2] | void[1:-1, 2:]).ravel()


def regions(edges, inside):
    """Each connected set of the flagged cells, as an array of indices."""
    ends = edges[inside[edges].all(axis=1)].T
    graph = coo_array((np.ones(ends.shape[1]), ends), shape=(len(inside),) * 2)
    labels = connected_components(graph, directed=False)[1]
    return [np.flatnonzero(labels == label) for label in np.unique(labels[inside])]


def flood(height, edges, drains=None):
    """(top, fall) of each summit that stands out from its col, as the water is let down.

    With `drains`, those cells join something higher than all. Without, a piece's top counts from
    its lowest cell.
    """
    found, standing = [], []
    for level in np.unique(height[~np.isnan(height)])[::-1]:
        after = []
        for cells in regions(edges, height >= level):
            tops = sorted(top for cell, top in standing if cell in cells)
            if drains is not None and drains[cells].any():
                found += [(top, top - level) for top in tops]
            else:
                found += [(top, top - level) for top in tops[:-1]]
                after.append((cells[0], max(tops, default=level)))
        standing = after
    for cells in regions(edges, ~np.isnan(height)) if drains is None else ():
        found.append((height[cells].max(), np.ptp(height[cells])))
    return sorted(found)


def cell_of(grid, x, y):
    """The flat index of the cell at each place."""
    column, row = ~grid.transform @ (np.asarray(x), np.asarray(y))
    return row.astype(int) * grid.z.shape[1] + column.astype(int)
