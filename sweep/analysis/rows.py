"""Making the rows of indices.parquet, and the notes that other code looks for."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from kernels.symbolic.numeric import Floats
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

Z95 = 1.959963984540054
INERT = "cannot affect this output"
INDISTINCT = "not distinguishable from zero"
ROUNDING_ONLY = f"{INDISTINCT}, with no effect beyond rounding"
# What the note of a parameter with no effect starts with.
NO_EFFECT = (INERT, ROUNDING_ONLY)
PROBABILITY = "probability"
NOT_MONOTONE = "not monotone"
HIDDEN = "the median hides"
NOT_STORED = "the series is not stored"
BY_ASSOCIATION = "not in this output's equations, only tied to other inputs"
NOT_YES_NO = "not a yes/no output"
EXACT = "exact for this grid"
NO_RULE = "no useful rule"


class Estimate(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan


NO_ESTIMATE = Estimate()


def around(value: float, half_width: float) -> Estimate:
    return Estimate(value, value - half_width, value + half_width)


def wilson_interval(share: Floats, n: Floats, quantile: float = Z95) -> tuple[Floats, Floats]:
    """For a share of n independent draws."""
    pull = quantile**2 / n
    centre, half = share + pull / 2, np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return np.maximum((centre - half) / (1 + pull), 0), np.minimum((centre + half) / (1 + pull), 1)


class RowMaker(NamedTuple):
    """Makes one method's rows for one response, from `n` blocks, trajectories or runs."""

    response: Response
    method: str
    n: int = 0

    def row(
        self, index: str, parameter: str, estimate: Estimate, note: str, other: str | None = None
    ) -> IndexRow:
        subject = self.response.scenario, self.response.output, self.response.time
        return IndexRow(*subject, self.method, index, parameter, other, *estimate, self.n, note)

    def blanks(
        self, indices: Iterable[str], parameters: Sequence[str], note: str
    ) -> list[IndexRow]:
        return [self.row(index, x, NO_ESTIMATE, note) for index in indices for x in parameters]


def joined(*notes: str) -> str:
    return "; ".join(note for note in notes if note)


def noise_note(value: float, floor: float) -> str:
    """`floor` is what the index of an input with no effect stays under some 95% of the time."""
    level = f"noise floor {floor:.2g}"
    return joined(INDISTINCT, f"under the {level}") if value <= floor else level
