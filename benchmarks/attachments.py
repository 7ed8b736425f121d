"""Attaching to the benchmark grid's store, against its ingest, and ten times as many features."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import shapely

import orograph
from benchmarks.harness import Row, run_command, seconds, write_grid


def features(kind: str, count: int, terrain: orograph.StoredTerrain) -> pa.Table:
    """Points, roads of 170 m or parcels of 2,000 m², anywhere."""
    low, high = ([terrain.properties[f"{end}_{axis}"] for axis in "xy"] for end in ("min", "max"))
    places = np.random.default_rng(0).uniform(low, high, (count, 2))
    if kind == "points":
        return pa.table({"x": places[:, 0], "y": places[:, 1]})
    if kind == "lines":
        shapes = shapely.linestrings(np.stack([places, np.add(places, [150, 70])], axis=1))
    else:
        shapes = shapely.box(*places.T, *np.add(places, [50, 40]).T)
    return pa.table({"wkb": shapely.to_wkb(shapes)})


def measure(side: int = 4000) -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        folder = Path(scratch)
        grid, store = write_grid(folder / "grid.tif", side), orograph.open_store(folder / "store")
        ingest = seconds(lambda: store.ingest(grid, min_persistence=0.15, replace=True), 2)
        attach = partial(store.attach, label="Mine", replace=True)
        for kind, to in [
            ("points", None),
            ("points", "peak"),
            ("points", "stream"),
            ("lines", None),
            ("polygons", None),
        ]:
            few, many = (features(kind, count, store.terrain()) for count in (1_000, 10_000))
            what, took = f"{kind} to {to}s" if to else kind, seconds(partial(attach, few, to=to))
            target = 0.25 if kind == "points" else None
            rows.append(Row(f"`attach`, 1,000 {what}", took, "`ingest`", ingest, target))
            longer = seconds(partial(attach, many, to=to), 2)
            rows.append(Row(f"`attach`, 10,000 {what}", longer, "1,000", took, 12))
        for what, change in (("a raster", False), ("another survey", True)):
            took = seconds(partial(attach, grid, change=change))
            rows.append(Row(f"`attach`, {what} on the same cells", took, "`ingest`", ingest, 0.5))
        store.detach("Mine")
        pyarrow.csv.write_csv(features("points", 1_000, store.terrain()), folder / "points.csv")
        store.close()

        where = ("--replace", "--store", folder / "store")
        whole = run_command("ingest", grid, "--min-persistence", 0.15, *where)
        command = partial(run_command, "attach", "--as", "Mine", *where)
        for what, options, target in [
            ("1,000 points", [folder / "points.csv"], 0.25),
            ("1,000 points to streams", [folder / "points.csv", "--to", "stream"], 0.25),
            ("a raster", [grid], 0.5),
        ]:
            run = command(*options)
            rows.append(Row(f"The command, {what}", run.seconds, "`ingest`", whole.seconds, target))
        wide = command(write_grid(folder / "wide.tif", 2 * side)).peak / 1e6
        rows.append(
            Row("Its memory, for 4 times the cells", wide, "1 times", run.peak / 1e6, None, "MB")
        )
    return rows
