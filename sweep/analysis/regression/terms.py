"""Functions of a few inputs each, on which an output is regressed."""

import heapq
from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri

from kernels.symbolic.numeric import Floats

# A product of functions of single inputs, as (input, degree) in order of the inputs.
Term = tuple[tuple[int, int], ...]
# In place of a degree: the input as it is, where the other functions are of its logarithm.
AS_GIVEN = 0
_MOST_FACTORS, _HIGHEST_DEGREE = 4, 32


class _Functions:
    """Orthonormal functions of one input: a line, a parabola, and then waves, which are bounded."""

    def __init__(self, x: Floats) -> None:
        # Squares of the values themselves could overflow.
        self.unit = float(np.abs(x).max()) or 1.0
        x = x / self.unit
        levels = np.unique(x)
        self.levels = levels if len(levels) <= _HIGHEST_DEGREE else None
        self.centre, self.width = np.median(x), np.median(np.abs(levels - np.median(x))) or 1.0
        self.least, self.given = levels[0], (x.mean(), x.std() or 1.0)
        self.scale = self._most_normal_scale(x)
        t = self._scaled(x)
        self.mean, self.sd = t.mean(), t.std() or 1.0
        self.ends = self._squashed((np.array([t.min(), t.max()]) - self.mean) / self.sd)
        self.degree = max(1, min(_HIGHEST_DEGREE, len(levels) - 1))
        raw = self._raw(x, self.degree)
        gram = raw @ raw.T / len(x) + 1e-10 * np.eye(len(raw))
        self.mixing = np.linalg.inv(np.linalg.cholesky(gram))

    def _most_normal_scale(self, x: Floats) -> str:
        shares, fits = np.linspace(0.002, 0.998, 250), {}
        quantiles = np.quantile(x, shares)
        if self.levels is not None or not np.ptp(quantiles):
            return "linear"
        handicaps = {"linear": 0, "asinh": 0.03} | ({"log": 0.002} if self.least > 0 else {})
        for self.scale, handicap in handicaps.items():
            fits[self.scale] = np.corrcoef(self._scaled(quantiles), ndtri(shares))[0, 1] - handicap
        return max(fits, key=fits.__getitem__)

    def _scaled(self, x: Floats) -> Floats:
        if self.scale == "log":
            return np.asarray(np.log(np.maximum(x, self.least / 10)))
        return np.arcsinh((x - self.centre) / self.width) if self.scale == "asinh" else x

    @staticmethod
    def _squashed(t: Floats) -> Floats:
        return np.asarray(ndtr(t / 1.5))

    def _raw(self, x: Floats, degree: int) -> Floats:
        raw = np.ones((degree + 1, len(x)))
        raw[1] = t = (self._scaled(x) - self.mean) / self.sd
        if degree < 2:
            return raw
        if self.levels is None:
            place = np.clip((self._squashed(t) - self.ends[0]) / np.ptp(self.ends), 0, 1)
        else:
            place = (np.searchsorted(self.levels, x) + 0.5) / len(self.levels)
        raw[2], first = t * t, np.cos(np.pi * place)
        before, wave = first, 2 * first * first - 1
        for row in raw[3:]:
            before, wave = wave, 2 * first * wave - before
            row[:] = wave
        return raw

    def __call__(self, x: Floats, degree: int) -> Floats:
        """An array (degree, row)."""
        x = x / self.unit
        values = self.mixing[: degree + 1, : degree + 1] @ self._raw(x, degree)
        values[AS_GIVEN] = (x - self.given[0]) / self.given[1]
        return values


class Terms:
    """The terms that a sample of inputs (input, row) allows."""

    def __init__(self, sample: Floats) -> None:
        self.functions = [_Functions(x) for x in sample]
        self.linear: list[Term] = [(), *(((j, 1),) for j in range(len(sample)))]

    def _allows(self, term: Term) -> bool:
        return all(degree <= self.functions[j].degree for j, degree in term)

    def simplest(self, most: int, handicaps: Floats) -> list[Term]:
        """A factor costs its degree plus 1, times its input's handicap; a term, their product."""
        found: list[Term] = []
        queue: list[tuple[float, Term]] = [(1.0, ())]
        while queue and len(found) < most:
            cost, term = heapq.heappop(queue)
            found.append(term)
            # Each term is reached in one way: by its last factor's degree, or by a later factor.
            last, degree = term[-1] if term else (-1, 0)
            if term and degree < self.functions[last].degree:
                higher = (*term[:-1], (last, degree + 1))
                heapq.heappush(queue, (cost * (degree + 2) / (degree + 1), higher))
            if len(term) < _MOST_FACTORS:
                for j in range(last + 1, len(handicaps)):
                    heapq.heappush(queue, (cost * 2 * handicaps[j], (*term, (j, 1))))
        return found

    def beside(self, terms: Sequence[Term]) -> list[Term]:
        """The terms of one input, and those that are one step from any of `terms`."""
        found: list[Term] = []
        for j, functions in enumerate(self.functions):
            # One level may differ from all the others, which takes every degree.
            highest = 8 if functions.levels is None else functions.degree
            found += [((j, degree),) for degree in range(1, highest + 1)]
            if functions.scale != "linear":
                found.append(((j, AS_GIVEN),))
        for term in terms:
            degrees = {j: degree or 1 for j, degree in term}
            for j, step in product(range(len(self.functions)), (1, 2)):
                if j in degrees or len(degrees) < _MOST_FACTORS:
                    found.append(tuple(sorted((degrees | {j: degrees.get(j, 0) + step}).items())))
        known = set(terms)
        return [x for x in dict.fromkeys(found) if x not in known and self._allows(x)]

    def values(self, terms: Sequence[Term], inputs: Floats, kind: type = float) -> Floats:
        """An array (term, row)."""
        degrees: dict[int, int] = {}
        for term in terms:
            degrees |= {j: max(degree, degrees.get(j, 1)) for j, degree in term}
        single: dict[int, Floats] = {
            j: self.functions[j](inputs[j], degree).astype(kind) for j, degree in degrees.items()
        }
        values: Floats = np.ones((len(terms), inputs.shape[1]), kind)
        for row, term in zip(values, terms, strict=True):
            for j, degree in term:
                row *= single[j][degree]
        return values
