"""The examples of the README, the docs and the docstrings run, and their links lead to files."""

import doctest
import importlib
import json
import re
import runpy
import shlex
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest

import orograph
from orograph.sample import sample_grid
from support.command import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PAGES.append(ROOT / "CONTRIBUTING.md")

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [(language, text) for language, text in found if language in languages]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """The files that the examples name."""
    folder = tmp_path_factory.mktemp("inputs")
    runpy.run_path(str(ROOT / "docs/make_inputs.py"))["write_inputs"](folder)
    return folder


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python", "console")], ids=lambda p: p.name
)
@pytest.mark.slow
def test_examples_run(page, inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "work"))
    monkeypatch.setenv("COLUMNS", "100")
    names = {}
    for language, text in blocks(page, "python", "console"):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
            continue
        for line, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:[^$].*\n)*)", text, re.MULTILINE):
            program, *arguments = shlex.split(line.replace("\\\n", " "), comments=True)
            assert program == "orograph"
            outcome = run(*arguments)
            assert outcome.status == 0, f"{line}\n{outcome.err}"
            if page.name == "tutorial.md":  # it shows real output
                assert shown.split() == outcome.out.split(), line


@pytest.mark.slow
def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = json.loads((ROOT / "docs/tutorial.ipynb").read_text())["cells"]
    names = {}
    for source in (cell["source"] for cell in cells if cell["cell_type"] == "code"):
        if not source.startswith("!"):
            exec(source, names)
        for line in re.findall(r"^!orograph (.*)", source, re.MULTILINE):
            assert run(*shlex.split(line)).status == 0, line
    assert names["watershed"].geometry.is_valid.all()


def test_the_generated_pages_are_current():
    for path, write in runpy.run_path(str(ROOT / "docs/make_reference.py"))["PAGES"].items():
        assert (ROOT / "docs" / path).read_text() == write(), "Run: make reference"


def test_the_example_splits_two_mountains_at_their_pass(store, terrain_name, capsys, monkeypatch):
    ridge = np.interp(np.arange(41), [0, 10, 13, 15, 22, 30, 40], [20, 90, 70, 75, 40, 80, 20])
    grid = orograph.Grid(ridge - 2.0 * abs(np.arange(-10, 11))[:, None])
    store.ingest(grid, terrain_name, min_area=5)
    example = runpy.run_path(str(ROOT / "examples/massifs.py"))
    found = example["find_massifs"](store, terrain_name, 30)
    facts = [(each["z"], each["tops"], each["key_col"], each["area"]) for each in found]
    assert facts == [(90, 2, None, 22 * 20), (80, 1, 40, 18 * 20)]
    monkeypatch.setattr("sys.argv", ["", "--store", store.location, "--terrain", terrain_name])
    example["main"]()
    assert capsys.readouterr().out.startswith("90 m at 10.5, 10.5")


@pytest.mark.slow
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


def test_the_recipes_for_paths_keep_off_the_virtual_pit(store, terrain_name):
    title = "Neo4j" if "://" in str(store.location) else "Embedded"
    page = (ROOT / "docs/stores.md").read_text()
    recipe = re.search(rf'```cypher title="{title}"\n(.*?)```', page, re.DOTALL)[1]
    # Every pass of this ridge has thalwegs to the edge, which would be a short cut.
    ridge = 50 + 10 * np.cos(np.arange(-2, 83) * np.pi / 5) + 0.01 * np.arange(85)
    store.ingest(orograph.Grid(ridge - 5.0 * abs(np.arange(-3, 4))[:, None]), terrain_name)
    peaks = sorted(store.query("peaks", terrain_name).to_pylist(), key=lambda peak: peak["x"])
    ends = {"start": peaks[0]["id"], "end": peaks[-1]["id"]}
    assert store.cypher(recipe, terrain_name, ends).to_pylist() == [{"lines": 16, "metres": 80}]
    careless = recipe.replace("n.x IS NOT NULL", "n.id > 0")
    assert store.cypher(careless, terrain_name, ends)["metres"][0].as_py() < 40


def test_the_embankment_recipe_finds_a_road_across_a_valley(store, terrain_name):
    y, x = np.mgrid[:80, -20:21]
    valley = 0.1 * y + 0.3 * abs(x)
    store.ingest(orograph.Grid(np.maximum(valley, 6 - abs(y - 20) + 0.01 * abs(x))), terrain_name)
    (recipe,) = (text for _, text in blocks(ROOT / "docs/recipes.md", "cypher") if "dam" in text)
    rows = store.cypher(recipe, terrain_name).to_pylist()
    assert {(row["x"], row["y"], row["crest_z"]) for row in rows} == {(20.5, 59.5, 6)}
    assert rows[0]["depth"] == pytest.approx(6 - 2.4)


@pytest.mark.slow
def test_docstring_examples_run(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    paths = [path for path in (ROOT / "orograph").rglob("*.py") if ">>> " in path.read_text()]
    assert paths
    for path in paths:
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        assert doctest.testmod(importlib.import_module(name)).failed == 0, name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
