"""What linking an attachment again has changed. Ids are ranks, so links are compared by place."""

import numpy as np
import pyarrow as pa
import shapely
from scipy.spatial import KDTree

from orograph.attachments.finding import shapes_in
from orograph.attachments.jobs import Numbers, cell_size_of, ground_of
from orograph.errors import OrographError, collected_warnings
from orograph.graphdb.attachments import Attached, by_target
from orograph.graphdb.tables import arrow_schema
from orograph.graphdb.terrain import StoredTerrain
from orograph.ingest.vectors.projecting import project
from orograph.surface.ground import Floats, as_crs

# A link has moved if its end lies farther from where it lay than these cells, or metres on a TIN.
_SAME_CELLS, _SAME_METRES = 1.5, 1.0

# A face is where its own point is, and a catchment where its reach is.
_OWNERS = {"Hill": "SUMMIT_OF", "Dale": "BOTTOM_OF"}
_POINTS = {"Hill": "Peak", "Dale": "Pit"}


def report(
    old: StoredTerrain, before: Attached, new: StoredTerrain, after: Attached
) -> tuple[str, bool]:
    """A sentence on an attachment's links, and whether it calls for a warning."""
    label = after.record.label
    if "MEASURES" in after.record.kinds:
        covers = [_cover(before), _cover(after)]
        words = f"{label} was measured again, over {len(after.record.ids):,} nodes."
        if covers[1] >= covers[0] - 1e-6:
            return words, False
        words += f" It has values on {covers[1]:.1%} of the land, and had on {covers[0]:.1%}."
        if not after.record.recipe["is_whole"]:
            words += " Only its part round the first terrain was kept, so attach it again."
        return words, True
    total = sum(after.record.counts.values()) - len(after.record.ids)
    try:
        lost, moved, added = _compare(old, before, new, after)
    except OrographError as error:  # a replace is the remedy for a damaged terrain
        return f"{label} has {total:,} links, and the old ones could not be read. {error}", True
    words = f"{label} was linked again, with {total:,} links: "
    return f"{words}{lost:,} were lost, {moved:,} moved and {added:,} are new.", bool(lost or moved)


def _cover(attached: Attached) -> float:
    try:
        return float(next(attached.batches(attached.record.label))["cover"][0].as_py())
    except (OrographError, StopIteration, TypeError):
        return 0.0


def _compare(
    old: StoredTerrain, before: Attached, new: StoredTerrain, after: Attached
) -> tuple[int, int, int]:
    """Links are compared within each feature, type and label at their end."""
    ground, count = ground_of(new), len(after.record.ids)
    cells = [size for size in map(cell_size_of, (old, new)) if size]
    near = _SAME_CELLS * max(cells) if cells else _SAME_METRES
    then, now = _ends(old, before), _ends(new, after)
    old_crs, crs = (as_crs(terrain.properties["crs"]) for terrain in (old, new))
    lost = moved = added = 0
    for key in then.keys() | now.keys():
        none = np.zeros(0, np.int64), np.zeros((0, 2))
        (old_rows, old_xy), (rows, xy) = then.get(key, none), now.get(key, none)
        if key[0] == "UPSTREAM_OF":
            old_places, places = old_xy * 2 * near, xy * 2 * near
        else:
            with collected_warnings():
                old_xy = np.column_stack(
                    project(old_xy[:, 0], old_xy[:, 1], old_crs, crs, old.name)
                )
            old_places, places = ground.in_space(*old_xy.T), ground.in_space(*xy.T)
        tree = KDTree(np.column_stack([rows * 2 * near, np.nan_to_num(places)]))
        sought = np.column_stack([old_rows * 2 * near, np.nan_to_num(old_places)])
        is_kept = np.isfinite(tree.query(sought, distance_upper_bound=near)[0])
        had, has, kept = (
            np.bincount(r, minlength=count) for r in (old_rows, rows, old_rows[is_kept])
        )
        lost += int(np.maximum(had - has, 0).sum())
        added += int(np.maximum(has - had, 0).sum())
        moved += int(np.maximum(np.minimum(had, has) - kept, 0).sum())
    return lost, moved, added


def _ends(
    terrain: StoredTerrain, attached: Attached
) -> dict[tuple[str, str], tuple[Numbers, Floats]]:
    """By type and label: the feature of each link, and the place of its end."""
    record, found = attached.record, {}
    spans = terrain.id_ranges | {record.label: record.ids}

    def table(kind: str) -> pa.Table:
        return pa.Table.from_batches(attached.batches(kind), arrow_schema(record.kinds[kind]))

    for relationship in record.relationships:
        for label, links in by_target(relationship, table(relationship.name), spans):
            rows, ids = links["source"].to_numpy() - record.first_id, links["target"].to_numpy()
            if label == record.label:
                places = np.column_stack([ids - record.first_id] * 2).astype(float)
            elif relationship.geometry:
                places = _xy(links, "")
            elif label == "Reach":
                places = _xy(table(record.label), "snapped_")[rows]
            else:
                places = _places(terrain, label, ids)
            found[relationship.name, label] = rows, places
    return found


def _places(terrain: StoredTerrain, label: str, ids: Numbers) -> Floats:
    if label == "Catchment":  # in the order of the reaches, whose lines end one cell below them
        wanted = ids - terrain.id_ranges[label].start + terrain.id_ranges["Reach"].start
        places = np.full((len(ids), 2), np.nan)
        for batch in terrain.batches("Reach", ["id", "wkb"]):
            first = batch["id"][0].as_py()
            is_here = (wanted >= first) & (wanted < first + len(batch))
            rows, which = np.unique(wanted[is_here] - first, return_inverse=True)
            ends = shapely.get_point(shapes_in(batch.take(rows)), -2)
            places[is_here] = np.column_stack([shapely.get_x(ends), shapely.get_y(ends)])[which]
        return places
    if label in _OWNERS:
        points, faces = (end.to_numpy() for end in terrain.rows(_OWNERS[label]).columns)
        order = np.argsort(faces)
        label, ids = _POINTS[label], points[order[np.searchsorted(faces[order], ids)]]
    rows = terrain.rows(label, ["id", "x", "y"])
    return _xy(rows, "")[np.searchsorted(rows["id"].to_numpy(), ids)]


def _xy(rows: pa.Table, prefix: str) -> Floats:
    return np.column_stack([rows[prefix + axis].to_numpy() for axis in "xy"])
