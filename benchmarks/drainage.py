"""Drainage beside topotoolbox, on hard terrains, and its questions on small and large stores."""

import os
import secrets
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial

import orograph
from benchmarks.harness import Row, benchmark_heights, bytes_per_cell, peer_seconds, seconds
from benchmarks.network import HARD_TERRAINS
from orograph.graphdb.drainage_tables import drainage_tables


def measure() -> list[Row]:
    grid = orograph.Grid(benchmark_heights())
    extraction = seconds(lambda: orograph.drainage_network(grid))
    memory = bytes_per_cell("drainage_network")
    rows = [
        Row("`drainage_network`, with divides", extraction, "peer", peer_seconds(), 0.6),
        Row("Peak memory of `drainage_network`", memory, "budget", 80, 1.0, "bytes a cell"),
        *map(growth, HARD_TERRAINS),
    ]
    with tempfile.TemporaryDirectory() as folder:
        rows += questions("embedded", folder)
    if uri := os.environ.get("OROGRAPH_TEST_NEO4J_URI"):
        rows += questions("Neo4j", uri)
    return rows


def growth(terrain) -> Row:
    """Anything quadratic would show as a ratio near 9."""

    def work(grid: orograph.Grid) -> object:
        # At 100 cells, even the small constant grid has streams.
        drainage = orograph.drainage_network(grid, min_area=100)
        return drainage_tables(drainage, min_persistence=0, first_id=1)

    large, small = (
        seconds(partial(work, orograph.Grid(terrain(1000 * side))), repeats=2) / side**2
        for side in (3, 1)
    )
    name = f"Drainage and its tables, {terrain.__name__.replace('_', ' ')}, 9 million cells"
    return Row(name, large, "1 million", small, None, "s a million")


def questions(kind: str, location: str) -> Iterator[Row]:
    """Answers of the same size, from a terrain and from one 64 times as large."""
    with orograph.open_store(location) as store:
        small, large = (question_times(store, side) for side in (500, 4000))
    for question in large:
        work = f"`{question}`, {kind}, 16 million cells"
        yield Row(work, large[question], "0.25 million", small[question], None, "ms")


def question_times(store: orograph.Store, side: int) -> dict[str, float]:
    name = f"benchmark-{secrets.token_hex(6)}"
    store.ingest(orograph.Grid(benchmark_heights(side)), name, min_persistence=5)
    try:
        text = "MATCH (r:Reach {terrain: $terrain}) WHERE r.shreve >= 10 RETURN r.id AS id"
        reach = store.cypher(f"{text} ORDER BY r.shreve, id LIMIT 1", name)["id"][0].as_py()
        asked = {
            "drainage_area": {"x": 250, "y": side - 250, "max_distance": 200},
            "upstream": {"reach": reach},
        }
        with warnings.catch_warnings(action="ignore", category=orograph.OrographWarning):
            return {
                question: 1000 * seconds(partial(store.query, question, name, given), repeats=20)
                for question, given in asked.items()
            }
    finally:
        store.drop(name)
