"""The surface network and the drainage of one grid, joined by SHEDS_TO and POOLS_AT."""

import numpy as np
import pyarrow as pa

from orograph.extract.drainage.flow.destinations import Destinations
from orograph.extract.grids.level_cells import flat_numbers
from orograph.extract.kernels import Flags, Floats, Offsets
from orograph.graphdb.tables import Tables
from orograph.surface import Grid
from orograph.surface.tiles import Tiling

# In cells. Coordinates in the millions carry about this much rounding, over cells of a centimetre.
_ROUNDING = 1e-6


def link_tables(tables: Tables, grid: Grid | Tiling, destinations: Destinations) -> Tables:
    """SHEDS_TO and POOLS_AT, from the tables of both networks of `grid`."""
    tiling = Tiling.of(grid)
    points = [located(tables, label, tiling) for label in ("Pit", "Peak", "Saddle")]
    source, cells = map(np.concatenate, zip(*points, strict=True))
    reach, outlet, area = destinations.first_met(*tiling.rows_and_columns(cells))
    outlet_id = tables["Outlet"]["id"].to_numpy()[outlet]
    target = outlet_id.copy()
    target[reach >= 0] = tables["Reach"]["id"].to_numpy()[reach[reach >= 0]]

    pit_ids, pit_cells = points[0]
    basin_ids, basin_cells = located(tables, "Basin", tiling)
    outlets = np.append(tables["Basin"]["outlet"].to_numpy(), outlet_id[: len(pit_ids)])
    basin, pit = _pools(tiling, basin_cells, pit_cells, outlets)
    return {
        "SHEDS_TO": pa.table({"source": source, "target": target, "area": area}),
        "POOLS_AT": pa.table({"source": basin_ids[basin], "target": pit_ids[pit]}),
    }


def cells_holding(tiling: Tiling, x: Floats, y: Floats) -> Offsets:
    """The global cell of land whose centre is nearest to each point.

    That is the cell that holds it. A point on a border takes the lowest cell that meets there.
    """
    a, b, c, d, e, f = tiling.frame.transform[:6]
    east, north = x - c, y - f
    at = np.array([a * north - d * east, e * east - b * north]) / (a * e - b * d) - 0.5
    rows, columns = nearest = np.rint(at).astype(np.int64)
    cells: Offsets = (rows + 1) * tiling.width + columns + 1
    between = np.flatnonzero((np.abs(at - nearest) > _ROUNDING).any(axis=0))
    if not len(between):
        return cells

    at, last = at[:, between, None], np.subtract(tiling.frame.shape, 1)[:, None, None]
    corners = np.floor(at).astype(np.int64) + np.array([[[0, 0, 1, 1]], [[0, 1, 0, 1]]])
    rows, columns = corners = np.clip(corners, 0, last)
    around = (rows + 1) * tiling.width + columns + 1
    z = tiling.at("land", around.ravel()).reshape(around.shape)
    distance = np.where(np.isnan(z), np.inf, np.hypot(*(corners - at)))
    is_nearest = distance <= distance.min(axis=1, keepdims=True) + _ROUNDING
    chosen = np.where(is_nearest, z, np.inf).argmin(axis=1)
    cells[between] = around[np.arange(len(between)), chosen]
    return cells


def located(tables: Tables, label: str, tiling: Tiling) -> tuple[Offsets, Offsets]:
    """The ids and the cells of the nodes that have a place."""
    ids, x, y = (tables[label][name].to_numpy() for name in ("id", "x", "y"))
    has_place = ~np.isnan(x)
    return ids[has_place], cells_holding(tiling, x[has_place], y[has_place])


def _pools(
    tiling: Tiling, basins: Offsets, pits: Offsets, outlet: Offsets
) -> tuple[Offsets, Offsets]:
    """Pair basins with pits, one to one, given their cells, and the outlets of both in turn.

    Those in one cell pair first. The two extractions may choose different cells of a flat bottom,
    so the rest pair if they lie on one flat, and no channel parts their water.
    """
    cells = np.append(basins, pits)
    is_pit = np.arange(len(cells)) >= len(basins)
    basin, pit = _pairs(is_pit, cells)

    left = np.delete(np.arange(len(cells)), np.append(basin, pit))
    z = tiling.at("land", cells[left])
    is_shared = np.isin(z, np.intersect1d(z[is_pit[left]], z[~is_pit[left]]))
    left = left[is_shared]
    flat = flat_numbers(tiling, cells[left], z[is_shared])
    more = _pairs(is_pit[left], flat * (outlet.max(initial=0) + 1) + outlet[left])
    return np.append(basin, left[more[0]]), np.append(pit, left[more[1]]) - len(basins)


def _pairs(is_pit: Flags, key: Offsets) -> tuple[Offsets, Offsets]:
    """The first basin and first pit of each key, then the second of each, and so on."""
    basins, pits = (np.flatnonzero(side) for side in (~is_pit, is_pit))
    basins, pits = (side[np.argsort(key[side], kind="stable")] for side in (basins, pits))
    wanted, offered = key[basins], key[pits]
    rank = np.arange(len(basins)) - np.searchsorted(wanted, wanted)
    partner = np.searchsorted(offered, wanted) + rank
    found = partner < np.searchsorted(offered, wanted, side="right")
    return basins[found], pits[partner[found]]
