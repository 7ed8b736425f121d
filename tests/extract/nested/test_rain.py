"""Rain against cases worked by hand, and against pouring it into the cells pond by pond."""

import numpy as np
import pytest
from scipy import ndimage

from orograph import Grid, InputError, drainage_network
from support.drainage import random_drainage, trench
from support.hollows import EIGHT

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")


def poured(floor, rain):
    """The water on a profile with no ties, whose last cell lets it out."""
    surface, last = floor.copy(), len(floor) - 1
    for cell, amount in enumerate(rain):
        while amount > 1e-13 and cell != last:
            left = right = cell
            while left > 0 and surface[left - 1] == surface[cell]:
                left -= 1
            while right < last and surface[right + 1] == surface[cell]:
                right += 1
            sides = [left - 1] * (left > 0) + [right + 1] * (right < last)
            lowest = min(sides, key=surface.__getitem__, default=last)
            if surface[lowest] < surface[cell]:
                cell = lowest
            elif right == last:
                break
            elif amount >= (room := (surface[lowest] - surface[cell]) * (right - left + 1)):
                surface[left : right + 1], amount = surface[lowest], amount - room
            else:
                surface[left : right + 1] += amount / (right - left + 1)
                break
    return surface - floor


@pytest.mark.parametrize("seed", range(60))
def test_a_profile_fills_as_it_does_when_poured(seed):
    random = np.random.default_rng(seed)
    floor = 10 * random.random(30) - random.choice([0, 0.1, 0.4]) * np.arange(30)
    is_pit = (floor < np.append(floor[1:], -np.inf)) & (floor < np.append(np.inf, floor[:-1]))
    rain = is_pit * random.exponential(random.choice([1, 4, 12]), 30) * (random.random(30) < 0.7)
    runoff = np.zeros((3, 31))
    runoff[1, 1:] = rain
    depth = drainage_network(Grid(trench(floor))).ponding(runoff)
    np.testing.assert_allclose(depth[1, 1:], poured(floor, rain), atol=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_each_depression_is_full_at_its_runoff_and_no_sooner(seed):
    grid, options = random_drainage(seed, 14)
    drainage = drainage_network(grid, **options)
    nodes = drainage.depressions
    cells = (len(grid.z) - nodes.y).astype(int), nodes.x.astype(int)
    for *cell, depth, runoff in zip(*cells, nodes.depth, nodes.fill_runoff, strict=True):
        assert drainage.ponding(runoff * 1.000001)[tuple(cell)] >= depth - 1e-9
        assert drainage.ponding(runoff * 0.999)[tuple(cell)] < depth


@pytest.mark.parametrize("seed", range(40))
def test_no_water_is_lost_and_every_pond_is_level(seed):
    random = np.random.default_rng(seed)
    z = np.pad(np.floor(random.random((12, 14)) * random.choice([4, 1e6])), 1, constant_values=1e7)
    z[2:-2, 2:-2][random.random((10, 12)) < 0.1 * (seed % 2)] = np.nan
    z = np.pad(z, 1, constant_values=2e7)
    runoff = np.pad(random.exponential(np.nanmax(z[2:-2, 2:-2]) / 8, (12, 14)), 2)
    depth = drainage_network(Grid(z)).ponding(runoff)
    assert np.nansum(depth) == pytest.approx(runoff[z == z].sum(), 1e-7)
    assert np.array_equal(np.isnan(depth), np.isnan(z))
    surface = np.nan_to_num(z + depth, nan=np.inf)
    lowest_beside = ndimage.minimum_filter(surface, footprint=EIGHT)
    np.testing.assert_allclose(lowest_beside[depth > 1e-6], surface[depth > 1e-6], 1e-9, 1e-6)


def test_overflow_from_above_counts_toward_the_fill_runoff():
    z = np.full((3, 7), 100.0)
    z[1, 1:] = 8, 9, 1, 5, 4, 0
    nodes = drainage_network(Grid(z)).depressions
    lower, upper = np.argsort(nodes.z)
    assert nodes.fill_runoff[upper] == 1 / nodes.catchment_area[upper]
    assert nodes.drainage_area[lower] == nodes.catchment_area.sum()
    assert nodes.fill_runoff[lower] == pytest.approx(5 / nodes.catchment_area.sum())


@pytest.mark.parametrize("runoff", [-0.01, np.nan, np.inf, "wet", np.zeros((2, 2)), 1j])
def test_bad_runoff_is_refused(runoff):
    with pytest.raises(InputError, match="runoff"):
        drainage_network(Grid(trench([1, 5, 0]))).ponding(runoff)


def test_land_with_no_hollow_stays_dry():
    drainage = drainage_network(Grid(np.indices((4, 5)).sum(0)))
    assert not drainage.ponding(0.05).any()
    assert len(drainage.depressions) == 0
