"""The distance across each flat from where it drains, tile by tile (Dijkstra 1959).

A flat is a 4-connected set of cells of one height. It drains at its cells that have a lower or a
void 4-neighbour. A closed flat has none, and drains by its corners that have a lower diagonal
neighbour, or else at its middle. Shortest distances are unique, so no result depends on the tiles.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.grids.neighbours import has, neighbour
from orograph.extract.kernels import Bytes, Floats, Indices, Offsets, kernel
from orograph.surface.joining import Contacts, contacts, join
from orograph.surface.tiles import Tile, Tiling

# 7 / 5 is close to the square root of two.
STRAIGHT_DISTANCE = 5
DIAGONAL_DISTANCE = 7
UNREACHED = np.iinfo(np.int32).max

_TITLE = "Measuring flats"
_COLLECTED = UNREACHED - 1


class Flats(NamedTuple):
    """A tile's flats. Its halo has no `level` bits, so a search enters it but goes no further."""

    level: Bytes  # the neighbours of the same height
    distance: Indices
    width: int
    size: int  # at least the number of cells that a search can reach


class Seams(NamedTuple):
    """What a search found at a tile's seams, by global cell."""

    reached: Offsets  # in its ring
    offered: Indices  # the distance of each by way of this tile
    border: Offsets  # those cells of its border that are on flats, in order
    distance: Indices


class _ClosedFlats(NamedTuple):
    """A tile's parts of closed flats."""

    members: Indices
    offsets: Offsets
    sums: Offsets  # rows of: cells, their global rows, their global columns, and corners that drain


def measure_flats(tiling: Tiling, name: str, found: list[Seams]) -> None:
    """Finish the `Flats` that each tile keeps as `name`, after a first search `found` this.

    A tile also keeps its lower neighbours, as "`name` lower". The result is "`name` closed".
    """
    settle(tiling, name, found)
    parts = tiling.map(_TITLE, _collect, name=name)
    joined = join([report for report, _ in parts])
    sums = np.zeros((joined.total, 4), np.int64)
    np.add.at(sums, joined.whole, np.concatenate([own for _, own in parts]))
    labels, totals = [report.labels for report, _ in parts], joined.by_tile(sums)
    middle = np.zeros(joined.total, np.int64)
    if joined.total:
        nearest = tiling.map(_TITLE, _nearest_to_middles, labels, totals, name=name)
        apart, cell = map(np.concatenate, zip(*nearest, strict=True))
        order = np.lexsort((cell, apart))[::-1]
        middle[joined.whole[order]] = cell[order]
    found = tiling.map(_TITLE, _open_closed, labels, totals, joined.by_tile(middle), name=name)
    tiling.discard(name, f"{name} parts")
    settle(tiling, f"{name} closed", found)


def settle(tiling: Tiling, name: str, found: list[Seams]) -> None:
    """Pass shorter distances across the seams, until there are none."""
    fresh = list(found)
    while len(tiling) > 1:
        cells = np.concatenate([seams.reached for seams in fresh])
        offered = np.concatenate([seams.offered for seams in fresh])
        tiles, seeds = [], []
        for tile, chosen in zip(tiling, tiling.split(cells), strict=True):
            known = found[tile.number]
            so_far = known.distance[known.border.searchsorted(cells[chosen])]
            chosen = chosen[offered[chosen] < so_far]
            if len(chosen):
                tiles.append(tile)
                seeds.append((cells[chosen], offered[chosen]))
        if not tiles:
            return
        fresh = tiling.map(_TITLE, _search_on, seeds, tiles=tiles, name=name)
        for tile, seams in zip(tiles, fresh, strict=True):
            found[tile.number] = seams


def _search_on(tiling: Tiling, tile: Tile, seeds: tuple[Offsets, Indices], name: str) -> Seams:
    """Distances only fall, so this may replace its own input, and run twice."""
    flats, cells = tiling.fetch(tile, name), tile.to_local(seeds[0])
    np.minimum.at(flats.distance, cells, seeds[1])
    seams = search_flats(tile, flats, cells[np.argsort(flats.distance[cells])])
    tiling.keep(tile, name, flats)
    return seams


def search_flats(tile: Tile, flats: Flats, seeds: Indices) -> Seams:
    """Search a tile from `seeds`, which are in order of distance."""
    halo = tile.halo()
    _spread(flats, seeds, *np.empty((2, flats.size), np.int32))
    reached = halo[flats.distance[halo] < UNREACHED]
    border = tile.border()
    border = border[flats.level[border] != 0]
    distance = flats.distance
    return Seams(
        reached=tile.to_global(reached),
        offered=distance[reached],
        border=tile.to_global(border),
        distance=distance[border],
    )


def _collect(tiling: Tiling, tile: Tile, name: str) -> tuple[Contacts, Offsets]:
    """Keep a tile's parts of closed flats. Report those that cross a seam, with their sums."""
    flats = tiling.fetch(tile, name)
    here, there = tile.crossings(diagonal=False)
    heading = np.select([there - here == step for step in (1, -flats.width, -1)], [0, 2, 4], 6)
    goes_on = (flats.distance[here] == UNREACHED) & (flats.level[here] >> heading & 1 == 1)
    here, there = here[goes_on], there[goes_on]

    members, offsets = np.empty(flats.size, np.int32), np.zeros(flats.size + 1, np.int64)
    halo = tile.halo()
    flats.distance[halo] = _COLLECTED
    offsets = offsets[: _gather_closed(flats, members, offsets) + 1]
    members = members[: offsets[-1]].copy()
    flats.distance[members] = flats.distance[halo] = UNREACHED

    rows, columns = tile.rows_and_columns(members)
    is_corner = tiling.fetch(tile, f"{name} lower")[members] != 0
    terms = np.ones(len(members), np.int64), rows, columns, is_corner.astype(np.int64)
    sums = np.column_stack([np.add.reduceat(term, offsets[:-1]) for term in terms])
    tiling.keep(tile, f"{name} parts", _ClosedFlats(members, offsets.copy(), sums))
    at_seam = np.flatnonzero(np.isin(members, here))
    at_seam = at_seam[np.argsort(members[at_seam])]
    place = at_seam[np.searchsorted(members[at_seam], here)]
    report = contacts(tile, here, there, np.searchsorted(offsets, place, "right") - 1)
    return report, sums[report.labels]


def _middles(
    tile: Tile, parts: _ClosedFlats, labels: Offsets, totals: Offsets
) -> tuple[Floats, Indices]:
    """For each part, its cell that is nearest the middle of the whole flat, and how near."""
    parts.sums[labels] = totals
    apart, cell = np.full(len(parts.sums), np.inf), np.zeros(len(parts.sums), np.int32)
    origin = tile.seen_rows.start - 1, tile.seen_columns.start - 1
    _find_middles(parts, tile.width, *origin, apart, cell)
    return apart, cell


def _nearest_to_middles(
    tiling: Tiling, tile: Tile, labels: Offsets, totals: Offsets, name: str
) -> tuple[Floats, Offsets]:
    """What each part that crosses a seam offers as its flat's middle: how near, and which cell."""
    apart, cell = _middles(tile, tiling.fetch(tile, f"{name} parts"), labels, totals)
    return apart[labels], tile.to_global(cell[labels])


def _open_closed(
    tiling: Tiling, tile: Tile, labels: Offsets, totals: Offsets, middles: Offsets, name: str
) -> Seams:
    """Drain each closed flat by its corners or else at its middle, and search from there."""
    flats, parts = tiling.fetch(tile, name), tiling.fetch(tile, f"{name} parts")
    cell = _middles(tile, parts, labels, totals)[1]
    drains_at_middle = parts.sums[:, 3] == 0
    drains_at_middle[labels] &= tile.to_global(cell[labels]) == middles
    corners = parts.members[tiling.fetch(tile, f"{name} lower")[parts.members] != 0]
    drains = np.concatenate([corners, cell[drains_at_middle]])
    flats.distance[drains] = 0
    seams = search_flats(tile, flats, drains)
    tiling.keep(tile, f"{name} closed", flats)
    return seams


@kernel
def _spread(flats: Flats, seeds: Indices, straight: Indices, diagonal: Indices) -> None:
    """With a queue for the seeds and one for each length of step, it needs no heap."""
    level, distance, width, _ = flats
    seed = straight_head = straight_tail = diagonal_head = diagonal_tail = 0
    while True:
        by_seed = distance[seeds[seed]] if seed < len(seeds) else UNREACHED
        by_straight = (
            distance[straight[straight_head]] if straight_head < straight_tail else UNREACHED
        )
        by_diagonal = (
            distance[diagonal[diagonal_head]] if diagonal_head < diagonal_tail else UNREACHED
        )
        here = min(by_seed, by_straight, by_diagonal)
        if here == UNREACHED:
            return
        if here == by_seed:
            cell = seeds[seed]
            seed += 1
        elif here == by_straight:
            cell = straight[straight_head]
            straight_head += 1
        else:
            cell = diagonal[diagonal_head]
            diagonal_head += 1
        equal = level[cell]
        for direction in range(8):
            if not has(equal, direction):
                continue
            other = neighbour(cell, direction, width)
            if direction & 1 == 0:
                if distance[other] > here + STRAIGHT_DISTANCE:
                    distance[other] = here + STRAIGHT_DISTANCE
                    straight[straight_tail] = other
                    straight_tail += 1
            elif (
                has(equal, direction - 1)
                and has(equal, direction + 1)
                and distance[other] > here + DIAGONAL_DISTANCE
            ):
                distance[other] = here + DIAGONAL_DISTANCE
                diagonal[diagonal_tail] = other
                diagonal_tail += 1


@kernel
def _gather_closed(flats: Flats, members: Indices, offsets: Offsets) -> int:
    """List the cells that no search reached, flat by flat, and count those flats."""
    level, distance, width, _ = flats
    count = head = size = 0
    for start in range(len(level)):
        if distance[start] != UNREACHED:
            continue
        members[size], distance[start] = start, _COLLECTED
        size += 1
        while head < size:
            cell = members[head]
            head += 1
            for direction in range(0, 8, 2):
                other = neighbour(cell, direction, width)
                if has(level[cell], direction) and distance[other] == UNREACHED:
                    members[size], distance[other] = other, _COLLECTED
                    size += 1
        count += 1
        offsets[count] = size
    return count


@kernel
def _find_middles(
    parts: _ClosedFlats, width: int, top: int, left: int, apart: Floats, middle: Indices
) -> None:
    """Of cells that are equally near the middle, the first counts."""
    members, offsets, sums = parts
    for part in range(len(sums)):
        row, column = sums[part, 1] / sums[part, 0], sums[part, 2] / sums[part, 0]
        for index in range(offsets[part], offsets[part + 1]):
            cell = members[index]
            squared = (cell // width + top - row) ** 2 + (cell % width + left - column) ** 2
            if squared < apart[part] or (squared == apart[part] and cell < middle[part]):
                apart[part], middle[part] = squared, cell
