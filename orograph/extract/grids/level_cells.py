"""Which of some cells lie on one flat."""

import numpy as np

from orograph.extract.kernels import Floats, Indices, Offsets, kernel
from orograph.surface.joining import Contacts, contacts, join
from orograph.surface.tiles import Tile, Tiling


def flat_numbers(tiling: Tiling, cells: Offsets, z: Floats) -> Offsets:
    """A number for each global cell, of height `z`, shared by those that level steps join.

    Cells that touch at a corner are neighbours. The cost follows the size of the flats.
    """
    number = np.empty(len(cells), np.int64)
    if not len(cells):
        return number
    chosen = tiling.split(cells)
    asked = (cells[own] for own in chosen)
    found = tiling.map("Matching pits to basins", _label_flats, asked, levels=np.unique(z))
    joined = join([report for _, report in found])
    first, wholes = joined.total, joined.by_tile(np.arange(joined.total))
    for own, (label, report), whole in zip(chosen, found, wholes, strict=True):
        numbers = first + np.arange(max(len(own), int(report.labels.max(initial=0))) + 1)
        numbers[report.labels] = whole
        number[own], first = numbers[label], first + len(numbers)
    return number


def _label_flats(
    tiling: Tiling, tile: Tile, cells: Offsets, levels: Floats
) -> tuple[Indices, Contacts]:
    """The label of each cell's flat in a tile, and where flats of these levels leave the tile."""
    z = tiling.get(tile, "land")
    here, there = tile.crossings()
    goes_on = (z[here] == z[there]) & np.isin(z[here], levels)
    here, there = here[goes_on], there[goes_on]
    seeds = np.concatenate([tile.to_local(cells), here])
    # Only the pages that are written take memory.
    label, queue = np.zeros(len(z), np.int32), np.empty(len(z), np.int32)
    label[tile.halo()] = -1
    _flood_flats(z, tile.width, seeds, label, queue)
    return label[seeds[: len(cells)]], contacts(tile, here, there, label[here])


@kernel
def _flood_flats(z: Floats, width: int, seeds: Indices, label: Indices, queue: Indices) -> None:
    """Give the flat of each seed, unless it has a label, that seed's index plus one."""
    for index, seed in enumerate(seeds):
        if label[seed]:
            continue
        label[seed] = index + 1
        queue[0], head, tail = seed, 0, 1
        while head < tail:
            cell = queue[head]
            head += 1
            for middle in range(cell - width, cell + 2 * width, width):
                for other in range(middle - 1, middle + 2):
                    if not label[other] and z[other] == z[seed]:
                        label[other] = index + 1
                        queue[tail] = other
                        tail += 1
