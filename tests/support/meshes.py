"""One small mesh, written in each format and in its ordinary variants."""

import struct

import numpy as np

POINTS = [(0, 0, 1.5), (40, 0, 2.25), (40, 30, -3), (0, 30, 4), (10, 20, 9.5), (70, 10, 0)]
TRIANGLES = [(0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4), (1, 5, 2)]


def rows(template, values, shift=0):
    return "".join(template.format(*(each + shift for each in row)) + "\n" for row in values)


def ply_header(kind, vertex="", face="", more=""):
    return (
        f"ply\nformat {kind} 1.0\ncomment end_header comes last\nelement vertex 6\n"
        f"property float x\nproperty float y\nproperty double z\n{vertex}"
        f"element face 5\nproperty list uchar int vertex_indices\n{face}{more}end_header\n"
    )


def binary_ply(order):
    kind = {"<": "binary_little_endian", ">": "binary_big_endian"}[order]
    face = "property list uchar float texcoord\nproperty short flag\n"
    header = ply_header(kind, "property ushort red\n", face, "element camera 1\nproperty int a\n")
    vertices = [struct.pack(f"{order}ffdH", *point, 7) for point in POINTS]
    faces = [
        struct.pack(f"{order}B3iB{count}fh", 3, *corners, count, *[0.5] * count, -1)
        for count, corners in enumerate(TRIANGLES)
    ]
    return b"".join([header.encode(), *vertices, *faces, b"\1\2\3\4"])


_SOUP = np.array(POINTS)[np.array(TRIANGLES)].reshape(-1, 9).tolist()
_VERTICES = rows("{} {} {}", POINTS)
_FACET = "facet normal 0 0 1\n outer loop\n" + "  vertex {} {} {}\n" * 3 + " endloop\nendfacet"

TEXTS = {
    "plain.tri": f"6\n{_VERTICES}5\n{rows('{} {} {}', TRIANGLES)}",
    "from one.tri": f"6\n{_VERTICES}5\n{rows('{} {} {}', TRIANGLES, 1)}",
    "savetxt.tri": f"6\n{_VERTICES}5\n{rows('{:e} {:e} {:e}', TRIANGLES)}",
    "plain.off": f"OFF\n6 5 10\n{_VERTICES}{rows('3 {} {} {}', TRIANGLES)}",
    "one line.off": f"# made\nOFF 6 5 0\n{_VERTICES}{rows('3 {} {} {} 1 0 0 # red', TRIANGLES)}",
    "bare.off": f"6 5 0\n{_VERTICES}{rows('3 {} {} {}', TRIANGLES)}",
    "plain.obj": rows("v {} {} {}", POINTS) + rows("f {} {} {}", TRIANGLES, 1),
    "backwards.obj": rows("v {} {} {}", POINTS) + rows("f {} {} {}", TRIANGLES, -6),
    "textured.obj": f"mtllib é.mtl\no land\n{rows('v {} {} {}', POINTS)}vt 0 0\nvn 0 0 1\ns off\n"
    + rows("f {}/1/1 {}//1 {}/1", TRIANGLES, 1),
    "wrapped.obj": rows("v {} {} {}", POINTS) + rows("f {} {} \\\n {}", TRIANGLES, 1),
    "plain.ply": ply_header("ascii") + _VERTICES + rows("3 {} {} {}", TRIANGLES),
    "textured.ply": ply_header("ascii", face="property list uchar float texcoord\n")
    + _VERTICES
    + rows("3 {} {} {} 2 0.5 0.5", TRIANGLES),
    "plain.stl": f"solid land #1\n{rows(_FACET, _SOUP)}endsolid land\n",
    "upper.stl": f"solid\n{rows(_FACET, _SOUP)}endsolid\n".upper(),
}
FILES = {name: text.encode() for name, text in TEXTS.items()} | {
    "little.ply": binary_ply("<"),
    "big.ply": binary_ply(">"),
    "binary.stl": b"solid, though binary".ljust(80)
    + struct.pack("<I", 5)
    + b"".join(struct.pack("<12fH", 0, 0, 1, *facet, 0) for facet in _SOUP),
}


def facets(points, triangles):
    """The triangles as sets of places, whatever their numbers and winding."""
    return {frozenset(map(tuple, corners)) for corners in np.array(points)[triangles].tolist()}


FACETS = facets(POINTS, np.array(TRIANGLES))
