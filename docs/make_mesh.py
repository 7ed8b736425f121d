"""Draw docs/images/mesh.png: `python docs/make_mesh.py`."""

import tempfile
from pathlib import Path

import pyogrio
import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image

import orograph
from orograph.export.pictures.marks import BLUE, RED
from orograph.sample import sample_grid

COLOURS = {"boundary": "black", "reach": BLUE, "divide": RED}


def outlines(path: Path, layer: str) -> list:
    shapes = shapely.from_wkb(pyogrio.read_arrow(path, layer)[1]["geom"])
    return [shapely.get_coordinates(shape) for shape in shapes]


def main() -> None:
    figure = Figure((11, 4.4), dpi=110, layout="constrained")
    with tempfile.TemporaryDirectory() as folder, orograph.open_store(f"{folder}/store") as store:
        path = Path(folder) / "mesh.gpkg"
        store.ingest(sample_grid(), min_area=8e6)
        store.mesh(path, spacing=450)
        kinds = pyogrio.read_arrow(path, "breaklines")[1]["kind"].to_pylist()
        colours = [COLOURS[kind] for kind in kinds]
        for axes, layer in zip(figure.subplots(1, 2), ("triangles", "polygons"), strict=True):
            axes.add_collection(LineCollection(outlines(path, layer), colors="#8a9296", lw=0.5))
            axes.add_collection(LineCollection(outlines(path, "breaklines"), colors=colours))
            axes.set(xlim=(-84.39, -84.25), ylim=(36.52, 36.605), aspect=1.245, title=layer)
            axes.set(xticks=[], yticks=[])
    picture = Path(__file__).parent / "images" / "mesh.png"
    figure.savefig(picture)
    Image.open(picture).convert("RGB").quantize(32).save(picture, optimize=True)


if __name__ == "__main__":
    main()
