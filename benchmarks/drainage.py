"""Drainage beside topotoolbox, and on hard terrains."""

from functools import partial

import orograph
from benchmarks.harness import Row, benchmark_heights, bytes_per_cell, peer_seconds, seconds
from benchmarks.network import HARD_TERRAINS
from orograph.pipeline.tables.drainage import drainage_tables


def measure() -> list[Row]:
    grid = orograph.Grid(benchmark_heights())
    extraction = seconds(lambda: orograph.drainage_network(grid))
    memory = bytes_per_cell("drainage_network")
    return [
        Row("`drainage_network`, with divides", extraction, "peer", peer_seconds(), 0.6),
        Row("Peak memory of `drainage_network`", memory, "budget", 80, 1.0, "bytes a cell"),
        *map(growth, HARD_TERRAINS),
    ]


def growth(terrain) -> Row:
    """Anything quadratic would show as a ratio near 9."""

    def work(grid: orograph.Grid) -> object:
        # At 100 cells, even the small constant grid has streams.
        drainage = orograph.drainage_network(grid, min_area=100)
        return drainage_tables(drainage._extraction, min_persistence=0)

    large, small = (
        seconds(partial(work, orograph.Grid(terrain(1000 * side))), repeats=2) / side**2
        for side in (3, 1)
    )
    name = f"Drainage and its tables, {terrain.__name__.replace('_', ' ')}, 9 million cells"
    return Row(name, large, "1 million", small, None, "s a million")
