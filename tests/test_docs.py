"""The examples of the README, the docs and the docstrings run, and their links lead to files."""

import doctest
import importlib
import re
import shlex
import shutil
from pathlib import Path

import laspy
import meshio
import numpy as np
import pyproj
import pytest
import rasterio

import orograph
from orograph.sample import sample_grid
from support.command import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [(language, text) for language, text in found if language in languages]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """The files that the examples name, made from the demo sample."""
    folder, grid = tmp_path_factory.mktemp("inputs"), sample_grid()
    rows, columns = grid.z.shape
    place = {"crs": grid.crs, "transform": grid.transform, "dtype": "float32"}
    with rasterio.open(folder / "dem.tif", "w", "GTiff", columns, rows, 1, **place) as file:
        file.write(grid.z, 1)

    cells = np.random.default_rng(0).choice(80 * 80, 3000, replace=False)
    rows, columns = np.divmod(cells, 80)
    crs = pyproj.CRS("EPSG:32616")
    x, y = pyproj.Transformer.from_crs(grid.crs, crs, always_xy=True).transform(
        *grid.centres(rows, columns)
    )
    cloud = laspy.create(point_format=7, file_version="1.4")
    cloud.header.add_crs(crs)
    cloud.x, cloud.y, cloud.z = x, y, grid.z[rows, columns]
    cloud.classification = np.full(len(cells), 2)
    cloud.intensity = cloud.red = cloud.green = cloud.blue = cells
    cloud.write(folder / "survey.laz")
    tin = orograph.read(folder / "survey.laz")
    meshio.write_points_cells(
        folder / "survey.ply", tin.points, [("triangle", tin.triangles.astype(np.int32))]
    )
    return folder


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python", "console")], ids=lambda p: p.name
)
def test_examples_run(page, inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "work"))
    names = {}
    for language, text in blocks(page, "python", "console"):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
            continue
        for line in re.findall(r"^\$ ((?:.*\\\n)*.*)", text, re.MULTILINE):
            program, *arguments = shlex.split(line.replace("\\\n", " "), comments=True)
            assert program == "orograph"
            outcome = run(*arguments)
            assert outcome.status == 0, f"{line}\n{outcome.err}"


def test_cypher_examples_give_the_same_rows_on_both_stores(
    embedded_store, neo4j_store, terrain_name
):
    embedded_store.ingest(sample_grid(), terrain_name, min_persistence=5)
    embedded_store.push(neo4j_store)
    for page in PAGES:
        for _, text in blocks(page, "cypher"):
            ours, theirs = (
                store.cypher(text, terrain_name).to_pylist()
                for store in (embedded_store, neo4j_store)
            )
            assert ours, text
            assert ours == [pytest.approx(row) for row in theirs], text


def test_the_embankment_recipe_finds_a_road_across_a_valley(store, terrain_name):
    y, x = np.mgrid[:80, -20:21]
    valley = 0.1 * y + 0.3 * abs(x)
    store.ingest(orograph.Grid(np.maximum(valley, 6 - abs(y - 20) + 0.01 * abs(x))), terrain_name)
    (recipe,) = (text for _, text in blocks(ROOT / "docs/recipes.md", "cypher") if "dam" in text)
    rows = store.cypher(recipe, terrain_name).to_pylist()
    assert {(row["x"], row["y"], row["crest_z"]) for row in rows} == {(20.5, 59.5, 6)}
    assert rows[0]["depth"] == pytest.approx(6 - 2.4)


def test_docstring_examples_run():
    paths = [path for path in (ROOT / "orograph").rglob("*.py") if ">>> " in path.read_text()]
    assert paths
    for path in paths:
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        assert doctest.testmod(importlib.import_module(name)).failed == 0, name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
