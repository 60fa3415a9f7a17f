"""Delta is half the mean distance between the output's density given an input, and its own."""

from functools import cache

import numpy as np
from scipy import signal, stats

from tests.coverage.cases import NAMES
from tests.coverage.trial import Trial


def _middles(count):
    return (np.arange(count) + 0.5) / count


def _delta(masses):
    """From the output's masses (value of the input, narrow bin). Values are equally likely."""
    return np.abs(masses - masses.mean(axis=0)).sum(axis=1).mean() / 2


def of_normal_sum(deviations):
    """For each term of a sum of independent normal ones."""
    shares = np.square(deviations) / np.sum(np.square(deviations))
    given, edges = stats.norm.ppf(_middles(1000))[:, None], np.linspace(-7, 7, 1401)
    laws = (stats.norm(given * np.sqrt(share), np.sqrt(1 - share)) for share in shares)
    return [_delta(np.diff(law.cdf(edges))) for law in laws]


def _smooth(case):
    """Given any input, Ishigami's function is a sum of two independent terms: convolve them."""
    edges, angles = np.linspace(-20, 20, 8002), np.pi * (2 * _middles(2**14) - 1)
    given, growth = np.pi * (_middles(300) - 0.5), lambda c: 1 + 0.1 * c**4

    def sine_times(sizes):
        return np.diff(np.arcsin(np.clip(edges / sizes[:, None], -1, 1))) / np.pi

    def binned(rows):
        return np.array(
            [np.histogram(row, len(edges) - 1, (-20, 20))[0] / len(row) for row in rows]
        )

    def of_sum(first, second):
        return _delta(signal.fftconvolve(first, second, axes=1))

    of_b, given_c = binned([7 * np.sin(angles) ** 2]), sine_times(growth(given + np.pi / 2))
    return [
        of_sum(binned(np.outer(np.sin(given), growth(angles))), of_b),
        of_sum(binned(7 * np.sin(given[:, None] / 2 + np.pi / 4) ** 2), given_c.mean(0)[None]),
        of_sum(given_c, of_b),
    ]


def _threshold(case):
    yes = case.of_unit(*np.ix_(_middles(199), _middles(200), _middles(201)))
    chances = (yes.mean(axis=others) for others in ((1, 2), (0, 2), (0, 1)))
    return [np.abs(chance - yes.mean()).mean() for chance in chances]


def _discrete(case):
    """Given b and c the output is uniform. Given a it has 15 values, and the whole no atom."""
    b, c, edges = np.ix_([1, 2, 3], [1, 2, 3, 4, 5], np.linspace(0, 8, 33))
    low, high = case.function(0.5, b, c), case.function(1.5, b, c)
    masses = np.diff(stats.uniform(low, high - low).cdf(edges))
    return [1.0, _delta(masses.mean(axis=1)), _delta(masses.mean(axis=0))]


_TRUTHS = {
    "smooth": _smooth,
    "additive": lambda case: of_normal_sum([1, 0.5, 0.05]),
    # Delta is the same for the logarithm.
    "skewed": lambda case: of_normal_sum([law.args[0] for law in case.laws]),
    "threshold": _threshold,
    "discrete": _discrete,
}


@cache
def deltas(case):
    values = _TRUTHS[case.name](case)
    return {("delta", name): value for name, value in zip(NAMES, values, strict=True)}


TRIALS = [Trial("delta", {"method": "lhs", "n": 4096}, {"methods": ["delta"]}, deltas)]
