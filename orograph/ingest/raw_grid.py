"""A grid as its file describes it, before any cell is read."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from affine import Affine

from orograph.ingest.units import Frame
from orograph.surface.ground import Floats


class RawGrid(NamedTuple):
    """`load(rows, columns)` gives a new array of a window's stored values, NaN where masked.

    A value equal to one of `tags` is void. Any other, times `scale` plus `offset`, is a height in
    the unit of `frame`. `dtype` is that of a file's values, and None for an array.
    """

    frame: Frame
    shape: tuple[int, int]
    transform: Affine
    load: Callable[[slice, slice], Floats]
    tags: tuple[float, ...] = ()
    scale: float = 1.0
    offset: float = 0.0
    dtype: str | None = None


def tidy_step(first: float, last: float, steps: int, error: float = 0.0) -> float:
    """The roundest step that leads from `first` to `last`, each known to within `error`.

    Cells written as 30 m or 3 arc-seconds are then exactly so, as in their twin in any format.
    """
    step = (last - first) / steps
    slack = 2 * max(error, 1e-13 * max(abs(first), abs(last))) / steps
    for digits in range(1, 14):
        seconds = float(f"{step * 3600:.{digits}g}") / 3600
        for rounded in (float(f"{step:.{digits}g}"), seconds)[: 2 if abs(step) < 1 else 1]:
            if abs(rounded - step) <= slack:
                return rounded
    return step


def centred_transform(x: float, y: float, width: float, height: float) -> Affine:
    """The transform whose first cell is centred on (x, y). The steps have their signs."""
    return Affine(width, 0.0, x - width / 2, 0.0, height, y - height / 2)


def window_of(cells: Floats) -> Callable[[slice, slice], Floats]:
    """The `load` of an array in memory, which may be masked."""

    def load(rows: slice, columns: slice) -> Floats:
        window = cells[rows, columns]
        values = np.array(np.ma.getdata(window), dtype=np.float64, order="C")
        if np.ma.is_masked(window):
            values[np.ma.getmaskarray(window)] = np.nan
        return values

    return load
