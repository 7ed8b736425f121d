"""What the scores against published truth share: the files, the peers and the row of the table."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import orograph
from benchmarks.harness import terrain_file


class Score(NamedTuple):
    """One measure, as text, for Orograph and for each peer that can be held to it."""

    case: str
    measure: str
    ours: str
    pyflwdir: str = ""
    topotoolbox: str = ""
    target: str = ""


def share(flags) -> str:
    return f"{np.sum(flags)} of {len(flags)} ({np.mean(flags):.0%})"


def truth_file(name: str) -> Path:
    """A file of the folder `truth`, which lies beside that of the terrain files."""
    path = terrain_file(f"../truth/{name}").resolve()
    if not path.exists():
        raise SystemExit(f"{path} is missing. docs/accuracy.md lists the files and their sources.")
    return path


def peer_areas(grid: orograph.Grid) -> list[np.ndarray]:
    """The m² that drain through each cell by pyflwdir and by topotoolbox, with their defaults."""
    import pyflwdir
    import topotoolbox

    void, cell_area = np.isnan(grid.z), grid.cell_sizes()[2][:, None]
    heights = np.where(void, -9999, grid.z).astype(np.float32)
    flow = pyflwdir.from_dem(heights, nodata=-9999, transform=grid.transform)
    dem = topotoolbox.GridObject()
    dem.z, dem.cellsize = grid.z.astype(np.float32), 1.0
    counts = flow.upstream_area("cell"), topotoolbox.FlowObject(dem).flow_accumulation().z
    return [np.where(void, np.nan, count * cell_area) for count in counts]
