"""Print the figures of docs/accuracy.md: answers on real land beside what people measured there."""

import csv
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pyproj
import rasterio.features
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

import orograph
from benchmarks import rivers, truth_channels, truth_meshes, truth_nested, truth_prominence
from benchmarks.harness import terrain_file
from benchmarks.scores import Score, peer_areas, share, truth_file
from orograph.extract.drainage.routing import BELOW_EDGE
from orograph.extract.drainage.streams.inflow import BELOW_INFLOW, flag_inflow

GAUGE_STREAMS = 25e6  # m²


def main() -> None:
    print("| Case | Measure | Orograph | pyflwdir | topotoolbox | Target |\n" + "| --- " * 6 + "|")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", orograph.OrographWarning)
        for scores in (
            gauges,
            cut_rivers,
            coast,
            crater,
            truth_channels.scores,
            truth_nested.scores,
            truth_prominence.scores,
            rivers.scores,
            truth_meshes.scores,
        ):
            for score in scores():
                print(f"| {' | '.join(score)} |", flush=True)


def gauges() -> list[Score]:
    """Drainage areas beside the published ones. The peers' cells are chosen by the same rules."""
    grid, path = orograph.read(truth_file("embayment_1km.tif")), truth_file("embayment_gauges.csv")
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    lon, lat, km2 = (np.array([float(row[name]) for row in rows]) for name in ("lon", "lat", "km2"))
    places = np.column_stack(
        pyproj.Transformer.from_crs(4326, grid.crs, always_xy=True).transform(lon, lat)
    )
    known, peers = km2 * 1e6, peer_areas(grid)

    def is_right(areas) -> np.ndarray:
        return np.abs(np.array(areas, float) / known - 1) <= 0.1

    def peer(area: np.ndarray, radius: float | None) -> str:
        cells = np.nonzero(area >= (GAUGE_STREAMS if radius is None else 0))
        tree, area = KDTree(np.column_stack(grid.centres(*cells))), area[cells]
        if radius is None:
            return share(is_right(area[tree.query(places)[1]]))
        nearby = zip(tree.query_ball_point(places, radius), known, strict=True)
        return share(is_right([area[n][np.abs(np.log(area[n] / k)).argmin()] for n, k in nearby]))

    with tempfile.TemporaryDirectory() as folder, orograph.open_store(Path(folder) / "s") as store:
        store.ingest(grid, min_area=GAUGE_STREAMS, min_persistence=50)
        cases = [
            ("at the nearest stream", store.watersheds(path), None, "over 57%"),
            ("by known area", store.watersheds(path, known_area="km2"), 5000, "over 75%"),
            (
                "by known area, within 3 cells",
                store.watersheds(path, known_area="km2", max_distance=3000),
                3000,
                "",
            ),
        ]
    scores = []
    for how, found, radius, target in cases:
        right = is_right(found["drainage_area"].to_pylist())
        theirs = (peer(area, radius) for area in peers)
        scores.append(Score("Gauges", f"Right {how}", share(right), *theirs, target))
    for how, found, *_ in cases[:2]:
        right = is_right(found["drainage_area"].to_pylist())
        doubted = found["doubt"].is_valid().to_numpy()
        scores.append(Score("Gauges", f"Wrong {how}, with a doubt", share(doubted[~right])))
        scores.append(Score("Gauges", f"Right {how}, with a doubt", share(doubted[right])))
    return scores


def cut_rivers() -> list[Score]:
    """Windows of whole grids: which stream cells lose a third of their area, yet touch no edge?"""
    files = [
        truth_file("embayment_1km.tif"),
        truth_file("N53E009.hgt.zip"),
        terrain_file("dem/N42E001.hgt"),
        terrain_file("lidar_dtm/slovenia_valley_1m.tif"),
        terrain_file("lidar_dtm/quebec_berev_forest_road_1m.tif"),
    ]
    random, side, cut, whole = np.random.default_rng(1), 250, [], []
    for path in files:
        z = orograph.read(path).land
        full_area = orograph.drainage_network(orograph.Grid(z)).drainage_area
        for row, column in random.integers(np.subtract(z.shape, side), size=(25, 2)):
            window = np.s_[row : row + side, column : column + side]
            if np.isnan(z[window]).mean() > 0.5:
                continue
            part = orograph.drainage_network(orograph.Grid(z[window]))
            routing, area = part._extraction.routing, part.drainage_area
            flag_inflow(routing)
            inland = (area >= 300) & ~routing.tiling.whole(BELOW_EDGE)
            doubted = routing.tiling.whole(BELOW_INFLOW)[inland]
            ratio = (full_area[window] / area)[inland]
            cut.append(doubted[ratio > 1.5])
            whole.append(doubted[np.abs(ratio - 1) <= 0.1])
    return [
        Score("Windows", f"{kind} stream cells with a doubt", f"{np.concatenate(flags).mean():.0%}")
        for kind, flags in (("Cut-off", cut), ("Whole", whole))
    ]


def coast() -> list[Score]:
    """The sea of these tiles is at exactly 0, as is some low land by the Elbe."""
    riviera, elbe = (
        orograph.read(truth_file(f"{name}.hgt.zip")) for name in ("N43E007", "N53E009")
    )
    drainage = orograph.drainage_network(riviera)
    areas = [drainage.drainage_area, *peer_areas(riviera)]
    at_sea = (f"{np.mean(riviera.z[area >= drainage.min_area] == 0):.1%}" for area in areas)
    kept = np.isfinite(orograph.drainage_network(elbe).drainage_area[elbe.z < 0])
    return [
        Score("Riviera", "Stream cells at a height of 0", *at_sea),
        Score("Elbe", "Land below 0 that stays land", f"{kept.mean():.1%}"),
    ]


def crater() -> list[Score]:
    """The largest patch of Mount St Helens that fell by over 10 m, attached as a polygon."""
    files = truth_file("mtsthelens_before.zip"), terrain_file("dem/mount_st_helens_30m.dem")
    before, after = map(orograph.read, files)
    patches = ndimage.label(after.z - before.z < -10)[0]
    is_crater = patches == np.bincount(patches[patches > 0]).argmax()
    ((outline, _),) = rasterio.features.shapes(patches, is_crater, transform=before.transform)
    with tempfile.TemporaryDirectory() as folder, orograph.open_store(Path(folder) / "s") as store:
        store.ingest(files[0], min_persistence=10)
        store.attach(shapely.geometry.shape(outline), "Crater")
        whole, found = store.attach(files[1], "After", to="Crater", change=True).to_pylist()
    return [
        Score("St Helens", "Volume that the crater lost", f"{found['lost'] / 1e9:.3f} km³"),
        Score("St Helens", "Median difference", f"{whole['median']:+.0f} m"),
    ]


if __name__ == "__main__":
    main()
