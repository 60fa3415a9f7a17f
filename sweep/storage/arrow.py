"""Arrow's arrays from numpy's and from lists, and back.

All go through Arrow's buffers, since pyarrow.array and to_numpy import pandas.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
import pyarrow as pa

from kernels.symbolic.numeric import Floats


def number_array(values: np.ndarray) -> pa.Array:
    flat = np.ascontiguousarray(values).ravel()
    kind = pa.from_numpy_dtype(flat.dtype)
    return pa.Array.from_buffers(kind, len(flat), [None, pa.py_buffer(flat)])


def nullable_array(values: Floats) -> pa.Array:
    """With a null for each NaN. polars and DuckDB would take a NaN for the greatest number."""
    flat = np.ascontiguousarray(values).ravel()
    missing = np.isnan(flat)
    present = pa.py_buffer(np.packbits(~missing, bitorder="little")) if missing.any() else None
    return pa.Array.from_buffers(pa.float64(), len(flat), [present, pa.py_buffer(flat)])


def text_array(texts: Sequence[str | None]) -> pa.Array:
    encoded = [(text or "").encode() for text in texts]
    present = np.packbits(np.array([text is not None for text in texts], bool), bitorder="little")
    offsets = np.array([0, *accumulate(map(len, encoded))], np.int32)
    buffers = map(pa.py_buffer, (present, offsets, b"".join(encoded)))
    return pa.Array.from_buffers(pa.string(), len(texts), list(buffers))


def any_array(values: np.ndarray) -> pa.Array:
    """Of numbers, flags or texts."""
    if values.dtype == bool:
        bits = pa.py_buffer(np.packbits(values, bitorder="little"))
        return pa.Array.from_buffers(pa.bool_(), len(values), [None, bits])
    return text_array(values.tolist()) if values.dtype == object else number_array(values)


def as_floats(array: pa.Array) -> Floats:
    """Of an array of doubles, with NaN for a null."""
    present, data = array.buffers()
    values = np.frombuffer(data, np.float64, len(array), 8 * array.offset)
    if not array.null_count:
        return values
    bits = np.unpackbits(np.frombuffer(present, np.uint8), bitorder="little")
    return np.where(bits[array.offset : array.offset + len(array)], values, np.nan)
