"""True areas for outlines with long sides."""

import numpy as np

from orograph.surface.ground import Floats, Ground
from orograph.surface.tin_shape import Numbers


class TinGround(Ground):
    """The ground under a TIN, whose sides, unlike those of a grid's cells, can be of any length.

    A side that is straight in longitude and latitude is curved in the equal-area plane. Along a
    TIN's hull, the gap to its chord can exceed the width of a face.
    """

    def bulges(self, xy: Floats, offsets: Numbers) -> Floats:
        """For each closed ring, what its shoelace area in `equal_area` lacks of its true area.

        Ring `i` is `xy[offsets[i] : offsets[i + 1]]`. Signs are those of the shoelace formula.
        """
        if self.is_uniform or not len(xy):
            return np.zeros(len(offsets) - 1)
        u, v = self.equal_area(xy[:, 0], xy[:, 1])
        # The mean of v along each side, less that along its chord, by Gauss's rule.
        gap = np.zeros(len(xy) - 1)
        for node, weight in zip(*np.polynomial.legendre.leggauss(5), strict=True):
            share = (node + 1) / 2
            between = self.equal_area(*(xy[:-1] + share * np.diff(xy, axis=0)).T)[1]
            gap += weight / 2 * (between - v[:-1] - share * np.diff(v))
        sides = np.append(-gap * np.diff(u), 0)
        sides[offsets[1:] - 1] = 0
        return np.add.reduceat(sides, offsets[:-1])
