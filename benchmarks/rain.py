"""Ponding beside the Fill-Spill-Merge of richdem2, which its authors wrote."""

import numpy as np

import orograph
from benchmarks.harness import Row, benchmark_heights, seconds

_OCEAN = 0


def measure() -> list[Row]:
    heights = benchmark_heights()
    grid = orograph.Grid(heights)
    ours = seconds(lambda: orograph.drainage_network(grid).ponding(0.05))
    theirs = seconds(lambda: peer_ponding(heights, 0.05), repeats=2)
    return [
        Row("`drainage_network` and `ponding`", ours, "richdem2", theirs, 0.5),
        Row("`mounts`", seconds(lambda: orograph.mounts(grid)), "richdem2", theirs, None),
    ]


def peer_ponding(z: np.ndarray, runoff: float) -> np.ndarray:
    """The depths by richdem2, whose water leaves at the outer ring of cells and at voids."""
    import richdem

    z = np.ascontiguousarray(z)
    is_void, about = np.isnan(z), {"no_data": -9999, "geotransform": richdem.STANDARD_GEOTRANSFORM}
    heights = richdem.rdarray(np.where(is_void, -9999, z).astype(np.float64), **about)
    labels = richdem.get_new_depression_hierarchy_labels(z.shape, **about)
    labels[is_void] = _OCEAN
    hollows, directions = richdem.get_depression_hierarchy(heights, labels)
    water = richdem.rdarray(np.where(is_void, 0.0, runoff), **about)
    richdem.fill_spill_merge(heights, labels, directions, hollows, water)
    return np.pad(np.asarray(water)[1:-1, 1:-1], 1)  # it leaves the rain in one corner
