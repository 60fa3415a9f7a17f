"""A polynomial g as a control variate for an output f.

Any mean of q(f) has nearly the sampling error of the mean of q(g), and that one is known, since g's
variances are. Taking it away leaves only the error of what g misses. Each block is corrected by a
polynomial that was not fitted to it, so a poor fit only gains little.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from threadpoolctl import threadpool_limits

from kernels.symbolic.numeric import Floats, Indices
from sweep.analysis.ensemble import Correction, Ensemble
from sweep.analysis.variance.basis import Basis
from sweep.analysis.variance.fitting import Blocks, Fitted, fit_polynomial
from sweep.analysis.variance.polynomial import Polynomial
from sweep.plan.designs import Sobol
from sweep.plan.responses import Response
from sweep.sums.sobol import PARTS, index_terms, parts_of, shared_terms, sums_by_part

# The outputs' values that one fit holds, and the blocks that are corrected at once.
_MOST_VALUES, _PIECE = 2**22, 512
_FEWEST_BLOCKS = 16
# For each input with a thin tail, the outermost blocks that a second fit leaves out as a check.
_OUTER = 6
# Plain polynomials can be wild there. Unless their error is below this, tamed ones are tried too.
_NEXT_TO_NOTHING = 1e-5


@dataclass(frozen=True)
class Effort:
    # The most blocks that a polynomial is fitted to, and the terms that it may always have.
    blocks: int
    terms: int


def _largest(values: Floats) -> Floats:
    """In size, over the blocks that have one."""
    return np.asarray(np.fmax.reduce(np.abs(values), axis=2, initial=0))


def _sampling_errors(polynomial: Polynomial, g: Floats, parts: Indices) -> Floats:
    """How far its sums of m, v and each q, as in `part_sums`, lie from their exact values."""
    rows, groups = g.swapaxes(0, 1), polynomial.terms.basis.groups
    terms = chain([shared_terms(rows)], (q for q, _ in index_terms(rows, groups)))
    sums = np.concatenate([sums_by_part(x, parts, PARTS) for x in terms]).swapaxes(0, 1)
    exact = polynomial.expectations(second_order=len(rows) > groups + 2)
    return np.asarray(sums - sums[:, :1] * exact[..., None])


class Surrogate:
    def __init__(self, ensemble: Ensemble, effort: Effort) -> None:
        assert isinstance(ensemble.design, Sobol)
        self.ensemble, self.design, self.effort = ensemble, ensemble.design, effort

    @cached_property
    def _plain(self) -> Basis:
        return Basis(self.design.factors, self.design.groups, tamed=False)

    @cached_property
    def _tamed(self) -> Basis:
        return Basis(self.design.factors, self.design.groups, tamed=True)

    def _outputs(self, responses: Sequence[Response], n: int) -> Iterator[Floats]:
        """Each chunk of the first n blocks, as (response, row of the block, block)."""
        names, numbers = list({x.output for x in responses}), [x.number for x in responses]
        for index, blocks in self.ensemble.chunks_until(n):
            columns = self.ensemble.read(index, names)
            y = np.array([x.of(columns[x.output]) for x in responses])
            y = self.ensemble.history[n].standardised(y, numbers)
            yield y.reshape(len(y), len(blocks), -1).swapaxes(1, 2)

    def _fits(self, basis: Basis, y: Floats) -> tuple[list[Fitted], float]:
        """One to each half of these first blocks, and the mean square of their likely error.

        Residuals show only the error where there are runs. Elsewhere the two fits part ways, or
        they part from those that have seen less of the tails.
        """
        half, fits = y.shape[2] // 2, []
        most_terms = self.effort.terms + half // 8 + 4 * len(self.design.factors)
        for blocks in (range(half), range(half, 2 * half)):
            own = y[..., blocks.start : blocks.stop]
            whole = ~np.isnan(own).any(axis=(0, 1))
            if whole.sum() < _FEWEST_BLOCKS:
                return [], 0.0
            a, b = (unit[:, whole] for unit in self.design.quantiles(blocks))
            equations = Blocks.of(basis(a), basis(b), own[..., whole], basis.groups)
            reach = np.abs(np.array([a, b])[:, basis.thin_tailed] - 0.5).max(axis=(0, 1), initial=0)
            outer = min(_OUTER * basis.thin_tailed.sum() / len(reach), 0.25)
            inner = reach <= np.quantile(reach, 1 - outer)
            fits.append(fit_polynomial(basis, equations, most_terms, inner))
        errors = sum(x.left + x.polynomial.distance(x.inner) for x in fits)
        return fits, (errors + fits[0].polynomial.distance(fits[1].polynomial)) / 2

    def _best_fits(self, y: Floats) -> list[Fitted]:
        plain, error = self._fits(self._plain, y)
        if not self._plain.thin_tailed.any() or error < _NEXT_TO_NOTHING:
            return plain
        tamed, error_if_tamed = self._fits(self._tamed, y)
        return plain if error < error_if_tamed else tamed

    def _half(self, n: int) -> int:
        """These first blocks take the fit to as many that follow, and all the rest their fit."""
        return min(1 << (n // 2).bit_length() - 1, self.effort.blocks)

    def _correction(self, responses: Sequence[Response], n: int) -> Correction:
        half, chunks = self._half(n), self._outputs(responses, n)
        leading = [next(chunks)]
        while sum(y.shape[2] for y in leading) < 2 * half:
            leading.append(next(chunks))
        first = np.concatenate(leading, axis=2)
        sums = np.zeros((1, 1, PARTS))
        misses, changes = np.zeros((len(responses), 1)), np.zeros((len(responses), 1))
        fits, start = self._best_fits(first[..., : 2 * half]), 0
        for y in chain([first[..., :half], first[..., half:]], chunks) if fits else ():
            for f in np.split(y, range(_PIECE, y.shape[2], _PIECE), axis=2):
                polynomial = fits[start < half].polynomial
                blocks = range(start, start := start + f.shape[2])
                # Blocks with a failed run count too, so nothing is imputed for them.
                a, b = map(polynomial.terms.basis, self.design.quantiles(blocks))
                g = polynomial.on_blocks(a, b, self.design.second_order)
                sums = sums + _sampling_errors(polynomial, g, parts_of(blocks, n))
                misses = np.fmax(misses, _largest(f - g).max(axis=1, keepdims=True))
                moved = f[:, 1 : 1 + len(self.design.groups)] - f[:, :1]
                changes = np.fmax(changes, _largest(moved))
        guessed = [
            np.abs(np.subtract(*(x.expectations(self.design.second_order) for x in (whole, inner))))
            for whole, _, inner in fits
        ]
        return Correction(sums, misses * changes, np.mean(guessed or np.zeros(1), axis=0))

    def corrections(
        self, responses: Sequence[Response], n: int
    ) -> Iterator[tuple[list[int], Correction]]:
        """For responses that share their terms, a few at a time, with their numbers."""
        most = max(1, _MOST_VALUES // (2 * self._half(n) * self.design.block))
        known = self.ensemble.corrections
        for first in range(0, len(responses), most):
            batch = responses[first : first + most]
            numbers = [response.number for response in batch]
            # More threads would make the last bits depend on the machine's cores.
            with threadpool_limits(1, "blas"):
                correction = known.get((n, *numbers)) or self._correction(batch, n)
            if not batch[0].in_series:
                known[n, *numbers] = correction
            yield numbers, correction
