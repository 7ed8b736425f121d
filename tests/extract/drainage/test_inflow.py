import numpy as np
import pytest

from orograph import Grid, drainage_network
from orograph.extract.drainage.streams.inflow import BELOW_INFLOW, flag_inflow


def below_inflow(drainage):
    flag_inflow(drainage._drained)
    return drainage._drained.tiling.whole(BELOW_INFLOW)


def flood_plain(barrier):
    """A river along row 10 falls eastward in a valley of its own, with a bank across column 8."""
    rows, columns = np.indices((21, 40))
    across = np.abs(rows - 10)
    z = 30 - 0.05 * columns + 20.0 * np.where(across < 9, across, 16 - across)
    z[:, 8] += barrier
    return z


@pytest.mark.parametrize(("barrier", "is_doubted"), [(1, True), (9, True), (12, False)])
def test_a_river_is_flagged_on_both_sides_of_a_low_barrier(barrier, is_doubted):
    drainage = drainage_network(Grid(flood_plain(barrier)))
    flagged = below_inflow(drainage)
    assert drainage.outlet_id[10, 4] != drainage.outlet_id[10, 20]
    assert flagged[10].tolist() == [is_doubted] * 40
    assert not flagged[4:10].any()


def test_nothing_comes_in_from_the_sea():
    z = flood_plain(1)
    sea = np.isin(np.indices(z.shape)[1], [0, 39])
    drainage = drainage_network(Grid(np.where(sea, 0, z), sea=sea))
    assert not below_inflow(drainage)[10].any()
