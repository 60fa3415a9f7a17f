"""95% intervals for partial rank correlations, from their influence functions.

Ranks are far from normal, so the variance of Fisher's z is measured. A run counts in two ways: by
its own residuals, and by moving the ranks of all the runs above it.
"""

import numpy as np
from scipy import special

from kernels.symbolic.numeric import Floats, Indices
from sweep.analysis.ranks.rank_regression import Regression

# The variance takes time as runs times inputs squared. This bounds that, but for the fewest runs.
_MOST_WORK, _FEWEST_RUNS, _MOST_RUNS = 2**20, 2**12, 2**15
# Pairs of runs that should disagree in order, and the values that may be compared to find them.
_DISCORDANT, _MOST_COMPARED = 1000, 2**22
_TOO_CLOSE = "the fit is too close for this n: most of the residual is the noise of ranking"


def _subsample(fit: Regression, random: np.random.Generator) -> tuple[Indices, Floats]:
    """Runs, and their weights. Large residuals, which may be rare, are likelier to be taken."""
    count = len(fit.y)
    size = np.clip(_MOST_WORK // len(fit.values) ** 2, _FEWEST_RUNS, _MOST_RUNS)
    if count <= size:
        return np.arange(count), np.full(count, 1 / count)
    chances = size / 2 * (1 / count + fit.residual**2 / fit.unexplained)
    runs = np.flatnonzero(random.random(count) < chances)
    weights = 1 / np.minimum(chances[runs], 1)
    return runs, weights / weights.sum()


def _sums_above(variable: Floats, terms: Floats) -> Floats:
    """For each run, the terms (run, name) summed over the runs above it. Ties count half."""
    order = np.argsort(variable)
    sums = np.zeros((len(order) + 1, terms.shape[1]))
    np.cumsum(terms[order], axis=0, out=sums[1:])
    _, level, sizes = np.unique(variable, return_inverse=True, return_counts=True)
    ends = sizes.cumsum()
    return np.asarray((sums[-1] - (sums[ends] + sums[ends - sizes]) / 2)[level])


def _influences(fit: Regression, runs: Indices, weights: Floats) -> Floats:
    """(run, name): on Fisher's z."""
    count, inverse, value = len(fit.y), fit.inputs.inverse, fit.values
    variables = np.vstack([fit.inputs.x[:, runs], fit.y[runs]])
    # (variable, name): the weights that make the input's residual on the other inputs, and the
    # output's residual on all. Both have length 1.
    of_input = np.vstack([inverse / np.sqrt(np.diag(inverse)), np.zeros(len(value))])
    of_output = np.append(-fit.slopes, 1) / np.sqrt(fit.unexplained)
    e, r = variables.T @ of_input, (variables.T @ of_output)[:, None]
    # A run's own influence is sine*e*r + value*(e^2 - r^2)/2. These are its derivatives.
    sine = np.sqrt(fit.unexplained / fit.left)
    by_e, by_r = sine * r + value * e, sine * e - value * r
    found = count * (e * by_e + r * by_r) / 2
    # A run draws the fit towards itself, which hides some of its residual.
    leverage = np.sum(variables[:-1] * (inverse @ variables[:-1]), axis=0) + 1 / count
    found /= np.sqrt(np.maximum(1 - leverage, 0.05))[:, None]
    for variable, step, a, b in zip(variables, fit.steps, of_input, of_output, strict=True):
        found += count**2 * step * _sums_above(variable, weights[:, None] * (a * by_e + b * by_r))
    return np.asarray(found - weights @ found)


def _rank_noise(fit: Regression, random: np.random.Generator) -> float:
    """The share of the residual that is due to ranking among these runs, not the population.

    It is the mean square, over pairs, of what one run adds to the other's residual (Hoeffding,
    1948). It matters in a near-perfect fit, where few pairs disagree.
    """
    count, variables = len(fit.y), [*fit.inputs.x, fit.y]
    pairs = int(min(_DISCORDANT / float(np.sqrt(fit.unexplained)), _MOST_COMPARED / len(variables)))
    first, second = random.integers(count, size=(2, pairs))
    added = np.zeros(pairs)
    for variable, weight in zip(variables, np.append(-fit.slopes, 1) * fit.steps / 2, strict=True):
        added += weight * np.sign(variable[first] - variable[second])
    return float(max(count**2 * np.mean(added**2) / fit.unexplained - 1 / count, 0))


def intervals(fit: Regression, random: np.random.Generator) -> tuple[Floats, Floats, str]:
    """The lower and the upper ends for each input, and a note for all."""
    if fit.unexplained < 1e-22:
        return fit.values, fit.values, ""
    runs, weights = _subsample(fit, random)
    squares = _influences(fit, runs, weights) ** 2
    variance = weights @ squares
    # Where a few runs carry the variance, it is itself uncertain (Satterthwaite, 1946).
    scatter = weights @ squares**2 / variance**2 - 1
    freedom = np.clip(2 * len(fit.y) / scatter, 2, fit.freedom)
    half = special.stdtrit(freedom, 0.975) * np.sqrt(variance / fit.freedom)
    z = np.arcsinh(np.sign(fit.slopes) * np.sqrt(fit.own / fit.unexplained))
    # The noise of ranking draws every PRCC towards 0, so the ends that face away are moved out.
    noise = _rank_noise(fit, random)
    real = max(1 - noise * np.exp(2 * np.fmax.reduce(half * np.abs(fit.values))), 0)

    def end(side: int) -> Floats:
        ratio = np.sinh(z + side * half)
        return np.asarray(ratio / np.sqrt(ratio**2 + np.where(side * ratio > 0, real, 1)))

    return end(-1), end(1), _TOO_CLOSE if noise > 0.5 else ""
