"""Products of polynomials that are orthonormal under the inputs' laws, along eFAST's curves."""

import heapq
import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import hermite_e, legendre
from scipy.special import factorial, ndtri

from kernels.symbolic.numeric import Floats
from sweep.plan.distributions import Distribution

_MOST_TERMS, _TERMS_PER_INPUT, _ROWS_PER_TERM = 640, 130, 6
_MOST_DEGREE, _MOST_DEGREE_WITH_TAILS = 12, 5
# More listed values than this are as good as a continuum.
_MOST_LISTED = 1000
_MOST_HELD, _ROWS_IN_PIECE = 2**23, 2048

# For each input in it, the input's number and its degree.
Term = tuple[tuple[int, int], ...]


class _Polynomials:
    """One input's, as functions of its quantile."""

    def __init__(self, law: Distribution) -> None:
        listed = 0 if law.levels is None else len(law.levels)
        self._listed = listed if listed <= _MOST_LISTED else 0
        # In a tail the output keeps changing where the quantile hardly does.
        far, near = (np.ptp(law(np.array([tail, 1 - tail]))) for tail in (1e-6, 1e-2))
        self._tailed = law.levels is None and far > 1.2 * near
        self.degree = _MOST_DEGREE_WITH_TAILS if self._tailed else _MOST_DEGREE
        if self._listed:
            self.degree = min(self.degree, self._listed - 1)
            raw = legendre.legvander(np.linspace(-1, 1, self._listed), self.degree)
            table = np.linalg.qr(raw)[0].T * math.sqrt(self._listed)
            self._table = table * np.sign(table[:, -1:])

    def __call__(self, unit: Floats) -> Floats:
        """An array (degree, row)."""
        degrees = np.arange(self.degree + 1)
        if self._listed:
            places = np.minimum((unit * self._listed).astype(int), self._listed - 1)
            return np.asarray(self._table[:, places])
        if self._tailed:
            scores = ndtri(np.clip(unit, 1e-9, 1 - 1e-9))
            scaled = hermite_e.hermevander(scores, self.degree) / np.sqrt(factorial(degrees))
        else:
            scaled = legendre.legvander(2 * unit - 1, self.degree) * np.sqrt(2 * degrees + 1)
        return np.ascontiguousarray(scaled.T)


def _roughness(term: Term) -> int:
    return math.prod(degree + 1 for _, degree in term)


def _smoothest_terms(degrees: list[int], count: int) -> list[Term]:
    """The constant comes first."""
    waiting: list[tuple[int, int, Term]] = [(1, 0, ())]
    terms: list[Term] = []
    while waiting and len(terms) < count:
        *_, term = heapq.heappop(waiting)
        terms.append(term)
        last, degree = term[-1] if term else (-1, 0)
        following = [(*term, (j, 1)) for j in range(last + 1, len(degrees)) if degrees[j]]
        if term and degree < degrees[last]:
            following.append((*term[:-1], (last, degree + 1)))
        for item in following:
            heapq.heappush(waiting, (_roughness(item), len(item), item))
    return terms


class CurveBasis:
    """`unit` holds the quantiles of the design, as an array (input, curve, row)."""

    def __init__(self, laws: list[Distribution], unit: Floats) -> None:
        self._unit, self._polynomials = unit, [_Polynomials(law) for law in laws]
        count = min(_MOST_TERMS, _TERMS_PER_INPUT * len(laws), unit[0].size // _ROWS_PER_TERM)
        count = max(count, len(laws) + 1)
        self._terms = _smoothest_terms([x.degree for x in self._polynomials], count)
        self.roughness = np.array([_roughness(term) for term in self._terms], float)
        # An array (input, term).
        self.involves = np.zeros((len(laws), len(self._terms)), bool)
        for column, term in enumerate(self._terms):
            self.involves[[j for j, _ in term], column] = True
        self._held: dict[tuple[int, int], Floats] = {}

    def _piece(self, curve: int, start: int) -> Floats:
        if (curve, start) in self._held:
            return self._held[curve, start]
        unit = self._unit[:, curve, start : start + _ROWS_IN_PIECE]
        single = [each(row) for each, row in zip(self._polynomials, unit, strict=True)]
        piece = np.ones((len(self._terms), unit.shape[1]))
        for row, term in zip(piece, self._terms, strict=True):
            for j, degree in term:
                row *= single[j][degree]
        if sum(held.size for held in self._held.values()) + piece.size <= _MOST_HELD:
            self._held[curve, start] = piece
        return piece

    def pieces(self, curve: int) -> Iterator[tuple[slice, Floats]]:
        """Rows of the curve, and the terms there as an array (term, row)."""
        for start in range(0, self._unit.shape[2], _ROWS_IN_PIECE):
            yield slice(start, start + _ROWS_IN_PIECE), self._piece(curve, start)

    def along(self, curve: int, coefficients: Floats) -> Floats:
        return np.concatenate([coefficients @ piece for _, piece in self.pieces(curve)], axis=-1)
