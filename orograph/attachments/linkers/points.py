"""Points, such as huts, each in its hill, its dale and its catchment."""

import numpy as np
import shapely

from orograph.attachments.features import points_of
from orograph.attachments.finding import explain_unlinked, holders
from orograph.attachments.jobs import Linked, LinkJob, Links
from orograph.graphdb.schema.attached import LIES_IN
from orograph.ingest.vectors import PointTable
from orograph.ingest.vectors.layers import Shapes

_HOLDERS = ("Hill", "Dale", "Catchment")


def link(job: LinkJob) -> Linked:
    table = points_of(job)
    points, lies_in = lying_in(job, table)
    at_sea = "" if job.terrain.properties["sea_level"] is None else "at sea, "
    reason = f"the point is {at_sea}in a void, or beyond the outermost heights"
    linked = lies_in.columns["source"]
    doubt = explain_unlinked(job, "point", points, table.problems, linked, reason)
    return Linked(table.rows, {"x": table.x, "y": table.y, "doubt": doubt}, [lies_in], "Point")


def lying_in(job: LinkJob, table: PointTable) -> tuple[Shapes, Links]:
    """The points as shapes, with None for no place, and what holds them."""
    points = shapely.points(table.x, table.y)
    points[np.isnan(table.x)] = None
    found = (holders(job.terrain, label, points) for label in _HOLDERS)
    source, target = map(np.concatenate, zip(*found, strict=True))
    return points, Links(LIES_IN, _HOLDERS, {"source": source, "target": target})
