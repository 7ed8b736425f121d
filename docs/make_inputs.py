"""Write the files that the manual's examples name: `python docs/make_inputs.py FOLDER`.

They come from the demo sample, or from formulas.
"""

import json
import sys
from pathlib import Path

import laspy
import meshio
import numpy as np
import pyproj
import rasterio
from affine import Affine
from scipy.ndimage import gaussian_filter

import orograph
from orograph.sample import sample_grid

UTM = pyproj.CRS("EPSG:32616")
CORNER = Affine.translation(740_000, 4_050_000)
TO_DEGREES = pyproj.Transformer.from_crs(UTM, "EPSG:4326", always_xy=True)

# Made up, with areas near those that the sample gives.
GAUGES = """station,lon,lat,km2
0101,-84.0958,36.5317,147
0102,-84.3275,36.5200,72
0103,-84.3983,36.6558,46
0104,-84.1292,36.6817,41
0105,-84.2458,36.6942,26
0106,-84.2375,36.6033,55
"""
SUMMITS = """name,lon,lat
High Top,-84.2312,36.4857
West Top,-84.3990,36.4663
South Top,-84.3085,36.4490
"""


def write_grid(path: Path, z: np.ndarray, transform: Affine, crs: pyproj.CRS) -> None:
    place = {"crs": crs, "transform": transform, "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", z.shape[1], z.shape[0], 1, **place) as file:
        file.write(z, 1)


def write_shapes(path: Path, kind: str, coordinates: list) -> None:
    shapes = [{"type": kind, "coordinates": each} for each in coordinates]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def relief(shape: tuple[int, int], width: float, seed: int) -> np.ndarray:
    """Smooth random bumps, about `width` cells across, with a standard deviation of 1."""
    bumps = gaussian_filter(np.random.default_rng(seed).normal(size=shape), width)
    return bumps / bumps.std()


def write_sample(folder: Path) -> None:
    """dem.tif, the same as four tiles, and things to attach to it."""
    grid = sample_grid()
    write_grid(folder / "dem.tif", grid.z, grid.transform, grid.crs)
    (folder / "tiles").mkdir(exist_ok=True)
    for row, column in ((0, 0), (0, 202), (172, 0), (172, 202)):
        tile = grid.z[row : row + 172, column : column + 202]
        transform = grid.transform @ Affine.translation(column, row)
        write_grid(folder / f"tiles/{row}_{column}.tif", tile, transform, grid.crs)
    (folder / "gauges.csv").write_text(GAUGES)
    (folder / "summits.csv").write_text(SUMMITS)
    write_shapes(folder / "roads.geojson", "LineString", [[(-84.4, 36.5), (-84.1, 36.62)]])
    rain = 1100 + 9 * np.arange(44) + 60 * relief((44, 44), 4, seed=3)
    write_grid(folder / "rainfall.tif", rain, CORNER @ Affine(1000, 0, -16e3, 0, -1000, 25e3), UTM)
    row, column = np.indices(grid.z.shape)
    quarry = np.maximum(40 - 4 * np.hypot(row - 150, column - 200), 0)
    write_grid(folder / "later.tif", grid.z - quarry, grid.transform, grid.crs)


def write_survey(folder: Path) -> None:
    """survey.laz, survey.ply and lidar/: scattered points from a corner of the sample."""
    grid = sample_grid()
    cells = np.random.default_rng(0).choice(80 * 80, 3000, replace=False)
    rows, columns = np.divmod(cells, 80)
    x, y = TO_DEGREES.transform(*grid.centres(rows, columns), direction="INVERSE")
    cloud = laspy.create(point_format=7, file_version="1.4")
    cloud.header.add_crs(UTM)
    cloud.x, cloud.y, cloud.z = x, y, grid.z[rows, columns]
    cloud.classification = np.full(len(cells), 2)
    cloud.intensity = cloud.red = cloud.green = cloud.blue = cells
    cloud.write(folder / "survey.laz")
    (folder / "lidar").mkdir(exist_ok=True)
    for name, is_in in ("north", rows < 40), ("south", rows >= 40):
        cloud[is_in].write(folder / "lidar" / f"{name}.laz")
    tin = orograph.read(folder / "survey.laz")
    triangles = [("triangle", tin.triangles.astype(np.int32))]
    meshio.write_points_cells(folder / "survey.ply", tin.points, triangles)


def write_road(folder: Path) -> None:
    """road.tif, at 1 m: a road on a bank across two valleys. And its two culverts."""
    row, column = np.mgrid[:220, :300]
    across = column + 6 * np.sin((row - 120) / 24)
    ground = 300 - 0.035 * row + 1.3 * np.abs(np.sin((across - 75) * np.pi / 150))
    ground += 0.08 * relief(row.shape, 6, seed=1)
    bank = 298.2 - 0.004 * column - 0.4 * np.maximum(np.abs(row - 120) - 3, 0)
    transform = CORNER @ Affine.scale(1, -1)
    write_grid(folder / "road.tif", np.maximum(ground, bank), transform, UTM)
    ends = [[transform @ (x + 0.5, y + 0.5) for y in (109, 132)] for x in (75, 225)]
    culverts = [[TO_DEGREES.transform(*end) for end in pair] for pair in ends]
    write_shapes(folder / "culverts.geojson", "LineString", culverts)


def write_prairie(folder: Path) -> None:
    """prairie.tif, at 5 m: hummocky ground on a gentle slope."""
    z = 550 + 1.1 * relief((200, 280), 7, seed=2) + 0.012 * np.arange(280)
    write_grid(folder / "prairie.tif", z, CORNER @ Affine.scale(5, -5), UTM)


def write_craters(folder: Path) -> None:
    """mars.tif, at 200 m: a rough plain with bowls that have raised rims, and a long trough."""
    row, column = np.mgrid[:240, :340]
    z = -3900 + 12 * relief(row.shape, 5, seed=4)
    z -= 220 * np.exp(-(((row - 200 + 0.15 * column) / 6) ** 2) - ((column - 90) / 50) ** 4)
    for down, across, radius in ((80, 90, 42), (150, 240, 30), (50, 260, 16), (205, 300, 11)):
        away = np.hypot(row - down, column - across) / radius
        z += 16 * radius * np.where(away < 1, away**2 - 0.8, 0.2 / np.maximum(away, 1) ** 3)
    place = Affine(200, 0, 4_500_000, 0, -200, 1_100_000)
    write_grid(folder / "mars.tif", z, place, pyproj.CRS("IAU_2015:49910"))


def write_seafloor(folder: Path) -> None:
    """seafloor.tif, at 500 m: depths, positive down, with three volcanoes and a ridge."""
    row, column = np.mgrid[:240, :340]
    z = -5200 + 30 * relief(row.shape, 5, seed=5)
    for down, across, height in ((70, 80, 3600), (110, 135, 2300), (175, 280, 1500)):
        z += height * np.exp(-((np.hypot(row - down, column - across) / (height / 130)) ** 1.6))
    z += 1400 * np.exp(-(((row - 55 + 0.3 * (column - 250)) / 7) ** 2) - ((column - 250) / 50) ** 4)
    write_grid(folder / "seafloor.tif", -z, CORNER @ Affine.scale(500, -500), UTM)


def write_inputs(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    writers = write_sample, write_survey, write_road, write_prairie, write_craters, write_seafloor
    for write in writers:
        write(folder)


if __name__ == "__main__":
    write_inputs(Path(sys.argv[1]))
