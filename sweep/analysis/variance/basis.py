"""For each input, functions that are orthonormal under its own distribution."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.special import ndtr, ndtri

from kernels.symbolic.numeric import Floats
from sweep.plan.distributions import Distribution
from sweep.plan.factors import Factor

_DEGREE = 14
_MOST_LEVELS = 2**16
# A tail is thin if this much of the probability takes up that much of the range.
_TAIL, _LONG = 0.001, 0.03
# 1 would give the quantile itself, which follows a tail poorly; more gives wilder polynomials.
_SOFTNESS = 1.3
# The quadrature's equal panels, and how often the outer two are halved towards their ends.
_PANELS, _HALVINGS, _NODES = 128, 30, 6


@cache
def _quadrature() -> tuple[Floats, Floats]:
    """Gauss's nodes and weights on the unit interval, fit for a quantile function with tails."""
    tail = 0.5 ** np.arange(1, _HALVINGS) / _PANELS
    edges = np.sort(np.concatenate([np.linspace(0, 1, _PANELS + 1), tail, 1 - tail]))
    nodes, weights = legendre.leggauss(_NODES)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()


def _nodes(law: Distribution) -> tuple[Floats, Floats]:
    """Quantiles and weights over which a sum is an expectation."""
    if law.levels is None or (count := len(law.levels)) > _MOST_LEVELS:
        return _quadrature()
    return (np.arange(count) + 0.5) / count, np.full(count, 1 / count)


def _skewness(values: Floats, weights: Floats) -> float:
    centred = (values - weights @ values) / np.ptp(values)
    return float(abs(weights @ centred**3) / (weights @ centred**2) ** 1.5)


class _Polynomials:
    """Of degree 1 and up: in one input, or in its logarithm if that is far less skewed.

    `tamed` ones of an input with a thin tail are in a bounded image of it instead.
    """

    def __init__(self, law: Distribution, tamed: bool) -> None:
        self.law, (unit, weights) = law, _nodes(law)
        values = law(unit)
        self.logarithmic = bool(
            law.support[0] > 0
            and 3 * _skewness(np.log(values), weights) < _skewness(values, weights) - 0.3
        )
        self.tamed = False
        marks = self._variable(np.array([0, _TAIL, 1 - _TAIL, 1]))
        tails = np.diff(marks)[::2]
        self.thin_tailed = law.levels is None and tails.max() > _LONG * np.ptp(marks)
        self.tamed = tamed and self.thin_tailed
        reached = self._variable(np.clip(unit, _TAIL, 1 - _TAIL) if self.thin_tailed else unit)
        self.low, self.width = reached.min(), np.ptp(reached) or 1.0
        columns = chebyshev.chebvander(self.centred(unit), _DEGREE)
        triangle = np.linalg.qr(columns * np.sqrt(weights)[:, None]).R
        # A few levels carry only a few polynomials, and a long tail spoils the high degrees.
        sound = np.abs(np.diag(triangle)) > 1e-5 * np.abs(triangle).max(axis=0)[: len(triangle)]
        count = int(np.cumprod(sound).sum())
        # From Chebyshev's polynomials of `centred` to the `count` orthonormal ones.
        self.count, self.mixing = count - 1, np.zeros((_DEGREE, _DEGREE + 1))
        self.mixing[: count - 1, :count] = np.linalg.inv(triangle[:count, :count]).T[1:]

    def _variable(self, unit: Floats) -> Floats:
        if self.tamed:
            return np.asarray(ndtr(ndtri(unit) / _SOFTNESS))
        return np.log(self.law(unit)) if self.logarithmic else self.law(unit)

    def centred(self, unit: Floats) -> Floats:
        return np.asarray(2 * (self._variable(unit) - self.low) / self.width - 1)


class Basis:
    """The functions of all inputs, in one list. The first is the constant, and has no input."""

    def __init__(self, factors: Sequence[Factor], groups: Sequence[str], tamed: bool) -> None:
        self._each = [_Polynomials(factor.distribution, tamed) for factor in factors]
        self.thin_tailed = np.array([x.thin_tailed for x in self._each])
        counts, self.groups = [x.count for x in self._each], len(groups)
        self._mixing = np.array([x.mixing for x in self._each])
        # Arrays (function).
        self.factor = np.repeat(np.arange(-1, len(factors)), [1, *counts])
        self.group = np.repeat([-1, *(groups.index(x.group) for x in factors)], [1, *counts])
        self.degree = np.concatenate([[0], *(np.arange(1, count + 1) for count in counts)])

    def __call__(self, unit: Floats) -> Floats:
        """(function, draw) from quantiles (input, draw)."""
        centred = np.array([x.centred(row) for x, row in zip(self._each, unit, strict=True)])
        functions = self._mixing @ chebyshev.chebvander(centred, _DEGREE).swapaxes(1, 2)
        return np.vstack([np.ones(unit.shape[1]), functions[self.factor[1:], self.degree[1:] - 1]])
