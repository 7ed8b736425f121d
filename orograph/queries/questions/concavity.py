"""The concavity of least disorder (Goren and others, 2014; Hergarten and others, 2016).

Go through all cells from the lowest to the highest. If the streams lie on one line in a chi plot,
whether straight or bent by knickpoints, chi never goes back. The disorder is how far it does.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from orograph.errors import QueryError
from orograph.extract.kernels import Floats
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.rivers.doubts import Doubt, doubt_column
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.profiles import river_above
from orograph.queries.rivers.reaches import describe_streams

_TRIED = np.arange(151) / 100
_NEARLY = 1.1  # times the least disorder
_FEWEST_STREAMS = 4

_FEW = Doubt(
    "there are few tributaries",
    "So few tributaries say little about the concavity. Ask about a reach farther downstream.",
)
_OPEN = Doubt(
    "the range reaches the end of the search",
    f"The streams fit nearly as well at an end of the search, which runs from 0 to {_TRIED[-1]}. "
    "They may have no concavity in common.",
)


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    river = river_above(StoredGrid(terrain), parameters["reach"])
    cells = river.cells
    streams = len(np.unique(river.stream_of(cells)))
    if streams < 2:
        raise QueryError(
            f"Reach {parameters['reach']} has no tributary, and one stream fits any concavity. "
            f"Ask about a reach farther downstream. {describe_streams(terrain)}"
        )
    cells = cells[np.argsort(river.bed[cells], kind="stable")]
    disorder = np.array([_disorder(river.chi(concavity)[cells]) for concavity in _TRIED])
    near = _TRIED[disorder <= _NEARLY * disorder.min() + 1e-9]
    doubts = [_FEW] * (streams < _FEWEST_STREAMS) + river.doubts
    doubts += [_OPEN] * bool(near[0] == _TRIED[0] or near[-1] == _TRIED[-1])
    return pa.table(
        {
            "concavity": [_TRIED[disorder.argmin()]],
            "low": near[:1],
            "high": near[-1:],
            "disorder": [disorder.min()],
            "streams": [streams],
            "doubt": doubt_column(doubts),
        }
    )


def _disorder(chi: Floats) -> float:
    return float(np.maximum(-np.diff(chi), 0).sum() * 2 / np.ptp(chi))
