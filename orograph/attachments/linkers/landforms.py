"""Points that stand for peaks, pits or saddles, such as named summits. They are matched one to one.

A pair's score is the landform's persistence times a bell curve of their distance. So a summit wins
against a nearer bump, but not against a lesser summit that is much nearer. The matching with the
greatest total score is taken.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial import KDTree

from orograph.attachments.features import points_of
from orograph.attachments.finding import explain_unlinked, located
from orograph.attachments.jobs import Linked, LinkJob, Links, Numbers, cell_size_of, ground_of
from orograph.attachments.linkers.points import lying_in
from orograph.graphdb.schema.attached import AT
from orograph.surface.ground import Floats

_USUAL_CELLS, _USUAL_METRES = 10, 100.0
_DEVIATIONS = 3  # of the bell curve, in the greatest distance
_LEAST_PERSISTENCE = 0.01  # m; a pit on the edge has none
_RIVAL = 0.5  # of the score of the one that was chosen
_BEST, _NEAREST = 12, 4  # how many landforms each point may choose from
_POINTS_AT_ONCE = 1024


def link(job: LinkJob) -> Linked:
    table, label = points_of(job), job.recipe["to"]
    points, lies_in = lying_in(job, table)
    cell, noun = cell_size_of(job.terrain), label.lower()
    limit = job.recipe.get("max_distance", _USUAL_CELLS * cell if cell else _USUAL_METRES)
    row, target, distance, score = _pairs(job, table.x, table.y, limit)
    chosen = _best_matching(row, target, score)

    doubts = table.problems.copy()
    doubts[row] = f"each {noun} within {limit:,.4g} m went to another point"
    doubts[row[chosen]] = None
    own = np.full(len(doubts), np.inf)
    own[row[chosen]] = score[chosen]
    is_free = ~np.isin(target, target[chosen])
    doubts[row[is_free & (score >= _RIVAL * own[row])]] = f"another {noun} fits almost as well"
    doubts[row[score > own[row]]] = f"a {noun} that fits better went to another point"
    reason = f"no {noun} is within {limit:,.4g} m"
    doubt = explain_unlinked(job, "point", points, doubts, row[chosen], reason)
    pairs = {"source": row[chosen], "target": target[chosen], "distance": distance[chosen]}
    columns = {"x": table.x, "y": table.y, "doubt": doubt}
    return Linked(table.rows, columns, [lies_in, Links(AT, (label,), pairs)], "Point")


def _pairs(
    job: LinkJob, x: Floats, y: Floats, limit: float
) -> tuple[Numbers, Numbers, Floats, Floats]:
    """The row, the landform's id, the distance and the score of each point's best pairs."""
    ground, rows = ground_of(job.terrain), np.flatnonzero(~np.isnan(x))
    found: list[tuple[NDArray[Any], ...]] = [(rows[:0], rows[:0], x[:0], x[:0])]
    if len(rows):
        margin = limit / ground.metres_per_unit if ground.is_planar else np.inf
        box = np.array([x[rows].min(), y[rows].min(), x[rows].max(), y[rows].max()])
        box = (box + margin * np.array([-1, -1, 1, 1])).clip(-1e300, 1e300)
        ids, their_x, their_y, persistence = located(job.terrain, job.recipe["to"], box)
        theirs = KDTree(ground.in_space(their_x, their_y))
    for first in range(0, len(rows), _POINTS_AT_ONCE):
        part = rows[first : first + _POINTS_AT_ONCE]
        ours = KDTree(ground.in_space(x[part], y[part]))
        near = ours.sparse_distance_matrix(theirs, limit + 1e-6, output_type="ndarray")
        row, other = part[near["i"]], near["j"]
        distance = ground.distance(x[row], y[row], their_x[other], their_y[other])
        fit = np.exp(-((_DEVIATIONS * distance / max(limit, 1e-6)) ** 2) / 2)
        score = np.fmax(persistence[other], _LEAST_PERSISTENCE) * fit
        is_kept = (_rank(row, -score) < _BEST) | (_rank(row, distance) < _NEAREST)
        pairs = row, ids[other].astype(np.int64), distance, score
        found.append(tuple(each[is_kept & (distance <= limit + 1e-6)] for each in pairs))
    row, target, distance, score = map(np.concatenate, zip(*found, strict=True))
    return row, target, distance, score


def _rank(row: Numbers, key: Floats) -> Numbers:
    """The place of each pair among those of its row."""
    order, rank = np.lexsort((key, row)), np.empty(len(row), np.int64)
    rank[order] = np.arange(len(row)) - np.searchsorted(row[order], row[order])
    return rank


def _best_matching(row: Numbers, target: Numbers, score: Floats) -> Numbers:
    """The pairs of the matching. Each on the smaller side may take a stand-in, for no score."""
    if not len(row):
        return row
    sides = (np.unique(side, return_inverse=True)[1] for side in (row, target))
    left, right = sorted(sides, key=np.max)
    count, others = left.max() + 1, right.max() + 1
    # Whole numbers, on which the solver cannot go round in circles.
    gain = np.ceil(score / score.max() * 2**40)
    ends = np.append(left, np.arange(count)), np.append(right, others + np.arange(count))
    costs = csr_array((2**40 + 1 - np.append(gain, np.zeros(count)), np.array(ends, np.int32)))
    match = min_weight_full_bipartite_matching(costs)[1]
    return np.flatnonzero(match[left] == right)
