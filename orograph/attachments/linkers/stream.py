"""Points on streams, such as gauges, each with the land that drains to it and to no other."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import shapely

from orograph.attachments.features import points_of
from orograph.attachments.finding import explain_unlinked
from orograph.attachments.jobs import Linked, LinkJob, Links
from orograph.attachments.linkers.points import lying_in
from orograph.errors import warn
from orograph.extract.drainage.streams.outlines import Corners
from orograph.graphdb.schema.attached import AT, UPSTREAM_OF
from orograph.queries.rivers.doubts import in_words
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.outlining import outline_sites
from orograph.queries.rivers.slopes import trace_down
from orograph.queries.rivers.snapping import Site
from orograph.queries.runner import require
from orograph.queries.watersheds import snap_table


def link(job: LinkJob) -> Linked:
    require("drainage", "A point on a stream", job.terrain)
    grid, given = StoredGrid(job.terrain), job.recipe.get
    options = given("known_area"), given("area_unit", "km2"), given("max_distance")
    table = points_of(job)
    # Finding the faces is mostly done in libraries that let other threads run.
    with ThreadPoolExecutor(1) as pool:
        holding = pool.submit(lying_in, job, table)
        table, sites, reasons = snap_table(grid, table, *options)
    points, lies_in = holding.result()
    below = _next_downstream(grid, sites)
    rows, doubts = np.array(list(sites), np.int64), np.array(reasons, object)
    doubts[rows] = [in_words(site.doubts) for site in sites.values()]
    x, y, area = np.full((3, len(points)), np.nan)
    for column, name in ((x, "x"), (y, "y"), (area, "area")):
        column[rows] = [getattr(site, name) for site in sites.values()]

    land = np.full(len(points), None)
    for row, cells in _local_land(grid, sites, below):
        land[row] = cells.shape(grid.transform)
    local_area = grid.ground.areas(land)
    upper, lower = np.array(list(below.items()), np.int64).reshape(-1, 2).T
    if not job.terrain.has_surface:  # its polygons end at forks, so they have other areas
        local_area = area - np.bincount(lower, area[upper], len(area))
    if count := len(sites) - len({(site.row, site.column) for site in sites.values()}):
        warn(f"Points that share a cell with an earlier one have no land of their own ({count:,}).")

    on_reaches = {row: site for row, site in sites.items() if site.reach is not None}
    at = {
        "source": list(on_reaches),
        "target": pa.array([site.reach for site in on_reaches.values()], pa.int64()),
        "distance": pa.array([site.snap_distance for site in on_reaches.values()], pa.float64()),
    }
    columns = {
        "x": table.x,
        "y": table.y,
        "snapped_x": x,
        "snapped_y": y,
        "drainage_area": area,
        "local_area": local_area,
        "doubt": explain_unlinked(job, "point", points, doubts, rows, ""),
        "wkb": pa.array(shapely.to_wkb(land), pa.large_binary()),
    }
    upstream = Links(UPSTREAM_OF, (job.label,), {"source": upper, "target": job.first_id + lower})
    return Linked(
        table.rows, columns, [lies_in, Links(AT, ("Reach",), at), upstream], "MultiPolygon"
    )


def _next_downstream(grid: StoredGrid, sites: Mapping[int, Site]) -> dict[int, int]:
    """For each site that has one, the first other site that its water passes.

    Sites in one cell follow each other in order of their keys.
    """
    in_cell: dict[tuple[int, int], list[int]] = defaultdict(list)
    on_reach: dict[int, list[tuple[float, int]]] = defaultdict(list)
    for key, site in sorted(sites.items()):
        in_cell[site.row, site.column].append(key)
        if site.is_on_stream and site.reach:
            on_reach[site.reach].append((site.area, key))
    # Reaches are numbered depth first, so those below one are the open ones when it is come to.
    facts = grid.reaches(site.reach for site in sites.values() if site.reach)
    beyond: dict[int, list[int]] = {}
    open_reaches: list[int] = []
    for reach in sorted(facts):
        while open_reaches and facts[open_reaches[-1]].last_upstream < reach:
            open_reaches.pop()
        beyond[reach] = [on_reach[lower][0][1] for lower in open_reaches[-1:]]
        on_reach[reach].sort()
        open_reaches += [reach] * bool(on_reach[reach])

    below: dict[int, int] = {}
    for (row, column), keys in in_cell.items():
        site = sites[keys[0]]
        onward, area = keys[1:], site.area
        if not site.is_on_stream:
            rows, columns, _ = trace_down(grid, row, column)
            way = zip(rows[1:].tolist(), columns[1:].tolist(), strict=True)
            onward += [in_cell[cell][0] for cell in way if cell in in_cell]
            area = grid.streams_at(rows[-1], columns[-1])[1]["area"][0] if site.reach else np.inf
        if site.reach:
            onward += [key for its, key in on_reach[site.reach] if its > area] + beyond[site.reach]
        below.update(zip(keys, onward, strict=False))
    return below


def _local_land(
    grid: StoredGrid, sites: Mapping[int, Site], below: Mapping[int, int]
) -> Iterator[tuple[int, Corners]]:
    """Each site's watershed, less those of the sites next upstream."""
    awaited = dict.fromkeys(sites, 1)
    for lower in below.values():
        awaited[lower] += 1
    parts: dict[int, list[Corners]] = defaultdict(list)
    for key, _, cells in outline_sites(grid, sites):
        terms = {key: cells}
        if key in below:
            terms[below[key]] = cells._replace(weight=-cells.weight)
        for owner, term in terms.items():
            parts[owner].append(term)
            if len(parts[owner]) == awaited[owner]:
                yield owner, Corners.joined(parts.pop(owner))
