"""Points, lines or polygons from any number of sources, as one array."""

from typing import Literal

import numpy as np
import pyproj
import shapely

from orograph.errors import InputError, argument, warn
from orograph.ingest.vectors.layers import IN_MEMORY, Features, Shapes, of_points
from orograph.ingest.vectors.opening import open_layers
from orograph.ingest.vectors.placing import are_finite, place_shapes, single_parts
from orograph.ingest.vectors.point_tables import locate_rows, tell_of
from orograph.surface.ground import Bounds, as_crs
from orograph.types import Vectors

Kind = Literal["points", "lines", "polygons"]

_DIMENSIONS = {"points": 0, "lines": 1, "polygons": 2}


def read_shapes(
    sources: Vectors | list[Features],
    crs: pyproj.CRS | str | None,
    kind: Kind,
    name: str,
    bounds: Bounds | None = None,
) -> Shapes:
    """Single, flat shapes of one kind, in `crs` and in the range of longitudes of `bounds`.

    `name` is the argument that gave `sources`. Whatever is left out is warned of.
    """
    crs, found = as_crs(crs), [np.empty(0, object)]
    layers = open_layers(sources, argument(name))
    for source in dict.fromkeys(layer.name for layer in layers):
        own = [layer for layer in layers if layer.name == source]
        is_loose = own[0].place == IN_MEMORY  # then each layer was given by itself
        if kind == "points" and is_loose:
            own = [(of_points([layer]) or [layer])[0] for layer in own]
        elif kind == "points":
            own = of_points(own) or own
        own = [layer for layer in own if layer.shapes is not None or kind == "points"]
        parts = [_parts(layer, crs, kind, bounds) for layer in own]
        used = [index for index, (shapes, far, _) in enumerate(parts) if len(shapes) or far]
        if not used:
            raise InputError(
                f"{source} holds no {kind} that can be placed on the terrain. "
                f"Give {argument(name)} {kind}, and check their CRS."
            )
        if len(titles := [own[index].title for index in used if own[index].title]) > 1:
            warn(
                f"All the layers of {kind} in {source} are used: {', '.join(titles)}. "
                f"To use one, give {source}/{titles[0]}."
            )
        counted = parts if is_loose else [parts[index] for index in used]
        if left := sum(unusable for *_, unusable in counted):
            warn(f"Shapes of {source} that are not usable {kind} were left out ({left:,}).")
        if far := sum(far for _, far, _ in parts):
            warn(f"The {kind} of {source} that lie far outside the land were left out ({far:,}).")
        found += [parts[index][0] for index in used]
    return np.concatenate(found)


def _parts(
    layer: Features, crs: pyproj.CRS | None, kind: Kind, bounds: Bounds | None
) -> tuple[Shapes, int, int]:
    """The usable shapes of a layer, how many lie far away, and how many others it has."""
    shapes, source = layer.shapes, layer.crs
    if shapes is None:
        located = locate_rows(layer, crs, bounds)
        shapes, source = shapely.points(located.x, located.y), None
    missing = int((shapely.is_missing(shapes) | shapely.is_empty(shapes)).sum())
    shapes = shapely.force_2d(single_parts(shapes)[0])
    count = len(shapes) + missing
    shapes = shapes[(shapely.get_dimensions(shapes) == _DIMENSIONS[kind]) & are_finite(shapes)]
    if not len(shapes):
        return shapes, 0, count
    if layer.shapes is not None:
        tell_of(layer, crs)
    placed = place_shapes(shapes, source, crs, bounds, layer.name)
    return placed.shapes, placed.far, count - len(shapes) + placed.nowhere
