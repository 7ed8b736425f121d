"""How many of the crests on real lidar lie on a flood mesh's breaklines."""

import runpy
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pyogrio

import orograph
from benchmarks.harness import terrain_file
from benchmarks.scores import Score

ORACLES = Path(__file__).parents[1] / "tests/support/partitions.py"
LANDS = {"Valley": "slovenia_valley_1m.tif", "Polder": "dutch_polder_2m.tif"}


def scores() -> Iterator[Score]:
    oracles = runpy.run_path(str(ORACLES))
    for case, name in LANDS.items():
        grid = orograph.read(terrain_file(f"lidar_dtm/{name}"))
        crests = oracles["crest_cells"](grid)
        with tempfile.TemporaryDirectory() as folder, orograph.open_store(f"{folder}/s") as store:
            store.ingest(grid)
            for how, kinds in (("by default", None), ("without embankments", "reach,divide")):
                path = Path(folder, f"{how}.gpkg")
                made = store.mesh(path, spacing=20, breaklines=kinds)
                lines = pyogrio.read_dataframe(path, layer="breaklines").geometry.to_numpy()
                near = oracles["share_near"](crests, lines, made["tolerance"] + grid.transform.a)
                polygons = f"{made['polygons']:,} polygons for {made['source_elements']:,} cells"
                yield Score(case, f"Crests on a breakline, {how}", f"{near:.0%}, with {polygons}")
