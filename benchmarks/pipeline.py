"""The main study as a careful user writes it today: SALib, scalar numba on all cores, pandas."""

import sys

import pandas as pd
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample

from benchmarks.scalar import solve

VALUES = {"Rs": 0.78, "beta": 0.1, "alpha1": 0.01, "alpha2": 0.02, "d": 0.04, "delta_a": 0.01}
VALUES |= {"lambda_i": 0.7, "theta_i": 0.02, "sigma_a": 0.1, "alpha": 0.6}
OUTPUTS = ("I_end", "I_peak", "cases")


def analysed(folder: str, n: int, with_r0: bool) -> pd.DataFrame:
    """S1, ST and their half-widths, by output and parameter."""
    bounds = [[0.5 * value, 1.5 * value] for value in VALUES.values()]
    problem = {"num_vars": len(VALUES), "names": list(VALUES), "bounds": bounds}
    sets = sample(problem, n, calc_second_order=False, seed=1)
    runs = pd.DataFrame(sets, columns=list(VALUES))
    runs[list(OUTPUTS)] = solve(sets, 0.1, 1000)[:, [1, 4, 5]]
    if with_r0:
        runs["R0"] = runs.eval("beta*Rs/((d + delta_a)*(lambda_i + theta_i + d))")
    runs.to_parquet(f"{folder}/runs.parquet")
    found = {
        output: analyze(problem, runs[output].to_numpy(), calc_second_order=False, seed=1)
        for output in runs.columns[len(VALUES) :]
    }
    frames = {x: pd.DataFrame(dict(own), index=list(VALUES)) for x, own in found.items()}
    return pd.concat(frames, names=["output", "parameter"])


if __name__ == "__main__":
    folder, n, *more = sys.argv[1:]
    analysed(folder, int(n), "R0" in more).to_parquet(f"{folder}/indices.parquet")
