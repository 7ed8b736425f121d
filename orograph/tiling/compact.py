"""Pickles in which large arrays take less room, and come back bit for bit."""

import pickle
from typing import IO, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

_CODEC = "lz4_raw"
_SMALL_BYTES = 1 << 14

# Compressing is tried on one part in so many, and is worth its time if it leaves only this share.
_SAMPLE, _WORTH = 16, 0.7


def dump(value: Any, file: IO[bytes]) -> None:
    """Write what `pickle.load` reads."""
    _Compacter(file, protocol=5).dump(value)


class _Compacter(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        is_array = type(value) is np.ndarray and not value.dtype.hasobject
        if not is_array or value.nbytes < _SMALL_BYTES:
            return NotImplemented
        narrow, shift = _narrowed(np.ascontiguousarray(value).ravel())
        raw, codec = narrow.view(np.uint8), pa.Codec(_CODEC)
        sample = raw[len(raw) // 2 :][: len(raw) // _SAMPLE]
        is_packed = len(codec.compress(sample)) <= _WORTH * len(sample)
        data = pickle.PickleBuffer(codec.compress(raw) if is_packed else raw.data)
        return _restored, (data, is_packed, narrow.dtype, shift, value.dtype, value.shape)


def _narrowed(values: NDArray[Any]) -> tuple[NDArray[Any], int]:
    """The values in the smallest type that holds them all, less so many low bits that are 0."""
    if values.dtype == np.float64:
        with np.errstate(all="ignore"):
            single = values.astype(np.float32)
            is_same = np.array_equal(
                single.astype(np.float64).view(np.int64), values.view(np.int64)
            )
        return single if is_same else values, 0
    if values.dtype.kind != "i":
        return values, 0
    bits = int(np.bitwise_or.reduce(values))
    shift = max((bits & -bits).bit_length() - 1, 0)
    most = max(int(values.max()), ~int(values.min())) >> shift
    return (values >> shift if shift else values).astype(
        np.min_scalar_type(~most), copy=False
    ), shift


def _restored(
    data: bytearray,
    is_packed: bool,
    narrow: np.dtype[Any],
    shift: int,
    dtype: np.dtype[Any],
    shape: tuple[int, ...],
) -> NDArray[Any]:
    size = narrow.itemsize * int(np.prod(shape))
    values = np.frombuffer(pa.Codec(_CODEC).decompress(data, size) if is_packed else data, narrow)
    values = values.astype(dtype, copy=not values.flags.writeable).reshape(shape)
    if shift:
        values <<= shift
    return values
