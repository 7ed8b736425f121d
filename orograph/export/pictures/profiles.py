"""The long profiles and the chi plot of the streams above a reach."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from orograph.export.pictures.marks import BLUE, RED
from orograph.export.pictures.sheet import add_heading, area_text, new_page
from orograph.extract.drainage.streams.falls import CONCAVITY
from orograph.extract.kernels import Floats
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import question
from orograph.queries.rivers.doubts import warn_of
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.knicks import find_knicks, usual_tolerance
from orograph.queries.rivers.profiles import River, river_above

_MOST_STREAMS, _MOST_KNICKS = 100, 20
_LOOKS: dict[str, dict[str, Any]] = {
    "Main stem's bed": {"color": BLUE, "lw": 1.6, "zorder": 3},
    "Its heights": {"color": "#3b3f42", "lw": 0.4, "zorder": 4},
    "Tributary": {"color": "#9dbfdf", "lw": 0.6, "zorder": 2},
    "Knickpoint": {"marker": "o", "ls": "", "color": RED, "mec": "white", "ms": 5.5, "zorder": 5},
}


def profile_chart(terrain: StoredTerrain, reach: int, width: int, detail: float) -> Figure:
    """The bed against distance and against chi, with the most marked knickpoints."""
    river = river_above(StoredGrid(terrain), question("profile").parameters[0].value(reach))
    warn_of(river.doubts)
    chi, bounds = river.chi(CONCAVITY), river.reaches.courses.streams
    area = np.fmax.reduceat(river.area, bounds[:-1])
    shown = np.argsort(-area, kind="stable")[: max(int(min(len(area), _MOST_STREAMS * detail)), 1)]
    knicks = find_knicks(river, chi, usual_tolerance(river))
    marked = knicks.cells[np.isin(river.stream_of(knicks.cells), shown)]
    marked = marked[: int(min(len(marked), _MOST_KNICKS * detail))]

    figure = new_page(width)
    across = figure.get_figwidth()
    figure.set_figheight(up := across / 2.6 + 1.6)
    margins = {"left": 0.95 / across, "right": 1 - 0.3 / across, "top": 1 - 1.15 / up}
    panels = figure.subplots(1, 2, sharey=True, gridspec_kw={**margins, "bottom": 0.95 / up})
    figure.subplots_adjust(wspace=0.06)
    unit, size = ("km", 1000) if river.outlet_distance.max() >= 5000 else ("m", 1)
    plots = (
        ("Long profile", f"Distance from the outlet, {unit}", river.outlet_distance / size),
        ("Chi plot", f"Chi from the reach at a concavity of {CONCAVITY}, m", chi),
    )
    for axes, (title, label, along) in zip(panels, plots, strict=True):
        _draw_streams(axes, river, along, shown.tolist())
        axes.plot(along[marked], river.bed[marked], **_LOOKS["Knickpoint"])
        axes.set_title(title, loc="left", size=10, weight="bold")
        axes.set_xlabel(label)
    panels[0].set_ylabel("Height, m")
    is_drawn = True, True, len(shown) > 1, len(marked) > 0
    looks = (pair for pair, drawn in zip(_LOOKS.items(), is_drawn, strict=True) if drawn)
    keys = [Line2D([], [], label=label, **look) for label, look in looks]
    figure.legend(handles=keys, loc="lower center", ncols=len(keys), frameon=False)
    note = (
        f"It drains {area_text(river.reaches.area[0])}. Shown are {len(shown):,} of its "
        f"{len(area):,} streams and {len(marked):,} of their {len(knicks.cells):,} knickpoints, "
        "the greatest first."
    )
    add_heading(figure, terrain.name, f"above reach {reach}", note)
    return figure


def _draw_streams(axes: Any, river: River, along: Floats, shown: list[int]) -> None:
    """Each tributary starts at the fork below it."""
    bounds, points = river.reaches.courses.streams, np.column_stack([along, river.bed])
    ways = (np.r_[river.parent[bounds[s]], bounds[s] : bounds[s + 1]] for s in shown if s)
    axes.add_collection(LineCollection([points[way] for way in ways], **_LOOKS["Tributary"]))
    stem, z = (
        slice(bounds[1]),
        np.where(np.isnan(river.area), np.nan, river.reaches.courses.xyz[:, 2]),
    )
    axes.plot(*points[stem].T, **_LOOKS["Main stem's bed"])
    axes.plot(along[stem], z[stem], **_LOOKS["Its heights"])
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e3e5e6", lw=0.6)
    axes.set_axisbelow(True)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 6):,.10g}"))
