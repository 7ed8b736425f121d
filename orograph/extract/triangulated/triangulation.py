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
    # Slices from zero and no branches let the compiler take several squares at once.
    top, bottom, chosen = lower[first:], lower[first + width :], squares[first:]
    valid_top, valid_bottom = valid[first:], valid[first + width :]
    for index in range(last - first):
        a, b, c, d = top[index], top[index + 1], bottom[index], bottom[index + 1]
        at_a, at_b = valid_top[index], valid_top[index + 1]
        at_c, at_d = valid_bottom[index], valid_bottom[index + 1]
        a_above, d_above = (a & 1) + (a >> 6 & 1), (d >> 2 & 1) + (d >> 4 & 1)
        on_slope = (_RISING - ((a_above == 0) | (d_above == 0))) | (
            _RISING - ((a_above == 2) | (d_above == 2))
        ) << _FOR_RIDGES

        falling_is_low = a_above == 0
        falling = (a | ~at_a if has(a, 7) == falling_is_low else d | ~at_d) & CARDINALS
        rising = (c | ~at_c if has(b, 5) == falling_is_low else b | ~at_b) & CARDINALS
        low, high = (falling, rising) if falling_is_low else (rising, falling)
        join_low = (high == CARDINALS) | (low != 0)  # the one is a peak, or the other no pit
        alternating = (_FALLING if join_low == falling_is_low else _RISING) * _FOR_BOTH

        whole = on_slope if (a_above + d_above) & 3 else alternating
        has_falling, has_rising = has(at_a, 7), has(at_b, 5)
        triangle = _FALLING * (has_falling & (has(at_a, 0) | has(at_a, 6)))
        triangle |= _RISING * (has_rising & (has(at_b, 4) | has(at_b, 6)))
        chosen[index] = whole if has_falling & has_rising else triangle * _FOR_BOTH


@kernel
def _classify(
    first: int, last: int, order: HeightOrder, squares: Bytes, triangulation: Triangulation
) -> None:
    """Give a range of cells their links and roles. Needs the diagonals round them."""
    z, lower, valid = order.z[first:], order.lower[first:], order.valid[first:]
    north, south = squares[first - order.width - 1 :], squares[first - 1 :]
    thalweg_links = triangulation.thalweg_links[first:]
    ridge_links, role = triangulation.ridge_links[first:], triangulation.role[first:]
    for index in range(last - first):
        around = north[index + 1], north[index], south[index], south[index + 1]
        links, for_ridges = (
            _links(valid[index], around, 0),
            _links(valid[index], around, _FOR_RIDGES),
        )
        down = below(lower[index], valid[index], links)
        starts = down & ~turned(down)
        pairs = (starts | starts >> 1) & CARDINALS  # no two sectors start side by side
        sectors = (pairs & 1) + (pairs >> 2 & 1) + (pairs >> 4 & 1) + (pairs >> 6)
        kind = sectors + PIT * (down == 0) + PEAK * (down == 255)
        thalweg_links[index], ridge_links[index] = links, for_ridges
        role[index] = kind if z[index] == z[index] else 0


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
