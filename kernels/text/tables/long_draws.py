"""Draws with several rows each, as xarray, tidybayes and ggmcmc write them."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from kernels.errors import InputError
from kernels.text.tables.elements import Names
from kernels.text.tables.grid import MISSING
from kernels.text.tables.headings import read_heading
from kernels.text.tables.long_layout import direction_of
from kernels.text.tables.sources import FrameSource, Source

if TYPE_CHECKING:
    import pandas as pd

_DIMENSION = re.compile(r"\w+_dim_[0-9]+|[ijk]")
_NAME_AND_VALUE = [
    (".variable", ".value"),
    *((x, "value") for x in ("variable", "parameter", "name")),
]


def _stem(dimension: str) -> str:
    """age, of age_from or age2."""
    return re.split("[_.0-9]", dimension)[0]


def _by_dimensions(name: str, values: "pd.Series", dimensions: list[str]) -> "pd.DataFrame":
    """A variable is repeated along the dimensions that it does not have."""
    levels = ["draw", *dimensions]
    own = [
        x for x in dimensions if (values.groupby([y for y in levels if y != x]).nunique() > 1).any()
    ]
    are_alike = len({frozenset(values.index.unique(x)) for x in own}) < len(own)
    if are_alike and len({_stem(x) for x in own if not _DIMENSION.fullmatch(x)}) > 1:
        problem = f"nothing tells which of {' and '.join(own)} is the first index of {name}"
        raise InputError(problem, "save the draws with ArviZ's to_netcdf or to_dataframe")
    own.sort(key=direction_of)
    values = values.groupby(["draw", *own], sort=False).first()
    if not own:
        return values.to_frame(name)
    frame = values.unstack(own, sort=False)
    keys = (x if isinstance(x, tuple) else (x,) for x in frame.columns)
    return frame.set_axis([repr((name, *map(str, key))) for key in keys], axis=1)


def widened(source: Source, path: Path, names: Names, ignored: list[str]) -> Source:
    """With one row for each draw; the source itself if it has that already."""
    free = {x: i for i, x in enumerate(source.names) if names.meant(x) not in names.known}
    counters = [i for x, i in free.items() if read_heading(x).is_counter]
    dimensions = [
        x
        for x in free
        if (_DIMENSION.fullmatch(x) or {x, _stem(x)} & {*names.strata}) and x not in ignored
    ]
    lower = {x.lower(): i for x, i in free.items()}
    pair = next(([lower[x] for x in y] for y in _NAME_AND_VALUE if {*y} <= lower.keys()), None)
    if not counters or not (dimensions or pair):
        return source
    import pandas as pd

    texts = source.texts([*counters, *(free[x] for x in dimensions), *(pair or [])[:1]])
    draws = pd.MultiIndex.from_arrays(texts[: len(counters)]).factorize()[0]
    labels = texts[len(counters) :]
    if pair:
        keys = [
            repr((name, *filled))
            if (filled := [x for x in own if x.lower() not in MISSING])
            else name
            for *own, name in zip(*labels, strict=True)
        ]
        index = pd.MultiIndex.from_arrays([draws, keys])
    else:
        index = pd.MultiIndex.from_arrays([draws, *labels], names=["draw", *dimensions])
    if index.has_duplicates:
        problem = "a draw has several rows that no column tells apart"
        raise InputError(problem, "save the draws with one row for each", source.place)
    if pair:
        values = pd.Series(source.numbers(pair[1:])[0], index)
        return FrameSource(path, values.unstack(sort=False).sort_index(), source.warm_up)
    rest = [
        i
        for i, x in enumerate(source.names)
        if x not in dimensions + ignored
        and not (x in free and (read_heading(x).is_the_samplers or read_heading(x).may_count_rows))
    ]
    columns = zip(rest, source.numbers(rest), strict=True)
    frames = [_by_dimensions(source.names[i], pd.Series(x, index), dimensions) for i, x in columns]
    return (
        FrameSource(path, pd.concat(frames, axis=1).sort_index(), source.warm_up)
        if rest
        else source
    )
