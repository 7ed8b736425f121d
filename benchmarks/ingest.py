"""The size of a store, a raw ingest, loading Neo4j, and lookups on a small and a large terrain.

The Neo4j rows need a server in OROGRAPH_TEST_NEO4J_URI.
"""

import os
import secrets
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import shapely

import orograph
from benchmarks.harness import (
    RELEASE,
    Row,
    last_release,
    run_command,
    seconds,
    terrain_file,
    write_grid,
)
from orograph.graphdb.embedded.building import build_database

TILE = "lidar_dtm/slovenia_valley_1m.tif"
LOOKUPS = ("drainage_area", "hill_at", "upstream")


def bulk_load_seconds(store: orograph.Store, name: str, folder: Path) -> tuple[float, int]:
    """The load of LadybugDB from a terrain's Parquet files, and the number of their rows."""
    terrain = store.terrain(name)

    def load() -> None:
        build_database(Path(tempfile.mkdtemp(dir=folder)), terrain, name, *[terrain.version] * 2)

    took = seconds(load, repeats=2)
    return took, sum(map(terrain.count, terrain.schema))


def size_rows(store: orograph.Store, name: str, grid: Path, old: Path) -> Iterator[Row]:
    """The terrain's folder beside that of the last release, and its heights beside the source's."""
    terrain = store.terrain(name)
    size = {path.name: path.stat().st_size / 1e6 for path in terrain.folder.iterdir()}
    before = sum(path.stat().st_size for path in old.rglob("*")) / 1e6
    yield Row("The store of 16 million cells", sum(size.values()), RELEASE, before, None, "MB")
    heights = sum(megabytes for file, megabytes in size.items() if file.startswith("heights"))
    yield Row("The heights in it", heights, "as float32", grid.stat().st_size / 1e6, None, "MB")


def push_rate(folder: Path | str, name: str, server: orograph.Store, **version: str) -> float:
    """Elements a second, with the checks. The terrain is left on the server."""
    push = "push", "--store", folder, "--terrain", name, "--to", server.location
    took = run_command(*push, repeats=1, **version).seconds
    terrain = server.terrain(name)
    return sum(map(terrain.count, terrain.schema)) / took


def lookup_seconds(store: orograph.Store, name: str) -> dict[str, float]:
    """The time of each lookup, at a place where its answer is small on any terrain."""
    text = (
        "MATCH (r:Reach {terrain: $terrain}) WHERE r.shreve = 3 AND NOT r.touches_edge "
        "RETURN r.id AS id, r.wkb AS wkb ORDER BY id DESC LIMIT 1"
    )
    (reach,) = store.cypher(text, name).to_pylist()
    x, y, _ = shapely.from_wkb(reach["wkb"]).coords[0]
    given = ({"x": x, "y": y}, {"x": x + 0.25, "y": y + 0.125}, {"reach": reach["id"]})
    return {
        question: seconds(partial(store.query, question, name, parameters), repeats=15)
        for question, parameters in zip(LOOKUPS, given, strict=True)
    }


def lookup_rows(store: orograph.Store, kind: str, small: str, large: str) -> Iterator[Row]:
    on_large, on_small = lookup_seconds(store, large), lookup_seconds(store, small)
    for question in LOOKUPS:
        work = f"`{question}` on 16M cells, {kind}"
        ours, theirs = 1000 * on_large[question], 1000 * on_small[question]
        yield Row(work, ours, "the same on 0.25M cells", theirs, None, "ms")


def measure() -> list[Row]:
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore", orograph.OrographWarning)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        store = stack.enter_context(orograph.open_store(folder / "store"))
        small, large = (f"benchmark-{secrets.token_hex(4)}" for _ in range(2))
        store.ingest(write_grid(folder / "small.tif", 500), small, min_persistence=0.15)

        grid, old = write_grid(folder / "large.tif", 4000), folder / "released"
        ingest = ["ingest", grid, "--name", large, "--min-persistence", 0.15, "--store"]
        run_command(*ingest, store.location, repeats=1)
        run_command(*ingest, old, repeats=1, **last_release())
        rows = list(size_rows(store, large, grid, old))

        ingest = ["ingest", terrain_file(TILE), "--name", "raw", "--replace", "--store"]
        raw = run_command(*ingest, store.location)
        load, count = bulk_load_seconds(store, "raw", folder)
        work = f"`ingest` of the raw tile, {count:,} elements"
        rows.append(Row(work, raw.seconds, "LadybugDB's bulk load", load, 1.6))
        per_cell = raw.peak / store.terrain("raw").surface().z.size
        rows.append(Row("Its peak memory", per_cell, "budget", 400, 1.0, "bytes a cell"))
        before = run_command(*ingest, old, **last_release())
        rows.append(Row(work, raw.seconds, RELEASE, before.seconds, None))
        rows.append(Row("Its processor time", raw.processor, RELEASE, before.processor, None))
        rows += lookup_rows(store, "embedded", small, large)

        if uri := os.environ.get("OROGRAPH_TEST_NEO4J_URI"):
            server = stack.enter_context(orograph.open_store(uri))
            stack.callback(server.drop, store.push(server, small))
            rate = push_rate(old, large, server, **last_release())
            server.drop(large)
            ours = push_rate(store.location, large, server)
            stack.callback(server.drop, large)
            work = f"`push` to Neo4j with checks, {ours:,.0f} elements a second"
            rows.append(Row(work, 1e6 / ours, RELEASE, 1e6 / rate, 1.0, "s a million"))
            rows += lookup_rows(server, "Neo4j", small, large)
    return rows
