"""Another survey: its heights less the terrain's, on the terrain's own cells."""

import math
from collections.abc import Callable

import numpy as np
import rasterio.warp
from affine import Affine

from orograph.attachments.jobs import Linked, LinkJob, ground_of
from orograph.attachments.linkers.raster import measured
from orograph.attachments.overlay import Overlay, Raster
from orograph.attachments.rasters import stored_raster
from orograph.errors import warn
from orograph.extract.shapes.coverage import AREA, GAIN, LOSS
from orograph.queries.rivers.grid import CellWindow, StoredGrid
from orograph.surface import Tin
from orograph.surface.frame import GridFrame
from orograph.surface.grid import frame_of
from orograph.surface.ground import Floats, horizontal_crs

_SAMPLE_CELLS = 4_000_000  # for the median
_MOST_TIN_CELLS = 16_000_000
_MOST_READ = 2048  # of the survey's cells along a window

# With finer cells than this many along one of the terrain's, the survey's are averaged.
_FINE = 1.5

# If so many times more land moved one way than the other, by these metres, that is no landslide.
_ONE_WAY, _LEAST_SHIFT = 1.5, 0.02


def link(job: LinkJob) -> Linked:
    survey = stored_raster(job)
    overlay = Overlay(job.terrain, survey.frame, job.recipe["name"])
    ground = _heights_of(job, survey, overlay)
    ratio = overlay.cells_along(ground.frame)
    resampled, least = (
        _resampler(survey, ground.frame, overlay, ratio),
        job.recipe.get("min_change"),
    )
    step = math.ceil(math.sqrt(math.prod(ground.frame.shape) / _SAMPLE_CELLS))
    samples: dict[tuple[int, int], Floats] = {}

    def difference(window: CellWindow) -> Floats:
        change = resampled(window) - ground.read(window)
        top, left = window.rows.start, window.columns.start
        sample = change[-top % step :: step, -left % step :: step]
        samples[top, left] = sample[~np.isnan(sample)]
        return np.where(np.abs(change) < least, 0.0, change) if least else change

    side = int(np.clip(_MOST_READ / ratio, 1, ground.side))
    linked, totals = measured(job, Raster(ground.frame, difference, side))
    sample = np.concatenate([np.zeros(0), *samples.values()])
    median = np.full(len(totals), np.nan)
    if len(sample):
        median[0] = np.median(sample)
        _doubt_datum(job.recipe["name"], sample, median[0])
    gained, lost = (np.where(totals[:, AREA] > 0, totals[:, way], np.nan) for way in (GAIN, LOSS))
    columns = linked.columns | {"gained": gained, "lost": lost, "median": median}
    columns["doubt"] = columns.pop("doubt")
    return linked._replace(columns=columns)


def _doubt_datum(name: str, sample: Floats, median: float) -> None:
    share, others = np.mean(sample * median > 0), np.mean(sample * median < 0)
    if abs(median) >= _LEAST_SHIFT and share >= _ONE_WAY * others:
        warn(
            f"{name} is {'higher' if median > 0 else 'lower'} than the terrain on {share:.0%} of "
            f"the land, and the median difference is {median:+.3g} m. That looks like a shift of "
            "datum. It was not removed, so the volumes include it."
        )


def _heights_of(job: LinkJob, survey: Raster, overlay: Overlay) -> Raster:
    """The terrain's land. A TIN is interpolated to cells as large as the survey's."""
    terrain = job.terrain
    if terrain.has_drainage and terrain.has_surface:
        grid = StoredGrid(terrain)

        def land(window: CellWindow) -> Floats:
            heights = terrain.raster("heights", *window)
            is_coast = terrain.properties["sea_level"] is not None
            return np.where(grid.flags("voids", window), np.nan, heights) if is_coast else heights

        return Raster(grid, land)
    surface = terrain.surface()
    if isinstance(surface, Tin):
        west, south, east, north = job.bounds
        whole = GridFrame((1, 1), Affine(east - west, 0, west, 0, south - north, north), job.crs)
        across = min(overlay.cells_along(whole), math.sqrt(_MOST_TIN_CELLS))
        sides = ground_of(terrain).distance(west, south, [east, west], [south, north])
        surface = surface.to_grid(math.sqrt(sides.prod()) / max(across, 256))
    heights = surface.land
    return Raster(frame_of(surface), lambda window: heights[window])


def _resampler(
    survey: Raster, frame: GridFrame, overlay: Overlay, ratio: float
) -> Callable[[CellWindow], Floats]:
    """What gives the survey's heights on a window of a frame. Cells that coincide are kept."""
    # Within one CRS, GDAL needs any that is the same on both sides.
    source, target = (
        horizontal_crs(crs).to_wkt() if crs and overlay.is_reprojected else "EPSG:3857"
        for crs in (survey.frame.crs, frame.crs)
    )
    method = rasterio.warp.Resampling["average" if ratio > _FINE else "bilinear"]

    def resampled(window: CellWindow) -> Floats:
        heights = np.full(window.shape, np.nan)
        place = frame.transform @ Affine.translation(window.columns.start, window.rows.start)
        for lap, box in overlay.cells_under(GridFrame(window.shape, place, frame.crs).bounds, 2):
            part = CellWindow(slice(box.top, box.bottom), slice(box.left, box.right))
            origin = survey.frame.transform @ Affine.translation(box.left, box.top)
            origin = Affine.translation(-lap, 0) @ origin
            # Where a corner of the window lies among the cells read, and then its far corner.
            near, far = (~origin @ place @ at for at in ((0, 0), window.shape[::-1]))
            column, row = np.rint(near)
            corners = np.subtract([near, far], [column, row]) - [(0, 0), window.shape[::-1]]
            is_aligned = not overlay.is_reprojected and np.abs(corners).max() < 1e-4
            rasterio.warp.reproject(
                survey.read(part),
                heights,
                src_transform=origin,
                src_crs=source,
                src_nodata=np.nan,
                dst_transform=place,
                dst_crs=target,
                dst_nodata=np.nan,
                resampling=rasterio.warp.Resampling.nearest if is_aligned else method,
                init_dest_nodata=False,
                XSCALE=1,  # or else bilinear would smooth the heights
                YSCALE=1,
            )
        return heights

    return resampled
