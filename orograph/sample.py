"""The terrain of the demo, which comes with matplotlib."""

import numpy as np
from affine import Affine

from orograph.surface import Grid

# Stands where a path would in `Grid.source`, and `read` knows it.
SAMPLE_SOURCE = "sample:jacksboro"


def sample_grid() -> Grid:
    """The Jacksboro fault in Tennessee: 344 x 403 cells of 3 arc-seconds."""
    from matplotlib import get_data_path

    with np.load(f"{get_data_path()}/sample_data/jacksboro_fault_dem.npz") as sample:
        # The file's `ymin` is its north edge.
        width, height, west, north = (float(sample[key]) for key in ("dx", "dy", "xmin", "ymin"))
        transform = Affine(width, 0, west, 0, -height, north)
        return Grid(sample["elevation"], transform, "EPSG:4326", source=SAMPLE_SOURCE)
