"""Orders of things, and the new numbers that follow from sorting them or dropping some."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from orograph.extract.kernels import Flags, Indices


def sorted_order(*keys: NDArray[Any]) -> Indices:
    """The indices in ascending order of the first key, then the next. No key may be NaN.

    It is stable, and some times faster than `numpy.lexsort`. NumPy sorts plain integers with vector
    instructions, but not indices. So each pass packs as many bits of a key as fit above the
    position into one integer, from the least significant bits up.
    """
    count = len(keys[0])
    order = np.arange(count, dtype=np.int32)
    positions, position_bits = np.arange(count, dtype=np.uint64), count.bit_length()
    for key in reversed(keys if count else ()):
        bits = _as_unsigned(key)
        bits -= bits.min()
        used = int(np.bitwise_or.reduce(bits))
        lowest = max((used & -used).bit_length() - 1, 0)
        for shift in range(lowest, used.bit_length(), 64 - position_bits):
            packed = bits.take(order)
            packed >>= np.uint64(shift)
            packed <<= np.uint64(position_bits)
            packed |= positions
            packed.sort()
            packed &= np.uint64((1 << position_bits) - 1)
            order = order.take(packed.view(np.int64))
    return order


def inverse(order: NDArray[np.integer]) -> Indices:
    """The position of each number in a permutation."""
    position = np.empty(len(order), np.int32)
    position[order] = np.arange(len(order), dtype=np.int32)
    return position


def relabel(is_kept: Flags) -> Indices:
    """The new number of each that is kept, and -1 for the others and for one more at the end."""
    return np.append(np.cumsum(is_kept, dtype=np.int32) * is_kept - 1, np.int32(-1))


def _as_unsigned(key: NDArray[Any]) -> NDArray[np.uint64]:
    """A copy that sorts as the key does."""
    if key.dtype.kind == "f":
        bits = np.add(key, 0.0, dtype=np.float64).view(np.int64)  # the sum turns -0.0 into 0.0
        np.subtract(np.iinfo(np.int64).min, bits, out=bits, where=bits < 0)
    else:
        bits = key.astype(np.int64)
    bits ^= np.iinfo(np.int64).min
    return np.asarray(bits.view(np.uint64))
