"""Columns of draws, whatever kind of file holds them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np

from kernels.errors import InputError, Location, shorten
from kernels.symbolic.numeric import Floats
from kernels.text.tables.grid import Grid

if TYPE_CHECKING:
    import pandas as pd


class Source(Protocol):
    @property
    def names(self) -> list[str]: ...

    @property
    def place(self) -> Location:
        """Of the header."""

    @property
    def warm_up(self) -> int:
        """The rows that were left out as such."""

    def numbers(self, places: Sequence[int]) -> list[Floats]:
        """These columns, which must hold finite numbers."""

    def texts(self, places: Sequence[int]) -> list[list[str]]: ...


@dataclass(frozen=True)
class FrameSource:
    path: Path
    frame: "pd.DataFrame"
    warm_up: int = 0

    @property
    def names(self) -> list[str]:
        return list(map(str, self.frame.columns))

    @property
    def place(self) -> Location:
        return Location(str(self.path))

    def _numbers(self, place: int) -> Floats:
        name, column = shorten(self.names[place]), self.frame.iloc[:, place]
        if column.dtype.kind not in "fiub":
            raise InputError(f"column '{name}' holds {column.dtype}", "store numbers", self.place)
        values: Floats = column.to_numpy(float, na_value=math.nan)
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            problem = f"column '{name}' is {values[row]} in row {row}"
            raise InputError(problem, "remove that row", self.place)
        return values

    def numbers(self, places: Sequence[int]) -> list[Floats]:
        return list(map(self._numbers, places))

    def texts(self, places: Sequence[int]) -> list[list[str]]:
        return [list(map(str, self.frame.iloc[:, i])) for i in places]


@dataclass(frozen=True)
class GridSource:
    """Its first row is the header."""

    grid: Grid
    warm_up: int = 0

    @property
    def names(self) -> list[str]:
        return self.grid.rows[0][1]

    @property
    def place(self) -> Location:
        return self.grid.place(self.grid.rows[0][0])

    def numbers(self, places: Sequence[int]) -> list[Floats]:
        names = [self.names[i] for i in places]
        return list(self.grid.numbers(self.grid.rows[1:], places, names).T)

    def texts(self, places: Sequence[int]) -> list[list[str]]:
        return [[cells[i] for _, cells in self.grid.rows[1:]] for i in places]
