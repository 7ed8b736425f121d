"""The manual's recipes against catalogues of craters and seamounts, and rain against richdem2."""

import re
import tempfile
from pathlib import Path

import numpy as np

import orograph
from benchmarks.harness import terrain_file
from benchmarks.rain import peer_ponding
from benchmarks.scores import Score, share, truth_file

RECIPES = Path(__file__).parents[1] / "docs/recipes.md"
POTHOLES = {
    "Prairie": "lidar_dtm/prairie_potholes_1m.tif",
    "Smith Creek": "dem/smith_creek_potholes_10m.asc",
}
RUNOFFS = 0.01, 0.05, 0.2, 1000


def scores() -> list[Score]:
    with tempfile.TemporaryDirectory() as folder, orograph.open_store(folder) as store:
        return [*craters(store), *seamounts(store), *rain(store)]


def found_by(recipe: str, store: orograph.Store, terrain: str) -> dict[str, np.ndarray]:
    text = re.search(rf"## {recipe}\n.*?```cypher\n(.*?)```", RECIPES.read_text(), re.DOTALL)[1]
    return {name: np.array(each) for name, each in store.cypher(text, terrain).to_pydict().items()}


def distances(grid: orograph.Grid, found: dict, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The metres from each find, by row, to each listed place."""
    ends = np.broadcast_arrays(found["x"][:, None], found["y"][:, None], lon, lat)
    return grid.ground.distance(*map(np.ravel, ends)).reshape(ends[0].shape)


def craters(store: orograph.Store) -> list[Score]:
    moon = orograph.read(truth_file("moon_lola_4ppd.tif"))
    found = found_by("Sinkholes and craters", store, store.ingest(moon, min_persistence=200))
    listed = np.genfromtxt(truth_file("moon_craters_east.csv"), delimiter=",", names=True)
    diameter = 1000 * listed["diameter_km"]
    ratio = found["diameter"][:, None] / diameter
    is_near = distances(moon, found, listed["lon"], listed["lat"]) <= diameter / 4
    matches = is_near & (ratio >= 0.5) & (ratio <= 1.25)

    def counts(lon, lat, size, least: float, west: float, east: float) -> np.ndarray:
        return (lon >= west) & (lon <= east) & (abs(lat) <= 60) & (size >= least) & (size <= 300e3)

    def score(*sides: float) -> tuple[np.ndarray, np.ndarray, str]:
        recalled = matches.any(0)[counts(listed["lon"], listed["lat"], diameter, 40e3, *sides)]
        right = matches.any(1)[counts(found["x"], found["y"], found["diameter"], 30e3, *sides)]
        return recalled, right, f"{2 / (1 / recalled.mean() + 1 / right.mean()):.2f}"

    recalled, right, both = score(0, 180)
    return [
        Score("Craters", "Listed ones that are found", share(recalled)),
        Score("Craters", "Finds that are listed", share(right)),
        Score("Craters", "F1", both, target="0.78"),
        Score(
            "Craters", "F1 on the near side, and the far", f"{score(0, 90)[2]}, {score(90, 180)[2]}"
        ),
    ]


def seamounts(store: orograph.Store) -> list[Score]:
    floor = orograph.read(truth_file("azores_bathymetry.nc"))
    found = found_by("Volcanoes and seamounts", store, store.ingest(floor, min_persistence=200))
    listed = np.genfromtxt(truth_file("azores_seamounts.csv"), delimiter=",", names=True)
    listed = listed[listed["height_m"] >= 1500]
    true, moved = (
        share(distances(floor, found, listed["lon"] + shift, listed["lat"]).min(0) <= 10e3)
        for shift in (0, 0.5)
    )
    return [
        Score("Seamounts", "Listed ones that are found", true),
        Score("Seamounts", "The same, with the list moved half a degree", moved),
    ]


def rain(store: orograph.Store) -> list[Score]:
    rows = []
    for case, file in POTHOLES.items():
        grid = orograph.read(terrain_file(file))
        drainage = orograph.drainage_network(grid, holes="outlet")
        depths = [drainage.ponding(runoff) for runoff in RUNOFFS]
        gaps = [
            np.nansum(depth) / peer_ponding(grid.z, runoff).sum() - 1
            for depth, runoff in zip(depths, RUNOFFS, strict=True)
        ]
        text = ", ".join(f"{round(gap, 3) + 0:+.1%}" for gap in gaps)
        rows.append(Score(case, "Standing water, against richdem2's", text, target="within 2%"))

        name = store.ingest(grid, holes="outlet", min_persistence=0.15)
        ponds = store.query("ponding", name, runoff=RUNOFFS[1])
        x, y, level = (ponds[column].to_numpy() for column in ("x", "y", "level"))
        cells = tuple(side.astype(int) for side in ~grid.transform @ (x, y))[::-1]
        error = np.abs(level - (grid.z + depths[1])[cells])
        text = f"{100 * np.median(error):.1f} cm, {100 * error.max():.1f} cm"
        rows.append(Score(case, "Error of a pruned store's pond levels: median, most", text))
    return rows
