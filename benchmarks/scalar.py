"""RK4 on the Biswas model as a careful user writes it in numba: one set at a time."""

import numba
import numpy as np


@numba.njit(inline="always")
def _rates(S, I, A, T, p):
    Rs, beta, alpha1, alpha2, d, delta_a, lambda_i, theta_i, sigma_a, alpha = p
    incidence = beta * S * I / (1 + alpha1 * I + alpha2 * I * I)
    return (
        Rs - incidence - (d + delta_a) * S,
        incidence - (lambda_i + theta_i + d) * I,
        theta_i * I - (d + sigma_a) * A,
        lambda_i * I + sigma_a * A - (d + alpha) * T,
        incidence,
    )


@numba.njit(parallel=True, cache=True)
def solve(sets, h, steps):
    """Columns: the four final states, the peak of I, and the cases."""
    out = np.empty((len(sets), 6))
    for n in numba.prange(len(sets)):
        x = sets[n]
        p = x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8], x[9]
        S, I, A, T, peak, cases = 15.0, 1.0, 0.0, 0.0, 1.0, 0.0
        for _ in range(steps):
            a = _rates(S, I, A, T, p)
            b = _rates(S + h / 2 * a[0], I + h / 2 * a[1], A + h / 2 * a[2], T + h / 2 * a[3], p)
            c = _rates(S + h / 2 * b[0], I + h / 2 * b[1], A + h / 2 * b[2], T + h / 2 * b[3], p)
            d = _rates(S + h * c[0], I + h * c[1], A + h * c[2], T + h * c[3], p)
            S += h / 6 * (a[0] + 2 * b[0] + 2 * c[0] + d[0])
            I += h / 6 * (a[1] + 2 * b[1] + 2 * c[1] + d[1])
            A += h / 6 * (a[2] + 2 * b[2] + 2 * c[2] + d[2])
            T += h / 6 * (a[3] + 2 * b[3] + 2 * c[3] + d[3])
            cases += h / 6 * (a[4] + 2 * b[4] + 2 * c[4] + d[4])
            peak = max(peak, I)
        out[n] = S, I, A, T, peak, cases
    return out
