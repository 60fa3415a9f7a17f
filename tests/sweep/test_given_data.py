"""Shapley effects and first-order indices from given rows, against closed forms."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from sweep import InputError, Results, Study
from sweep.analysis.dropped import BIASED
from sweep.analysis.regression.lines import Slices
from sweep.analysis.regression.shapley_game import estimated_effects
from sweep.analysis.rows import BY_ASSOCIATION, INERT
from sweep.analysis.samples.batches import consecutive, of_table, standardised
from sweep.cli import main
from tests.helpers import ishigami, pick, run

BOTH = {"methods": ["shapley", "given_data"]}
COVARIANCE = np.array([[1, 0, 0], [0, 1, 1.8], [0, 1.8, 4]])
SHAPLEY, FIRST = [0.10417, 0.41823, 0.47760], np.array([1, 2.8**2, 5.8**2 / 4]) / 9.6


def on_table(folder, columns, outputs, analysis=BOTH, **rest):
    pd.DataFrame(columns).to_csv(folder / "sets.csv", index=False)
    study = {
        "model": {"parameters": dict.fromkeys(columns, 1)},
        "design": {"method": "table", "file": str(folder / "sets.csv")},
    }
    return run(study | {"outputs": outputs, "analysis": analysis} | rest, folder / "out")


def gaussian(rows, seed=0):
    return np.linalg.cholesky(COVARIANCE) @ np.random.default_rng(seed).standard_normal((3, rows))


def holds(results, index, truth, **which):
    low, high = (pick(results, index, column=end, **which) for end in ("low", "high"))
    return bool(((low <= truth) & (truth <= high)).all())


def by_definition(explained, count):
    found = np.zeros(count)
    for order in (orders := list(permutations(range(count)))):
        found[list(order)] += np.diff([explained(sorted(order[:k])) for k in range(count + 1)])
    return found / len(orders)


def gaussian_share(known):
    along = COVARIANCE.sum(axis=1)[known]
    return along @ np.linalg.solve(COVARIANCE[np.ix_(known, known)], along) / 9.6


def test_a_correlated_table_with_linear_skewed_and_yes_no_outputs(tmp_path):
    outputs = {"y": "a + b + c", "skewed": "exp((a + b + c)/5)", "yes": "a + b + c > 0"}
    results = on_table(tmp_path, dict(zip("abc", gaussian(10_000), strict=True)), outputs)
    np.testing.assert_allclose(pick(results, "shapley"), SHAPLEY, atol=0.01)
    np.testing.assert_allclose(pick(results, "S1"), FIRST, atol=0.02)
    for output, of_share in {
        "skewed": lambda share: np.expm1(share * 9.6 / 25) / np.expm1(9.6 / 25),
        "yes": lambda share: np.arcsin(min(share, 1)) * 2 / np.pi,
    }.items():
        truth = by_definition(lambda known, f=of_share: f(gaussian_share(known)), 3)
        np.testing.assert_allclose(pick(results, "shapley", output), truth, atol=0.02)
        np.testing.assert_allclose(pick(results, "S1", output), [*map(of_share, FIRST)], atol=0.03)
        assert pick(results, "shapley", output).sum() == pytest.approx(1)
        assert holds(results, "shapley", truth, output=output)


def test_a_correlated_hypercube_analysed_afterwards(tmp_path):
    study = {
        "model": {"parameters": dict.fromkeys("abcde", 0)},
        "vary": {x: {"normal": {"mean": 0, "sd": 2 if x == "c" else 1}} for x in "abcd"},
        "design": {
            "method": "lhs",
            "n": 4096,
            "correlations": [["b", "c", 6 / np.pi * np.arcsin(0.45)]],
        },
        "outputs": {"y": "a + b + c", "z": "b"},
    }
    run(study, tmp_path)
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    assert main(["analyze", str(tmp_path), "--methods", *BOTH["methods"], "--no-report"]) == 0
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002
    results = Results.open(tmp_path)
    np.testing.assert_allclose(pick(results, "shapley"), [*SHAPLEY, 0], atol=0.003)
    assert (pick(results, "shapley", column="high") - pick(results, "shapley")).max() < 0.005
    # c stands in for b, so it gets half of what it tells of b. a and d tell nothing.
    np.testing.assert_allclose(pick(results, "shapley", "z"), [0, 0.595, 0.405, 0], atol=0.003)
    notes = pick(results, "shapley", "z", "note")
    assert list(notes) == [INERT, "", BY_ASSOCIATION, INERT]


def test_twelve_inputs_in_correlated_pairs():
    random, slopes = np.random.default_rng(1), np.linspace(1, 0.2, 6)
    x = random.standard_normal((12, 4000))
    x[6:] = 0.8 * x[:6] + 0.6 * x[6:]
    estimates, left = estimated_effects(x, standardised(slopes @ x[:6]), consecutive(4000), 0)
    truth = np.outer([1 - 0.32, 0.32], slopes**2).ravel() / (slopes @ slopes)
    value, low, high, _ = np.transpose(estimates)
    np.testing.assert_allclose(value, truth, atol=0.015)
    assert ((low < truth) & (truth < high)).sum() >= 11
    assert (high - low).max() < 0.04
    assert left < 1e-4


def test_dependence_that_no_correlation_shows():
    a = np.random.default_rng(2).uniform(-1, 1, 4000)
    # b tells |a|, and so all of a^2 and nothing of a/2. Their variances are 4/45 and 1/12.
    y, half = standardised(a**2 + a / 2), 4 / 45 / (4 / 45 + 1 / 12) / 2
    estimates, _ = estimated_effects(np.array([a, np.abs(a)]), y, consecutive(4000), 0)
    np.testing.assert_allclose([x.value for x in estimates], [1 - half, half], atol=0.015)


def test_a_posterior_with_four_modes():
    # Each input is a noisy sign of the mode, (s, t), and the output is the last of them.
    random, rows = np.random.default_rng(4), 6000
    s, t = random.choice([-1.0, 1.0], (2, rows))
    x = np.array([s, t, s * t]) + 0.1 * random.standard_normal((3, rows))
    # The first two tell nothing alone, and together all but the last one's own noise.
    truth = np.array([1, 1, -2]) / 1.01 / 6 + [0, 0, 1]
    estimates, _ = estimated_effects(x, standardised(x[2]), consecutive(rows), 0)
    for estimate, true in zip(estimates, truth, strict=True):
        assert estimate.high - 0.02 < estimate.low < true < estimate.high


def test_one_level_of_thirty_that_differs(tmp_path):
    random = np.random.default_rng(1)
    columns = {"a": random.random(2000), "c": random.integers(1, 31, 2000).astype(float)}
    results, of_c = on_table(tmp_path, columns, {"y": "a + 5*(c == 17)"}), 25 * 29 / 900
    assert holds(results, "shapley", np.array([1 / 12, of_c]) / (1 / 12 + of_c))


def test_inputs_of_any_size():
    x = gaussian(2000)
    y, scaled = standardised(x.sum(axis=0)), x * [[1e200], [1e-200], [1]]
    batches = of_table(scaled, 0)
    effects = [estimate.value for estimate in estimated_effects(scaled, y, batches, 0).estimates]
    np.testing.assert_allclose(effects, SHAPLEY, atol=0.015)
    first = [Slices(each, batches).first_order(y).value for each in scaled]
    np.testing.assert_allclose(first, FIRST, atol=0.03)


def test_what_cannot_be_fitted_is_withheld(tmp_path):
    columns = dict(zip("abc", gaussian(2000), strict=True))
    results = on_table(tmp_path, columns, {"y": "sin(1000*a*b)"})
    assert pick(results, "shapley").isna().all()
    assert "unexplained" in results.warnings[0]
    assert holds(results, "S1", 0)


def test_too_many_inputs_for_shapley_are_not_too_many_for_given_data(tmp_path):
    columns = {f"x{i}": x for i, x in enumerate(np.random.default_rng(0).random((41, 1000)))}
    results = on_table(tmp_path, columns, {"y": "x0 > 0.3"})
    assert pick(results, "shapley", column="note").str.startswith("too many inputs").all()
    assert pick(results, "S1", column="high")["x0"] == 1
    assert pick(results, "S1")["x0"] > 0.97


def test_the_intervals_of_a_sticky_chain_hold():
    held, rows = [], 6000
    for seed in range(40):
        x = lfilter([0.6], [1, -0.8], gaussian(rows, seed))
        moves = np.random.default_rng(seed + 100).random(rows) < 0.3
        x = np.ascontiguousarray(x[:, np.maximum.accumulate(np.arange(rows) * moves)])
        batches, y = of_table(x, 0), standardised(x.sum(axis=0))
        estimates = [Slices(each, batches).first_order(y) for each in x]
        held.append([e.low < true < e.high for e, true in zip(estimates, FIRST, strict=True)])
    assert np.mean(held) > 0.9


@pytest.mark.parametrize("order", ["shuffled", "sorted"])
def test_copies_of_rows_add_no_precision(order):
    x = gaussian(1500)
    copies = np.random.default_rng(0).permuted(np.repeat(np.arange(1500), 10))
    if order == "sorted":
        copies = copies[np.argsort(x[0, copies])]
    found = [
        Slices(each[1], of_table(each, 0)).first_order(standardised(each.sum(axis=0)))
        for each in (x, np.ascontiguousarray(x[:, copies]))
    ]
    assert found[1].value == pytest.approx(found[0].value, abs=0.01)
    assert found[1].high - found[1].low == pytest.approx(found[0].high - found[0].low, rel=0.3)


def test_a_grid_is_exact_also_where_it_is_restricted(tmp_path):
    study = {
        "model": {"parameters": dict.fromkeys("abc", 1)},
        "vary": {"a": {"linspace": [0, 1, 7]}, "b": {"values": [1, 2, 5]}, "c": {"values": [0, 1]}},
        "design": {"method": "grid"},
        "outputs": {"y": "a*b + c*a^2"},
        "analysis": BOTH | {"where": "a + c < 1.6"},
    }
    results = run(study, tmp_path)
    runs = results.runs().query("a + c < 1.6")

    def explained(known):
        keys = ["abc"[j] for j in known]
        return runs.groupby(keys).y.transform("mean").var() / runs.y.var() if keys else 0

    np.testing.assert_allclose(
        pick(results, "S1", column="low"), [explained([j]) for j in range(3)]
    )
    np.testing.assert_allclose(pick(results, "shapley", column="high"), by_definition(explained, 3))


def test_discrete_and_constant_columns_series_and_scenarios(tmp_path):
    random = np.random.default_rng(3)
    columns = {"a": random.integers(2, size=1500), "b": random.integers(3, size=1500)}
    columns["k"] = np.full(1500, 2.0)
    model = {
        "parameters": dict.fromkeys(columns, 1),
        "states": {"x": 0},
        "equations": {"x": "k*a + (b - 1)^2"},
    }
    rest = {"model": model, "solver": {"t_end": 1}, "scenarios": {"more": {"a": "2*a"}}}
    results = on_table(tmp_path, columns, {"y": "series(x, 3)"}, **rest)
    for index in ("shapley", "S1"):
        values = pick(results, index).to_numpy().reshape(3, 3)
        assert np.isnan(values[0]).all()
        np.testing.assert_allclose(values[1:], [[9 / 11, 2 / 11, 0]] * 2, atol=0.03)
        change = pick(results, index, scenario="more - baseline").to_numpy()[-3:]
        np.testing.assert_allclose(change, [1, 0, 0], atol=0.01)


def test_failed_runs_widen_the_intervals(tmp_path):
    # The 3% of runs that fail have the largest a, so the rest understates a's share.
    columns = dict(zip("abc", gaussian(6000), strict=True))
    results = on_table(tmp_path, columns, {"y": "a + b + c + 1e-9*sqrt(1.9 - a)"})
    assert pick(results, "S1")["a"] < FIRST[0]
    for index, truth in (("S1", FIRST), ("shapley", SHAPLEY)):
        assert holds(results, index, truth)
        assert pick(results, index, column="note").str.contains(BIASED).all()


def test_the_a_and_b_rows_of_a_sobol_design_on_any_number_of_workers(tmp_path):
    study = ishigami({"method": "sobol", "n": 1024}, analysis=BOTH)
    results = run(study, tmp_path / "a", workers=1)
    assert holds(results, "S1", [0.3139, 0.4424, 0])
    assert holds(results, "shapley", [0.3139 + 0.2437 / 2, 0.4424, 0.2437 / 2])
    assert results.indices().equals(run(study, tmp_path / "b", workers=2).indices())


@pytest.mark.parametrize("design", ["morris", "efast"])
def test_paths_are_refused(design):
    with pytest.raises(InputError, match="separate draws"):
        Study.from_dict(ishigami({"method": design, "n": 100}, analysis=BOTH))
