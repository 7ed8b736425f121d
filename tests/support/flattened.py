"""A river as public lidar has it: level from bank to bank, and falling in steps."""

import numpy as np


def flattened_river(width, step, bend=0.0, fall=0.1):
    """A valley of 260 rows that falls `fall` every `step` rows, and the mask of its water."""
    rows, columns = np.indices((260, width + 90))
    inland = np.abs(columns - (width + 89) / 2 - bend * np.sin(rows / 30)) - width / 2
    inland = np.maximum(inland, 10 - rows)
    z = 100 - fall * (rows // step) + np.where(inland > 0, 0.5 + 0.3 * inland, 0)
    z[-1] -= 1
    return z, inland <= 0
