"""Draw the manual's maps and diagrams, from the demo sample or from formulas: `make pictures`."""

import runpy
import tempfile
from pathlib import Path

import matplotlib
import numpy as np
import shapely
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from PIL import Image
from shapely.plotting import patch_from_polygon

import orograph
from orograph.graphdb.schema import NODES, RELATIONSHIPS

DOCS = Path(__file__).parent
BROWN, BLUE, INK = "#b8401c", "#0f5faf", "#22262b"
TINTS = matplotlib.colormaps["Set3"].colors[:8] + matplotlib.colormaps["Pastel1"].colors[:8]
HALO = [withStroke(linewidth=2.5, foreground="white")]


def maps(grid, titles=("",), width=8.0, exaggeration=1.0):
    """A figure with shaded relief under each title."""
    west, south, east, north = grid.bounds
    across, down = (sizes.mean() for sizes in grid.cell_sizes()[:2])
    aspect = (down / grid.transform.e) / (-across / grid.transform.a)
    height = width / len(titles) * aspect * (north - south) / (east - west)
    figure = Figure((width, height + 0.35 * any(titles)), layout="constrained")
    shade = LightSource(315, 45).hillshade(grid.z, exaggeration, across, down)
    panels = figure.subplots(1, len(titles), squeeze=False)[0]
    for axes, title in zip(panels, titles, strict=True):
        extent = west, east, south, north
        axes.imshow(shade, "gray", vmin=-1.2, vmax=1, extent=extent, interpolation="bicubic")
        axes.set(title=title, aspect=aspect, xlim=(west, east), ylim=(south, north))
        axes.set_axis_off()
    return figure, *panels


def lines(axes, shapes, colour, width=1.0):
    paths = [shapely.get_coordinates(shape) for shape in shapes]
    axes.add_collection(LineCollection(paths, colors=colour, linewidths=width, capstyle="round"))


def areas(axes, shapes, colours=TINTS, edge=INK):
    patches = [patch_from_polygon(shape) for shape in shapes if shape is not None]
    fills = matplotlib.colors.to_rgba_array(colours, 0.5)
    axes.add_collection(PatchCollection(patches, facecolors=fills, edgecolors=edge, linewidths=0.7))


def streams(axes, drainage):
    lines(axes, drainage.reaches.geometry, BLUE, 0.3 + 0.5 * drainage.reaches.strahler)


def marks(axes, x, y, marker, colour, size=45):
    axes.scatter(x, y, size, colour, marker=marker, edgecolors=INK, linewidths=0.7, zorder=4)


def label(axes, text, x, y, offset=(6, 5), pointer=False):
    arrow = {"arrowstyle": "-", "color": INK, "linewidth": 0.8} if pointer else None
    style = {"color": INK, "path_effects": HALO, "arrowprops": arrow, "zorder": 5}
    align = "center" if pointer or offset == (0, 0) else "left"
    axes.annotate(text, (x, y), offset, textcoords="offset points", ha=align, **style)


def stations(axes, rows):
    marks(axes, rows["snapped_x"], rows["snapped_y"], "o", "white")
    for place in zip(rows["station"], rows["snapped_x"], rows["snapped_y"], strict=True):
        label(axes, *place, (-14, 8))


def water(axes, drainage, depth=None):
    west, south, east, north = drainage.grid.bounds
    depth = np.ma.masked_less(drainage.fill_depth if depth is None else depth, 0.02)
    extent, aspect = (west, east, south, north), axes.get_aspect()
    axes.imshow(depth, "Blues", vmin=-3, vmax=3, extent=extent, aspect=aspect, alpha=0.8)


def landforms(folder, store):
    x, y = np.meshgrid(np.linspace(0, 12, 241), np.linspace(9, 0, 181))
    bumps = [
        (2.4, 6.3, 100),
        (6.3, 7.4, 70),
        (9.9, 6.0, 85),
        (2.6, 2.0, 55),
        (9.3, 1.9, 45),
        (6.0, 4.9, -22),
    ]
    z = 2.5 * y + sum(h * np.exp(-((x - a) ** 2 + (y - b) ** 2) / 3.2) for a, b, h in bumps)
    grid = orograph.Grid(z * 0.35)
    network = orograph.surface_network(grid, min_persistence=0.5)
    drainage = orograph.drainage_network(grid, min_area=2200)
    figure, left, right = maps(grid, ("The surface network", "The drainage"), 13)
    for axes in (left, right):
        axes.contour(z[::-1], 14, colors="0.55", linewidths=0.4, extent=(0, 241, 0, 181))

    def name_line(axes, text, shapes, near, offset):
        point = shapely.shortest_line(shapely.union_all(shapes), shapely.Point(near)).coords[0]
        label(axes, text, *point, offset, pointer=True)

    def name_point(axes, text, points, near, offset):
        name_line(axes, text, points.geometry, near, offset)

    peaks, pits = network.peaks, network.pits
    hill = network.hills.id == peaks.hill[np.hypot(peaks.x - 186, peaks.y - 38).argmin()]
    dale = network.dales.id == pits.dale[np.nanargmin(np.hypot(pits.x - 120, pits.y - 98))]
    areas(left, network.hills.geometry[hill], ["#f2b27a"], "none")
    areas(left, network.dales.geometry[dale], ["#9ccbec"], "none")
    lines(left, network.thalwegs.geometry, BLUE, 1.5)
    lines(left, network.ridges.geometry, BROWN, 1.5)
    marks(left, network.saddles.x, network.saddles.y, "D", "white", 35)
    marks(left, pits.x, pits.y, "o", BLUE)
    marks(left, peaks.x, peaks.y, "^", BROWN, 80)
    name_point(left, "Peak", peaks, (48, 126), (-10, 26))
    name_point(left, "Pit", pits, (120, 98), (26, 14))
    name_point(left, "Saddle", network.saddles, (50, 78), (-38, 20))
    name_line(left, "Ridge", network.ridges.geometry, (185, 128), (6, 30))
    name_line(left, "Thalweg", network.thalwegs.geometry, (20, 72), (0, -30))
    label(left, "Hill", 212, 22, (0, 0))
    label(left, "Morse-Smale cell", 155, 54, (0, 0))
    label(left, "Dale", 95, 112, (0, 0))

    catchment = shapely.contains_xy(drainage.catchments.geometry, 170, 85)
    areas(right, drainage.catchments.geometry[catchment], ["#a9d8a0"], "none")
    water(right, drainage)
    streams(right, drainage)
    lines(right, drainage.divides.geometry, BROWN, 1.5)
    large = drainage.outlets.area >= drainage.min_area
    marks(right, drainage.outlets.x[large], drainage.outlets.y[large], "s", "white")
    marks(right, drainage.basins.x, drainage.basins.y, "o", BLUE)
    name_point(right, "Basin, filled until it spills", drainage.basins, (120, 98), (0, 62))
    name_line(right, "Reach", drainage.reaches.geometry, (120, 40), (-44, 0))
    name_line(right, "Divide", drainage.divides.geometry, (70, 100), (-44, 10))
    largest = drainage.outlets.x[0], drainage.outlets.y[0]
    label(right, "Outlet", *largest, (42, 18), pointer=True)
    label(right, "Catchment", 172, 88, (0, 0))
    return figure


def schema(folder, store):
    place = {
        "Hill": (0, 3), "Peak": (2, 3), "Junction": (2, 4.3), "Saddle": (4, 2), "Cell": (0, 2),
        "Dale": (0, 1), "Pit": (2, 1), "Confluence": (2, -0.3), "Reach": (7, 3), "Outlet": (7, 1),
        "Catchment": (7, 4.3), "Basin": (7, -0.3), "Divide": (9.2, 3), "Terrain": (9.2, 4.3),
        "Bifurcation": (4.4, 4.3), "Mount": (0, 4.3), "Depression": (9.2, -0.3),
    }  # fmt: skip
    # The commonest ends of each relationship. The schema's page has them all.
    arrows = (
        "SUMMIT_OF Peak Hill, BOTTOM_OF Pit Dale, PART_OF Cell Hill, PART_OF Cell Dale, "
        "KEY_COL Peak Saddle, KEY_COL Pit Saddle, RIDGE Saddle Junction, RIDGE Junction Peak, "
        "THALWEG Saddle Confluence, THALWEG Confluence Pit, SHEDS_TO Peak Reach, "
        "SHEDS_TO Saddle Reach, SHEDS_TO Pit Outlet, POOLS_AT Basin Pit, FLOWS_TO Reach Outlet, "
        "DRAINS_TO Catchment Reach, SPILLS_TO Basin Outlet, WITHIN Peak Mount, "
        "WITHIN Basin Depression, OVERFLOWS_TO Depression Outlet"
    )
    loops = {
        "Peak": "PARENT",
        "Pit": "PARENT",
        "Reach": "FLOWS_TO",
        "Divide": "RISES_TO",
        "Basin": "SPILLS_TO",
        "Mount": "WITHIN",
        "Depression": "WITHIN",
    }
    arrows = [arrow.split() for arrow in arrows.split(", ")]
    assert set(place) == {node.name for node in NODES if not node.lookup}
    drawn = {kind for kind, _, _ in arrows} | set(loops.values())
    assert drawn == {kind.name for kind in RELATIONSHIPS if not kind.lookup}
    figure = Figure((12, 6), layout="constrained")
    axes = figure.subplots()
    axes.set(xlim=(-0.7, 10.2), ylim=(-0.8, 4.7))
    axes.set_axis_off()
    boxes = {}
    for name, (x, y) in place.items():
        fill = "#eeeeee" if name == "Terrain" else "#d5e7f7" if x > 5 else "#f9e0cc"
        box = {"boxstyle": "round,pad=0.5", "facecolor": fill, "edgecolor": INK}
        boxes[name] = axes.text(x, y, name, ha="center", va="center", size=12, bbox=box)
    small = {"size": 8.5, "color": "0.25", "va": "center"}
    for kind, source, target in arrows:
        ends = {"patchA": boxes[source].get_bbox_patch(), "patchB": boxes[target].get_bbox_patch()}
        arrow = {"arrowstyle": "-|>", "color": "0.4", **ends}
        axes.annotate("", place[target], place[source], arrowprops=arrow)
        share = 0.62 if kind in ("SHEDS_TO", "RIDGE", "THALWEG") and "Saddle" in source else 0.5
        middle = np.add(place[source], np.subtract(place[target], place[source]) * share)
        axes.text(*middle, kind, ha="center", bbox={"color": "white", "pad": 1}, **small)
    for name, kind in loops.items():
        x, y = place[name]
        side = {"Peak": (-0.4, -0.36), "Pit": (-0.4, 0.36), "Basin": (-0.4, -0.36)}
        side = (side | {"Depression": side["Basin"]}).get(name, (0.42, 0))
        axes.text(x + side[0], y + side[1], f"↻ {kind}", **small)
    return figure


def gauges(folder, store):
    grid = orograph.read(folder / "dem.tif")
    rows = store.watersheds(folder / "gauges.csv", known_area="km2").to_pydict()
    figure, axes = maps(grid)
    areas(axes, shapely.from_wkb(rows["wkb"]))
    streams(axes, orograph.drainage_network(grid, 2e6))
    stations(axes, rows)
    return figure


def attachments(folder, store):
    grid = orograph.read(folder / "dem.tif")
    drainage = orograph.drainage_network(grid, 2e6)
    rows = store.attach(folder / "gauges.csv", "Gauge", to="stream", known_area="km2").to_pydict()
    rain = store.attach(folder / "rainfall.tif", "Rain", to="Gauge")["mean"].to_numpy()[1:]
    for attached in ("Rain", "Gauge"):
        store.detach(attached)
    figure, axes = maps(grid, width=7.5)
    scale = matplotlib.cm.ScalarMappable(matplotlib.colors.Normalize(), "viridis_r")
    areas(axes, shapely.from_wkb(rows["wkb"]), scale.to_rgba(rain))
    streams(axes, drainage)
    stations(axes, rows)
    figure.set_figwidth(8.6)
    figure.colorbar(scale, ax=axes, label="Mean rain (made up), mm", shrink=0.6, alpha=0.5)
    return figure


def culverts(folder, store):
    grid, drawn = orograph.read(folder / "road.tif"), folder / "culverts.geojson"
    figure, *panels = maps(grid, ("As surveyed", "With the culverts as channels"), 11, 4)
    for axes, channels in zip(panels, (None, drawn), strict=True):
        drainage = orograph.drainage_network(grid, 1500, channels=channels)
        water(axes, drainage)
        streams(axes, drainage)
    return figure


def peaks(folder, store):
    figure, axes = maps(orograph.read(folder / "dem.tif"))
    rows = store.cypher(
        "MATCH (p:Peak) WHERE p.prominence >= 150 OPTIONAL MATCH (p)-[:KEY_COL]->(s:Saddle) "
        "RETURN p.x, p.y, s.x, s.y, p.prominence, p.min_prominence"
    )
    x, y, col_x, col_y, most, least = (np.array(column, float) for column in rows.columns)
    axes.plot([x, col_x], [y, col_y], color=INK, linewidth=0.7, linestyle=":")
    marks(axes, col_x, col_y, "D", "white", 22)
    for chosen, colour, name in (
        (least == most, BROWN, "Certain"),
        (least < most, "white", "May be less"),
    ):
        axes.scatter(
            x[chosen], y[chosen], 90, colour, marker="^", edgecolors=INK, label=name, zorder=4
        )
    for place in zip((f"{metres:.0f}" for metres in most), x, y, strict=True):
        label(axes, *place)
    axes.legend(title="Prominence, m", loc="lower right")
    return figure


def lakes(folder, store):
    grid = orograph.read(folder / "prairie.tif")
    drainage = orograph.drainage_network(grid, 25_000)
    figure, *panels = maps(grid, ("After 10 mm", "After 50 mm", "All full"), 13, 8)
    for axes, runoff in zip(panels, (0.01, 0.05, 100), strict=True):
        water(axes, drainage, drainage.ponding(runoff))
    return figure


def craters(folder, store):
    figure = Figure((12, 4.6), layout="constrained")
    seamounts = {"min_height": 1000, "min_roundness": 0.6, "max_area": 1.5e9}
    with orograph.open_store(folder / "round") as other:
        other.ingest(folder / "mars.tif", min_persistence=30)
        other.ingest(folder / "seafloor.tif", z_direction="down", min_persistence=200)
        for axes, title, name, question, filters, size in zip(
            figure.subplots(1, 2),
            ("Craters, with their depths", "Seamounts, with their heights"),
            ("mars", "seafloor"),
            ("depressions", "mounts"),
            ({"min_depth": 100, "min_roundness": 0.7}, seamounts),
            ("depth", "height"),
            strict=True,
        ):
            axes.set_title(title)
            other.terrain(name).surface().plot(axes).set_axis_off()
            for row in other.query(question, name, outlines=True, **filters).to_pylist():
                outline = shapely.from_wkb(row["wkb"])
                lines(axes, shapely.get_parts(outline.boundary), BROWN, 1.6)
                label(axes, f"{row[size]:,.0f} m", row["x"], outline.bounds[3], (-14, 5))
    return figure


def tiles(folder, store):
    grid = orograph.read(folder / "tiles")
    drainage = orograph.drainage_network(grid, 5e6)
    figure, axes = maps(grid)
    areas(
        axes, [shapely.box(*orograph.read(path).bounds) for path in sorted(folder.glob("tiles/*"))]
    )
    lines(axes, drainage.divides.geometry, BROWN, 0.7)
    streams(axes, drainage)
    return figure


def massifs(folder, store):
    found = store.query("massifs", min_prominence=250)
    figure, axes = maps(orograph.read(folder / "dem.tif"))
    areas(axes, shapely.from_wkb(found["wkb"]))
    for top in found.to_pylist():
        marks(axes, top["x"], top["y"], "^", BROWN, 90)
        label(axes, f"{top['z']:.0f} m", top["x"], top["y"])
    return figure


def main() -> None:
    with tempfile.TemporaryDirectory() as name, orograph.open_store(Path(name, "store")) as store:
        folder = Path(name)
        runpy.run_path(str(DOCS / "make_inputs.py"))["write_inputs"](folder)
        store.ingest("sample:jacksboro", min_persistence=10, min_area=1e6)
        for layer in ("network", "drainage", "mounts", "steepness"):
            store.plot(DOCS / "images" / f"{layer}.png", layer=layer, width=1200, overwrite=True)
        river = store.query("drainage_area", lon=-84.0958, lat=36.5317)["reach"][0].as_py()
        store.plot(DOCS / "images" / "profiles.png", profile=river, width=1200, overwrite=True)
        for draw in (
            landforms,
            schema,
            gauges,
            attachments,
            culverts,
            peaks,
            lakes,
            craters,
            tiles,
            massifs,
        ):
            draw(folder, store).savefig(DOCS / "images" / f"{draw.__name__}.png", dpi=100)
    for path in (DOCS / "images").glob("*.png"):  # a palette makes them a third of the size
        if (picture := Image.open(path)).mode != "P" and path.stem != "explorer":
            has_scale = path.stem in ("attachments", "steepness")  # whose rare colours must stay
            options = {"method": Image.Quantize.MAXCOVERAGE, "kmeans": 200} if has_scale else {}
            picture.convert("RGB").quantize(**options).save(path, optimize=True)


if __name__ == "__main__":
    main()
