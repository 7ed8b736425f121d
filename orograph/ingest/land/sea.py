"""Tells the sea from the land.

The edge is the grid's frame and any voids that are joined to it. A flat is large if 1,000 of its
cells have all eight neighbours in it, or in a small grid 1% of the cells and at least 16. Once one
is large the lesser ones count too, since the edge may cut a bay from the open sea.
"""

import math
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from orograph.errors import InputError, argument
from orograph.ingest.land.edge_parts import Choice, EdgeParts
from orograph.ingest.tiled import TiledGrid
from orograph.surface import Grid
from orograph.surface.ground import Floats
from orograph.surface.tiles import Tile, Tiling

SeaLevel = Literal["auto", "none"] | float

# A large flat has this many cells away from its rim, or this share of a small grid's cells.
_LARGE_CELLS = 1000
_LARGE_SHARE = 0.01
_FEWEST_CELLS = 16

# The sea lies within this many metres of 0 in any datum, an ellipsoid's included.
_FARTHEST_LEVEL = 110

# Land that stays this far above a flat at 0 is more likely to lie in a collar than to have a coast.
_HIGHEST_SHORE = 50

_SAMPLE_SIDE = 300

_FLAT = "A flat at"


class _SeaCounts(NamedTuple):
    valid: int
    zeros: int
    sample: Floats  # the heights on a coarse lattice


def check_sea_level(given: object) -> SeaLevel:
    """The level as a float, or as the word auto or none, though it was given as text."""
    if given is None or (isinstance(given, str) and given.lower() in ("auto", "none")):
        return "auto" if str(given).lower() == "auto" else "none"
    try:
        level = float(given)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        level = math.nan
    if isinstance(given, bool) or not math.isfinite(level):
        raise InputError(
            f"{argument('sea_level')} must be auto, none or a height in metres, not {given!r}."
        )
    return level


def find_sea(grid: TiledGrid, level: SeaLevel) -> None:
    """Give a grid that has no sea the one that `level` asks for, and a note of what was found."""
    if level == "none" or (level == "auto" and grid.crs is None):
        return
    surveys = grid.tiling.map("Looking for the sea", _survey, heights=grid.heights)
    valid, zeros = (
        sum(survey.valid for survey in surveys),
        sum(survey.zeros for survey in surveys),
    )
    sample = np.concatenate([survey.sample for survey in surveys])
    search = _Search(grid, valid)
    if not isinstance(level, str):
        _flood(grid, search, level)
    elif zeros >= search.least and (count := search.large_flats(0.0)):
        note = (
            f"{_FLAT} 0 m that reaches the edge, {_share(count, valid)} of the grid, was taken as "
            f"the sea. Give {argument('sea_level', 'none')} to treat it as land."
        )
        if _set_sea(grid, search.names[-1], 0.0) > _HIGHEST_SHORE:
            note += (
                f" No land is near that level, so if 0 marks a void, give {argument('nodata', 0)}."
            )
        grid.note(note)
    else:
        _suggest(grid, search, sample)
    grid.tiling.discard(*search.names)


def without_sea(grid: Grid) -> Grid:
    """A grid with no sea, and with no note of one."""
    notes = tuple(note for note in grid.assumptions if not note.startswith(_FLAT))
    if grid.sea_level is None and notes == grid.assumptions:
        return grid
    origin: Any = {
        "source": grid.source,
        "source_z_unit": grid.z_unit,
        "orientation": grid.orientation,
    }
    return Grid(grid.z, grid.transform, grid.crs, nodata=np.nan, assumptions=notes, **origin)


class _Search:
    """Looks for parts that reach the edge of the data. `names` are the rasters that it has made."""

    def __init__(self, grid: TiledGrid, valid: int) -> None:
        self._tiling, self._heights, self.valid = grid.tiling, grid.heights, valid
        self._has_voids = valid < math.prod(grid.shape)
        self.least = max(_FEWEST_CELLS, min(_LARGE_CELLS, _LARGE_SHARE * math.prod(grid.shape)))
        self.names: list[str] = []

    def parts(self, choose: Choice) -> EdgeParts:
        if self._has_voids and not self.names:
            self.names.append("outside the data")
            EdgeParts(self._tiling, self._heights, np.isnan, self.names[0]).mark()
        outside = self.names[0] if self._has_voids else None
        self.names.append(f"possible sea {len(self.names)}")
        return EdgeParts(self._tiling, self._heights, choose, self.names[-1], outside)

    def large_flats(self, level: float) -> int:
        """Mark and count the flats at `level` at the edge, if one is large and land is left.

        The edge may cut a bay from the open sea, so lesser flats count too, but not mere specks.
        """
        flats = self.parts(partial(np.equal, level))
        if flats.most_inner < self.least:
            flats.discard()
            return 0
        count = flats.mark(least_inner=1)
        return count if count < self.valid else 0


def _flood(grid: TiledGrid, search: _Search, level: float) -> None:
    # Heights that were stored as 32-bit floats may lie just above the level that they stand for.
    count = search.parts(partial(np.greater_equal, max(level, float(np.float32(level))))).mark()
    if count == search.valid:
        raise InputError(
            f"All of the grid lies at or below {level:g} m, so there is no land. "
            f"Give a lower {argument('sea_level')}."
        )
    if count:
        _set_sea(grid, search.names[-1], level)
    else:
        grid.note(f"Nothing at or below {level:g} m is joined to the edge, so there is no sea.")


def _suggest(grid: TiledGrid, search: _Search, sample: Floats) -> None:
    """Point out a large flat at the edge that has almost nothing below it."""
    levels, counts = np.unique(sample, return_counts=True)
    if not len(levels):
        return
    commonest = int(counts.argmax())
    level, count = float(levels[commonest]), counts[commonest]
    is_likely = count >= 2 * _LARGE_SHARE * counts.sum() and counts[:commonest].sum() < count / 4
    if is_likely and 0 < abs(level) <= _FARTHEST_LEVEL and (cells := search.large_flats(level)):
        typed = float(str(np.float32(level))) if float(np.float32(level)) == level else level
        grid.note(
            f"{_FLAT} {level:g} m reaches the edge and covers {_share(cells, search.valid)} of the "
            f"grid. It was kept as land. If it is the sea, give {argument('sea_level', typed)}."
        )


def _set_sea(grid: TiledGrid, found: str, level: float) -> float:
    """Make the raster `found` the sea. Returns the least height of the land."""
    grid.tiling.map("Marking the sea", _keep_heights, found=found, prefix=grid.prefix)
    lowest = grid.tiling.map("Marking the sea", _keep_land, prefix=grid.prefix)
    grid.tiling.sea_level = level
    return float(np.fmin.reduce(lowest))


def _survey(tiling: Tiling, tile: Tile, heights: str) -> _SeaCounts:
    z = tile.core(tiling.get(tile, heights))
    down, across = (max(1, side // _SAMPLE_SIDE) for side in tiling.frame.shape)
    sample = z[-tile.rows.start % down :: down, -tile.columns.start % across :: across]
    valid, zeros = z.size - np.count_nonzero(np.isnan(z)), np.count_nonzero(z == 0)
    return _SeaCounts(int(valid), int(zeros), sample[~np.isnan(sample)])


def _keep_heights(tiling: Tiling, tile: Tile, found: str, prefix: str) -> None:
    tiling.put(tile, f"{prefix}sea", tiling.get(tile, found))
    tiling.put(tile, f"{prefix}heights", tiling.get(tile, f"{prefix}land"))


def _keep_land(tiling: Tiling, tile: Tile, prefix: str) -> float:
    sea, heights = (tiling.get(tile, prefix + name) for name in ("sea", "heights"))
    land = np.where(sea, np.nan, heights)
    tiling.put(tile, f"{prefix}land", land)
    return float(np.fmin.reduce(tile.core(land), axis=None))


def _share(cells: int, valid: int) -> str:
    share = cells / valid
    return f"{share:.0%}" if 0.01 <= share <= 0.99 else f"{share:.2%}"
