"""Which linker a source and its options call for, and the copy of the source that it will read."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from orograph.addresses import is_remote
from orograph.attachments.features import copy_features, dimension_of, one_layer
from orograph.attachments.jobs import Copy
from orograph.attachments.labels import named
from orograph.errors import InputError, argument
from orograph.graphdb.attachments import Attached
from orograph.graphdb.terrain import StoredTerrain
from orograph.ingest.vectors.files import SUFFIXES
from orograph.ingest.vectors.layers import Features
from orograph.surface import Grid, Tin

_LANDFORMS = ("Peak", "Pit", "Saddle")
_ZONES = ("Catchment", "Hill", "Dale")

# The options that each linker takes, and what messages call its input.
_READING = "crs band nodata classes max_edge cell_size"
_TAKES = {
    "points": ("crs", "points that stand for no landform"),
    "landforms": ("crs to max_distance", "points that stand for peaks, pits or saddles"),
    "stream": ("crs to max_distance known_area area_unit", "points on streams"),
    "lines": ("crs", "lines"),
    "polygons": ("crs", "polygons"),
    "raster": (f"to {_READING}", "a raster that is not another survey"),
    "change": (f"to change min_change z_unit z_direction {_READING}", "another survey"),
}
_KEPT = ("max_distance", "known_area", "area_unit", "min_change")


def recipe_for(
    source: Any,
    options: Mapping[str, Any],
    terrain: StoredTerrain,
    earlier: Sequence[Attached],
    stack: ExitStack,
) -> Copy:
    """Read a source. `options` are those of `Store.attach` that were given."""
    zones = [e.record.label for e in earlier if e.record.node.geometry == "MultiPolygon"]
    zones = [*_ZONES, *zones]
    to = _target(options.get("to"), zones)
    is_raster = bool(options.get("change")) or to in zones or _is_surface(source)
    if is_raster and to is not None and to not in zones:
        raise InputError(
            f"{argument('to', options['to'])} is for points. A raster is measured over a label "
            f"that has polygons: {', '.join(zones)}."
        )
    refusal = None
    if not is_raster:
        try:
            layer = one_layer(source, options.get("crs"))
        except InputError as error:
            if to is not None:
                raise
            refusal = error
        else:
            recipe = _recipe(_linker_of(layer, to), to, options)
            return copy_features(layer, recipe | {"terrain_crs": terrain.properties["crs"]})

    from orograph.attachments.rasters import copy_raster

    try:
        recipe = _recipe("change" if options.get("change") else "raster", to or _ZONES[0], options)
        return copy_raster(source, options, terrain, recipe, stack)
    except InputError as error:
        if not _may_be_vectors(source) or options.get("change"):
            raise
        if refusal:
            raise refusal from None
        raise InputError(
            f"With {argument('to', to)} the source must be a raster. Leave that out for points, "
            f"lines or polygons. As a raster, it cannot be read: {error}"
        ) from None


def _target(given: object, zones: list[str]) -> str | None:
    if given is None or given in zones:
        return None if given is None else str(given)
    if (found := named([*_LANDFORMS, "stream", *zones], given)) is None:
        raise InputError(
            f"{argument('to')} cannot be {given!r}. For points give peak, pit, saddle or stream, "
            f"and for a raster a label that has polygons: {', '.join(zones)}."
        )
    return found


def _linker_of(layer: Features, to: str | None) -> str:
    if dimension := dimension_of(layer):
        return "lines" if dimension == 1 else "polygons"
    return "points" if to is None else "stream" if to == "stream" else "landforms"


def _recipe(linker: str, to: str | None, options: Mapping[str, Any]) -> dict[str, Any]:
    takes, what = _TAKES[linker]
    for name in (name for name in options if name not in takes.split()):
        raise InputError(f"{argument(name)} does not apply to {what}. Leave it out.")
    if "area_unit" in options and "known_area" not in options:
        raise InputError(f"{argument('area_unit')} is that of {argument('known_area')}. Give both.")
    kept = {name: options[name] for name in _KEPT if name in options}
    kept = {name: v if isinstance(v, str) else float(v) for name, v in kept.items()}
    return {"linker": linker, "to": to, **kept}


def _is_surface(source: Any) -> bool:
    """Whether it is surely no vectors, so that those need not be tried."""
    if isinstance(source, str | os.PathLike):
        is_far = is_remote(name := os.fspath(source)) and not _may_be_vectors(name)
        return is_far or name.lower().endswith((".tif", ".tiff", ".nc"))
    if isinstance(source, list | tuple) and source and isinstance(source[0], list | tuple):
        return len(source[0]) > 3  # a row of fewer numbers is a point
    if isinstance(source, np.ndarray):
        return source.ndim > 2 or (source.ndim == 2 and source.shape[1] > 3)
    return isinstance(source, Grid | Tin) or (hasattr(source, "dims") and hasattr(source, "coords"))


def _may_be_vectors(source: Any) -> bool:
    """Whether the reasons of the vector door are the more likely to help."""
    first = source[0] if isinstance(source, list | tuple) and source else source
    if not isinstance(first, str | os.PathLike):
        return not _is_surface(source)
    return any(f"{suffix}/" in f"{os.fspath(first).lower()}/" for suffix in SUFFIXES)
