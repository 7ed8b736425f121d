"""Channels against mapped culverts and catchments. The peers take no lines, and get none."""

import tempfile
from collections.abc import Callable
from functools import partial

import numpy as np
import pyogrio
import shapely

import orograph
from benchmarks.harness import terrain_file
from benchmarks.scores import Score, truth_file
from orograph.extract.arrays import trees
from orograph.extract.drainage.flow.tracing import COLUMN_MOVE, ROW_MOVE
from orograph.ingest.vectors import read_shapes

NEAR_OUTFALL = 5.0  # metres
SNAP_CELLS = 3


def scores() -> list[Score]:
    forest = orograph.read(terrain_file("lidar_dtm/quebec_berev_forest_road_1m.tif"))
    culverts = read_shapes(truth_file("berev_culverts.gpkg"), forest.crs, "lines", "channels")
    farmland = orograph.read(truth_file("shellmound_100m_feet.tif"), z_unit="ft")
    with tempfile.TemporaryDirectory() as folder, orograph.open_store(folder) as store:
        store.ingest(forest, min_persistence=0.15)
        proposed = shapely.from_wkb(store.query("culverts", limit=20)["wkb"].to_pylist())
    taken = _culverts_taken(forest, culverts, _receivers(forest, proposed))
    return [
        *_with_and_without(
            "Culverts",
            "Taken by the water",
            forest,
            culverts,
            partial(_culverts_taken, forest, culverts),
            "11 of 12",
        ),
        Score("Culverts", "Taken by the water, with 20 proposed lines", taken, target="9 of 12"),
        *_with_and_without(
            "Farmland",
            "Median intersection over union",
            farmland,
            truth_file("shellmound_streams.gpkg"),
            partial(_median_overlap, farmland),
            "0.75",
        ),
    ]


def _with_and_without(
    case: str,
    measure: str,
    grid: orograph.Grid,
    channels: object,
    score: Callable[[np.ndarray], str],
    target: str,
) -> list[Score]:
    plain, forced = (score(_receivers(grid, lines)) for lines in (None, channels))
    return [
        Score(case, f"{measure}, from the heights alone", plain, *map(score, _of_peers(grid))),
        Score(case, f"{measure}, with the mapped lines", forced, target=target),
    ]


def _receivers(grid: orograph.Grid, channels: object) -> np.ndarray:
    """For each cell, counted row by row, the next downstream, or itself."""
    codes = orograph.drainage_network(grid, channels=channels).flow_direction.ravel()
    return np.arange(codes.size) + ROW_MOVE[codes] * grid.z.shape[1] + COLUMN_MOVE[codes]


def _of_peers(grid: orograph.Grid) -> list[np.ndarray]:
    import pyflwdir
    import topotoolbox

    cells = np.arange(grid.z.size)
    heights = np.nan_to_num(grid.z, nan=-9999).astype(np.float32)
    below = pyflwdir.from_dem(heights, nodata=-9999, transform=grid.transform).idxs_ds
    dem = topotoolbox.GridObject()
    dem.z, dem.cellsize = grid.z.astype(np.float32), 1.0
    flow, other = topotoolbox.FlowObject(dem), cells.copy()
    source, target = (
        np.ravel_multi_index(ends, grid.z.shape)
        for ends in (flow.source_indices, flow.target_indices)
    )
    other[source] = target
    return [np.where(below < 0, cells, below), other]


def _culverts_taken(grid: orograph.Grid, culverts: np.ndarray, receiver: np.ndarray) -> str:
    """Whether water from each higher end nears the lower, in twice the length plus 10 steps."""
    taken = 0
    for line in culverts:
        ends = [(_cell_at(grid, *xy), xy) for xy in shapely.get_coordinates(line)[[0, -1]]]
        (_, outfall), (inlet, _) = sorted(ends, key=lambda end: grid.z[end[0]])
        path = [np.ravel_multi_index(inlet, grid.z.shape)]
        for _ in range(int(2 * line.length / grid.cell_sizes()[0][0]) + 10):
            path.append(receiver[path[-1]])
        x, y = grid.centres(*np.unravel_index(path, grid.z.shape))
        taken += grid.ground.distance(x, y, *outfall).min() <= NEAR_OUTFALL
    return f"{taken} of {len(culverts)}"


def _median_overlap(grid: orograph.Grid, receiver: np.ndarray) -> str:
    """Hold each catchment, cell by cell, to the watershed of the nearby cell that fits its area."""
    about, mapped = pyogrio.read_arrow(truth_file("shellmound_catchments.gpkg"))
    shapes = shapely.from_wkb(mapped[about["geometry_name"]].to_pylist())
    first, last = (ends.reshape(grid.z.shape) for ends in trees.depth_first(receiver))
    km2 = (last - first + 1) * grid.cell_sizes()[2][0] / 1e6
    centres = grid.centres(*np.indices(grid.z.shape))
    overlaps = []
    for catchment, shape in zip(mapped.to_pylist(), shapes, strict=True):
        cell = _cell_at(grid, catchment["outlet_x"], catchment["outlet_y"])
        near = tuple(slice(max(at - SNAP_CELLS, 0), at + SNAP_CELLS + 1) for at in cell)
        best = np.abs(km2[near] - catchment["km2"]).argmin()
        found = (first >= first[near].flat[best]) & (first <= last[near].flat[best])
        truth = shapely.contains_xy(shape, *centres)
        overlaps.append((found & truth).sum() / (found | truth).sum())
    return f"{np.median(overlaps):.2f}"


def _cell_at(grid: orograph.Grid, x: float, y: float) -> tuple[int, int]:
    column, row = ~grid.transform * (x, y)
    return int(row), int(column)
