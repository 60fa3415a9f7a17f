from functools import reduce

import numpy as np
import pandas as pd
import pytest
from SALib.analyze.sobol import analyze

from sweep.analysis.rows import Z95
from sweep.sums.sobol import SobolSums
from sweep.sums.stacks import stacks
from tests.helpers import PI_RANGE, ishigami, pick, run

PROBLEM = {"num_vars": 3, "names": ["x1", "x2", "x3"], "bounds": [[-np.pi, np.pi]] * 3}
V1, V2, V13 = (1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 8 * np.pi**8 / 22500
S1, ST = np.array([[V1, V2, 0], [V1 + V13, V2, V13]]) / (V1 + V2 + V13)
OUTPUTS = {
    "y": "f",
    "offset": "1e9 + f",
    "huge": "1e200*f",
    "flat": "(x1 + 4)*0.1/(x1 + 4)",
    "rare": "f + 0.1*sqrt(x1 + 3.1)",
    "often": "sqrt(x1 + 2)",
    "tail": "1/(x2 + 3.1416)",
    "high": "x2 > pi/2",
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    design = {"method": "sobol", "n": 16384, "second_order": True}
    return run(ishigami(design, outputs=OUTPUTS), tmp_path_factory.mktemp("sobol"))


def test_ishigami_analytically(results):
    np.testing.assert_allclose(pick(results, "S1"), S1, atol=0.003)
    np.testing.assert_allclose(pick(results, "ST"), ST, atol=0.003)
    np.testing.assert_allclose(pick(results, "S2"), [0, ST[2], 0], atol=0.005)
    np.testing.assert_allclose(pick(results, "ST", "huge"), pick(results, "ST"), rtol=1e-10)


@pytest.mark.parametrize("output", ["y", "offset", "rare"])
def test_estimates_are_salibs(results, output):
    blocks = results.runs([output])[output].to_numpy().reshape(-1, 8)
    whole = blocks[~np.isnan(blocks).any(axis=1)]
    want = analyze(PROBLEM, whole.ravel(), seed=1, num_resamples=2)
    for index in ("S1", "ST", "S2"):
        value = want[index][~np.isnan(want[index])]
        np.testing.assert_allclose(pick(results, index, output), value, atol=1e-9, rtol=0)
    assert set(pick(results, "S1", output, "n")) == {len(whole)}


def test_verdicts(results):
    def notes(output, index="ST"):
        return pick(results, index, output, "note")

    assert set(notes("flat")) == {"constant"}
    assert notes("y", "S1").tolist() == [
        "ranking settled",
        "ranking settled",
        "not distinguishable from zero",
    ]
    assert "of 16,384 blocks dropped" in notes("rare")["x1"]
    assert notes("high")["x1"] == "cannot affect this output"
    assert "heavy tails" in notes("tail")["x2"]
    assert "heavy tails" not in " ".join(notes("y"))
    assert notes("often").str.startswith("withheld").all()
    assert pick(results, "ST", "often").isna().all()
    assert [text.split(" are")[0] for text in results.problems] == ["The indices of often"]
    assert results.manifest["failed"]["often"]["region"] == "all have x1 < -2"


def test_the_summary_against_pandas(results):
    runs, summary = results.runs(), results.summary().set_index("output")
    for name in ("y", "offset", "often"):
        row, column = summary.loc[name], runs[name]
        assert (row["count"], row.failed) == (column.count(), column.isna().sum())
        want = [column.mean(), column.std(), column.quantile(0.025), column.median(), column.max()]
        np.testing.assert_allclose(
            row[["mean", "sd", "q025", "q50", "max"]].astype(float), want, rtol=1e-8
        )
    assert summary.mean_low["high"] < 0.25 < summary.mean_high["high"] < 0.26


def test_sobols_g_with_groups(tmp_path):
    a = np.array([0, 1, 4.5, 9])
    names = [f"x{i}" for i in range(4)]
    table = {
        "model": {"parameters": dict.fromkeys(names, 0.5)},
        "vary": {
            name: {"uniform": [0, 1], "group": group}
            for name, group in zip(names, "pqpr", strict=True)
        },
        "design": {"method": "sobol", "n": 16384, "second_order": True},
        "outputs": {
            "y": "*".join(f"(abs(4*{x} - 2) + {k})/{1 + k}" for x, k in zip(names, a, strict=True))
        },
    }
    results, own = run(table, tmp_path), 1 + 1 / (3 * (1 + a) ** 2)
    p, q, r = groups = np.array([own[0] * own[2], own[1], own[3]]) - 1
    variance = own.prod() - 1
    np.testing.assert_allclose(pick(results, "S1"), groups / variance, atol=0.003)
    np.testing.assert_allclose(
        pick(results, "ST"), groups * own.prod() / (1 + groups) / variance, atol=0.003
    )
    np.testing.assert_allclose(
        pick(results, "S2"), np.array([p * q, p * r, q * r]) / variance, atol=0.003
    )


def test_errors_for_independent_blocks_cover_over_200_seeds():
    covered = []
    for seed in range(200):
        a, b = np.random.default_rng(seed).uniform(*PI_RANGE["uniform"], (2, 3, 512, 1))
        from_b = np.array([[0, 1, 0, 0, 1], [0, 0, 1, 0, 1], [0, 0, 0, 1, 1]])[:, None]
        x = np.where(from_b, b, a).reshape(3, -1)
        y = np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2
        sums = reduce(
            SobolSums.__add__, (SobolSums.of(stacks([part]), 5, 3) for part in np.split(y, 4))
        )
        value, error, _ = sums.estimates()
        covered.append(np.abs(value[0] - [*S1, *ST]) <= Z95 * error[0])
    assert np.mean(covered, axis=0).min() >= 0.9


def test_raising_n_solves_only_the_new_rows(tmp_path):
    small = run(ishigami({"method": "sobol", "n": 256}), tmp_path / "a")
    first = small.indices()
    assert first.note.str.contains(r'needs about n = \d+, or try estimator = "surrogate"').any()
    grown = run(ishigami({"method": "sobol", "n": 2048}), tmp_path / "a")
    fresh = run(ishigami({"method": "sobol", "n": 2048}), tmp_path / "b", workers=1)
    assert grown.manifest["timings"]["sets_solved"] == 2048 * 5
    for table in ("runs", "indices", "summary"):
        pd.testing.assert_frame_equal(
            getattr(grown, table)(), getattr(fresh, table)(), check_exact=True
        )
    np.testing.assert_array_equal(grown.convergence().query("n == 256").value, first.value)


@pytest.mark.parametrize("estimator", ["saltelli", "surrogate"])
def test_precision_stops_at_the_first_n_that_is_enough(estimator, tmp_path):
    design, analysis = {"method": "sobol", "n": 2**20, "precision": 0.03}, {"estimator": estimator}
    results = run(ishigami(design, outputs={"y": "f > 5"}, analysis=analysis), tmp_path)
    history = results.convergence()
    widest = (history.high - history.value).groupby(history.n).max()
    assert widest.iloc[-1] <= 0.03 < widest.iloc[-2]
    assert len(results.runs()) == 5 * widest.index[-1] < 5 * 2**20
