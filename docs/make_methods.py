"""Draw docs/images/methods.png: one window of the demo sample by each of the three methods."""

from pathlib import Path

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.ndimage import zoom

import orograph
from orograph.sample import sample_grid

WINDOW = np.s_[150:176, 200:226]
RIDGE, THALWEG = "#b8401c", "#0f5faf"


def draw(axes, grid: orograph.Grid, method: str) -> None:
    network = orograph.surface_network(grid, method, min_persistence=2)
    fine = zoom(grid.z, 8, order=1)[::-1]
    rows, columns = grid.z.shape
    extent = 0.5, columns - 0.5, 0.5, rows - 0.5
    axes.contour(fine, 16, extent=extent, colors="0.8", linewidths=0.5)
    for lines, colour, name in (
        (network.thalwegs, THALWEG, "Thalweg"),
        (network.ridges, RIDGE, "Ridge"),
    ):
        paths = [shapely.get_coordinates(line) for line in lines.geometry if line is not None]
        axes.add_collection(LineCollection(paths, colors=colour, linewidths=1.2, label=name))
    for points, marker, colour, name in (
        (network.saddles, "D", "white", "Saddle"),
        (network.pits, "o", THALWEG, "Pit"),
        (network.peaks, "^", RIDGE, "Peak"),
    ):
        style = {"edgecolors": "0.15", "linewidths": 0.6, "zorder": 3, "label": name}
        axes.scatter(points.x, points.y, 26, colour, marker=marker, **style)
    axes.set(title=method, aspect="equal", xlim=(0, columns), ylim=(0, rows))
    axes.set_axis_off()


if __name__ == "__main__":
    window = orograph.Grid(sample_grid().z[WINDOW])
    figure = Figure((13.5, 5.1), layout="constrained")
    for axes, method in zip(
        figure.subplots(1, 3), ("triangulated", "bilinear", "forman"), strict=True
    ):
        draw(axes, window, method)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    figure.savefig(Path(__file__).parent / "images" / "methods.png", dpi=110)
