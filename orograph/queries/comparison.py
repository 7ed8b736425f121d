"""Scores a terrain's contour points against a user's own (Hu et al. 2024, equation 6)."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.spatial import KDTree

from orograph.errors import InputError, argument, warn
from orograph.graphdb.terrain import StoredTerrain
from orograph.ingest.vectors.reference import read_reference_points
from orograph.queries.catalogue import question
from orograph.queries.points import describe_extent
from orograph.queries.runner import answer
from orograph.surface.ground import Floats, Ground


def compare(
    terrain: StoredTerrain,
    path: str | Path,
    *,
    interval: float,
    distance: float,
    include_edge: bool = False,
) -> pa.Table:
    """A row of counts and scores for each kind that the file holds, and one for them all.

    Points match one to one, within `distance` metres, in as many pairs as can be made.
    """
    if not 0 <= distance < math.inf:
        raise InputError(f"{argument('distance')} must be 0 or more metres, not {distance}.")
    crs = terrain.properties["crs"]
    west, south, east, north = bounds = tuple(
        terrain.properties[name] for name in ("min_x", "min_y", "max_x", "max_y")
    )
    x, y, kinds = read_reference_points(path, crs, bounds)
    on_terrain = (west <= x) & (x <= east) & (south <= y) & (y <= north)
    if not on_terrain.any():
        raise InputError(
            f"No point of {path} lies on {terrain.name!r}, where {describe_extent(terrain)}. "
            "Check the CRS, and name the columns lon and lat if they hold degrees."
        )
    if not on_terrain.all():
        warn(f"Points of {path} that lie off the terrain were left out ({(~on_terrain).sum():,}).")

    options = {"interval": interval, "include_edge": include_edge}
    points = answer(terrain, question("contour_points"), options)
    ground = Ground(crs, bounds)
    reference = ground.in_space(x[on_terrain], y[on_terrain])
    extracted = ground.in_space(*(np.array(points[axis].to_numpy(), float) for axis in "xy"))
    if kinds is None:
        warn(f"{path} has no kind column, so its points may match a peak, a pit or a saddle.")
        return pa.Table.from_pylist([_score("all", *_count(reference, extracted, distance))])
    kinds, found = kinds[on_terrain], np.array(points["kind"].to_pylist(), str)
    counts = {
        kind: _count(reference[kinds == kind], extracted[found == kind], distance)
        for kind in ("peak", "pit", "saddle")
        if kind in kinds
    }
    counts["all"] = np.sum(list(counts.values()), axis=0).tolist()
    return pa.Table.from_pylist([_score(kind, *count) for kind, count in counts.items()])


def _count(reference: Floats, extracted: Floats, distance: float) -> list[int]:
    near = KDTree(reference).sparse_distance_matrix(
        KDTree(extracted), distance, output_type="ndarray"
    )
    shape = len(reference), len(extracted)
    pairs = csr_array((np.ones(len(near), bool), (near["i"], near["j"])), shape=shape)
    return [*shape, int((maximum_bipartite_matching(pairs) >= 0).sum())]


def _score(kind: str, reference: int, extracted: int, matched: int) -> dict[str, Any]:
    return {
        "kind": kind,
        "reference": reference,
        "extracted": extracted,
        "matched": matched,
        "completeness": matched / reference,
        "correctness": matched / extracted if extracted else None,
        "quality": matched / (reference + extracted - matched),
    }
