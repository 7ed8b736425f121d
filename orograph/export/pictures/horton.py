"""The chart of the laws of Horton (1945), by the orders of Strahler (1957)."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from orograph.errors import QueryError, argument
from orograph.export.pictures.marks import BLUE, RED
from orograph.export.pictures.sheet import FAINT, add_heading, area_text, new_page
from orograph.export.writers.layer import floats
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import question
from orograph.queries.runner import answer
from orograph.surface.ground import Floats


class _Law(NamedTuple):
    column: str
    title: str
    ratio: str
    sign: int  # of the slope that the law expects
    units: tuple[tuple[str, float], ...]  # each with its size, smallest first


_LAWS = (
    _Law("streams", "Number of streams", "bifurcation", -1, (("", 1),)),
    _Law("mean_length", "Mean length", "length", 1, ((", m", 1), (", km", 1e3))),
    _Law("mean_area", "Mean drainage area", "area", 1, ((", m²", 1), (", km²", 1e6))),
)


def horton_chart(terrain: StoredTerrain, width: int) -> Figure:
    """Stream numbers, lengths and areas against Strahler order, each with its fitted line."""
    least = area_text(terrain.properties["min_area"])
    if not terrain.id_ranges.get("Reach"):
        raise QueryError(
            f"{terrain.name} has no stream that drains {least}, so there is nothing to chart. "
            f"Ingest it again with a smaller {argument('min_area')}."
        )
    rows = answer(terrain, question("horton"), {})
    ratios = answer(terrain, question("horton_ratios"), {}).to_pylist() if len(rows) > 1 else []
    fits = ratios[0] if ratios else {}
    figure = new_page(width)
    across = figure.get_figwidth()
    up = across / 3 + 1.1
    figure.set_figheight(up)
    margins = {"left": 0.85 / across, "right": 1 - 0.3 / across, "top": 1 - 1.2 / up}
    panels = figure.subplots(1, 3, gridspec_kw={**margins, "bottom": 0.6 / up, "wspace": 0.27})
    for axes, law in zip(panels, _LAWS, strict=True):
        _draw_law(axes, law, floats(rows["stream_order"]), floats(rows[law.column]), fits)
    streams = int(floats(rows["streams"]).sum())
    note = f"Whole streams that drain {least} or more: {streams:,}. Lines are least-squares fits."
    add_heading(figure, terrain.name, "Horton's laws", note)
    return figure


def _draw_law(axes: Any, law: _Law, order: Floats, values: Floats, fits: dict[str, float]) -> None:
    axes.set(xticks=order, xlim=(order[0] - 0.5, order[-1] + 0.5), xlabel="Strahler order")
    order, values = order[values > 0], values[values > 0]
    typical = np.median(values) if len(values) else 0
    unit, size = max(law.units, key=lambda unit: unit[1] * (unit[1] <= 5 * typical))
    values = values / size
    axes.set_title(law.title + unit, loc="left", size=10, weight="bold")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e3e5e6", lw=0.6)
    if not len(values):
        return
    axes.set(yscale="log", ylim=(values.min() / 2.2, values.max() * 2.2))
    steps = (1, 2, 5) if values.max() < 100 * values.min() else (1,)
    axes.yaxis.set_major_locator(LogLocator(subs=steps))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.plot(order, values, "o", color=BLUE, mec="white", ms=8, zorder=3)
    text, colour = "One order gives no ratio", FAINT
    if ratio := fits.get(f"{law.ratio}_ratio"):
        # A least-squares line passes through the mean.
        fitted = 10 ** np.log10(values).mean() * ratio ** (law.sign * (order - order.mean()))
        axes.plot(order, fitted, color=RED, lw=1.3)
        text, colour = f"{law.ratio.capitalize()} ratio {ratio:.2f}", RED
        if len(order) > 2:
            text += f"\nR² {fits[f'{law.ratio}_r2']:.3f}"
    x, side = (0.97, "right") if law.sign < 0 else (0.05, "left")
    axes.text(x, 0.97, text, color=colour, ha=side, va="top", transform=axes.transAxes)
