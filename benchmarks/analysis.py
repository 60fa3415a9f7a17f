"""Sobol's indices and PRCC against SALib and scipy, on the same stored runs and one core."""

import tempfile
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
from SALib.analyze.sobol import analyze
from scipy import stats

from benchmarks.timing import command, seconds, show, timed
from sweep import Study
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.methods import prcc
from sweep.plan.bundled import find_study
from sweep.plan.chunks import Layout
from sweep.storage.folder import Folder
from sweep.sums.sobol import SobolSums
from sweep.sums.stacks import stacks

FIVE_OUTPUTS = {
    "R0": "R0",
    "e": "elasticity(R0, d)",
    "end": "final(I)",
    "top": "peak(I)",
    "cases": "integral(incidence)",
}


def sobol() -> None:
    study = Study.load("sobol_biswas")
    design, chunks = study.design, Layout(study, study.design.n).spans
    sets = pd.DataFrame(design.rows(0, design.size).T, columns=design.names)
    y = study.model.evaluate(sets, {"R0": "R0"})["R0"].to_numpy()

    def ours() -> np.ndarray:
        sums = (
            SobolSums.of(stacks([y[rows.start : rows.stop]]), design.block, 10) for rows in chunks
        )
        return reduce(SobolSums.__add__, sums).estimates()[0][0]

    (our_time,) = seconds(ours)
    their_time, found = timed(
        lambda: analyze({"num_vars": 10, "names": design.names}, y, False, seed=1)
    )
    np.testing.assert_allclose(ours(), [*found["S1"], *found["ST"]], atol=1e-9)
    show(
        "Sobol indices of 3,145,728 runs: episweep, SALib", f"{our_time:.2f} s  {their_time:.0f} s"
    )
    show("speed-up", f"{their_time / our_time:.0f}x", "100x")


def rank_and_regress(runs: pd.DataFrame, names: list[str]) -> np.ndarray:
    x = stats.rankdata(runs[names], axis=0)
    y = stats.rankdata(runs[list(FIVE_OUTPUTS)], axis=0)
    found = []
    for j in range(len(names)):
        others = np.column_stack([np.ones(len(x)), np.delete(x, j, axis=1)])
        both = np.column_stack([x[:, j], y])
        residuals = both - others @ np.linalg.lstsq(others, both)[0]
        found.append([stats.pearsonr(residuals[:, 0], column)[0] for column in residuals.T[1:]])
    return np.transpose(found).ravel()


def partial_ranks(folder: Path) -> None:
    table = {**Study.load("lhs_biswas").table, "solver": {"t_end": 100}, "outputs": FIVE_OUTPUTS}
    study = Study.from_dict(table)
    results = study.run(folder, report=False)
    ensemble = Ensemble(study, Folder(folder), Folder(folder).require_manifest())
    our_time, their_time = seconds(
        lambda: prcc.indices(ensemble),
        lambda: rank_and_regress(results.runs(), study.design.names),
        repeats=2,
    )
    expected = rank_and_regress(results.runs(), study.design.names)
    np.testing.assert_allclose([row.value for row in prcc.indices(ensemble)], expected, atol=1e-10)
    show("PRCC of 1e6 sets, 10 by 5: episweep, scipy", f"{our_time:.2f} s  {their_time:.1f} s")
    show("speed-up", f"{their_time / our_time:.1f}x", "5x")


def over_time(folder: Path) -> None:
    text = (
        find_study("sobol_biswas").read_text().replace("262144", "131072").partition("[solver]")[0]
    )
    (folder / "s.toml").write_text(
        text + '[solver]\nt_end = 100\n[outputs]\nI_t = "series(I, 101)"\n'
    )
    time, memory = command(
        "-m", "sweep.run", folder / "s.toml", "--out", folder / "series", "--quiet"
    )
    show(
        "Sobol study of 1,572,864 sets over 101 times, all cores",
        f"{time:.0f} s  {memory:.2f} GB",
        "1 GB",
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        over_time(Path(folder))
        sobol()
        partial_ranks(Path(folder, "lhs"))
