"""Arrays come back from the scratch space bit for bit, and take less room there."""

import numpy as np
import pytest

from orograph.tiling.scratch import Scratch

RANDOM, SIZE = np.random.default_rng(0), 40_000
SINGLES = RANDOM.normal(size=SIZE).astype(np.float32).astype(float)
LIMITS = np.iinfo(np.int64)

# Each with the most bytes that a value may take.
ARRAYS = {
    "single heights": (np.append(SINGLES, [np.nan, -0.0, np.inf]), 4),
    "one double among them": (np.append(SINGLES, 0.1), 8),
    "too large for a single": (np.append(SINGLES, 1e300), 8),
    "areas": (RANDOM.integers(0, 30_000, SIZE) << 37, 2),
    "just too large for a byte": (RANDOM.integers(-128, 129, SIZE), 2),
    "just too small for a byte": (RANDOM.integers(-129, 128, SIZE), 2),
    "negative and even": (-2 * RANDOM.integers(1, 100, SIZE).astype(np.int32), 1),
    "extremes": (RANDOM.choice([LIMITS.min, LIMITS.max], SIZE), 8),
    "only the least": (np.full(SIZE, LIMITS.min), 0.1),
    "zeros": (np.zeros((200, 200), np.int32), 0.1),
    "rare flags": (RANDOM.random(SIZE) < 0.002, 0.1),
    "a strided view": (RANDOM.integers(0, 99, (400, 400))[::2, 1:].T, 1),
    "read-only": (np.frombuffer(RANDOM.bytes(SIZE), np.uint8), 1),
    "records": (np.ones(SIZE, [("owners", "i4", (2,)), ("z", "f8")]), 1),
    "objects": (np.array([None] * SIZE), 2),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_an_array_comes_back_the_same(tmp_path, name):
    array, most = ARRAYS[name]
    scratch = Scratch(tmp_path)
    scratch["key"] = ("beside", array)
    word, back = scratch["key"]
    assert (word, back.dtype, back.shape) == ("beside", array.dtype, array.shape)
    assert back.tobytes() == array.tobytes() and back.flags.writeable
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) < most * array.size + 1000
