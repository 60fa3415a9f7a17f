"""Sobol's indices to a given precision, and their errors at a given number of runs."""

import math
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import openturns as ot
import pandas as pd
from scipy.stats import qmc

from benchmarks.pipeline import VALUES
from benchmarks.timing import command, show
from sweep import Results, Study, StudyWarning
from sweep.plan.bundled import find_study

PRECISION, SEEDS, PEER_SEEDS, N = 0.005, 20, 2, 1024
OUTPUTS = {"R0": "R0", "I_end": "final(I)", "I_peak": "peak(I)", "cases": "integral(incidence)"}
G = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])


def first_and_total(results: Results) -> pd.DataFrame:
    rows = results.indices().query("method == 'sobol'")
    return rows.pivot(index=["output", "parameter"], columns="index", values="value")


def to_precision(folder: Path) -> None:
    """Whole commands on all cores, each with its kernels compiled beforehand."""
    text = find_study("sobol_biswas").read_text().replace('e = "elasticity(R0)"\n', "")
    text = text.replace("second_order = false", f"precision = {PRECISION}")
    times, found = {}, {}
    for estimator in ("surrogate", "saltelli"):
        (folder / "s.toml").write_text(f'{text}[analysis]\nestimator = "{estimator}"\n')
        run = "-m", "sweep.run", folder / "s.toml", "--out", folder / estimator
        times[estimator] = min(command(*run, "--fresh", "--no-report")[0] for _ in range(3))
        found[estimator] = Results.open(folder / estimator)

    def salib(n: int) -> tuple[float, pd.DataFrame]:
        seconds = command("-m", "benchmarks.pipeline", folder, n, "R0")[0]
        return seconds, pd.read_parquet(folder / "indices.parquet")

    def widest(indices: pd.DataFrame) -> float:
        return float(indices[["S1_conf", "ST_conf"]].max().max())

    # SALib is spared the search for its n: its intervals shrink with the root of n.
    n = 2 ** math.ceil(math.log2(4096 * (widest(salib(4096)[1]) / PRECISION) ** 2))
    their_time, theirs = salib(n)
    show(f"SALib's pipeline: n = {n:,}, +-{widest(theirs):.4f}", f"{their_time:.0f} s")
    for estimator, results in found.items():
        error = (first_and_total(results) - theirs[["S1", "ST"]]).abs().max().max()
        label = f"{estimator}: n = {results.manifest['n']:,}, {error:.4f} from SALib's at worst"
        ratio = f"{times[estimator]:.1f} s  {their_time / times[estimator]:.0f}x"
        show(label, ratio, "n <= 4,096" if estimator == "surrogate" else "")
    n = found["saltelli"].manifest["n"]
    show(f"SALib's pipeline at n = {n:,}, not knowing its error", f"{salib(n)[0]:.1f} s")


def estimates(table: dict, estimator: str, n: int, seed: int) -> pd.DataFrame:
    changes = {"seed": seed, "design": {"method": "sobol", "n": n}}
    study = Study.from_dict(table | changes | {"analysis": {"estimator": estimator}})
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)
        return first_and_total(study.run(folder, report=False))


def chaos(
    unit: np.ndarray, y: np.ndarray, order: ot.EnumerateFunctionImplementation, degree: int
) -> np.ndarray:
    """(output, parameter, S1 and ST) by OpenTURNS' least squares on a hyperbolic basis."""
    count = unit.shape[1]
    law = ot.JointDistribution([ot.Uniform(0, 1)] * count)
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * count, order)
    size = order.getBasisSizeFromTotalDegree(degree)
    fit = ot.LeastSquaresExpansion(unit, y, law, basis, size, "Cholesky")
    fit.run()
    found = ot.FunctionalChaosSobolIndices(fit.getResult())
    kinds = found.getSobolIndex, found.getSobolTotalIndex
    return np.array([[[of(j, k) for of in kinds] for j in range(count)] for k in range(y.shape[1])])


def compare(table: dict, names: list[str], truth: pd.DataFrame, solve: Callable) -> None:
    """Root mean square errors over all S1 and ST. The peer's degree is picked with the truth."""

    def error(found: list[pd.DataFrame]) -> pd.Series:
        return (
            pd.concat((x - truth) ** 2 for x in found).mean(axis=1).groupby("output").mean() ** 0.5
        )

    default, surrogate = (
        error([estimates(table, estimator, N, seed) for seed in range(SEEDS)])
        for estimator in ("saltelli", "surrogate")
    )
    runs = N * (len(names) + 2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        units = [qmc.Sobol(len(names), rng=seed).random(runs) for seed in range(PEER_SEEDS)]
    want, peers = np.array([truth.loc[x].loc[names] for x in default.index]), {}
    order = ot.HyperbolicAnisotropicEnumerateFunction(len(names), 0.75)
    # Least squares needs several runs for each term.
    for degree in (x for x in (4, 6, 8) if 4 * order.getBasisSizeFromTotalDegree(x) <= runs):
        found = [
            chaos(unit, solve(unit)[default.index].to_numpy(), order, degree) for unit in units
        ]
        peers[degree] = np.sqrt(np.mean((np.array(found) - want) ** 2, axis=(0, 2, 3)))
    for output, peer in pd.DataFrame(peers, default.index).iterrows():
        print(
            f"{output:<12}default {default[output]:.5f}   surrogate {surrogate[output]:.5f} "
            f"({surrogate[output] / default[output]:.2f}x)   "
            f"OpenTURNS {peer.min():.5f} (degree {peer.idxmin()})",
            flush=True,
        )


def biswas() -> None:
    study = Study.load("sobol_biswas")
    outputs, middle = OUTPUTS | {"R0_above_1": "R0 > 1"}, np.array(list(VALUES.values()))
    table = {**study.table, "outputs": outputs}
    # Saltelli's estimator, which owes nothing to a polynomial.
    large = pd.concat(estimates(table, "saltelli", 2**18, seed) for seed in range(101, 107))
    by_index = large.groupby(["output", "parameter"])
    truth, doubt = (
        by_index.mean(),
        (by_index.sem() ** 2).mean(axis=1).groupby("output").mean() ** 0.5,
    )
    print(f"The reference's own errors: {doubt.round(5).to_dict()}")

    def solve(unit: np.ndarray) -> pd.DataFrame:
        sets = pd.DataFrame((unit + 0.5) * middle, columns=list(VALUES))
        return study.model.evaluate(sets, outputs, t_end=100)[list(outputs)].astype(float)

    compare(table, list(VALUES), truth, solve)


def sobols_g() -> None:
    names, own = [f"x{i}" for i in range(len(G))], 1 / (3 * (1 + G) ** 2)
    factors = (f"(abs(4*{x} - 2) + {a})/{1 + a}" for x, a in zip(names, G, strict=True))
    table = {
        "model": {"parameters": dict.fromkeys(names, 1)},
        "vary": {name: {"uniform": [0, 1]} for name in names},
        "outputs": {"g": "*".join(factors)},
    }
    whole, rows = np.prod(1 + own), pd.MultiIndex.from_product([["g"], names])
    truth = pd.DataFrame({"S1": own, "ST": own * whole / (1 + own)}, rows) / (whole - 1)

    def solve(unit: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({"g": np.prod((np.abs(4 * unit - 2) + G) / (1 + G), axis=1)})

    compare(table, names, truth.rename_axis(["output", "parameter"]), solve)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        to_precision(Path(folder))
    print(f"\nErrors at n = {N:,} (target: at most 1.2x on R0_above_1 and g)")
    biswas()
    sobols_g()
