"""A whole ingest, loading Neo4j, and lookups on a small and a large terrain.

The Neo4j rows need a server in OROGRAPH_TEST_NEO4J_URI.
"""

import os
import secrets
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import shapely

import orograph
from benchmarks.harness import Row, peer_seconds, seconds, terrain_file, write_grid
from orograph.graphdb.embedded import database

TILE = "lidar_dtm/slovenia_valley_1m.tif"
LOOKUPS = ("drainage_area", "hill_at", "upstream")


def command_seconds(*arguments: object) -> float:
    """The time of the command as a user runs it, with Python's start and the imports."""
    command = [sys.executable, "-m", "orograph", *map(str, arguments)]
    return seconds(lambda: subprocess.run(command, check=True, capture_output=True), repeats=2)


def bulk_load_seconds(store: orograph.Store, name: str, folder: Path) -> tuple[float, int]:
    """LadybugDB's own COPY of a terrain's tables, and the number of their rows."""
    with store.terrain(name) as terrain:
        tables = {kind: table for kind, table in terrain.tables().items() if len(table)}
    took = seconds(lambda: database.build(folder / secrets.token_hex(4), name, tables), repeats=2)
    return took, sum(map(len, tables.values()))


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

        ingest = ["ingest", "--store", store.location, "--replace", "--name"]
        grid = write_grid(folder / "large.tif", 4000)
        whole = command_seconds(*ingest, large, grid, "--min-persistence", 0.15)
        rows = [Row("`ingest --min-persistence 0.15`", whole, "peer", peer_seconds(), 4.0)]

        raw = command_seconds(*ingest, "raw", terrain_file(TILE))
        load, count = bulk_load_seconds(store, "raw", folder)
        work = f"`ingest` of the raw tile, {count:,} elements"
        rows.append(Row(work, raw, "LadybugDB's bulk load", load, 2.5))
        rows += lookup_rows(store, "embedded", small, large)

        if uri := os.environ.get("OROGRAPH_TEST_NEO4J_URI"):
            server = stack.enter_context(orograph.open_store(uri))
            stack.callback(server.drop, store.push(server, small))
            pushed = seconds(lambda: stack.callback(server.drop, store.push(server, large)), 1)
            load, count = bulk_load_seconds(store, large, folder)
            work = (
                f"`push` to Neo4j with checks, {count:,} elements, {count / pushed:,.0f} a second"
            )
            rows.append(Row(work, pushed, "LadybugDB's bulk load", load, None))
            rows += lookup_rows(server, "Neo4j", small, large)
    return rows
