import re

import meshio
import numpy as np
import pytest

import orograph
from orograph import InputError, Tin
from support.meshes import FACETS, FILES, POINTS, TEXTS, TRIANGLES, facets, ply_header, rows

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")

SAVED_AS = {
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.replace("\n", "\r").encode("cp1252"),
    "utf-16": lambda text: text.encode("utf-16"),
    "spacious": lambda text: text.replace(" ", " \t ").replace("\n", " \n\n  ").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "decimal commas": lambda text: re.sub(r"(?<!ascii \d)\.(?=\d)", ",", text).encode(),
}


@pytest.fixture
def read(tmp_path):
    def write_and_read(name, data, **options):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return orograph.read(tmp_path / name, **options)

    return write_and_read


@pytest.mark.parametrize("name", FILES)
def test_each_form_gives_the_same_mesh(read, name):
    tin = read(name.upper(), FILES[name])
    assert facets(tin.points, tin.triangles) == FACETS
    assert len(tin.points) == len(POINTS)


@pytest.mark.parametrize("style", SAVED_AS)
@pytest.mark.parametrize("name", [name for name in TEXTS if name.startswith(("plain", "text"))])
def test_text_is_read_as_people_save_it(read, name, style):
    tin = read(name, SAVED_AS[style](TEXTS[name]))
    assert facets(tin.points, tin.triangles) == FACETS


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        ("off", {}),
        ("obj", {}),
        *((s, {"binary": b}) for s in ("ply", "stl") for b in (True, False)),
    ],
)
def test_files_from_meshio_are_read(tmp_path, suffix, options):
    path = tmp_path / f"land.{suffix}"
    meshio.Mesh(np.array(POINTS), [("triangle", np.array(TRIANGLES, "i4"))]).write(path, **options)
    tin = orograph.read(path)
    assert facets(tin.points, tin.triangles) == FACETS


def test_the_same_real_mesh_is_read_from_two_formats(terrain_files):
    one, other = (
        orograph.read(terrain_files / n) for n in ("tin/marcy.tri", "converted/marcy.ply")
    )
    assert (len(one.points), len(one.triangles)) == (6405, 12595)
    np.testing.assert_equal([one.points, one.triangles], [other.points, other.triangles])


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.tri", "3\n0 0 0 7\n9 0 0 8\n0 9 0 9\n1\n0 1 2", "field_1"),
        ("a.off", "COFF\n3 1 0\n0 0 0 7 0 0 1\n9 0 0 8 0 0 1\n0 9 0 9 0 0 1\n3 0 1 2", "red"),
        ("a.off", "CNOFF 3 0\n0 0 0 0 0 1 0 7 0\n9 0 0 0 0 1 0 8 0\n0 9 0 0 0 1 0 9 0", "green"),
        ("a.obj", "v 0 0 0 0 0 7\nv 9 0 0 0 0 8\nv 0 9 0 0 0 9\nf 1 2 3", "blue"),
        (
            "a.ply",
            "ply\nformat ascii 1.0\nelement vertex 3\nproperty uchar Intensity\nproperty int Z\n"
            "property int X\nproperty int Y\nend_header\n7 0 0 0\n8 0 9 0\n9 0 0 9",
            "Intensity",
        ),
    ],
)
def test_further_numbers_of_a_vertex_become_fields(read, name, text, expected):
    tin = read(name, text)
    assert (tin.fields[expected].tolist(), tin.area) == ([7, 8, 9], 40.5)


@pytest.mark.parametrize("start", range(6))
def test_a_concave_face_is_cut_within_its_outline(read, start):
    corners = [(0, 0, 0), (40, 0, 0), (40, 10, 0), (10, 10, 0), (10, 40, 0), (0, 40, 0)]
    face = " ".join(str((start + step) % 6 + 1) for step in range(6))
    tin = read("l.obj", rows("v {} {} {}", corners) + f"f {face}")
    assert (tin.area, len(tin.triangles)) == (700, 4)


@pytest.mark.parametrize("comment", ["crs EPSG:32611", "crs: EPSG:32611"])
def test_a_ply_comment_gives_the_crs(read, comment):
    text = TEXTS["plain.ply"].replace("end_header comes last", comment)
    assert read("a.ply", text).crs.to_epsg() == 32611


def test_a_solid_is_refused_as_an_overhang(read):
    text = rows("v {} {} {}", [*POINTS[:3], (30, 10, -9)]) + "f 1 2 3\nf 1 4 2\nf 2 4 3\nf 3 4 1"
    with pytest.raises(InputError, match="overhang at x=20, y=0"):
        read("solid.obj", text)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("plain.tri", "6\n", "99999999999\n", "ends after 12 of its 99,999,999,999 vertices"),
        ("plain.tri", "6\n", "5\n", "line 7: expected the number of triangles"),
        ("plain.tri", "6\n", "-6\n", "line 1: .*negative"),
        ("plain.tri", "\n5\n", "\n4\n", "line 13: there is more"),
        ("plain.tri", "2.25", "2.2.5", "line 3"),
        ("plain.tri", "1 5 2", "1 6 2", "line 13: a face names a vertex"),
        ("plain.tri", "1 5 2", "1 0x5 2", "line 13: expected three vertex numbers, not '0x5'"),
        ("plain.tri", "1 5 2", "1 4.5 2", "line 13: expected three vertex numbers, not '4.5'"),
        ("plain.tri", "2.25", "2 25", "line 3: expected as many numbers"),
        ("plain.off", "OFF", "OFF BINARY", "binary OFF"),
        ("plain.off", "6 5 10", "7 4 10", "line 9: expected as many numbers"),
        ("plain.off", "3 1 5 2", "999999999999 1 5 2", "line 13: expected a vertex number"),
        ("plain.off", "3 1 5 2", "-3 1 5 2", "line 13: .*negative"),
        ("plain.obj", "f 2 6 3", "f 2 0 3", "line 11: a face names a vertex"),
        ("plain.obj", "f 2 6 3", "f 2 6", "line 11: expected at least three"),
        ("plain.obj", "v 0 30 4", "v 0 30", "line 4: expected a vertex's x, y and z"),
        ("plain.ply", "end_header\n", "", "whole PLY header"),
        ("plain.ply", "double z", "real z", "line 7: .*no place in a PLY header"),
        ("plain.ply", "double z", "double height", "no vertices with x, y and z"),
        ("plain.ply", "vertex_indices", "corners", "vertex_indices"),
        ("plain.ply", "3 1 5 2", "3 1 6 2", "face 4 names vertex 6"),
        ("plain.ply", "2.25", "2 25", "line 12: expected no more numbers"),
        ("plain.stl", "endsolid land\n", "", "not a whole STL"),
        ("plain.stl", "vertex 70", "vortex 70", "line 30: a facet needs exactly three"),
        ("little.ply", "vertex 6", "vertex 999999999999", "ends within"),
        ("little.ply", "face 5", "face 4", "more than its header says"),
    ],
)
def test_damage_is_named(read, name, old, new, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(name, FILES[name].replace(old.encode(), new.encode(), 1))


def test_a_header_with_nothing_after_it_is_refused(read):
    with pytest.raises(InputError, match="ends within its 6 vertex records"):
        read("a.ply", ply_header("binary_big_endian"))


@pytest.mark.parametrize(
    "name", [n for n in FILES if not n.endswith("obj") and n != "one line.off"]
)
def test_a_file_cut_anywhere_is_refused_or_whole(read, name):
    """OBJ has no counts, so nothing tells that its last faces are gone."""
    for length in range(0, len(FILES[name]), 1 + len(FILES[name]) // 100):
        try:
            tin = read(name, FILES[name][:length])
        except InputError:
            continue
        assert facets(tin.points, tin.triangles) == FACETS, length


WORDS = b"""0 -1 1 2 3 4 7 255 1e308 -1e308 1e-320 nan inf - + . , 1,5 # / \\ \0 \xff \xc3\xa9 0x1
2147483648 9223372036854775807 -9223372036854775808 99999999999999999999999 \xd9\xa3 \xc2\xb2 v f
OFF BINARY element property list vertex face x float uchar uint64 end_header facet solid""".split()


def mutated(data, random):
    parts = re.split(rb"(\s+)", data)
    for _ in range(random.integers(1, 4)):
        at, other = random.integers(len(parts), size=2)
        word = WORDS[random.integers(len(WORDS))]
        flipped = bytearray(parts[at] or b" ")
        flipped[random.integers(len(flipped))] = random.integers(256)
        choices = [word, word, b"", b"\n", parts[other], parts[at] + word, bytes(flipped)]
        parts[at] = choices[random.integers(len(choices))]
    return b"".join(parts)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", FILES)
def test_a_fuzzed_file_gives_a_terrain_or_a_plain_error(read, name):
    refused = 0
    for seed in range(60):
        try:
            tin = read(name, mutated(FILES[name], np.random.default_rng(seed)))
        except InputError:
            refused += 1
        else:
            assert isinstance(tin, Tin)
            assert 0 < tin.area < np.inf
    assert refused
