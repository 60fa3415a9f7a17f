"""The posterior in a file that ArviZ, and so PyMC, has saved."""

import itertools
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from kernels.errors import InputError, Location, shorten
from kernels.text.tables.long_layout import direction_of
from kernels.text.tables.sources import FrameSource
from kernels.text.tables.workbooks import cell_text


def _coordinates(variable: Any, axis: int) -> list[str]:
    scales = variable.dims[axis]
    # A dimension with no coordinates has a scale all the same, which holds nothing.
    if not len(scales) or "not a netCDF variable" in str(scales[0].attrs.get("NAME")):
        return list(map(str, range(variable.shape[axis])))
    values = scales[0][()].tolist()
    return [cell_text(x.decode() if isinstance(x, bytes) else x) for x in values]


def _labels(variable: Any, axis: int, groups: list[str]) -> list[str]:
    """A dimension that has a stratum's name, and only counts, has that stratum's groups."""
    own = _coordinates(variable, axis)
    return groups if own == list(map(str, range(len(groups)))) else own


def _columns(group: Any, strata: Mapping[str, list[str]]) -> tuple[list[str], list[np.ndarray]]:
    names, columns = [], []
    for name, variable in group.items():
        dimensions = [
            x[0].name.rpartition("/")[2] if len(x) else "" for x in getattr(variable, "dims", ())
        ]
        first = [dimensions.index(x) for x in ("chain", "draw", "sample") if x in dimensions]
        if name in ("chain", "draw", "sample") or not {"draw", "sample"} & set(dimensions):
            continue
        rest = [i for i in range(variable.ndim) if i not in first]
        rest.sort(key=lambda i: direction_of(dimensions[i]))
        labels = [_labels(variable, i, strata.get(dimensions[i], [])) for i in rest]
        values = np.transpose(variable[()], first + rest)
        columns += list(values.reshape(math.prod(values.shape[: len(first)]), -1).T)
        # As ArviZ heads a data frame, since a label may hold a comma.
        names += [repr((name, *x)) if x else name for x in itertools.product(*labels)]
    return names, columns


def read_netcdf(path: Path, strata: Mapping[str, list[str]]) -> FrameSource:
    import h5py
    import pandas as pd

    place = Location(str(path))
    try:
        with h5py.File(path, "r", locking=False) as file:
            names, columns = _columns(file.get("posterior", file), strata)
            warm = _columns(file["warmup_posterior"], {})[1] if "warmup_posterior" in file else []
    except (OSError, ValueError, KeyError, RuntimeError, TypeError) as error:
        problem = f"cannot read this as NetCDF: {shorten(str(error), 100)}"
        raise InputError(problem, "check the file", place) from None
    if not names:
        fix = "save it with ArviZ's to_netcdf"
        raise InputError("the file has no posterior with chains and draws", fix, place)
    frame = pd.DataFrame(dict(enumerate(columns)), copy=False).set_axis(names, axis=1)
    return FrameSource(path, frame, len(warm[0]) if warm else 0)
