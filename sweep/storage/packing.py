"""Named arrays in an .npz file.

numpy takes as long to read a small array as a large one. So format 2 packs them into one array of
bytes: a line of JSON with each one's name, type, shape and place, and then their data.
"""

import io
import json
import math
import zipfile
from collections.abc import Mapping

import numpy as np

Arrays = Mapping[str, np.ndarray]


def _packed(arrays: Arrays) -> np.ndarray:
    """Each array starts at a multiple of 8."""
    contents, pieces, place = [], [], 0
    for name, array in arrays.items():
        contents.append((name, array.dtype.str, array.shape, place))
        pieces.append(array.tobytes() + bytes(-array.nbytes % 8))
        place += len(pieces[-1])
    line = json.dumps(contents).encode()
    return np.frombuffer(b"".join([line, b" " * (7 - len(line) % 8), b"\n", *pieces]), np.uint8)


def encode_arrays(arrays: Arrays, packed: bool) -> memoryview:
    buffer = io.BytesIO()
    np.savez(buffer, **{"packed": _packed(arrays)} if packed else arrays)  # type: ignore[arg-type]
    return buffer.getbuffer()


def decode_arrays(file: bytes) -> Arrays:
    """Raises if its checksums show damage."""
    with zipfile.ZipFile(io.BytesIO(file)) as archive:
        if archive.namelist() != ["packed.npy"]:
            if damaged := archive.testzip():
                raise zipfile.BadZipFile(damaged)
            unpacked: Arrays = np.load(io.BytesIO(file))
            return unpacked
        data = archive.read("packed.npy")
    # An .npy file gives the length of its header after the first eight bytes.
    line = 10 + int.from_bytes(data[8:10], "little")
    start = data.index(b"\n", line) + 1
    return {
        name: np.frombuffer(data, kind, math.prod(shape), start + place).reshape(shape)
        for name, kind, shape, place in json.loads(data[line:start])
    }
