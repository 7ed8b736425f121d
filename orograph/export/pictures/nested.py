"""The maps of depressions and of mounts, which are darker where more lie within one another."""

import numpy as np
import shapely
from matplotlib.patches import Patch

from orograph.errors import argument, warn
from orograph.export.pictures import marks
from orograph.export.pictures.marks import BLUE, RED, Symbol
from orograph.export.pictures.reading import MOST_CELLS
from orograph.export.pictures.sheet import MapSheet, area_text
from orograph.export.writers.layer import floats, parse_wkb
from orograph.extract.arrays.paths import offsets_of
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.nested.floods import outlines_of
from orograph.queries.rivers.grid import StoredGrid

_LEAST_SIDE = 0.07  # in inches, of a square of the least area that is drawn
_MOST_MARKS = 40
_LOOKS = {
    "Depression": (BLUE, Symbol("Lowest point", "v", "#0d3f78", "white", 7, 4)),
    "Mount": (RED, Symbol("Top", "^", "#6d2410", "white", 7, 4)),
}


def draw_nested(sheet: MapSheet, terrain: StoredTerrain, detail: float, label: str) -> None:
    """Outline the nodes of a label that are large enough to see, and mark the largest."""
    columns = ["id", "last_within", "x", "y", "z", "level", "area", "volume", "length"]
    nodes, grid = terrain.rows(label, columns), StoredGrid(terrain)
    x, y, area, length = (floats(nodes[name]) for name in ("x", "y", "area", "length"))
    west, south, east, north = sheet.window
    gap = grid.ground.distance(x, y, x.clip(west, east), y.clip(south, north))
    least = (_LEAST_SIDE * sheet.metres_per_inch) ** 2 / detail
    is_shown = (area >= least) & (gap <= 2 * length)
    if (is_vast := is_shown & (area > MOST_CELLS * grid.cell_sizes()[2].max())).any():
        warn(
            f"The picture leaves out {is_vast.sum():,} of the {label.lower()}s, as each has over "
            f"{MOST_CELLS:,} cells. The question `outline` gives any one of them."
        )
    nodes = nodes.filter(is_shown & ~is_vast)
    # Of those that share a point and differ little in area, the outermost stands for all.
    x, y, area = (floats(nodes[name]) for name in ("x", "y", "area"))
    alike = np.column_stack([x, y, np.floor(np.log2(area))])
    nodes = nodes.take(np.sort(np.unique(alike, axis=0, return_index=True)[1]))

    colour, symbol = _LOOKS[label]
    sheet.subject = f"{label.lower()}s"
    sheet.note = f"None is large enough to see here. Give a greater {argument('detail')}."
    if not terrain.count(label):
        sheet.note = "This terrain has none."
    if not len(nodes):
        return
    sheet.note = f"Those of {area_text(least)} or more. One within another is darker."
    ids, last = nodes["id"].to_numpy(), nodes["last_within"].to_numpy()
    ended = offsets_of(np.bincount(ids.searchsorted(last, "right"), minlength=len(ids)))
    tier = np.arange(len(ids)) - ended[1 : len(ids) + 1]
    outlines = parse_wkb(outlines_of(grid, nodes))
    opacity = float(np.clip(1.5 / (tier.max() + 1), 0.08, 0.2))
    for each in range(tier.max() + 1):
        marks.fill(sheet, outlines[tier == each], fc=colour, alpha=opacity)
    marks.draw_lines(sheet, shapely.get_rings(shapely.get_parts(outlines)), 0.45, colour, 2)
    sheet.legend.append((Patch(fc=(colour, opacity), ec=colour, lw=0.45), label))

    x, y, volume = (floats(nodes[name]) for name in ("x", "y", "volume"))
    own = np.unique(np.column_stack([x, y]), axis=0, return_index=True)[1]
    own = own[sheet.holds(x[own], y[own])]
    largest = own[np.argsort(-volume[own], kind="stable")][
        : int(min(len(own), _MOST_MARKS * detail))
    ]
    marks.draw_symbols(sheet, symbol, x[largest], y[largest], volume[largest])
