"""Lines, such as roads, and the places where they meet the streams."""

from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from orograph.attachments.features import shapes_of
from orograph.attachments.finding import explain_unlinked, near
from orograph.attachments.jobs import Linked, LinkJob, Links, Numbers
from orograph.graphdb.schema.attached import CROSSES
from orograph.ingest.vectors.layers import Shapes
from orograph.ingest.vectors.placing import single_parts
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.runner import require
from orograph.surface.ground import Floats


def link(job: LinkJob) -> Linked:
    require("drainage", "A line", job.terrain)
    rows, lines, doubts = shapes_of(job, 1)
    grid = StoredGrid(job.terrain)
    found: list[tuple[NDArray[Any], ...]] = [(np.zeros(0, np.int64),) * 6]
    shapely.prepare(lines)
    for row, reach, streams in near(job.terrain, "Reach", lines):
        if (meets := shapely.intersects(lines[row], streams)).any():
            row, reach, streams = row[meets], reach[meets], streams[meets]
            pair, along = _meetings(lines[row], streams)
            places = shapely.line_interpolate_point(streams[pair], along)
            x, y, z = shapely.get_coordinates(places, include_z=True).T
            area = _areas(grid, reach[pair], streams[pair], along)
            found.append((row[pair], reach[pair], x, y, z, area))
    names = ("source", "target", "x", "y", "z", "area")
    crossings = dict(zip(names, map(np.concatenate, zip(*found, strict=True)), strict=True))
    reason = "the line crosses no stream"
    columns = {
        "doubt": explain_unlinked(job, "line", lines, doubts, crossings["source"], reason),
        "wkb": pa.array(shapely.to_wkb(lines), pa.large_binary()),
    }
    return Linked(rows, columns, [Links(CROSSES, ("Reach",), crossings)], "MultiLineString")


def _meetings(lines: Shapes, streams: Shapes) -> tuple[Numbers, Floats]:
    """The pair of each place where two meet, and how far down the stream it is.

    A stretch that they share is one place, at its lower end.
    """
    parts, pair = single_parts(shapely.intersection(lines, shapely.force_2d(streams)))
    places, part = shapely.get_coordinates(parts, return_index=True)
    along = shapely.line_locate_point(streams[pair[part]], shapely.points(places))
    starts = np.flatnonzero(np.diff(part, prepend=-1))
    upper, lower = (end.reduceat(along, starts) for end in (np.minimum, np.maximum))
    order = np.lexsort((upper, pair))
    pair, upper, lower = pair[order], upper[order], lower[order]
    is_joined = (pair[1:] == pair[:-1]) & np.isclose(upper[1:], lower[:-1], rtol=1e-12, atol=0)
    is_last = np.append(~is_joined, True)[: len(pair)]
    return pair[is_last], lower[is_last]


def _areas(grid: StoredGrid, reaches: Numbers, streams: Shapes, along: Floats) -> Floats:
    """The drainage area of the reach's own cell at each place, or else of its last one above."""
    ids, first, which = np.unique(reaches, return_index=True, return_inverse=True)
    places, line = shapely.get_coordinates(streams[first], return_index=True)
    starts = np.flatnonzero(np.diff(line, prepend=-1))
    # One distance runs along all the lines, with a gap from each to the next.
    steps = np.hypot(*np.diff(places, axis=0, prepend=places[:1]).T)
    steps[starts] = steps.max()
    distance = np.cumsum(steps)
    nearest = np.searchsorted((distance[1:] + distance[:-1]) / 2, distance[starts[which]] + along)

    cells, cell = np.unique(np.column_stack(grid.cells_at(*places.T)), axis=0, return_inverse=True)
    on_streams, records = grid.streams_at(*cells.T)
    area, reach = np.zeros(len(cells)), np.zeros(len(cells), np.int64)
    area[on_streams], reach[on_streams] = records["area"], records["reach"]
    area, is_own = area[cell], reach[cell] == ids[line]
    # A line ends on the fork below, and a void on its way has no record.
    if not is_own[starts].all():
        facts = grid.terrain.rows("Reach", ["area", "local_area"])
        facts = facts.take(ids - grid.terrain.id_ranges["Reach"].start)
        brought = facts["area"].to_numpy() - facts["local_area"].to_numpy()
        area[starts], is_own[starts] = np.where(is_own[starts], area[starts], brought), True
    return np.asarray(area[np.maximum.accumulate(np.arange(len(area)) * is_own)[nearest]])
