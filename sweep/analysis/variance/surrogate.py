"""A polynomial g as a control variate for an output f.

Any mean of q(f) has nearly the sampling error of the mean of q(g), and that one is known, since g's
variances are. Taking it away leaves only the error of what g misses. Each block is corrected by a
polynomial that was not fitted to it, so a poor fit gains little, and biases nothing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from kernels.symbolic.numeric import Floats
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.variance.basis import Basis
from sweep.analysis.variance.fitting import Blocks, fit_polynomial
from sweep.analysis.variance.polynomial import Polynomial
from sweep.plan.designs import Sobol
from sweep.plan.responses import Response
from sweep.sums.sobol import PARTS, index_terms, parts_of, shared_terms, sums_by_part

# The outputs' values that one fit holds, and the blocks that are corrected at once.
_MOST_VALUES, _PIECE = 2**22, 512
_FEWEST_BLOCKS = 16
# Plain polynomials can be wild in a thin tail, so they must fit this much better than tamed ones,
# or leave no more than that share of the variance.
_CLEARLY_BETTER, _NEXT_TO_NOTHING = 10, 1e-5


@dataclass(frozen=True)
class Effort:
    # The most blocks that a polynomial is fitted to, and the blocks for each of its terms.
    blocks: int
    blocks_a_term: int


@dataclass(frozen=True)
class Correction:
    # What to take from `part_sums` (response, term, part).
    sums: Floats
    # (response): the worst miss of the polynomial, in the same units.
    worst_miss: Floats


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

    def _outputs(
        self, responses: Sequence[Response], stop: int, n: int
    ) -> Iterator[tuple[range, Floats]]:
        """Each chunk before block `stop`, as (response, row, block) in the units of size n."""
        names, numbers = list({x.output for x in responses}), [x.number for x in responses]
        for index, blocks in self.ensemble.chunks_until(stop):
            columns = self.ensemble.read(index, names)
            y = np.array([x.of(columns[x.output]) for x in responses])
            y = self.ensemble.history[n].standardised(y, numbers)
            yield blocks, y.reshape(len(y), len(blocks), -1).swapaxes(1, 2)

    def _fit(self, y: Floats, blocks: range) -> Polynomial | None:
        whole = ~np.isnan(y).any(axis=(0, 1))
        if whole.sum() < _FEWEST_BLOCKS:
            return None
        a, b = (unit[:, whole] for unit in self.design.quantiles(blocks))
        most_terms = len(blocks) // self.effort.blocks_a_term + 4 * len(a) + 24

        def fitted(basis: Basis) -> tuple[Polynomial, float]:
            equations = Blocks.of(basis(a), basis(b), y[..., whole], basis.groups)
            return fit_polynomial(basis, equations, most_terms)

        plain, left = fitted(self._plain)
        if not self._plain.has_thin_tails or left < _NEXT_TO_NOTHING:
            return plain
        tamed, left_by_tamed = fitted(self._tamed)
        return plain if left * _CLEARLY_BETTER < left_by_tamed else tamed

    def _halves(self, n: int) -> int:
        """The first half is corrected by a fit to the second, and all later blocks the reverse."""
        return min(1 << (n // 2).bit_length() - 1, self.effort.blocks)

    def _polynomials(self, responses: Sequence[Response], n: int) -> list[Polynomial | None]:
        """For the first half and for the rest, in the units of size n."""
        half = self._halves(n)
        y = np.concatenate([own for _, own in self._outputs(responses, 2 * half, n)], axis=2)
        halves = range(half, 2 * half), range(half)
        return [self._fit(y[..., blocks.start : blocks.stop], blocks) for blocks in halves]

    def _correct(self, responses: Sequence[Response], n: int) -> Correction:
        design, half = self.design, self._halves(n)
        polynomials = self._polynomials(responses, n)
        groups, second_order = len(design.groups), design.second_order
        exact = [x.expectations(second_order) if x else np.empty(0) for x in polynomials]
        sums, worst = np.zeros((1, 1, PARTS)), np.zeros(len(responses))
        for blocks, y in self._outputs(responses, n, n):
            step = min(_PIECE, half)
            for first in range(0, len(blocks), step):
                piece, f = blocks[first : first + step], y[..., first : first + step]
                if not (polynomial := polynomials[piece.start >= half]):
                    continue
                a, b = map(polynomial.terms.basis, design.quantiles(piece))
                g, whole = polynomial.on_blocks(a, b, second_order), ~np.isnan(f.max(axis=1))
                g *= whole[:, None]
                worst = np.fmax(worst, np.fmax.reduce(np.abs(f - g) * whole[:, None], axis=(1, 2)))
                rows, parts = g.swapaxes(0, 1), parts_of(piece, n)
                terms = [shared_terms(rows) * whole], (q for q, _ in index_terms(rows, groups))
                own = np.concatenate([sums_by_part(x, parts, PARTS) for xs in terms for x in xs])
                own = own.swapaxes(0, 1)
                own[:, 1:] -= own[:, :1] * exact[piece.start >= half][..., None]
                own[:, 0] = 0
                sums = sums + own
        return Correction(sums, worst)

    def corrections(
        self, responses: Sequence[Response], n: int
    ) -> Iterator[tuple[list[int], Correction]]:
        """For responses that share their terms, a few at a time, with their numbers."""
        most = max(1, _MOST_VALUES // (2 * self._halves(n) * self.design.block))
        for first in range(0, len(responses), most):
            batch = responses[first : first + most]
            # Threads would make the last bits depend on the machine's cores.
            with threadpool_limits(1, "blas"):
                correction = self._correct(batch, n)
            yield [response.number for response in batch], correction
