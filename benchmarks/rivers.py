"""What the fall of the reaches adds to an ingest, and the river questions beside topotoolbox's."""

import io
import tempfile
import warnings
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import orograph
from benchmarks.harness import (
    Row,
    benchmark_heights,
    run_command,
    seconds,
    terrain_file,
    write_grid,
)
from benchmarks.scores import Score
from orograph.extract.arrays.paths import offsets_of
from orograph.extract.drainage.streams.courses import courses_of
from orograph.extract.drainage.streams.falls import join_falls, measure_apart

TUJUNGA, MIN_CELLS, TOLERANCE, NEAR = "dem/big_tujunga_srtm_30m.tif", 1000, 30.0, 300.0


def measure() -> list[Row]:
    warnings.simplefilter("ignore", orograph.OrographWarning)
    with tempfile.TemporaryDirectory() as folder:
        path, location = write_grid(Path(folder) / "grid.tif", 4000), Path(folder) / "store"
        ingest = run_command(
            "ingest", path, "--min-persistence", 0.15, "--store", location, "--replace"
        )
        rows = [Row("The fall of the reaches", fall_seconds(), "ingest", ingest.seconds, 0.03)]
        with orograph.open_store(location) as store:
            store.ingest(benchmark_heights(1000), "small", min_persistence=0.15)
            large, small = (question_seconds(store, name) for name in ("grid", "small"))
    return rows + [
        Row(f"`{name}` above 20 sources", large[name], "1/16 of the grid", small[name], None)
        for name in large
    ]


def fall_seconds() -> float:
    """All the work that only the fall needs, from the lines that an ingest has in hand."""
    import shapely

    drainage = orograph.drainage_network(orograph.Grid(benchmark_heights()))
    grid, reaches = drainage.grid, drainage.reaches
    xyz = shapely.get_coordinates(reaches.geometry, include_z=True)
    lines = offsets_of(shapely.get_num_coordinates(reaches.geometry))
    columns, rows = (np.int64(each).clip(0, 3999) for each in ~grid.transform @ tuple(xyz.T[:2]))
    area, is_mouth = drainage.drainage_area, reaches.flows_to < reaches.id[0]
    parent = (np.where(is_mouth, reaches.id, reaches.flows_to) - reaches.id[0]).astype(np.int32)

    def work() -> None:
        courses = courses_of(grid, xyz, lines, is_mouth, reaches.last_upstream == reaches.id)
        join_falls(
            parent, measure_apart(courses, area[rows, columns][courses.vertex], reaches.area)
        )

    return seconds(work)


def question_seconds(store: orograph.Store, name: str) -> dict[str, float]:
    reaches = store.terrain(name).table("Reach", ["id", "shreve", "last_upstream", "x", "y"])
    row = int(np.abs(reaches["shreve"].to_numpy() - 20).argmin())
    own, stem = reaches.slice(row, 2).to_pylist()
    asked = {
        "profile": {"reach": own["id"], "tributaries": True},
        "knickpoints": {"reach": own["id"]},
        "concavity": {"reach": own["id"]},
        "valley": {"reach": own["id"], "height": 1, "upstream": True},
        "section": {"x": own["x"], "y": own["y"]},
        "passes": {"one": stem["id"], "other": stem["last_upstream"] + 1},
    }
    return {key: seconds(lambda k=key: store.query(k, name, asked[k])) for key in asked}


def scores() -> list[Score]:
    """On the cells that both put on the largest river's streams, each with its own directions."""
    import topotoolbox

    dem = topotoolbox.read_tif(str(terrain_file(TUJUNGA)))
    flow = topotoolbox.FlowObject(dem)
    streams = topotoolbox.StreamObject(flow, threshold=MIN_CELLS).klargestconncomps(1)
    area, z = flow.flow_accumulation(), streams.ezgetnal(dem).astype(float)
    with redirect_stdout(io.StringIO()):  # its solver prints each step
        bed = streams.quantcarve(dem, tau=0.5)
    chi, steepness = streams.chitransform(area, a0=1, mn=0.45), streams.ksn(bed, area)
    is_knick = streams.knickpointfinder(bed, tolerance=TOLERANCE)
    grid = orograph.read(terrain_file(TUJUNGA))
    places = np.column_stack(grid.centres(*streams.node_indices))

    with tempfile.TemporaryDirectory() as folder, orograph.open_store(Path(folder) / "s") as store:
        store.ingest(grid, min_persistence=50)
        reach = store.query("outlets", limit=1)["reach"][0].as_py()
        cells = store.query("profile", reach=reach, tributaries=True).to_pandas()
        knicks = store.query("knickpoints", reach=reach, tolerance=TOLERANCE).to_pandas()
        reaches = store.terrain().table("Reach", ["id", "steepness"]).to_pandas().set_index("id")
    apart, theirs = KDTree(places).query(cells[["x", "y"]])
    shared = cells.assign(their_chi=chi[theirs], their_steepness=steepness[theirs])[apart < 1]
    by_reach = shared.groupby("reach")["their_steepness"].agg(["mean", "size"]).join(reaches)
    by_reach = by_reach[by_reach["size"] >= 20]
    # The peer finds only the bends above which a stream is gentler.
    convex = knicks[knicks["above"] < knicks["below"]]
    found = convex[["x", "y"]].to_numpy(), places[is_knick]
    is_great = streams.knickpointfinder(bed, tolerance=2 * TOLERANCE)
    great = found[0][convex["departure"] > 2 * TOLERANCE], places[is_great]

    def met(sets: tuple[np.ndarray, np.ndarray]) -> list[str]:
        pairs = zip(sets, found[::-1], strict=True)
        return [f"{(KDTree(b).query(a)[0] <= NEAR).sum()} of {len(a)}" for a, b in pairs]

    def score(measure: str, ours: str, peer: str = "") -> Score:
        return Score("Big Tujunga", measure, ours, "", peer)

    def differs(ours: np.ndarray, peer: np.ndarray) -> str:
        return f"{np.median(abs(ours - peer) / np.maximum(peer, 1e-9)):.1%}"

    strays = (f"{np.mean(abs(d)):.2f} m" for d in (cells["bed"] - cells["z"], bed - z))
    medians = (f"{by_reach[name].median():.1f}" for name in ("steepness", "mean"))
    return [
        score("Mean distance of the bed from the heights", *strays),
        score(
            "Chi: median difference from topotoolbox", differs(shared["chi"], shared["their_chi"])
        ),
        score("Median steepness of a reach", *medians),
        score(
            "Its median difference from topotoolbox",
            differs(by_reach["steepness"], by_reach["mean"]),
        ),
        score("Convex knickpoints that the other has too", *met(found)),
        score("Those of twice the tolerance", *met(great)),
    ]
