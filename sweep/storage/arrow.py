"""Arrow's arrays from numpy's and from lists, and back."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa


def number_array(values: np.ndarray) -> pa.Array:
    """Wraps the buffer: pyarrow.array would import pandas to look at it."""
    flat = np.ascontiguousarray(values).ravel()
    kind = pa.from_numpy_dtype(flat.dtype)
    return pa.Array.from_buffers(kind, len(flat), [None, pa.py_buffer(flat)])


def text_array(texts: Sequence[str | None]) -> pa.Array:
    return pa.array(texts, pa.string())


def as_numpy(array: pa.Array) -> np.ndarray:
    return np.asarray(array.to_numpy(zero_copy_only=False))
