"""Lines are the same however the grid is cut into tiles, and sound however small its blocks."""

import numpy as np
import pytest
from affine import Affine

from orograph import Grid
from orograph.extract.grids.order import order_heights
from orograph.extract.network.fragments import LEAVES, OUTSIDE
from orograph.extract.triangulated.lines import lines_in, trace_lines
from orograph.surface.tiles import Tiling
from support.grids import random_heights, smooth_heights
from support.tilings import Pickled, one_and_many


def whole_lines(tiling, kind):
    """Each line by where it starts: its turns, its cells, and where what it ends at starts."""
    order_heights(tiling)
    if not hasattr(tiling, "entries"):
        tiling.entries = trace_lines(tiling)
    parts, starts, exits = {}, [], []
    for tile in tiling:
        found = lines_in(tiling, tile, tiling.entries[tile.number])
        lines = getattr(found, kind)
        extrema = tile.to_global(found.pits if kind == "thalwegs" else found.peaks).tolist()
        paths = np.split(tile.to_global(lines.paths.points), lines.paths.offsets[1:-1])
        own = len(lines.target) - len(lines.entry_keys)
        names = [
            (line < found.arm_offsets[-1], int(paths[line][0]), int(lines.start_turn[line]))
            for line in range(own)
        ]
        starts += names
        names += lines.entry_keys.tolist()
        leaving = iter(lines.exit_keys.tolist())
        exits += lines.exit_keys.tolist()
        for line, target in enumerate(lines.target.tolist()):
            if target == LEAVES:
                end = next(leaving)
            elif target == OUTSIDE:
                end = ("outside",)
            else:
                end = names[target] if target >= 0 else ("extremum", extrema[~target])
            parts[names[line]] = paths[line].tolist(), int(lines.end_turn[line]), end
    whole = {}
    for start in starts:
        cells, turn, end = parts.pop(start)
        while isinstance(end, int):
            more, turn, end = parts.pop(end)
            assert more[0] == cells[-1]
            cells += more[1:]
        whole[start] = cells, turn, end
    assert not parts, "an entry that no line reaches"
    return whole, len(exits)


def grid_of(seed):
    z = random_heights(seed, largest=22) if seed % 5 else np.floor(smooth_heights(seed, 24) / 25)
    if seed % 3 == 0:
        return Grid(z, Affine(1, 0, 0, 0, -2, 80), "EPSG:4326")
    return Grid(z)


@pytest.mark.parametrize("first", [0, pytest.param(8, marks=pytest.mark.slow)])
def test_many_tiles_give_the_lines_of_one(first):
    crossings = 0
    for seed in range(first, first + 8):
        one, many = one_and_many(grid_of(seed), seed)
        for kind in ("thalwegs", "ridges"):
            found, count = whole_lines(many, kind)
            assert (found, 0) == whole_lines(one, kind), (seed, kind)
            crossings += count
    assert crossings > 50


def test_a_spiral_valley_is_followed_through_every_tile():
    y, x = np.mgrid[-20:21, -20:21]
    turns = np.hypot(x, y) / 6 - np.arctan2(y, x) / (2 * np.pi)
    grid = Grid(np.hypot(x, y) + 40 * np.abs(turns - np.round(turns)))
    many = Tiling.of(grid, 4, block=4, scratch=Pickled())
    found, crossings = whole_lines(many, "thalwegs")
    assert found == whole_lines(Tiling.of(grid, block=4), "thalwegs")[0]
    assert crossings > 50


@pytest.mark.parametrize("degrees", range(3, 360, 29))
def test_lines_keep_near_the_fall_line_across_blocks(degrees):
    fall = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    y, x = np.mgrid[-90:91, -90:91]
    z = -(fall[0] * x + fall[1] * y)
    z[90, 90] += 5  # a knob gives a saddle
    tiling = Tiling.of(Grid(z), block=40)
    for kind in ("thalwegs", "ridges"):
        cells = max((line[0] for line in whole_lines(tiling, kind)[0].values()), key=len)
        points = np.column_stack(tiling.rows_and_columns(np.array(cells))[::-1]) - 90
        points = points[(np.hypot(*points.T) > 3) & (abs(points) < 90).all(axis=1)]
        aside = points @ [-fall[1], fall[0]]
        assert len(points) > 40
        assert np.ptp(aside) < 3.5
