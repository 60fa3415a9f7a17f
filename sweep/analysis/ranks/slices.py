"""How PAWN cuts an input into slices."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kernels.symbolic.numeric import Floats, Indices

_SLICES, _MOST_LEVELS = 10, 100
# The runs that each of many levels needs on average, and that an atom needs.
_FEWEST = 10
# An atom holds this share of the runs, and so many times more than the usual value does.
_ATOM_SHARE, _ATOM_EXCESS = 0.02, 5


class Slices(NamedTuple):
    # (run): its slice, or `number` if it is in none.
    of_run: Indices
    # (slice): the least and greatest value in it.
    lows: Floats
    highs: Floats

    @property
    def number(self) -> int:
        return len(self.lows)

    def describe(self, which: int, name: str) -> str:
        low, high = self.lows[which], self.highs[which]
        return f"{name} = {low:.6g}" if low == high else f"{name} from {low:.4g} to {high:.4g}"


def _quantile_starts(x: Floats, slices: int) -> Floats:
    # Multiples of the step, which round as SALib's do.
    return np.asarray(np.quantile(x, np.arange(slices) * (1 / slices)))


def _starts_around(x: Floats, levels: Floats, atoms: Indices) -> Floats:
    """A slice for each atom, and for what lies between atoms its share of the ten."""
    starts = []
    for first, stop in pairwise(np.unique([0, *atoms, *(atoms + 1), len(levels)])):
        part = x[(levels[first] <= x) & (x <= levels[stop - 1])]
        starts.append(_quantile_starts(part, max(1, round(_SLICES * len(part) / len(x)))))
    return np.concatenate(starts)


def slices_of(x: Floats) -> Slices:
    """One for each level of a discrete input; else ten of equal size. No tie is parted."""
    levels, level, sizes = np.unique(x, return_inverse=True, return_counts=True)
    least = max(_FEWEST, _ATOM_SHARE * len(x), _ATOM_EXCESS * np.median(sizes))
    atoms, kept = np.flatnonzero(sizes >= least), len(levels)
    if len(levels) < len(x) and len(levels) <= np.clip(len(x) // _FEWEST, _SLICES, _MOST_LEVELS):
        starts = levels
    elif len(atoms):
        starts = _starts_around(x, levels, atoms)
    else:
        starts = _quantile_starts(x, _SLICES)
        # SALib's last slice ends just short of the top. That is harmless only for a single run.
        kept -= int(sizes[-1] == 1)
    firsts = np.unique(np.searchsorted(levels, starts))
    firsts = firsts[firsts < kept]
    of_level = np.searchsorted(np.append(firsts, kept), np.arange(len(levels)), side="right") - 1
    return Slices(of_level[level], levels[firsts], levels[np.append(firsts[1:], kept) - 1])
