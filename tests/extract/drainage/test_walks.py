"""The quick lookups and walks that drainage rests on, against the plainest way to do each."""

import numpy as np
import pytest

from orograph.extract.drainage.flow.descent import descend
from orograph.extract.drainage.flow.walks import move_table, spread
from orograph.extract.drainage.land.cells import place_in, steps_of


@pytest.mark.parametrize("seed", range(12))
def test_places_are_those_of_a_plain_search(seed):
    random = np.random.default_rng(seed)
    span = (4, 1000, 2**61)[seed % 3]
    crowd = random.integers(0, 50, seed * 5)  # which share a bucket, and repeat
    cells = np.sort(np.append(random.integers(-span, span, seed**2), crowd))
    wanted = np.concatenate([cells, cells + 1, cells - 1, [-span, span]])
    listed = cells.tolist()
    expected = [listed.index(each) if each in listed else -1 for each in wanted.tolist()]
    assert place_in(cells, wanted).tolist() == expected


@pytest.mark.parametrize("tilt", [(0, 0), (9, 0), (-9, 0), (0, 9), (0, -9), (1, -1)])
def test_each_cell_gets_the_first_label_on_its_way(tilt):
    random = np.random.default_rng(0)
    z = np.tensordot(tilt, np.indices((70, 45)), 1) + random.random((70, 45))
    z = np.pad(z, 1, constant_values=np.nan).ravel()
    direction, moves = descend(z, 47)[0], move_table(steps_of(47))
    is_stop = (z == z) & ((direction == 0) | (random.random(len(z)) < 0.01))
    given = (np.arange(len(z)) * is_stop).astype(np.int32)
    end = np.arange(len(z))
    for _ in range(200):
        end = np.where(is_stop[end], end, end + moves[direction[end]])

    every, some, asked = given.copy(), given.copy(), np.arange(0, len(z), 7, dtype=np.int32)
    spread(direction, moves, every)
    spread(direction, moves, some, only=asked)
    assert np.array_equal(every, given[end]) and np.array_equal(some[asked], given[end[asked]])
