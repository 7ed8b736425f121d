"""What a `Terrain` node records of its source, and how the source is read again from that."""

import json
import math
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from orograph.errors import InputError, OrographWarning
from orograph.graphdb.terrain import StoredTerrain

if TYPE_CHECKING:
    from orograph.surface import Grid, Tin

_COMPARED = ("rows", "columns", "min_x", "min_y", "max_x", "max_y", "min_z", "max_z", "area")


def describe_source(surface: "Grid | Tin", read_options: Mapping[str, Any]) -> dict[str, Any]:
    """The properties of a `Terrain` that come from its surface and from how that was read."""
    given = {name: value for name, value in read_options.items() if value is not None}
    return _measure(surface) | {
        "source": surface.source and os.fsencode(surface.source).decode(errors="replace"),
        "crs": surface.crs.to_wkt() if surface.crs else None,
        "network_area": surface.network_area,
        "z_unit": surface.z_unit,
        "assumptions": "\n".join(surface.assumptions) or None,
        "read_options": json.dumps(given, default=_as_json, sort_keys=True),
    }


def _as_json(value: Any) -> Any:
    if hasattr(value, "to_wkt"):
        return value.to_wkt()
    return value.tolist() if hasattr(value, "tolist") else sorted(value)


def _measure(surface: "Grid | Tin") -> dict[str, Any]:
    from orograph.surface import Grid

    found: dict[str, Any]
    if isinstance(surface, Grid):
        z, bounds = surface.z, surface.bounds
        found = {"surface": "grid", "rows": z.shape[0], "columns": z.shape[1]}
        transform = zip("abcdef", surface.transform[:6], strict=True)
        found |= {f"transform_{letter}": float(number) for letter, number in transform}
    else:
        x, y, z = surface.points.T
        found, bounds = {"surface": "tin"}, (x.min(), y.min(), x.max(), y.max())
    extent = (*bounds, np.fmin.reduce(z, axis=None), np.fmax.reduce(z, axis=None))
    names = ("min_x", "min_y", "max_x", "max_y", "min_z", "max_z")
    return found | dict(zip(names, map(float, extent), strict=True)) | {"area": surface.area}


def read_source(terrain: StoredTerrain, source: Any = None) -> "Grid | Tin":
    """Read a terrain's heights again as they were read at first, from its files or from `source`.

    Raises `InputError` if they are gone, or are no longer those of the terrain.
    """
    from orograph.ingest import read
    from orograph.sample import SAMPLE_SOURCE
    from orograph.surface import Grid, Tin

    stored = terrain.properties
    remedy = "Say where the heights are with --source, or ingest them again."
    if source is None:
        if stored["source"] is None:
            raise InputError(f"The terrain {terrain.name!r} did not come from a file. {remedy}")
        source = stored["source"].split("\n")
        if gone := [path for path in source if path != SAMPLE_SOURCE and not Path(path).exists()]:
            raise InputError(f"The source of {terrain.name!r}, {gone[0]}, is gone. {remedy}")
    options = json.loads(stored["read_options"])
    if isinstance(source, Grid | Tin):
        options = {"cell_size": options.get("cell_size")} if isinstance(source, Tin) else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OrographWarning)  # the ingest gave them
        surface = read(source, **options)
    found = _measure(surface)
    for name in _COMPARED:
        now, then = found.get(name, 0), stored[name] or 0
        if not math.isclose(now, then, rel_tol=1e-9, abs_tol=1e-9):
            raise InputError(
                f"{surface.source or 'The source'} is not what {terrain.name!r} was made from: "
                f"its {name} is {now:.10g}, and was {then:.10g}. {remedy}"
            )
    return surface
