"""What the page needs of the heights along an answer's line, which its features leave out."""

from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from orograph.errors import warn
from orograph.surface.ground import Floats, Ground


def explain_climbs(flow_path: pa.Table, has_channels: bool) -> None:
    """Say why a way downstream goes uphill, if it does."""
    z = _vertices(flow_path)[:, 2]
    if len(z) and (climb := float(np.max(z - np.minimum.accumulate(z)))) > 0:
        channels = ", or follows a channel" if has_channels else ""
        warn(
            f"The way climbs by up to {float(f'{climb:.3g}'):,g} m, where it fills a closed "
            f"depression and spills over its rim{channels}."
        )


def stations_of(section: pa.Table, ground: Ground) -> list[dict[str, Any]]:
    """The `distance` from the line's start, and the `x`, `y` and `z`, of each of its vertices."""
    xyz = _vertices(section)
    distance = np.cumsum(np.append(0, ground.distance(*xyz[:-1, :2].T, *xyz[1:, :2].T)))
    columns = {"distance": distance[: len(xyz)], **dict(zip("xyz", xyz.T, strict=True))}
    return list(pa.table(columns).filter(np.isfinite(xyz[:, 2])).to_pylist())


def _vertices(rows: pa.Table) -> Floats:
    lines = shapely.from_wkb(rows["wkb"].to_pylist())
    return np.asarray(shapely.get_coordinates(lines, include_z=True))
