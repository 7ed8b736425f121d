"""The explorer's server on the benchmark grid, asked over HTTP as its page asks."""

import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import httpx
import numpy as np
import shapely

import orograph
from benchmarks.harness import Row, in_new_process, seconds, write_grid

FIRST_LAYERS = ("peaks", "ridges", "streams")
CONNECTIONS = 6  # as a browser opens


def measure(side: int = 4000) -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with orograph.open_store(folder / "store") as store:
            store.ingest(write_grid(folder / "grid.tif", side), min_persistence=0.15)
        return in_new_process(measure_store, folder / "store")


def measure_store(location: Path) -> list[Row]:
    """The server is new and has read nothing, though the system may have its files cached."""
    with orograph.open_store(location) as store, store.explore() as explorer:
        address = urlsplit(explorer.url)
        token = {"Authorization": f"Bearer {dict(parse_qsl(address.query))['token']}"}
        base = f"http://{address.netloc}/api/"
        with httpx.Client(base_url=base, headers=token, timeout=600, trust_env=False) as client:

            def ask(route: str) -> float:
                return seconds(lambda: client.get(route).raise_for_status(), repeats=1)

            start = time.perf_counter()
            about = client.get("terrain").json()
            home = about["plane"]["home_zoom"]
            corner = 2 ** (home - 1)
            routes = [
                "examples",
                "questions/summary",
                "questions/horton",
                "questions/horton_ratios",
            ]
            routes += [
                f"tiles/relief/{home + 1}/{2 * corner + k % 2}/{2 * corner + k // 2}"
                for k in range(4)
            ]
            routes += ["layers/peaks", "layers/streams"]
            routes += [f"tiles/{layer}/{home}/{corner}/{corner}" for layer in FIRST_LAYERS]
            with ThreadPoolExecutor(CONNECTIONS) as pool:
                list(pool.map(ask, routes))
            first_view = time.perf_counter() - start

            random, tiles = np.random.default_rng(0), {}
            # The first loads the kernels, as the page does once it is drawn. The second is the
            # worst case, since reaches are numbered from the largest river's mouth.
            lines = shapely.from_wkb(store.terrain().table("Reach", ["wkb"])["wkb"].to_pylist())
            chosen = lines[[-1, 0, *random.integers(len(lines), size=20)]]
            first, *watersheds = [
                ask(f"questions/watershed?x={x}&y={y}&max_distance=0")
                for x, y in shapely.get_coordinates(shapely.get_point(chosen, 0)).tolist()
            ]

            for layer in ("relief", "elevation", *about["layers"]):
                levels = np.repeat(np.arange(about["plane"]["deepest_zoom"] - home + 1), 3)
                places = (corner * 2**level + random.integers(2**level, size=2) for level in levels)
                tiles[layer] = [
                    ask(f"tiles/{layer}/{home + level}/{column}/{row}")
                    for level, (column, row) in zip(levels, places, strict=True)
                ]
    slowest = max(tiles, key=lambda layer: statistics.median(tiles[layer]))
    times = {
        "first view": (first_view, 2.0),
        "median tile": (statistics.median(np.concatenate(list(tiles.values()))), 0.15),
        f"median tile of the slowest layer ({slowest})": (statistics.median(tiles[slowest]), 0.15),
        "slowest tile of ponds": (max(tiles["ponds"]), 2.0),
        "slowest tile of mounts": (max(tiles["mounts"]), 2.0),
        "first watershed": (first, 0.3),
        "median watershed": (statistics.median(watersheds), 0.3),
        "slowest watershed": (max(watersheds), 0.3),
    }
    return [
        Row(f"Explorer: {work}", 1000 * took, "its budget", 1000 * budget, 1.0, "ms")
        for work, (took, budget) in times.items()
    ]
