"""The diagonals of a grid, chosen to keep as many saddles as can be, and its critical cells.

Critical points depend only on the squares whose corners alternate high, low, high, low. There
the two low corners are joined, unless the higher of them is a 4-neighbour pit and the lower high
corner is no 4-neighbour peak. This local rule stands in for the clusters of Guilbert (2021). In
any other square the diagonal touches the lowest corner for thalwegs, and the highest for ridges.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.grids.neighbours import CARDINALS, has
from orograph.extract.grids.order import HeightOrder
from orograph.extract.kernels import Bytes, in_bands, inner, kernel

# A void has role 0, an ordinary cell 1, and a saddle the number of its thalwegs.
PIT, PEAK = 8, 9

# Bits of a square: its falling diagonal is north-west to south-east.
_FALLING, _RISING, _FOR_RIDGES = 1, 2, 2
_FOR_BOTH = 1 + (1 << _FOR_RIDGES)
BIT_COUNT = np.array([mask.bit_count() for mask in range(256)], np.uint8)


class Triangulation(NamedTuple):
    """Masks of the neighbours that each cell is joined to, and its role."""

    thalweg_links: Bytes
    ridge_links: Bytes
    role: Bytes


def triangulate(order: HeightOrder) -> Triangulation:
    """Choose the diagonals and find the critical cells. Voids count as lower than any cell."""
    size, width = len(order.z), order.width
    squares, *masks = (np.zeros(size, np.uint8) for _ in range(4))
    triangulation = Triangulation(*masks)
    in_bands(_choose_diagonals, 0, size - width - 1, order.lower, order.valid, width, squares)
    in_bands(_classify, width + 1, size - width - 1, order, squares, triangulation)
    return triangulation


@inner
def turned(mask: int) -> int:
    """A mask turned one direction anticlockwise."""
    return (mask << 1 | mask >> 7) & 255


@inner
def below(lower: int, valid: int, links: int) -> int:
    """The directions that lead down. One with no link takes after the one before it."""
    down = lower | (~valid & CARDINALS)
    present = links | CARDINALS
    return (down & present) | (turned(down) & ~present)


@kernel
def _choose_diagonals(
    first: int, last: int, lower: Bytes, valid: Bytes, width: int, squares: Bytes
) -> None:
    """A square is known by its north-west corner `a`; then come `b`, and below them `c`, `d`."""
    for a in range(first, last):
        b, c, d = a + 1, a + width, a + width + 1
        falling, rising = has(valid[a], 7), has(valid[b], 5)
        if not (falling and rising):
            if falling and (has(valid[a], 0) or has(valid[a], 6)):
                squares[a] = _FALLING * _FOR_BOTH
            elif rising and (has(valid[b], 4) or has(valid[b], 6)):
                squares[a] = _RISING * _FOR_BOTH
            continue
        a_above = has(lower[a], 0) + has(lower[a], 6)
        d_above = has(lower[d], 2) + has(lower[d], 4)
        if 0 < a_above + d_above < 4:
            squares[a] = (_RISING - ((a_above == 0) | (d_above == 0))) | (
                _RISING - ((a_above == 2) | (d_above == 2))
            ) << _FOR_RIDGES
            continue
        falling_is_low = a_above == 0
        on_falling = a if has(lower[a], 7) == falling_is_low else d
        on_rising = c if has(lower[b], 5) == falling_is_low else b
        low, high = (on_falling, on_rising) if falling_is_low else (on_rising, on_falling)
        low_is_pit = (lower[low] | ~valid[low]) & CARDINALS == 0
        high_is_peak = (lower[high] | ~valid[high]) & CARDINALS == CARDINALS
        join_low = high_is_peak or not low_is_pit
        squares[a] = (_FALLING if join_low == falling_is_low else _RISING) * _FOR_BOTH


@kernel
def _classify(
    first: int, last: int, order: HeightOrder, squares: Bytes, triangulation: Triangulation
) -> None:
    """Give a range of cells their links and roles. Needs the diagonals round them."""
    z, _, lower, valid, width = order
    thalweg_links, ridge_links, role = triangulation
    for cell in range(first, last):
        if z[cell] != z[cell]:
            continue
        around = squares[cell - width], squares[cell - width - 1], squares[cell - 1], squares[cell]
        links = _links(valid[cell], around, 0)
        thalweg_links[cell] = links
        ridge_links[cell] = _links(valid[cell], around, _FOR_RIDGES)
        down = below(lower[cell], valid[cell], links)
        sectors = BIT_COUNT[down & ~turned(down)]
        role[cell] = sectors + PIT * (down == 0) + PEAK * (down == 255)


@inner
def _links(valid: int, around: tuple[int, int, int, int], shift: int) -> int:
    """The mask of a cell's valid cardinal neighbours, and of the diagonals that end at it."""
    north_east, north_west, south_west, south_east = around
    return (
        (valid & CARDINALS)
        | (north_east >> shift & _RISING)
        | (north_west >> shift & _FALLING) << 3
        | (south_west >> shift & _RISING) << 4
        | (south_east >> shift & _FALLING) << 7
    )
