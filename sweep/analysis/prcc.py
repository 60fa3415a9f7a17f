"""Partial rank correlation coefficients (Marino et al., 2008), all from one correlation matrix."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special

from kernels.symbolic.numeric import Floats
from sweep.analysis.channels import Channel
from sweep.analysis.evidence import Evidence
from sweep.analysis.rows import INDISTINCT, Z95, Row, joined, row
from sweep.analysis.sample import MOST_VALUES, analyse_sample

_SHAPE_RUNS = 50_000


def ranks(values: Floats) -> tuple[Floats, float]:
    """Average ranks, centred and scaled to length 1; and the share of the largest tie."""
    order = np.argsort(values)
    ordered, count = values[order], len(values)
    found, tied = np.empty(count), ordered[1:] == ordered[:-1]
    if tied.any():
        starts = np.flatnonzero(np.concatenate([[True], ~tied]))
        sizes = np.diff(starts, append=count)
        found[order] = np.repeat(starts + (sizes - count) / 2, sizes)
    else:
        sizes, found[order] = np.ones(1), np.arange(count) - (count - 1) / 2
    found /= np.sqrt(found @ found) or 1.0
    return found, float(sizes.max() / count)


def _turns(x: Floats, residual: Floats, bins: int) -> bool:
    """Whether the mean of `residual` along x clearly both rises and falls."""
    cell = np.minimum(((x - x.min()) / np.ptp(x) * bins).astype(int), bins - 1)
    sizes = np.bincount(cell)
    means = np.bincount(cell, residual)[sizes > 4] / sizes[sizes > 4]
    if len(means) < 3:
        return False
    rise = np.max(means - np.minimum.accumulate(means))
    fall = np.max(np.maximum.accumulate(means) - means)
    noise = residual.std() * np.sqrt(2 / sizes[sizes > 4].min())
    return bool(min(rise, fall) > max(4.5 * noise, 0.1 * max(rise, fall), 0.1 * residual.std()))


class _Estimator:
    def __init__(self, evidence: Evidence, inputs: Floats) -> None:
        self.evidence, self.inputs = evidence, inputs
        self.known: Any = None

    def _rank_inputs(self, known: Any) -> None:
        """Outputs that fail in the same runs, or in none, share this work."""
        if self.known is not None and np.array_equal(known, self.known):
            return
        self.known, self.x = known, np.empty((len(self.inputs), known.sum()))
        for target, values in zip(self.x, self.inputs, strict=True):
            target[:] = ranks(values if len(target) == len(values) else values[known])[0]
        correlation = self.x @ self.x.T
        self.inverse = np.linalg.pinv(correlation, rcond=1e-11, hermitian=True)
        projection = self.inverse @ correlation
        self.separable, self.rank = np.diag(projection) > 1 - 1e-6, round(np.trace(projection))

    def __call__(self, channel: Channel, values: Floats, known: Any) -> list[Row]:
        self._rank_inputs(known)
        y, ties = ranks(values[known])
        simple = self.x @ y
        slopes = self.inverse @ simple
        residual = y - slopes @ self.x
        unexplained, freedom = residual @ residual, len(y) - self.rank - 1
        own = slopes**2 / np.where(self.separable, np.diag(self.inverse), np.nan)
        defined = own + unexplained > 1e-22
        value = np.where(defined, np.sign(slopes) * np.sqrt(own / (own + unexplained)), np.nan)
        p_value = special.betainc(freedom / 2, 0.5, unexplained / (own + unexplained))
        # Fisher's z, with the variance that Bonett and Wright (2000) give for ranks.
        half = Z95 * np.sqrt((1 + value**2 / 2) / (freedom - 1))
        low, high = np.tanh(np.arctanh(value) - half), np.tanh(np.arctanh(value) + half)
        caveat = ""
        if ties > 0.5 and not self.evidence.channels.is_yes_no(channel):
            caveat = "mostly ties"
            self.evidence.warn(
                f"{channel} has one and the same value in most runs, so its ranks and PRCC say "
                "little."
            )
        rows = []
        for j, name in enumerate(self.evidence.design.names):
            if not defined[j]:
                why = (
                    "the other inputs explain all"
                    if self.separable[j]
                    else "constant, or fixed by other inputs"
                )
                rows.append(row(channel, "prcc", "PRCC", name, note=f"undefined: {why}"))
                continue
            x = self.x[j, :_SHAPE_RUNS]
            note = INDISTINCT if low[j] <= 0 <= high[j] else ""
            if np.ptp(x) and _turns(
                x, residual[:_SHAPE_RUNS] + slopes[j] * x, min(12, max(3, len(x) // 30))
            ):
                note = "not monotone"
                self.evidence.warn(
                    f"{channel} is not monotone in {name}, so PRCC understates that effect. Use "
                    "Sobol, delta or PAWN."
                )
            numbers = {"value": value[j], "low": low[j], "high": high[j], "p_value": p_value[j]}
            rows.append(row(channel, "prcc", "PRCC", name, note=joined(note, caveat), **numbers))
        return rows


def indices(evidence: Evidence) -> list[Row]:
    return analyse_sample(evidence, "prcc", "PRCC", MOST_VALUES, partial(_Estimator, evidence))
