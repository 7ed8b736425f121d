"""The triangulated surface network beside topotoolbox, and its simplification beside gudhi."""

import numpy as np
from gudhi.sklearn.cubical_persistence import CubicalPersistence

import orograph
from benchmarks.harness import Row, benchmark_heights, bytes_per_cell, peer_seconds, seconds
from orograph.extract.network.simplification import find_key_cols, simplify
from orograph.extract.triangulated import triangulated_skeleton


def measure() -> list[Row]:
    heights = benchmark_heights()
    grid = orograph.Grid(heights)
    network = seconds(lambda: orograph.surface_network(grid))
    skeleton = triangulated_skeleton(grid)
    cancelling = seconds(lambda: simplify(find_key_cols(skeleton), 0.15))
    cubical = CubicalPersistence(homology_dimensions=[0, 1])
    gudhi = seconds(lambda: cubical.fit_transform([heights]))
    memory = bytes_per_cell("surface_network")
    return [
        Row("`surface_network`, with key cols", network, "peer", peer_seconds(), 1.0),
        Row("Key cols and simplification at 0.15 m", cancelling, "gudhi", gudhi, 1.0),
        Row("Peak memory of `surface_network`", memory, "budget", 80, 1.0, "bytes a cell"),
        *map(growth, HARD_TERRAINS),
    ]


def spiral(side: int) -> np.ndarray:
    """One level channel, wound from the middle to the edge."""
    y, x = np.ogrid[-side // 2 : side // 2, -side // 2 : side // 2]
    return 1.0 * ((np.hypot(x, y) / 8 + np.arctan2(y, x) / (2 * np.pi)) % 1 < 0.5)


def constant(side: int) -> np.ndarray:
    return np.zeros((side, side))


def white_noise(side: int) -> np.ndarray:
    return np.random.default_rng(0).random((side, side))


HARD_TERRAINS = (spiral, constant, white_noise)


def growth(terrain) -> Row:
    """Anything quadratic would show as a ratio near 9."""

    def per_million(side: int) -> float:
        grid = orograph.Grid(terrain(side))

        def work() -> object:
            network = orograph.surface_network(grid)
            return network.hills.area, network.dales.area

        return seconds(work, repeats=2) / (side / 1000) ** 2

    name = f"Network and polygons, {terrain.__name__.replace('_', ' ')}, 9 million cells"
    return Row(name, per_million(3000), "1 million", per_million(1000), None, "s a million")
