import numpy as np
import pytest
from affine import Affine

from orograph import Grid, drainage_network
from support.drainage import ESRI_STEPS, flow_path
from support.flattened import flattened_river
from support.grids import random_heights


def off_line(path, heading, scale=(1, 1)):
    """How far a path strays from the line through its start. `heading` is (down, across)."""
    offsets = (np.array(path) - path[0]) * scale
    return np.abs(offsets @ [heading[1], -heading[0]]).max() / np.hypot(*heading)


def inland(path, shape):
    """A path up to where it first meets the edge, along which it has to turn."""
    on_edge = [not (0 < row < shape[0] - 1 and 0 < column < shape[1] - 1) for row, column in path]
    return path[: on_edge.index(True) + 1]


def worst_on_plane(degrees, width=1.0, height=1.0):
    heading = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    rows, columns = np.indices((121, 121))
    z = -0.1 * (heading[0] * rows * height + heading[1] * columns * width)
    drainage = drainage_network(Grid(z, Affine.scale(width, -height)))
    starts = [(row, column) for row in range(5, 120, 22) for column in range(7, 120, 22)]
    paths = [inland(flow_path(drainage, start), z.shape) for start in starts]
    return max(off_line(path, heading, (height, width)) for path in paths)


def test_paths_follow_the_fall_line_of_planes():
    assert max(worst_on_plane(degrees) for degrees in np.arange(0, 360, 7.3)) < 2.5


def test_paths_follow_the_true_fall_line_on_oblong_cells():
    assert max(worst_on_plane(degrees, 1.0, 2.0) for degrees in np.arange(1, 360, 13)) < 2.5 * 2


@pytest.mark.parametrize("sign", [-1, 1], ids=["hill", "funnel"])
def test_paths_are_radial_on_cones(sign):
    offsets = np.indices((161, 161)) - 80
    radius = np.hypot(*offsets)
    z = sign * radius
    z[80, 80] = np.nan if sign > 0 else 0
    drainage = drainage_network(Grid(z), holes="outlet")
    starts = np.argwhere((radius > 4) & (radius < 75))[::37]
    worst = [
        off_line([c for c in flow_path(drainage, start) if radius[c] < 78], start - 80)
        for start in starts
    ]
    assert np.mean(worst) < 1.5


def test_a_flat_is_crossed_by_a_short_way():
    z = np.pad(np.full((60, 90), 5.0), 1, constant_values=9)
    z[61, 80] = 0
    drainage = drainage_network(Grid(z))
    for start in [(1, 1), (30, 3), (2, 60), (58, 5)]:
        path = flow_path(drainage, start)
        assert path[-1] == (61, 80)
        assert len(path) <= np.abs(np.subtract(start, path[-1])).max() + 4


@pytest.mark.parametrize("holes", ["depression", "outlet"])
@pytest.mark.parametrize("seed", range(30))
def test_rasters_agree_with_following_every_path(seed, holes):
    z = random_heights(seed)
    drainage = drainage_network(Grid(z), holes=holes)
    area, outlets = np.zeros(z.shape), {}
    for cell in map(tuple, np.argwhere(~np.isnan(z))):
        path = flow_path(drainage, cell)
        area[tuple(np.transpose(path))] += 1
        assert outlets.setdefault(drainage.outlet_id[cell], path[-1]) == path[-1]
        assert holes == "depression" or not np.isnan(z[tuple(np.transpose(path))]).any()
    assert np.array_equal(drainage.drainage_area, np.where(np.isnan(z), np.nan, area), True)
    assert np.array_equal(drainage.outlet_id == 0, np.isnan(z))
    by_number = [area[outlets[number]] for number in range(1, len(outlets) + 1)]
    assert by_number == sorted(by_number, reverse=True)
    assert len(set(outlets.values())) == len(outlets)

    for row, column in outlets.values():
        assert np.isnan(
            np.pad(z, 1, constant_values=np.nan)[row : row + 3, column : column + 3]
        ).any()
    diagonals = [
        (2 * row + ESRI_STEPS[code][0], 2 * column + ESRI_STEPS[code][1])
        for (row, column), code in np.ndenumerate(drainage.flow_direction)
        if code in (2, 8, 32, 128)
    ]
    assert len(set(diagonals)) == len(diagonals), "two paths cross"


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize(
    ("width", "step", "bend"), [(21, 75, 0), (20, 75, 0), (2, 75, 0), (40, 6, 0), (24, 40, 15)]
)
def test_a_flattened_river_has_one_stream(width, step, bend, turns):
    z, is_water = flattened_river(width, step, bend)
    area = np.rot90(drainage_network(Grid(np.rot90(z, turns))).drainage_area, -turns)
    first, second = np.sort(area[200][is_water[200]])[::-1][:2]
    assert first > 0.7 * z[:200].size and second < 0.05 * first
