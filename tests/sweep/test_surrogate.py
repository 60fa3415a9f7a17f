"""The surrogate estimator, the intervals of both estimators, and a series as a whole."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from sweep import InputError, Results, Study
from sweep.cli import main
from tests.helpers import pick, run
from tests.release.studies import FOLDERS

SURROGATE = {"estimator": "surrogate"}
RATIO = {"a": [0.5, 1.5], "b": [0.7, 1.3], "c": [0.4, 1.6]}
RATIO_INDICES = {"S1": [0.271990, 0.097916, 0.557372], "ST": [0.327990, 0.124191, 0.621934]}


def study(vary, outputs, n, analysis=SURROGATE, **design):
    vary = {name: {"uniform": x} if isinstance(x, list) else x for name, x in vary.items()}
    return {
        "model": {"parameters": dict.fromkeys(vary, 1)},
        "vary": vary,
        "design": {"method": "sobol", "n": n, **design},
        "outputs": outputs,
        "analysis": analysis,
    }


def check(results, index, want, widest, output="y", scenario="baseline"):
    low, high = (pick(results, index, output, end, scenario).to_numpy() for end in ("low", "high"))
    assert ((low <= want) & (want <= high)).all(), (index, low, want, high)
    assert (high - low).max() <= 2 * widest


def indices_of_a_product(ratios):
    """Of independent factors, each given as its variance over its squared mean."""
    ratios = np.asarray(ratios)
    whole = np.prod(1 + ratios)
    pairs = np.outer(ratios, ratios)[np.triu_indices(len(ratios), 1)]
    found = {"S1": ratios, "ST": ratios * whole / (1 + ratios), "S2": pairs}
    return {index: values / (whole - 1) for index, values in found.items()}


@pytest.mark.parametrize(
    ("analysis", "n", "widest"), [({}, 16384, 0.001), (SURROGATE, 256, 0.0005)]
)
def test_intervals_are_narrow_where_the_error_is_small(analysis, n, widest, tmp_path):
    results = run(study(RATIO, {"y": "a*b/c"}, n, analysis), tmp_path)
    for index, want in RATIO_INDICES.items():
        check(results, index, want, widest)


def test_a_pattern_that_the_whole_sequence_shares_is_inside_the_interval(tmp_path):
    """At this n some errors are far larger than even independent blocks would have."""
    vary, y = dict.fromkeys("abcdefgh", [0.5, 1.5]), "3*a*b*c/((d + e/3)*(d + f + g/5)) + a*h/10"

    def function(x):
        return eval(y, dict(zip(vary, x, strict=True)))

    laws, worst = [stats.uniform(0.5, 1)] * 8, 0
    want = stats.sobol_indices(func=function, n=2**15, dists=laws, rng=0).total_order[5]
    for seed in range(5):
        results = run(study(vary, {"y": y}, 256, {}) | {"seed": seed}, tmp_path / str(seed))
        value, low, high = (pick(results, "ST", column=x)["f"] for x in ("value", "low", "high"))
        assert low <= want <= high
        runs = results.runs().y.to_numpy().reshape(256, 10)
        jansens = (runs[:, 6] - runs[:, 0]) ** 2 / 2 / runs.var()
        worst = max(worst, abs(value - want) / stats.sem(jansens))
    assert worst > 2


def test_every_distribution(tmp_path):
    laws = {
        "a": ({"normal": {"mean": 2, "sd": 0.3}}, stats.norm(2, 0.3)),
        "b": ({"lognormal": {"median": 1, "gsd": 1.2}}, stats.lognorm(np.log(1.2))),
        "c": ({"gamma": {"shape": 20, "scale": 2}}, stats.gamma(20, scale=2)),
        "d": ({"beta": {"a": 24, "b": 16}}, stats.beta(24, 16)),
        "e": ({"triangular": {"low": 1, "mode": 1.2, "high": 2}}, stats.triang(0.2, 1, 1)),
        "f": ({"weibull": {"shape": 6, "scale": 1}}, stats.weibull_min(6)),
        "g": ({"loguniform": [1e-9, 2e-9]}, stats.loguniform(1e-9, 2e-9)),
        "h": ({"integer": [4, 7]}, stats.randint(4, 8)),
        "i": ({"values": [3, 2, 3]}, stats.bernoulli(2 / 3, loc=2)),
        "j": ({"normal": {"mean": 1, "sd": 0.3, "low": 1}}, stats.halfnorm(1, 0.3)),
    }
    vary = {name: entry for name, (entry, _) in laws.items()}
    results = run(study(vary, {"y": "*".join(vary)}, 1024), tmp_path)
    want = indices_of_a_product([law.var() / law.mean() ** 2 for _, law in laws.values()])
    for index in ("S1", "ST"):
        check(results, index, want[index], 0.01)


@pytest.mark.parametrize(
    ("law", "variance"),
    [
        ({"gamma": {"shape": 0.5, "scale": 1}}, 0.5),
        ({"lognormal": {"median": 1, "gsd": 2}}, stats.lognorm(np.log(2)).var()),
    ],
    ids=["gamma", "lognormal"],
)
def test_a_fit_that_is_exact_on_the_runs_is_not_trusted_in_a_tail(law, variance, tmp_path):
    want = np.array([variance, 1 / 12, 1 / 12]) / (variance + 1 / 6)
    table = study({"a": law, "b": [0, 1], "c": [0, 1]}, {"y": "a + b + c"}, 256)
    for seed in range(5):
        check(run(table | {"seed": seed}, tmp_path / str(seed)), "ST", want, 0.5)


def test_precision_does_not_stop_before_a_rare_jump_is_seen(tmp_path):
    vary, outputs = dict.fromkeys("abc", [0, 1]), {"y": "a + b + 30*(c > 0.9997)"}
    first = run(study(vary, outputs, 256), tmp_path / "first")
    assert pick(first, "ST")["c"] == 0 < pick(first, "ST", column="high")["c"]
    assert "it changed no run" in pick(first, "ST", column="note")["c"]
    assert pick(run(study(vary, outputs, 4096, precision=0.005), tmp_path / "all"), "ST")["c"] > 0.3


def test_groups_and_second_order_on_a_function_with_kinks(tmp_path):
    a = np.array([0, 1, 4.5, 9])
    vary = {f"x{i}": {"uniform": [0, 1], "group": group} for i, group in enumerate("pqpr")}
    y = "*".join(f"(abs(4*{x} - 2) + {k})/{1 + k}" for x, k in zip(vary, a, strict=True))
    results = run(study(vary, {"y": y}, 2000, second_order=True), tmp_path)
    own = 1 + 1 / (3 * (1 + a) ** 2)
    for index, want in indices_of_a_product(
        np.array([own[0] * own[2], own[1], own[3]]) - 1
    ).items():
        check(results, index, want, 0.006)


def test_a_hundred_parameters(tmp_path):
    widths = 0.5 / (1 + np.arange(100) / 3)
    vary = {f"x{i}": [1 - width, 1 + width] for i, width in enumerate(widths)}
    results = run(study(vary, {"y": "*".join(vary)}, 512), tmp_path)
    for index in ("S1", "ST"):
        check(results, index, indices_of_a_product(widths**2 / 3)[index], 0.05)


def test_an_output_that_no_polynomial_follows(tmp_path):
    outputs = {"y": "(a > 1) + sin(1e6*b)", "rare": "a + 1e-6*b > 1.49"}
    results = run(study(RATIO, outputs, 1024), tmp_path)
    for index in ("S1", "ST"):
        check(results, index, [1 / 3, 2 / 3, 0], 0.15)
    # No block happens to show b's effect, which does not prove that it has none.
    assert pick(results, "ST", "rare")["b"] == 0 < pick(results, "ST", "rare", "high")["b"]


def decay(**rest):
    return {
        "model": {"states": {"x": 1}, "parameters": {"k": 1}, "equations": {"x": "-k*x"}},
        "vary": {"k": {"uniform": [0, 1]}, "x": {"uniform": [1, 2]}},
        "design": {"method": "sobol", "n": 1024},
        "solver": {"t_end": 2},
        "outputs": {"y": "final(x)", "x_t": "series(x, 5)"},
        "scenarios": {"faster": {"k": "1.5*k"}},
        **rest,
    }


def decay_variances(course):
    """(index, parameter, time) for x*course(k, t), and the whole variance (time)."""
    t = np.linspace(0, 2, 5)
    mean, square = (integrate.quad_vec(lambda k, p=p: course(k, t) ** p, 0, 1)[0] for p in (1, 2))
    of_k = square - mean**2
    parts = [[9 / 4 * of_k, mean**2 / 12], [7 / 3 * of_k, square / 12]]
    return np.array(parts), 7 / 3 * square - 9 / 4 * mean**2


COURSES = {
    "baseline": lambda k, t: np.exp(-k * t),
    "faster - baseline": lambda k, t: np.exp(-1.5 * k * t) - np.exp(-k * t),
}


@pytest.mark.parametrize(("analysis", "widest"), [({}, 0.08), (SURROGATE, 1e-4)])
def test_a_series_and_its_difference_over_time_and_as_a_whole(analysis, widest, tmp_path):
    results = run(decay(analysis=analysis), tmp_path)
    for scenario, course in COURSES.items():
        parts, whole = decay_variances(course)
        for index, part in zip(("S1", "ST"), parts, strict=True):
            check(results, index, part[:, -1] / whole[-1], widest, "y", scenario)
            want = part.sum(axis=1) / whole.sum()
            check(results, f"{index}_overall", want, widest, "x_t", scenario)
            found = pick(results, index, "x_t", scenario=scenario)["k"][1:]
            np.testing.assert_allclose(found, part[0, 1:] / whole[1:], atol=widest)
    assert results.indices().query("index == 'ST_overall'").time.isna().all()


def test_stored_runs_more_workers_and_growth_give_the_same_bits(tmp_path):
    fresh = run(decay(analysis=SURROGATE), tmp_path / "a", workers=1)
    run(decay(design={"method": "sobol", "n": 300}), tmp_path / "b")
    run(decay(), tmp_path / "b", workers=3)
    arguments = ["analyze", str(tmp_path / "b"), "--estimator", "surrogate"]
    assert main([*arguments, "--quiet", "--no-report"]) == 0
    later = Results.open(tmp_path / "b")
    pd.testing.assert_frame_equal(later.indices(), fresh.indices(), check_exact=True)
    pd.testing.assert_frame_equal(later.convergence(), fresh.convergence(), check_exact=True)


def test_a_series_that_is_not_stored_gets_the_default_and_says_so(tmp_path):
    results = run(decay(analysis=SURROGATE, storage={"series": False, "inputs": False}), tmp_path)
    assert pick(results, "ST_overall", "x_t", "note").str.contains("by Saltelli's").all()
    parts, whole = decay_variances(COURSES["baseline"])
    check(results, "ST_overall", parts[1].sum(axis=1) / whole.sum(), 0.08, "x_t")
    check(results, "ST", parts[1, :, -1] / whole[-1], 1e-4)


def test_the_first_releases_runs_can_take_the_surrogate(tmp_path):
    folder = shutil.copytree(FOLDERS / "decay", tmp_path / "old")
    assert main(["analyze", str(folder), "--estimator", "surrogate", "--quiet", "--no-report"]) == 0
    parts, whole = decay_variances(COURSES["baseline"])
    check(Results.open(folder), "ST", [*parts[1, :, -1] / whole[-1], 0], 0.001)


@pytest.mark.parametrize("analysis", [{}, SURROGATE])
def test_failed_runs_widen_the_intervals_and_unsettle_the_ranking(analysis, tmp_path):
    outputs = {"y": "where(a*b/c < 3.2, a*b/c, log(-a))"}
    results = run(study(RATIO, outputs, 8192, analysis), tmp_path)
    for index, want in RATIO_INDICES.items():
        check(results, index, want, 0.25)
    assert results.indices().note.str.contains("may be biased by the failed runs").all()
    assert not results.indices().note.str.contains("settled").any()
    assert any("failed runs may bias" in text for text in results.warnings)


@pytest.mark.parametrize("n", [2, 5, 40])
def test_a_few_blocks_give_wide_intervals(n, tmp_path):
    results = run(study(RATIO, {"y": "a*b/c"}, n), tmp_path)
    check(results, "S1", RATIO_INDICES["S1"], np.inf)


@pytest.mark.parametrize(
    ("method", "estimator", "message"),
    [("lhs", "surrogate", "only for Sobol"), ("sobol", "surogate", "surrogate")],
)
def test_an_estimator_that_does_not_fit_is_refused(method, estimator, message):
    table = study(RATIO, {"y": "a"}, 64, {"estimator": estimator}, method=method)
    with pytest.raises(InputError, match=message):
        Study.from_dict(table)
