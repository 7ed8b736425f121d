"""Triangle meshes: .tri, OFF, OBJ, PLY and STL.

These are parsed here because meshio reads no .tri, refuses polygons in OFF and textured OBJ, and
never returns from a PLY or OFF file that is cut short in its header.
"""

import re
from pathlib import Path

import numpy as np

from orograph.errors import InputError
from orograph.ingest.meshes.ply import read_ply
from orograph.ingest.meshes.records import TextRows, split_faces
from orograph.ingest.points.cloud import Cloud
from orograph.ingest.values.units import Frame
from orograph.surface.ground import Floats

_COLOURS = ("red", "green", "blue", "alpha")


def read_mesh(path: Path, name: str) -> Cloud:
    """Read a mesh in the format that its suffix names. Faces become triangles."""
    return _READERS[path.suffix.lower()](path, Frame(name))


def _vertices(lines: TextRows) -> tuple[Floats, Floats]:
    """The x, y and z of each line, and the further numbers that every line has."""
    if not len(lines):
        raise InputError(f"{lines.name} holds no vertices. Check that it is a mesh.")
    values = lines.floats(max(3, int(lines.count.min())), "a vertex's x, y and z")
    return values[:, :3], values[:, 3:]


def _refuse_ragged(vertices: TextRows) -> None:
    vertices.need(int(vertices.count[0]), "as many numbers as the first vertex has", exactly=True)


def _read_tri(path: Path, frame: Frame) -> Cloud:
    """The count of vertices, the vertices, the count of triangles, and the triangles."""
    lines = TextRows.read(path)
    lines[:1].need(1, "the number of vertices alone", exactly=True)
    (vertex_count,) = lines.counts(1, "the number of vertices")
    vertices = lines.take(1, vertex_count, "vertices")
    points, more = _vertices(vertices)
    _refuse_ragged(vertices)
    rest = lines[1 + vertex_count :]
    rest[:1].need(1, "the number of triangles alone", exactly=True)
    (triangle_count,) = rest.counts(1, "the number of triangles")
    faces = rest.take(1, triangle_count, "triangles")
    rest.end_at(1 + triangle_count)
    faces.need(3, "three vertex numbers", exactly=True)
    sizes, corners = faces.count, faces.integers(3, "three vertex numbers")
    if triangle_count and corners.min() == 1 and corners.max() == vertex_count:
        corners -= 1
        frame.notes.append("The triangles number the vertices from 1, not from 0.")
    faces.check_corners(sizes, corners, vertex_count)
    triangles = split_faces(points, sizes, corners, frame.notes)
    fields = {f"field_{index}": column for index, column in enumerate(more.T, 1)}
    return Cloud(frame, points, triangles, fields)


def _read_off(path: Path, frame: Frame) -> Cloud:
    """Geomview's Object File Format, as text, with or without normals and colours."""
    lines = TextRows.read(path)
    keyword = lines.words[0].as_py().upper() if len(lines) else ""
    header = re.fullmatch(r"(ST)?(C)?(N)?OFF", keyword)
    if header is None and not keyword.isdecimal():
        raise InputError(f"{path.name} does not start with OFF. Export it again as OFF or PLY.")
    if header and lines.count[0] == 1:
        lines = lines[1:]
    elif header:
        if lines.words[1].as_py().upper() == "BINARY":
            raise InputError(f"{path.name} is binary OFF. Export it as text, or as PLY.")
        lines = lines.skip((np.arange(len(lines)) == 0).astype(np.int64))
    vertex_count, face_count = lines.counts(2, "the numbers of vertices and faces")
    vertices = lines.take(1, vertex_count, "vertices")
    points, more = _vertices(vertices)
    faces = lines.take(1 + vertex_count, face_count, "faces")
    lines.end_at(1 + vertex_count + face_count)
    _refuse_ragged(vertices)
    triangles = split_faces(points, *faces.faces(vertex_count), frame.notes)
    fields = {f"field_{index}": column for index, column in enumerate(more.T, 1)}
    if header and keyword != "OFF":
        colours = more.T[3 if header[3] else 0 : -2 if header[1] else None]
        fields = dict(zip(_COLOURS, colours, strict=False))
    return Cloud(frame, points, triangles, fields)


def _read_obj(path: Path, frame: Frame) -> Cloud:
    """Wavefront's format: `v` and `f` lines. Normals, textures and groups do not matter here."""
    lines = TextRows.read(path)
    is_vertex, is_face = lines.starting_with("v"), lines.starting_with("f")
    points, more = _vertices(lines[is_vertex].skip(1))
    faces = lines[is_face].skip(1)
    faces.need(3, "at least three vertex numbers")
    corners = faces.integers(faces.count, "vertex numbers", until="/")
    # A negative number counts back from the last vertex so far.
    so_far = np.repeat(np.cumsum(is_vertex)[is_face], faces.count)
    corners = np.where(corners < 0, so_far + corners, corners - 1)
    faces.check_corners(faces.count, corners, len(points))
    triangles = split_faces(points, faces.count, corners, frame.notes)
    fields = dict(zip(_COLOURS, more.T, strict=False)) if more.shape[1] >= 3 else {}
    return Cloud(frame, points, triangles, fields)


def _read_stl(path: Path, frame: Frame) -> Cloud:
    """A soup of triangles, each with its own three vertices, binary or as text."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(512)
    # Many binary files start with "solid" too, so only the size tells.
    if size == 84 + 50 * int.from_bytes(head[80:84], "little"):
        facet = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("extra", "<u2")])
        with np.errstate(invalid="ignore"):
            points = np.fromfile(path, facet, offset=84)["corners"].reshape(-1, 3).astype(float)
    else:
        lines = TextRows.read(path, comments=False)
        if not (lines[:1].starting_with("solid").any() and lines[-1:].starting_with("endsolid")[0]):
            raise InputError(f"{path.name} is not a whole STL file. Copy or export it again.")
        is_vertex = lines.starting_with("vertex")
        facet_of_line = np.cumsum(lines.starting_with("facet"))
        wrong = np.bincount(facet_of_line, is_vertex)[facet_of_line] != 3 * (facet_of_line > 0)
        if wrong.any():
            raise lines.error(wrong.argmax(), "a facet needs exactly three vertices. Correct it.")
        points = _vertices(lines[is_vertex].skip(1))[0]
    if not len(points):
        raise InputError(f"{path.name} holds no triangles. Check the export.")
    return Cloud(frame, points, np.arange(len(points)).reshape(-1, 3), {})


_READERS = {
    ".tri": _read_tri,
    ".off": _read_off,
    ".obj": _read_obj,
    ".ply": read_ply,
    ".stl": _read_stl,
}
SUFFIXES = tuple(_READERS)
