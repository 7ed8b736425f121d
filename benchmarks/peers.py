"""Both extractions and a whole ingest on three lands, beside the peers and the last release."""

import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import rasterio
from matplotlib.figure import Figure

from benchmarks.harness import (
    LANDS,
    RELEASE,
    ROUGH,
    Land,
    Row,
    Run,
    benchmark_heights,
    last_release,
    peer_flow,
    run_command,
    seconds,
    write_grid,
)

PICTURE = Path(__file__).parents[1] / "docs/images/speed.png"
ROUNDS, SIDE = 4, 4000
BLUE, GREY = "#0f5faf", "#9aa1a9"
DRAINAGE, BOTH = ("drainage_network",), ("surface_network", "drainage_network")


def measure() -> Iterator[Row]:
    paths = {"ours": [], RELEASE: [last_release()["PYTHONPATH"]]}
    # Each has a process of its own, which imports its version and keeps it for all the rounds.
    pools = {
        who: ProcessPoolExecutor(1, get_context("spawn"), look_first_in, (path,))
        for who, path in paths.items()
    }
    for name, land in LANDS.items():
        best = take_turns(land, pools)
        yield from rows_of(name, best, is_rough=land == ROUGH)
        if land == ROUGH:
            other = pyflwdir_seconds(land)
            yield Row(
                f"{name}: `drainage_network`",
                best["ours", DRAINAGE].seconds,
                "pyflwdir",
                other,
                None,
            )
            draw(
                {
                    "Orograph: flow, basins, streams and divides": best["ours", DRAINAGE].seconds,
                    "Orograph: those, with peaks, ridges and thalwegs": best["ours", BOTH].seconds,
                    "Orograph: from a file to a checked store": best["ours", "ingest"].seconds,
                    "topotoolbox: flow and accumulation": best["peer", ()].seconds,
                    "pyflwdir: flow and accumulation": other,
                }
            )
    for pool in pools.values():
        pool.shutdown()


def look_first_in(folders: list[str]) -> None:
    sys.path[:0] = folders


def take_turns(land: Land, pools: dict[str, ProcessPoolExecutor]) -> dict[tuple, Run]:
    """The best run of each work. They take turns, so that a slow spell meets them all.

    Memory that the last run freed is quicker to get than any other, so the order is turned round.
    """
    works = [("peer", ()), *((who, work) for work in (DRAINAGE, BOTH, "ingest") for who in pools)]
    runs = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        small, large = (write_grid(Path(folder, f"{n}.tif"), n, land) for n in (300, SIDE))
        # The small grid comes first, so that no timed run compiles.
        for number, source in enumerate([small] + [large] * ROUNDS):
            for who, work in works[:: 1 if number % 2 else -1]:
                if work == "ingest":
                    options = "--store", f"{folder}/{who} {number}", "--min-persistence", 0.15
                    version = last_release() if who == RELEASE else {}
                    run = run_command("ingest", source, *options, repeats=1, **version)
                else:
                    run = pools.get(who, pools["ours"]).submit(timed, source, work).result()
                runs[who, work].append(run)
    return {work: min(each[1:]) for work, each in runs.items()}


def timed(source: Path, names: tuple[str, ...]) -> Run:
    """Call the named functions of Orograph on a file's heights, or with no names the peer."""
    import orograph  # only here, as the process must first choose its version

    with rasterio.open(source) as file:
        heights = file.read(1)
    grid, start, spent = orograph.Grid(heights), time.perf_counter(), time.process_time()
    for name in names:
        getattr(orograph, name)(grid)
    if not names:
        peer_flow(heights)
    return Run(time.perf_counter() - start, time.process_time() - spent)


def rows_of(land: str, best: dict[tuple, Run], is_rough: bool) -> Iterator[Row]:
    peer = best["peer", ()]
    for work, title, of_peer, of_release in (
        (DRAINAGE, "`drainage_network`", 0.5, 1.0),
        (BOTH, "`surface_network` and then `drainage_network`", 1.2, 1.0),
        ("ingest", "`ingest --min-persistence 0.15`", None, 0.85 if is_rough else 1.0),
    ):
        ours, old = best["ours", work], best[RELEASE, work]
        for against, theirs, most in (("peer", peer, of_peer), (RELEASE, old, of_release)):
            yield Row(f"{land}: {title}", ours.seconds, against, theirs.seconds, most)
            yield Row("Its processor time", ours.processor, against, theirs.processor, None)
    for against, theirs in ((RELEASE, old.peak / SIDE**2), ("budget", 90)):
        yield Row("Its peak memory", ours.peak / SIDE**2, against, theirs, 1.0, "bytes a cell")


def pyflwdir_seconds(land: Land) -> float:
    import pyflwdir

    heights = benchmark_heights(land=land)
    pyflwdir.from_dem(heights[:100, :100].copy()).upstream_area()
    return seconds(lambda: pyflwdir.from_dem(heights).upstream_area(), repeats=2)


def draw(times: dict[str, float]) -> None:
    figure = Figure((8, 2.6), layout="constrained")
    axes = figure.subplots()
    names = sorted(times, key=times.get, reverse=True)
    colours = [BLUE if name.startswith("Orograph") else GREY for name in names]
    bars = axes.barh(names, [times[name] for name in names], 0.65, color=colours)
    axes.bar_label(bars, fmt="%.1f s", padding=4)
    axes.set(xticks=[], xmargin=0.1)
    axes.tick_params(left=False)
    axes.spines[:].set_visible(False)
    figure.suptitle("Time for 16 million cells of rough lidar, on two cores")
    figure.savefig(PICTURE, dpi=130)
