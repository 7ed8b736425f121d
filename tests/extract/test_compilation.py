"""The cache of kernels, the fallback to Numba's public API, and running with no JIT."""

import os
import subprocess
import sys

import numpy as np
import pytest

import orograph
from orograph.graphdb.schema import KINDS
from support.grids import smooth_heights

STEPS = """
from typing import NamedTuple
import numpy as np
from orograph.extract.kernels import inner

TABLE, SHIFT = np.array([1, 2]), 100

class Pair(NamedTuple):
    one: int
    other: int

@inner
def deepest(value): return value * TABLE[1]

@inner
def step(value): return deepest(value)

def unrelated(): return 0
"""
KERNELS = """
from orograph.extract.kernels import kernel
from . import steps
from .steps import SHIFT, Pair

@kernel
def total(pair: Pair): return steps.step(pair.one) + SHIFT
"""
# Each edit is loaded as a new process would load it, with only the files to remember by.
EDITS = """
import importlib, pathlib, sys
sys.dont_write_bytecode = True
path = pathlib.Path("toy/steps.py")
for old, new in [
    ("", ""),
    ("return 0", "return 1  # a comment"),
    ("value * TABLE", "value + TABLE"),
    ("[1, 2]", "[1, 3]"),
    ("100", "200"),
    ("one: int\\n    other", "other: int\\n    one"),
]:
    path.write_text(path.read_text().replace(old, new))
    for name in "toy", "toy.steps", "toy.kernels":
        sys.modules.pop(name, None)
    kernels = importlib.import_module("toy.kernels")
    print(kernels.total(kernels.Pair(5, 7)), "cached" if kernels.total.stats.cache_hits else "new")
"""
WITHOUT_HOOKS = """
import numba.core.caching, numba.core.cpu
numba.core.caching.Cache.__init__ = lambda self, function: None
numba.core.caching.Cache.load_overload = numba.core.caching.Cache.save_overload = lambda *_: None
known = vars(numba.core.cpu).pop("CPUTargetOptions")
from toy import kernels
numba.core.cpu.CPUTargetOptions = known
print(kernels.total(kernels.Pair(5, 7)), "_nrt" in kernels.steps.step.targetoptions)
"""
INGEST = """
import numpy as np, orograph
with orograph.open_store("store") as store:
    store.ingest(orograph.Grid(np.load("z.npy")), cells=True, min_area=4, min_persistence=1)
for method in "bilinear", "forman":
    network = orograph.surface_network(orograph.Grid(np.load("z.npy")), method, 1)
    print([shape and shape.wkb_hex for shape in network.cells.geometry])
"""


def run(program, folder, **environment):
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy/steps.py").write_text(STEPS)
    (tmp_path / "toy/kernels.py").write_text(KERNELS)
    return tmp_path


def test_a_kernel_is_compiled_again_just_when_something_that_it_uses_changes(toy):
    assert run(EDITS, toy) == ["110 new", "110 cached", "107 new", "108 new", "208 new", "210 new"]


def test_kernels_run_on_a_numba_without_the_private_hooks(toy):
    assert run(WITHOUT_HOOKS, toy) == ["110 False"]


@pytest.mark.slow
def test_an_ingest_without_the_jit_gives_the_same_answers(tmp_path, monkeypatch, capsys):
    z = np.round(smooth_heights(3, 12) / 8 + 2 * np.random.default_rng(0).random((12, 12)))
    z[4, 5] = z[0, :2] = np.nan
    folders = [tmp_path / "compiled", tmp_path / "interpreted"]
    for folder in folders:
        folder.mkdir()
        np.save(folder / "z.npy", z)
    monkeypatch.chdir(folders[0])
    exec(INGEST)
    assert run(INGEST, folders[1], NUMBA_DISABLE_JIT="1") == capsys.readouterr().out.splitlines()
    tables = []
    for folder in folders:
        with orograph.open_store(folder / "store") as store, store.terrain() as terrain:
            tables.append({kind: terrain.table(kind) for kind in KINDS.keys() - {"Terrain"}})
    assert len(tables[0]["RIDGE"]) and len(tables[0]["Reach"])
    assert tables[0] == tables[1]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
def test_a_cache_file_that_was_cut_short_is_made_again(suffix, tmp_path):
    (script := tmp_path / "one.py").write_text(
        "from orograph.extract.kernels import kernel\n@kernel\ndef twice(n): return 2 * n\n"
        "print(twice(2), len(twice.stats.cache_hits))"
    )
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def printed():
        return subprocess.check_output([sys.executable, script], env=settings, text=True).split()

    printed()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:40])
    assert [printed(), printed()] == [["4", "0"], ["4", "1"]]
