"""The checks of shapes, which Cypher cannot make. They trust no stored hill or dale."""

import math
import tempfile
from collections.abc import Iterator
from typing import IO

import numpy as np
import pyarrow as pa
import shapely

from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.crossings import Integers, Linework, crossing_ridges
from orograph.queries.shedding import stray_points
from orograph.system.progress import stage

# Ridges are checked a region at a time, of about this many points. Each takes 1 kB meanwhile.
REGION_POINTS = 400_000


def geometry_violations(terrain: StoredTerrain) -> dict[str, int]:
    """The number of violations of each check, by name."""
    with stage("Checking the polygons"):
        faces = (node.name for node in terrain.schema.nodes if node.geometry == "MultiPolygon")
        batches = (batch for kind in faces for batch in terrain.batches(kind, ["area", "wkb"]))
        invalid = sum(map(_invalid_polygons, batches))
        stray = {}
        if terrain.has_drainage:
            stray["points_lie_in_their_catchments"] = stray_points(terrain)
    with (
        stage("Checking the lines for crossings"),
        tempfile.TemporaryFile() as ridge_file,
        tempfile.TemporaryFile() as thalweg_file,
    ):
        ridges = _Lines(terrain, "RIDGE", "Junction", ridge_file)
        thalwegs = _Lines(terrain, "THALWEG", "Confluence", thalweg_file)
        crosses = np.zeros(len(ridges.onward), bool)
        for chosen in ridges.regions():
            near = thalwegs.meeting(ridges.bounds[chosen])
            crosses[chosen[crossing_ridges(ridges.take(chosen), thalwegs.take(near))]] = True
    return {
        "polygons_are_valid": invalid,
        "lines_are_valid": ridges.broken + thalwegs.broken,
        "ridges_cross_no_thalweg": int(crosses.sum()),
    } | stray


def _shapes(rows: pa.RecordBatch, size: str) -> tuple[np.ndarray, np.ndarray]:
    """The shapes, None where unreadable, and whether each row has a right to none."""
    wkb, sizes = (rows[name].to_numpy(zero_copy_only=False) for name in ("wkb", size))
    is_null = rows["wkb"].is_null().to_numpy(zero_copy_only=False)
    # Rounding can leave a trace of size to something that has no shape.
    return shapely.from_wkb(wkb, on_invalid="ignore"), is_null & ~(sizes > 1e-6)


def _invalid_polygons(rows: pa.RecordBatch) -> int:
    shapes, is_nothing = _shapes(rows, "area")
    is_valid = shapely.is_valid(shapes) & (shapely.get_dimensions(shapes) == 2)
    return int((~(is_valid & ~shapely.is_empty(shapes) | is_nothing)).sum())


class _Lines:
    """The lines of one kind, with their points in a file. One that is not valid has none."""

    def __init__(self, terrain: StoredTerrain, kind: str, fork: str, file: IO[bytes]) -> None:
        self._file, self.broken = file, 0
        source, target = (end.to_numpy() for end in terrain.table(kind, ["source", "target"]))
        self.bounds, self._sizes = np.empty((len(source), 4)), np.empty(len(source), np.int64)
        done = 0
        for batch in terrain.batches(kind, ["length", "wkb"]):
            shapes, is_nothing = _shapes(batch, "length")
            is_line = shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING
            is_valid = is_line & shapely.is_valid(shapes) & ~shapely.is_empty(shapes)
            self.broken += int((~(is_valid | is_nothing)).sum())
            shapes[~is_valid] = None
            file.write(shapely.get_coordinates(shapes).tobytes())
            rows = slice(done, done := done + len(batch))
            self.bounds[rows] = shapely.bounds(shapes)
            self._sizes[rows] = shapely.get_num_coordinates(shapes)
        file.flush()
        self._starts = np.cumsum(self._sizes) - self._sizes

        onward = np.searchsorted(source, target).clip(max=len(source) - 1)
        at_fork = np.isin(target, terrain.table(fork, ["id"])["id"].to_numpy())
        onward = np.append(np.where(at_fork & (source[onward] == target), onward, -1), -1)
        is_empty = np.append(self._sizes == 0, False)  # the extra entry is what -1 finds
        for _ in range(len(onward).bit_length()):  # jump over lines of no length
            skipping = np.flatnonzero(is_empty[onward])
            onward[skipping] = onward[onward[skipping]]
        self.onward = onward[:-1]

    def regions(self) -> Iterator[Integers]:
        """Neighbouring lines and all that continue them, as a crossing may end beyond a fork."""
        lines = np.flatnonzero(self._sizes)
        side = max(math.ceil(math.sqrt(self._sizes.sum() / REGION_POINTS)), 1)
        for strip in np.array_split(lines[np.argsort(self.bounds[lines, 0])], side):
            for new in filter(len, np.array_split(strip[np.argsort(self.bounds[strip, 1])], side)):
                is_chosen = np.zeros(len(self.onward) + 1, bool)
                is_chosen[-1] = True
                while len(new):
                    is_chosen[new] = True
                    new = self.onward[new]
                    new = np.unique(new[~is_chosen[new]])
                yield np.flatnonzero(is_chosen[:-1] & (self._sizes > 0))

    def meeting(self, boxes: np.ndarray) -> Integers:
        """The lines whose bounds meet one of these."""
        low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
        is_near = ((self.bounds[:, :2] <= high) & (self.bounds[:, 2:] >= low)).all(axis=1)
        near = np.flatnonzero(is_near)
        ours, theirs = (
            shapely.linestrings(b.reshape(-1, 2, 2)) for b in (self.bounds[near], boxes)
        )
        return near.take(np.unique(np.asarray(shapely.STRtree(ours).query(theirs)[1], np.int64)))

    def take(self, lines: Integers) -> Linework:
        """These lines, which must rise, numbered from 0."""
        sizes = self._sizes[lines]
        line = np.repeat(np.arange(len(lines)), sizes)
        places = np.arange(len(line)) + (self._starts[lines] - (np.cumsum(sizes) - sizes))[line]
        points = np.empty((0, 2))
        if len(line):  # mapped anew each time, so that the pages read do not stay in memory
            points = np.asarray(np.memmap(self._file, np.float64, "r").reshape(-1, 2)[places])
        onward = np.searchsorted(lines, self.onward[lines]).clip(max=len(lines) - 1)
        return Linework(points, line, np.where(lines[onward] == self.onward[lines], onward, -1))
