"""Sinks as cells: the places inside the land where water leaves."""

import numpy as np
import shapely
from numpy.typing import NDArray

from orograph.extract.drainage.basins.tree import closed_basins_at
from orograph.extract.drainage.land.cells import place_in
from orograph.extract.drainage.land.survey import Land
from orograph.extract.kernels import Flags, Offsets


def place_sinks(
    land: Land, basins: str, channel: Offsets, points: NDArray[np.object_]
) -> tuple[Offsets, Flags]:
    """The cell of each point's sink, or 0 off the land, and whether it found a basin or a channel.

    That cell is on the channel beside the point, or else the bottom of the closed basin that the
    point lies in, or else the point's own.
    """
    under = land.under(*shapely.get_coordinates(points).T)
    on_land = ~np.isnan(land.z(under))
    own = under[on_land]
    near = np.column_stack([own, land.around(own)[:, [0, 2, 4, 6, 1, 3, 5, 7]]])
    is_channel = place_in(channel, near) >= 0
    found = np.where(
        is_channel.any(axis=1),
        near[np.arange(len(near)), is_channel.argmax(axis=1)],
        land.look_up(closed_basins_at, own, record=basins),
    )
    sinks, is_held = np.zeros_like(under), np.zeros_like(on_land)
    sinks[on_land], is_held[on_land] = land.with_data(np.where(found > 0, found, own)), found > 0
    return sinks, is_held
