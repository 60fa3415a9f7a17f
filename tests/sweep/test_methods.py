import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sweep import InputError, Results, Study
from sweep.cli import main
from sweep.sums.quantiles import QuantileSketch
from sweep.sums.stacks import stacks
from tests.coverage.cases import CASES
from tests.coverage.methods.delta import deltas
from tests.helpers import ishigami, pick, run

NAMES = ["x1", "x2", "x3"]
PROBLEM = {"num_vars": 3, "names": NAMES, "bounds": [[-np.pi, np.pi]] * 3}
OUTPUTS = {
    "y": "f",
    "steps": "floor(x1 + x2*x3/3) + 0.01*floor(sqrt(x2 + 3))",
    "ties": "max(x1, 2)",
}
DECAY = {"states": {"x": 1}, "parameters": {"k": 1, "unused": 1}, "equations": {"x": "-k*x"}}


@pytest.fixture(scope="module")
def latin(tmp_path_factory):
    return run(
        ishigami({"method": "lhs", "n": 1500}, outputs=OUTPUTS), tmp_path_factory.mktemp("lhs")
    )


@pytest.mark.parametrize("output", ["y", "steps"])
def test_prcc_against_pingouin(latin, output):
    import pingouin

    runs = latin.runs([*NAMES, output]).dropna()
    for name in NAMES:
        others = [x for x in NAMES if x != name]
        want = pingouin.partial_corr(runs, name, output, others, method="spearman").iloc[0]
        assert pick(latin, "PRCC", output)[name] == pytest.approx(want["r"], abs=1e-10)
        assert pick(latin, "PRCC", output, "p_value")[name] == pytest.approx(
            want.iloc[-1], abs=1e-10
        )
        assert pick(latin, "PRCC", output, "n")[name] == len(runs)


def test_prcc_warns_of_what_it_cannot_see(latin):
    assert pick(latin, "PRCC", "y", "note")["x2"] == "not monotone"
    assert "not monotone" not in pick(latin, "PRCC", "steps", "note")["x1"]
    assert "mostly ties" in pick(latin, "PRCC", "ties", "note")["x1"]
    assert any("y is not monotone in x2" in text for text in latin.warnings)


def test_analyze_restricts_and_adds_methods_without_solving(latin, tmp_path):
    import shutil

    from SALib.analyze import pawn

    folder = shutil.copytree(latin.path, tmp_path / "copy")
    arguments = ["--methods", "pawn", "--where", "x1 > 0 and y < 9", "--quiet", "--no-report"]
    assert main(["analyze", str(folder), *arguments]) == 0
    results = Results.open(folder)
    kept = results.runs().query("x1 > 0 and y < 9")
    assert results.summary()["mean"][0] == pytest.approx(kept.y.mean(), rel=1e-12)
    want = pawn.analyze(PROBLEM, kept[NAMES].to_numpy(), kept.y.to_numpy())["median"]
    np.testing.assert_allclose(pick(results, "median"), want, rtol=1e-12)
    assert results.manifest["timings"]["sets_solved"] == 1500
    assert main(["analyze", str(folder), "--methods", "sobol"]) == 2


def test_delta_is_nearer_the_truth_than_salibs(tmp_path):
    from SALib.analyze import delta

    results = run(ishigami({"method": "lhs", "n": 2000}, analysis={"methods": ["delta"]}), tmp_path)
    runs = results.runs()
    want = delta.analyze(
        PROBLEM, runs[NAMES].to_numpy(), runs.y.to_numpy(), 10, method="delta", seed=1
    )
    truth = np.array(list(deltas(CASES[0]).values()))
    errors = np.abs(pick(results, "delta") - truth)
    assert (errors < 0.03).all()
    assert (errors < np.abs(want["delta_raw"] - truth)).all()


def test_morris_is_salibs(tmp_path):
    from SALib.analyze.morris import analyze
    from SALib.sample.morris import sample

    results, x = (
        run(ishigami({"method": "morris", "n": 50}), tmp_path),
        sample(dict(PROBLEM), 50, seed=1),
    )
    np.testing.assert_array_equal(results.runs(NAMES), x)
    want = analyze(dict(PROBLEM), x, results.runs().y.to_numpy(), seed=1)
    for index in ("mu", "mu_star", "sigma"):
        np.testing.assert_allclose(pick(results, index), want[index], atol=1e-12)


@pytest.mark.filterwarnings("ignore:FAST confidence")
def test_efast_is_salibs(tmp_path):
    from SALib.analyze.fast import analyze
    from SALib.sample.fast_sampler import sample

    results = run(ishigami({"method": "efast", "n": 1000}), tmp_path)
    np.testing.assert_array_equal(results.runs(NAMES), sample(dict(PROBLEM), 1000, seed=1))
    want = analyze(PROBLEM, results.runs().y.to_numpy())
    for index in ("S1", "ST"):
        np.testing.assert_allclose(pick(results, index), want[index], atol=1e-12)


def test_a_table_of_draws_goes_with_its_results(latin, tmp_path):
    latin.runs(NAMES).to_csv(tmp_path / "draws.csv")
    table = ishigami({"method": "table", "file": tmp_path / "draws.csv"}, vary={})
    results = run(table, tmp_path / "out")
    np.testing.assert_allclose(pick(results, "PRCC"), pick(latin, "PRCC"), atol=1e-12)
    latin.runs(NAMES)[1:].to_csv(tmp_path / "draws.csv")
    with pytest.raises(InputError, match="design.contents"):
        run(table, tmp_path / "out")
    assert main(["analyze", str(tmp_path / "out"), "--quiet", "--no-report"]) == 0


@pytest.mark.parametrize(
    ("method", "analysis", "message"),
    [
        ("lhs", {"methods": ["sobol"]}, "paired rows"),
        ("morris", {"methods": ["prcc"]}, "separate draws"),
        ("sobol", {"where": "y > 1"}, "depend on each other"),
    ],
)
def test_a_method_that_does_not_fit_is_refused(method, analysis, message):
    with pytest.raises(InputError, match=message):
        Study.from_dict(ishigami({"method": method, "n": 64}, analysis=analysis))


def decay(method, **rest):
    return {
        "model": DECAY,
        "vary": {"k": {"uniform": [0, 1]}, "x": {"uniform": [1, 2]}, "unused": {"relative": 0.1}},
        "design": {"method": method, "n": 2048},
        "solver": {"t_end": 2},
        "outputs": {"y": "final(x)", "x_t": "series(x, 5)"},
        **rest,
    }


def test_indices_and_bands_over_time_need_no_stored_series(tmp_path):
    stored = run(decay("sobol"), tmp_path / "a")
    lean = run(decay("sobol", storage={"series": False, "inputs": False}), tmp_path / "b")
    pd.testing.assert_frame_equal(stored.indices(), lean.indices(), check_exact=True)
    assert list(pd.read_parquet(tmp_path / "b/runs")) == ["run", "y", "status"]
    pd.testing.assert_frame_equal(lean.runs(), stored.runs().drop(columns="x_t"), check_exact=True)
    np.testing.assert_array_equal(lean.runs(["k"], lazy=True).compute().k, stored.runs().k)
    np.testing.assert_array_equal(
        stored.runs(lazy=True).compute().x_t.iloc[7], stored.runs().x_t[7]
    )

    t = np.linspace(1e-9, 2, 5)
    mean, square = -np.expm1(-t) / t, -np.expm1(-2 * t) / (2 * t)
    want = mean**2 / 12 / (7 / 3 * square - 9 / 4 * mean**2)
    np.testing.assert_allclose(pick(lean, "S1", "x_t")["x"], want, atol=0.005)
    bands = np.quantile(np.stack(stored.runs().x_t), 0.95, axis=0)
    np.testing.assert_allclose(stored.summary().q95[1:], bands, rtol=1e-12)
    np.testing.assert_allclose(lean.summary().q95[1:], bands, rtol=0.005)


def test_scenarios_are_paired_with_the_baseline(tmp_path):
    scenarios = {"faster": {"k": "1.5*k"}, "fixed": {"k": 0.5, "x": "x + 0*unused"}}
    results = run(decay("lhs", scenarios=scenarios), tmp_path)
    runs, summary = results.runs(), results.summary().query("output == 'y'").set_index("scenario")
    assert runs.scenario[:4].tolist() == ["baseline", "faster", "fixed", "baseline"]
    wide, draws = runs.pivot(index="run", columns="scenario", values="y"), runs[::3]
    np.testing.assert_allclose(wide.faster, draws.x * np.exp(-3 * draws.k), rtol=1e-6)
    gain = wide.faster - wide.baseline
    interval = stats.ttest_1samp(gain, 0).confidence_interval()
    np.testing.assert_allclose(
        summary.loc["faster - baseline", ["mean_low", "mean_high"]].astype(float), interval
    )
    assert summary.p_lowest["faster"] == pytest.approx(
        (wide.idxmin(axis=1) == "faster").mean(), abs=1e-3
    )
    assert summary.p_highest["fixed"] == pytest.approx(0.5, abs=1e-3)
    assert pick(results, "PRCC", "y", "note", "fixed")["k"].startswith(
        ("cannot affect", "undefined")
    )
    assert pick(results, "PRCC", "y", "value", "faster - baseline")["x"] < -0.5
    assert len(pick(results, "PRCC", "x_t")["k"]) == 5


@pytest.mark.parametrize(
    ("solver", "output", "noise"),
    [
        ({}, "final(x)", False),
        ({"absolute_tolerance": 1e-6}, "final(x)", True),
        # The same number, but as the difference of two that are all but equal.
        ({}, "1000 - final(gone)", True),
    ],
)
def test_tiny_values_are_called_noise_only_if_they_are(solver, output, noise, tmp_path):
    table = {
        "model": {
            "states": {"x": 1000, "gone": 0},
            "parameters": {"k": 1},
            "equations": {"x": "-k*x", "gone": "k*x"},
        },
        "vary": {"k": {"uniform": [0.01, 1]}},
        "design": {"method": "lhs", "n": 200},
        "solver": {"t_end": 100, **solver},
        "outputs": {"y": output},
    }
    results = run(table, tmp_path)
    in_order = stats.spearmanr(results.runs().y, results.runs().k).statistic < -1 + 1e-12
    assert any("y is next to zero" in text for text in results.warnings) == noise != in_order


def test_quantile_sketches_merge_within_a_thousandth_in_rank():
    values = np.random.default_rng(1).lognormal(size=2_000_000)
    sketch, *rest = (QuantileSketch.of(stacks([part])) for part in np.split(values, 250))
    levels = np.array([0.025, 0.5, 0.975])
    found = sum(rest, sketch).quantiles(levels)[0]
    np.testing.assert_allclose((values < found[:, None]).mean(axis=1), levels, atol=1e-3)
