"""The polygon above a cell: the stored catchments of its tributaries, and one local trace."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from orograph.extract.drainage.streams.outlines import Corners
from orograph.extract.shapes.wkb import shapes_from
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import statement
from orograph.queries.rivers.doubts import ENDS_AT_FORK, warn_of
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.slopes import trace_up
from orograph.queries.rivers.snapping import Site
from orograph.system.progress import stage

_PAGE, _PAGES_KEPT = 4096, 4
NO_CELLS = Corners(np.empty(0, np.int64), np.empty(0, np.int64))


def outline_sites(
    grid: StoredGrid, sites: Mapping[int, Site]
) -> Iterator[tuple[int, Site, Corners]]:
    """Each key, its site, and the cells of its watershed, in any order.

    With no flow directions, those are the cells above the next fork downstream.
    """
    is_exact = grid.terrain.has_surface
    reaches = {key: site.reach for key, site in sites.items() if site.is_on_stream and site.reach}
    facts = grid.reaches(reaches.values())
    sharing = defaultdict(list)
    with stage("Outlining the watersheds", len(sites)) as advance:
        for key, site in sites.items():
            if reach := reaches.get(key):
                # All of a reach's tributaries join at its first cell.
                sharing[range(reach + is_exact, facts[reach].last_upstream + 1)].append(key)
            else:
                yield key, site, _traced(grid, site, None)
                advance(1)
        for span, known in _unions(grid, sharing):
            for key in sharing[span]:
                yield key, sites[key], _traced(grid, sites[key], known) if is_exact else known
                advance(1)


def doubt_forks(grid: StoredGrid, sites: Mapping[int, Site]) -> dict[int, Site]:
    """Add a doubt to each site that is short of its reach's end, where its outline would end."""
    facts = grid.reaches(site.reach for site in sites.values() if site.reach)
    short = {
        key: site._replace(doubts=[*site.doubts, ENDS_AT_FORK])
        for key, site in sites.items()
        if site.reach and site.area != facts[site.reach].area
    }
    warn_of([ENDS_AT_FORK] * bool(short))
    return {**sites, **short}


def cells_of(grid: StoredGrid, reaches: range) -> Corners:
    """The cells of the catchments of some reaches."""
    return Corners.joined(_Reader(grid, reaches).corners(reaches))


def outline_reaches(grid: StoredGrid, reaches: range) -> bytes:
    """The union of the catchments of some reaches, as WKB."""
    if grid.terrain.has_surface:
        return bytes(cells_of(grid, reaches).shape(grid.transform).wkb)
    # Format 1 keeps its answers to the vertex, and the quicker way drops those on straight sides.
    outline = shapely.coverage_union_all(catchments_of(grid.terrain, reaches))
    if not outline.is_valid:  # a ring touches itself where two cells meet at a corner
        outline = shapely.make_valid(outline, method="structure")
    return bytes(shapely.orient_polygons(shapely.multipolygons(shapely.get_parts(outline))).wkb)


def _traced(grid: StoredGrid, site: Site, known: Corners | None) -> Corners:
    window, reached = trace_up(grid, site.row, site.column, known)
    reached &= ~grid.flags("voids", window)
    corners = Corners.of_mask(reached, window.rows.start, window.columns.start)
    return corners if known is None else Corners.joined([corners, known])


def _unions(grid: StoredGrid, spans: Iterable[range]) -> Iterator[tuple[range, Corners]]:
    """The union of the catchments of each span of reaches. Spans are nested or apart.

    An outer span reuses the unions of those within it.
    """
    nests: list[list[range]] = []
    for span in sorted(spans, key=lambda span: (span.start, -span.stop)):
        if nests and span.start < nests[-1][0].stop:
            nests[-1].append(span)
        else:
            nests.append([span])
    for nest in nests:
        reader = _Reader(grid, nest[0])
        finished: list[tuple[range, Corners]] = []
        for span in reversed(nest):
            parts, start = [], span.start
            while finished and finished[-1][0].start < span.stop:
                inner, corners = finished.pop()
                parts += [*reader.corners(range(start, inner.start)), corners]
                start = inner.stop
            union = Corners.joined([NO_CELLS, *parts, *reader.corners(range(start, span.stop))])
            finished.append((span, union))
            yield span, union


class _Reader:
    """Reads the catchments of a span by pages, and holds only the last few."""

    def __init__(self, grid: StoredGrid, span: range) -> None:
        self._first, self._transform = span.start, grid.transform
        self._page = lru_cache(_PAGES_KEPT)(
            lambda start: catchments_of(grid.terrain, span[start : start + _PAGE])
        )

    def corners(self, reaches: range) -> Iterator[Corners]:
        """The union of the catchments of some reaches in the span, in parts."""
        first, stop = reaches.start - self._first, reaches.stop - self._first
        for start in range(first - first % _PAGE, stop, _PAGE) if reaches else ():
            shapes = self._page(start)[max(first - start, 0) : stop - start]
            yield Corners.of_shapes(shapes, self._transform)


def catchments_of(terrain: StoredTerrain, reaches: range) -> NDArray[np.object_]:
    """The polygon of each reach."""
    shift = terrain.id_ranges["Catchment"].start - terrain.id_ranges["Reach"].start
    span = {"first": reaches[0] + shift, "last": reaches[-1] + shift}
    rows = terrain.cypher(statement("_catchments"), span)
    return shapes_from(rows["wkb"])
