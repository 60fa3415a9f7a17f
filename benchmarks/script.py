"""A small SEIR study as a user writes it by hand: SALib, scalar numba RK4, pandas."""

import sys

import numba
import numpy as np
import pandas as pd
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample

N = 1e5
RANGES = {"beta": [0.3, 0.6], "sigma": [0.15, 0.35], "gamma": [0.1, 0.2], "omega": [0.001, 0.01]}
OUTPUTS = ["R0", "I_end", "I_peak", "cases"]


@numba.njit
def rates(S, E, I, R, beta, sigma, gamma, omega):
    new = beta * S * I / N
    return omega * R - new, new - sigma * E, sigma * E - gamma * I, gamma * I - omega * R, new


@numba.njit
def solve(sets, h, steps):
    out = np.empty((len(sets), 4))
    for n in range(len(sets)):
        p = sets[n, 0], sets[n, 1], sets[n, 2], sets[n, 3]
        S, E, I, R, peak, cases = N - 10, 0.0, 10.0, 0.0, 10.0, 0.0
        for _ in range(steps):
            a = rates(S, E, I, R, *p)
            b = rates(S + h / 2 * a[0], E + h / 2 * a[1], I + h / 2 * a[2], R + h / 2 * a[3], *p)
            c = rates(S + h / 2 * b[0], E + h / 2 * b[1], I + h / 2 * b[2], R + h / 2 * b[3], *p)
            d = rates(S + h * c[0], E + h * c[1], I + h * c[2], R + h * c[3], *p)
            S += h / 6 * (a[0] + 2 * b[0] + 2 * c[0] + d[0])
            E += h / 6 * (a[1] + 2 * b[1] + 2 * c[1] + d[1])
            I += h / 6 * (a[2] + 2 * b[2] + 2 * c[2] + d[2])
            R += h / 6 * (a[3] + 2 * b[3] + 2 * c[3] + d[3])
            cases += h / 6 * (a[4] + 2 * b[4] + 2 * c[4] + d[4])
            peak = max(peak, I)
        out[n, 0], out[n, 1], out[n, 2], out[n, 3] = p[0] / p[2], I, peak, cases
    return out


if __name__ == "__main__":
    problem = {"num_vars": len(RANGES), "names": list(RANGES), "bounds": list(RANGES.values())}
    sets = sample(problem, 1024, calc_second_order=False, seed=1)
    runs = pd.DataFrame(sets, columns=list(RANGES))
    runs[OUTPUTS] = solve(sets, 0.25, 800)
    runs.to_parquet(f"{sys.argv[1]}/runs.parquet")
    totals = {x: analyze(problem, runs[x].to_numpy(), False, seed=1)["ST"] for x in OUTPUTS}
    table = pd.DataFrame(totals, index=list(RANGES)).unstack().to_frame("ST")
    table.to_parquet(f"{sys.argv[1]}/totals.parquet")
