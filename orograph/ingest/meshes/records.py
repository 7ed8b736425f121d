"""Rows of words, and the faces they list: what the mesh formats have in common."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from orograph.errors import InputError
from orograph.ingest.text.lines import line_error, open_text
from orograph.ingest.text.numerals import Numerals
from orograph.surface.ground import Floats
from orograph.surface.tin_shape import Numbers, double_areas, spread


@dataclass(frozen=True)
class TextRows:
    """Some lines of a file that are not blank. Each has `count` of the `words`, from `first`."""

    name: str
    words: pa.Array
    first: Numbers
    count: Numbers
    number: Numbers  # in the file, from 1

    @classmethod
    def read(cls, path: Path, *, comments: bool = True) -> "TextRows":
        """Split a file at white space, leaving out what follows `#`. A backslash joins lines."""
        with open_text(path) as file:
            text = file.read().removesuffix("\x1a")
        lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").values
        if comments and "#" in text:
            # Old C libraries print NaN as 1.#QNAN.
            lines = pc.replace_substring_regex(lines, r"(^|[^.])#.*", r"\1")
        lines = pc.utf8_trim_whitespace(lines)
        goes_on = np.zeros(len(lines), bool)
        if comments and "\\" in text:
            goes_on = np.asarray(pc.match_substring_regex(lines, r"[0-9]\s*\\$"), bool)
            lines = pc.replace_substring_regex(lines, r"([0-9])\s*\\$", r"\1")
        filled = np.flatnonzero(pc.binary_length(lines).to_numpy())
        split = pc.utf8_split_whitespace(lines.take(filled))
        starts = ~np.append(False, goes_on)[filled]
        offsets = split.offsets.to_numpy().astype(np.int64)[np.append(starts, True)]
        return cls(path.name, split.values, offsets[:-1], np.diff(offsets), filled[starts] + 1)

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, which: slice | NDArray[Any]) -> "TextRows":
        return replace(
            self, first=self.first[which], count=self.count[which], number=self.number[which]
        )

    def error(self, line: Any, problem: str) -> InputError:
        """The error for one of these lines."""
        return line_error(self.name, int(self.number[line]), problem)

    def take(self, start: int, count: int, what: str) -> "TextRows":
        """So many lines, which the file has promised."""
        if start + count > len(self):
            raise InputError(
                f"{self.name} ends after {max(0, len(self) - start):,} of its {count:,} {what}. "
                "It is cut short, or a count in it is wrong: copy or export it again."
            )
        return self[start : start + count]

    def end_at(self, line: int) -> None:
        """Refuse lines that no count accounts for."""
        if line < len(self):
            raise self.error(line, "there is more than the file's counts say. Correct the counts.")

    def starting_with(self, word: str) -> NDArray[np.bool_]:
        """Whether each line starts with `word`, in either case."""
        return np.asarray(pc.equal(pc.ascii_lower(self.words.take(self.first)), word), bool)

    def skip(self, words: int | Numbers) -> "TextRows":
        """The same lines without their first words."""
        return replace(self, first=self.first + words, count=self.count - words)

    def need(self, count: int | Numbers, what: str, *, exactly: bool = False) -> None:
        """Refuse a line with too few words, or with too many."""
        wrong = self.count != count if exactly else self.count < count
        if wrong.any():
            raise self.error(wrong.argmax(), f"expected {what}. Correct it, or the counts above.")

    def floats(self, count: int, what: str) -> Floats:
        """The first `count` numbers of each line."""
        self.need(count, what)
        texts = self.words.take((self.first[:, None] + np.arange(count)).ravel())
        values = Numerals(self.name).parse(texts, lambda index: int(self.number[index // count]))
        return values.reshape(len(self), count)

    def integers(self, count: int | Numbers, what: str, *, until: str = "") -> Numbers:
        """The first `count` whole numbers of each line, end to end, each cut off at `until`."""
        self.need(count, what)
        line, position = spread(np.broadcast_to(count, len(self)))
        texts = self.words.take(self.first[line] + position)
        if until:
            texts = pc.list_element(pc.split_pattern(texts, until, max_splits=1), 0)
        try:
            if not pc.any(pc.match_substring(texts, "x", ignore_case=True)).as_py():
                return np.array(texts.cast(pa.int64()), np.int64)
        except pa.ArrowInvalid:
            pass
        whole = pc.match_substring_regex(texts, r"^[-+]?[0-9]{1,15}(\.0*([eE]\+?[0-9]+)?)?$")
        values = np.array(pc.if_else(whole, texts, "nan").cast(pa.float64()))
        if (wrong := ~(np.abs(values) < 1e15)).any():
            found = texts[wrong.argmax()].as_py()[:40]
            raise self.error(line[wrong.argmax()], f"expected {what}, not {found!r}. Correct it.")
        return values.astype(np.int64)

    def counts(self, count: int, what: str) -> list[int]:
        """The first `count` numbers of the first line, none of which may be negative."""
        if not len(self):
            raise InputError(f"{self.name} ends before {what}. Copy or export it again.")
        values = self[:1].integers(count, what)
        if (values < 0).any():
            raise self.error(0, f"expected {what}, not a negative number. Correct it.")
        return [int(value) for value in values]

    def faces(self, vertices: int) -> tuple[Numbers, Numbers]:
        """The sizes and the corners of faces that are written as a size and then the corners."""
        sizes = self.integers(1, "the number of a face's corners")
        if (sizes < 0).any():
            raise self.error(sizes.argmin(), "a face has a negative size. Correct it.")
        corners = self.skip(1).integers(sizes, "a vertex number for each corner")
        self.check_corners(sizes, corners, vertices)
        return sizes, corners

    def check_corners(self, sizes: Numbers, corners: Numbers, vertices: int) -> None:
        """Refuse a face, of which there is one to a line, that names no vertex."""
        wrong = (corners < 0) | (corners >= vertices)
        if wrong.any():
            line = np.searchsorted(np.cumsum(sizes), wrong.argmax(), "right")
            problem = f"a face names a vertex that is not among the {vertices:,}. Correct it."
            raise self.error(line, problem)


def split_faces(
    points: Floats, sizes: Numbers, corners: Numbers, notes: list[str]
) -> Numbers | None:
    """Cut faces into triangles, and say so. Without faces, the points are a point cloud."""
    if not (sizes >= 3).any():
        notes.append("There are no faces, so the vertices were triangulated.")
        return None
    if (sizes == 3).all():
        return corners.reshape(-1, 3)
    if lines := np.count_nonzero(sizes < 3):
        notes.append(f"Left out the faces with fewer than three corners ({lines:,}).")
    if polygons := np.count_nonzero(sizes > 3):
        notes.append(f"Cut the faces with more than three corners ({polygons:,}) into triangles.")
    starts = np.cumsum(sizes) - sizes
    face, step = spread(np.maximum(sizes - 2, 0))
    fans = corners[starts[face, None] + np.column_stack([0 * step, step + 1, step + 2])]
    with np.errstate(all="ignore"):
        areas = double_areas(points[:, 0], points[:, 1], fans)
    # A fan from the first corner turns both ways where it leaves a concave face.
    concave = np.intersect1d(face[areas > 0], face[areas < 0])
    if concave.size:
        inside, concave = _cut_concave(points, corners, starts, sizes, concave)
        fans = np.concatenate([fans[~np.isin(face, concave)], inside])
    return np.asarray(fans)


def _cut_concave(
    points: Floats, corners: Numbers, starts: Numbers, sizes: Numbers, faces: Numbers
) -> tuple[Numbers, Numbers]:
    """The triangles of those of `faces` that are simple polygons in plan, and which these are."""
    import shapely

    ring, position = spread(sizes[faces])
    vertex = corners[starts[faces][ring] + position]
    # The third coordinate carries each vertex's number through.
    coordinates = np.column_stack([np.nan_to_num(points[vertex, :2]).clip(-1e30, 1e30), vertex])
    polygons = shapely.polygons(shapely.linearrings(coordinates, indices=ring))
    simple = shapely.is_valid(polygons)
    triangles = shapely.constrained_delaunay_triangles(polygons[simple])
    numbers = shapely.get_coordinates(triangles, include_z=True)[:, 2]
    return numbers.reshape(-1, 4)[:, :3].astype(np.int64), faces[simple]
