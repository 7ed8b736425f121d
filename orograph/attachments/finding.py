"""The nodes of a terrain that lie at a user's shapes."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from orograph.attachments.jobs import LinkJob, Numbers
from orograph.errors import warn
from orograph.graphdb.lookups.face_tiles import candidates
from orograph.graphdb.terrain import StoredTerrain
from orograph.ingest.vectors.layers import Shapes
from orograph.queries.catalogue import statement
from orograph.queries.points import none_lies_on

_PAGE = 20_000
_NONE = np.zeros(0, np.int64)


def shapes_in(rows: pa.Table | pa.RecordBatch) -> Shapes:
    """The column `wkb`."""
    return np.asarray(shapely.from_wkb(rows["wkb"].to_numpy(zero_copy_only=False)))


def near(
    terrain: StoredTerrain, label: str, shapes: Shapes, predicate: str | None = None
) -> Iterator[tuple[Numbers, Numbers, Shapes]]:
    """In parts: pairs of a row of `shapes` and a node whose bounds meet, with that node's shape."""
    tree = shapely.STRtree(shapes)
    for batch in terrain.batches(label, ["id", "wkb"]):
        theirs = shapes_in(batch)
        node, row = tree.query(theirs, predicate)
        yield row, batch["id"].to_numpy()[node], theirs[node]


def holders(terrain: StoredTerrain, label: str, points: Shapes) -> tuple[Numbers, Numbers]:
    """The points that lie in a hill, a dale or a catchment, and its id. A border counts for one."""
    if label == "Catchment":
        found = [part[:2] for part in near(terrain, label, points, "intersects")]
    else:
        found = list(_faces_over(terrain, label, points))
    rows, ids = map(np.concatenate, zip((_NONE, _NONE), *found, strict=True))
    rows, first = np.unique(rows, return_index=True)
    return rows, ids[first]


def _faces_over(
    terrain: StoredTerrain, label: str, points: Shapes
) -> Iterator[tuple[Numbers, Numbers]]:
    """From the smallest face on, as the questions `hill_at` and `dale_at` choose."""
    x, y = shapely.get_coordinates(points).T
    if not len(x):
        return
    faces = candidates(terrain, statement("_face_tiles"), f"{label.lower()}s", x, y)
    text, tree = statement("_faces").replace(":Hill", f":{label}"), shapely.STRtree(points)
    for first in range(0, len(faces), _PAGE):
        ids = np.array(faces[first : first + _PAGE])
        shapes = np.full(len(ids), None)
        shapes[np.argsort(ids)] = shapes_in(terrain.cypher(text, {"ids": ids}))
        face, row = tree.query(shapes, "intersects")
        yield row, ids[face]


def located(
    terrain: StoredTerrain, label: str, bounds: NDArray[np.float64]
) -> list[NDArray[np.float64]]:
    """The id, x, y and persistence of the peaks, pits or saddles within some bounds."""
    box = dict(zip(("west", "south", "east", "north"), bounds.tolist(), strict=True))
    rows = terrain.cypher(statement(f"_{label.lower()}s_within"), box)
    return [np.asarray(column.cast(pa.float64())) for column in rows.columns]


def explain_unlinked(
    job: LinkJob,
    noun: str,
    shapes: Shapes,
    doubts: NDArray[np.object_],
    linked: Numbers,
    reason: str,
) -> pa.Array:
    """The column `doubt`, with a reason for each row that is not `linked`, which is warned of."""
    is_lost = np.ones(len(shapes), bool)
    is_lost[linked] = False
    is_inside = shapely.intersects(shapely.box(*job.bounds), shapes)
    is_silent = is_lost & ~doubts.astype(bool)
    doubts = np.where(
        is_silent, np.where(is_inside, reason, f"the {noun} is outside the terrain"), doubts
    )
    if not is_inside.any() and is_lost.all():
        warn(none_lies_on(job.terrain, noun))
    elif count := int(is_lost.sum()):
        warn(f"{count:,} of {len(shapes):,} {noun}s have no link. `doubt` says why.")
    return pa.array(doubts, pa.string())
