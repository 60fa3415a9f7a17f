"""A variable cut by rank into cells, so that no long tail or change of scale matters."""

from typing import NamedTuple

import numpy as np

from kernels.symbolic.numeric import Floats, Indices


class Cells(NamedTuple):
    # (run): its cell.
    of_run: Indices
    # (cell): how many runs, and how many different values, it holds.
    sizes: tuple[int, ...]
    values: tuple[int, ...]


def cells_of_levels(sizes: Indices, most: int) -> Indices:
    """For levels with so many runs, their cells: at most `most`, as equal as they can be."""
    if len(sizes) <= most:
        return np.arange(len(sizes))
    middles = np.cumsum(sizes) - sizes / 2
    return np.unique((middles * most / sizes.sum()).astype(int), return_inverse=True)[1]


def rank_cells(values: Floats, most: int) -> Cells:
    """In rising order. No tie is parted."""
    _, level, sizes = np.unique(values, return_inverse=True, return_counts=True)
    cell = cells_of_levels(sizes, most)
    of_run = cell[level]
    return Cells(of_run, tuple(np.bincount(of_run).tolist()), tuple(np.bincount(cell).tolist()))


def cross_table(rows: Indices, columns: Indices, shape: tuple[int, int]) -> Floats:
    """How many runs lie in each pair of cells."""
    counts = np.bincount(rows * shape[1] + columns, minlength=shape[0] * shape[1])
    return counts.reshape(shape).astype(float)
