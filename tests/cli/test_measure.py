import meshio
import numpy as np
import pyogrio
import pytest
import shapely
from matplotlib.image import imread

import orograph
from support.command import run
from support.meshes import rows

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")

SLOPE = np.degrees(np.arctan(0.5))


@pytest.fixture
def plane(tmp_path):
    """5 x 5 points that rise 0.5 m a metre eastwards, with a field that rises 2 northwards."""
    x, y = 10 * np.mgrid[:5, :5].reshape(2, -1)
    names = "".join(f"property double {name}\n" for name in ("x", "y", "z", "glow", "Roughness"))
    header = (
        f"ply\nformat ascii 1.0\ncomment crs EPSG:32611\nelement vertex 25\n{names}end_header\n"
    )
    path = tmp_path / "plane.ply"
    path.write_text(header + rows("{} {} {} {} {}", np.c_[x + 5e5, y + 4e6, x / 2, 2 * y, x]))
    return path


def test_a_geopackage_has_a_layer_for_each_kind_of_simplex(plane, tmp_path):
    out = tmp_path / "out.gpkg"
    summary = run("measure", plane, out, "--fields", "z,glow", "--format", "json").rows
    assert [row["count"] for row in summary] == [32, 56, 25, 25, 25]
    layers = {name: pyogrio.read_arrow(out, name) for name in ("vertices", "edges", "triangles")}
    assert {about["crs"] for about, _ in layers.values()} == {"EPSG:32611"}
    vertices, edges, triangles = (table.to_pydict() for _, table in layers.values())
    assert vertices["multifield"] == pytest.approx([2] * 25)
    assert vertices["Roughness_2"] == [2 * z for z in vertices["z"]]
    assert (min(edges["slope"]), max(edges["slope"])) == pytest.approx((0, SLOPE))
    assert triangles["slope"] == pytest.approx([SLOPE] * 32)
    assert shapely.area(shapely.from_wkb(triangles["geom"])).sum() == 1600


@pytest.mark.parametrize("suffix", ["ply", "vtu"])
def test_a_mesh_is_read_back_by_meshio(plane, tmp_path, suffix):
    out = tmp_path / f"out.{suffix}"
    assert run("measure", plane, out, "--fields", "glow", "--rescale").status == 0
    mesh = meshio.read(out)
    assert (mesh.points == orograph.read(plane).points).all()
    assert mesh.point_data["curvature"].sum() == pytest.approx(2 * np.pi)
    assert mesh.point_data["multifield"] == pytest.approx(1 / 40)
    assert np.ravel(mesh.cell_data["slope"][0]) == pytest.approx([SLOPE] * 32)


def test_a_written_ply_is_a_terrain_with_its_crs(plane, tmp_path):
    run("measure", plane, tmp_path / "out.ply")
    tin = orograph.read(tmp_path / "out.ply")
    assert (tin.area, tin.crs.to_epsg(), tin.fields["glow"].max()) == (1600, 32611, 80)


def test_the_measures_can_be_drawn(plane, tmp_path):
    assert run("measure", plane, tmp_path / "a.svg", "--plot", tmp_path / "b.png").status == 0
    assert "<svg" in (tmp_path / "a.svg").read_text()
    picture = imread(tmp_path / "b.png")
    assert picture.shape[1] == 1600
    assert (np.ptp(picture[..., :3], axis=2) > 0.2).mean() > 0.3


def test_mistakes_are_explained_and_nothing_is_lost(plane, tmp_path):
    before, out = plane.read_bytes(), tmp_path / "out.gpkg"
    assert "End it in .gpkg" in run("measure", plane, tmp_path / "out.txt").error
    assert "End it in .png" in run("measure", plane, out, "--plot", tmp_path / "a.ply").error
    assert "Roughness, glow, z" in run("measure", plane, out, "--fields", "red").error
    assert "file to be measured" in run("measure", plane, plane, "--overwrite").error
    assert (plane.read_bytes(), list(tmp_path.iterdir())) == (before, [plane])
    out.write_text("mine")
    assert "--overwrite" in run("measure", plane, out).error
    assert out.read_text() == "mine"
