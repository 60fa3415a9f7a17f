"""How far eFAST's indices can be from Sobol's, and how large they come out with no effect at all.

Most of eFAST's error is bias, which no resampling of a curve shows. A polynomial fitted to all the
curves has Sobol indices that are known exactly, and what it leaves unexplained bounds the rest.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kernels.symbolic.numeric import Floats
from sweep.analysis.rows import Z95
from sweep.analysis.screening.curve_fit import CurveFitter, Fit
from sweep.plan.designs.efast import HARMONICS

# These are set for coverage on smooth, skewed and discontinuous functions of 2 to 12 inputs.
# An input's true share of the residual in S1 and ST, as a multiple of what its curve shows:
_LEAST_SHARE, _MOST_SHARE = np.array([[0.0], [0.8]]), np.array([[1.6], [1.3]])
# A spike shows as both this kurtosis and this unexplained share of the variance, or more:
_SPIKY, _POOR_FIT = 20, 0.08
# The correlation of residual and fit that the curves can hide, per further input and at most:
_ALIASING, _MOST_ALIASING = 0.045, 0.5
# The doubt left by a fit that looks exact, and the part of its gap to eFAST that is added to that:
_LEAST_DOUBT, _DISAGREEMENT = 0.002, 0.15
# The floor as a multiple of the leaked power, and of the power that S1 and ST get by overfitting:
_LEAK, _OVERFIT = 1.1, np.array([[3.0], [1.0]])
# The most that can leak, as a constant and a multiple of what jumps in the slow inputs would leak:
_LEAK_ALLOWED, _LEAK_OVER_JUMPS = 0.05, 2.5


class Accuracy(NamedTuple):
    """Arrays (S1 or ST, input)."""

    low: Floats
    high: Floats
    floor: Floats


class _Spectra(NamedTuple):
    """What the inputs' own curves show, as arrays (S1 or ST, input) or (input)."""

    variance: Floats
    residual: Floats
    # The input's share of the residual.
    share: Floats
    # The power that eFAST still credits to the input once its fitted effect is taken out.
    leak: Floats
    # A limit on the floor that needs no fit, for an output too sharp to have a good one.
    most_leak: Floats
    # Of the output over all curves.
    kurtosis: float


def _power(values: Floats) -> Floats:
    """By frequency along the last axis, as eFAST counts it."""
    n = values.shape[-1]
    return np.asarray(2 * np.abs(np.fft.rfft(values)[..., : (n + 1) // 2] / n) ** 2)


def _harmonics(n: int, frequency: int, count: int) -> Floats:
    """Is each frequency one of the first harmonics? Those past n/2 fold back."""
    found, multiples = np.zeros(n), np.arange(1, count + 1) * frequency
    found[multiples % n] = found[-multiples % n] = 1
    found[0] = 0
    return found[: (n + 1) // 2]


def _leak_of_jumps(curves: Floats) -> Floats:
    """The share of the variance that the slow inputs would leak, were all their effects jumps.

    The fast input is back where it was after 2 * HARMONICS rows, so the correlation at that lag is
    the slow inputs' doing. Under jumps it decays exponentially, and the spectrum is Lorentz's.
    """
    centred = curves - curves.mean(axis=-1, keepdims=True)
    lagged = np.roll(centred, 2 * HARMONICS, axis=-1)
    correlation = (centred * lagged).sum(axis=-1) / (centred**2).sum(axis=-1)
    return np.asarray(2 / np.pi * np.arctan(-np.log(np.clip(correlation, 1e-300, 1)) / np.pi))


def _spectra(fitter: CurveFitter, values: Floats, fits: list[Fit]) -> Iterator[_Spectra]:
    responses, inputs, n = values.shape
    frequency = (n - 1) // (2 * HARMONICS)
    fast = np.arange((n + 1) // 2) > frequency // 2
    credited = np.array([_harmonics(n, frequency, HARMONICS), fast])
    # A jump in the input's own effect has power far beyond the harmonics that eFAST reads.
    possible = np.array([_harmonics(n, frequency, min(max(32, n // 16), 256)), fast])
    coefficients = np.array([fit.coefficients for fit in fits])
    variance, residual = np.full((2, responses, inputs), np.nan)
    share, leak = np.full((2, responses, 2, inputs), np.nan)
    for i in fitter.curves:
        both = np.array([coefficients, coefficients * fitter.basis.involves[i]])
        left, without_own = values[:, i] - fitter.basis.along(i, both)
        variance[:, i] = _power(values[:, i])[:, 1:].sum(axis=1)
        residual[:, i] = np.maximum(np.mean(left**2, axis=1), np.finfo(float).tiny)
        share[..., i] = _power(left) @ possible.T / residual[:, i, None]
        leak[..., i] = _power(without_own) @ credited.T
    most_leak = _LEAK_ALLOWED + _LEAK_OVER_JUMPS * _leak_of_jumps(values)
    kurtosis = np.mean(np.square(values[:, fitter.curves] ** 2), axis=(1, 2))
    return map(_Spectra, variance, residual, share, leak, np.minimum(most_leak, 1), kurtosis)


def _accuracy(fitter: CurveFitter, fit: Fit, spectra: _Spectra, found: Floats) -> Accuracy:
    involves, errors = fitter.basis.involves, fitter.errors(fit)
    terms = np.array([involves & (involves.sum(axis=0) == 1), involves], float)
    effects = np.append(0, fit.coefficients[1:])
    part, whole = terms @ effects**2, effects @ effects
    fitted, overfit = np.minimum(part / whole, 1), terms @ (errors**2).sum(axis=1)

    least_part, most_part = np.maximum(part - overfit, 0), part + overfit / 2
    least_share = np.minimum(_LEAST_SHARE * spectra.share, least_part / whole)
    most_share = np.minimum(_MOST_SHARE * spectra.share, 1)
    seen = np.nanmean(spectra.residual)
    residuals = np.array([seen, max(seen, fit.unexplained)])[:, None, None]
    low = ((least_part + least_share * residuals) / (whole + residuals)).min(axis=0)
    high = ((most_part + most_share * residuals) / (whole + residuals)).max(axis=0)
    # A narrow spike defeats the fit and has power at every harmonic; a curve may all but miss it.
    defeated = np.clip(fit.unexplained / _POOR_FIT - 1, 0, 1) * (spectra.kurtosis > _SPIKY)
    high = np.maximum(high, defeated * most_share[1])

    gradient = 2 * effects * (terms - fitted[..., None]) / (whole + seen)
    aliasing = min(_ALIASING * (len(involves) - 1), _MOST_ALIASING) * np.sqrt(fit.unexplained)
    margin = Z95 * np.linalg.norm(gradient @ errors, axis=-1)
    # Variance beyond the runs' own lies in tails, where an inexact fit is only a guess.
    guessed = np.clip(whole + seen - 1, 0, seen)
    margin += (aliasing + 2 * guessed + _LEAST_DOUBT) * np.sqrt(fitted * (1 - fitted))
    margin += _DISAGREEMENT * np.maximum(np.maximum(low - found, found - high), 0)
    return Accuracy(
        np.minimum(np.maximum(low - margin, 0), found),
        np.maximum(np.minimum(high + margin, 1), found),
        np.minimum(
            (_LEAK * spectra.leak + _OVERFIT * overfit) / spectra.variance, spectra.most_leak
        ),
    )


def accuracies(fitter: CurveFitter, values: Floats, found: Floats) -> list[Accuracy]:
    """For outputs (response, curve, row) whose eFAST indices are (response, S1 or ST, input)."""
    if values.shape[1] == 1:
        # A lone input causes all of the variance.
        return [Accuracy(each, np.maximum(each, 1), np.zeros_like(each)) for each in found]
    used = values[:, fitter.curves]
    centred = values - used.mean(axis=(1, 2), keepdims=True)
    # By the range first, since the squares of a tiny output would underflow.
    centred /= np.ptp(used, axis=(1, 2), keepdims=True)
    standard = centred / centred[:, fitter.curves].std(axis=(1, 2), keepdims=True)
    fits = fitter.fits(standard)
    each = zip(fits, _spectra(fitter, standard, fits), found, strict=True)
    return [_accuracy(fitter, *arguments) for arguments in each]
