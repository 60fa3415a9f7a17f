"""PRCC, delta and PAWN against true values: their intervals, noise floors and notes."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sweep.analysis.dropped import BIASED
from sweep.analysis.ranks import total_variation
from sweep.analysis.ranks.cells import rank_cells
from sweep.analysis.ranks.prcc_intervals import intervals
from sweep.analysis.ranks.rank_regression import RankedInputs, Regression, ranks
from sweep.analysis.ranks.slice_distances import Distances, Output
from sweep.analysis.ranks.slices import slices_of
from sweep.analysis.rows import INDISTINCT, INERT, noise_note
from tests.coverage.methods.delta import of_normal_sum
from tests.helpers import pick, run

UNIT = {"uniform": [0, 1]}
ALL = ["prcc", "delta", "pawn"]


def study(vary, outputs, methods, n=4096, **design):
    return {
        "model": {"parameters": dict.fromkeys("abc", 1)},
        "vary": vary,
        "design": design or {"method": "lhs", "n": n},
        "outputs": outputs,
        "analysis": {"methods": methods},
    }


def table_of(columns, folder):
    pd.DataFrame(columns).to_csv(folder / "draws.csv", index=False)
    return {"method": "table", "file": folder / "draws.csv"}


def holds(results, index, truth, output="y"):
    low, high = (pick(results, index, output, end) for end in ("low", "high"))
    return all(low[name] <= value <= high[name] for name, value in truth.items())


def prcc_ends(x, y):
    fit = Regression(RankedInputs(x, np.ones(len(y), bool)), ranks(y))
    return np.array(intervals(fit, np.random.default_rng(0))[:2])


def plain_prcc(x, y):
    inverse = np.linalg.inv(stats.spearmanr(np.vstack([x, y]), axis=1).statistic)
    return (-inverse[-1] / np.sqrt(np.diag(inverse) * inverse[-1, -1]))[:-1]


def delta_and_floor(x, y):
    cells = [rank_cells(values, min(256, len(x) // 2)) for values in (x, y)]
    split = total_variation.Split.of(np.arange(len(x)), 0)
    return total_variation.estimate(*cells, split), total_variation.noise_floor(*cells, split)


def test_the_noise_note():
    assert noise_note(0.2, 0.0341) == "noise floor 0.034"
    assert noise_note(0.01, 0.0341) == f"{INDISTINCT}; under the noise floor 0.034"


@pytest.mark.parametrize(
    ("function", "slack"),
    [
        (lambda a, b, c: 0.6 * a - 0.2 * b - 0.02 * c, 3),
        (lambda a, b, c: 1.0 * (a + b > 1.5), 2.5),
        (lambda a, b, c: np.floor(3 * a) * np.exp(5 * b), 2.5),
        # Here most of the residual is the noise of ranking.
        (lambda a, b, c: a + 0.02 * b, None),
    ],
)
def test_prcc_intervals_hold_the_population_value(function, slack):
    random = np.random.default_rng(1)
    x = stats.qmc.Sobol(3, seed=0).random_base2(17).T
    truth, samples = plain_prcc(x, function(*x)), random.random((100, 3, 400))
    low, high = np.stack([prcc_ends(x, function(*x)) for x in samples], axis=1)
    assert ((low <= truth) & (truth <= high)).mean(axis=0).min() >= 0.9
    if slack:
        error = np.sqrt(np.mean(((low + high) / 2 - truth) ** 2, axis=0))
        assert (np.mean(high - low, axis=0) / 2 < 1.2 * slack * error).all()


def test_prcc_variance_is_the_jackknifes_with_ties_and_correlated_inputs():
    random = np.random.default_rng(2)
    x = random.normal(size=(3, 400)) + random.normal(size=400)
    x[1] = np.round(x[1])
    y = np.maximum(x[0] * np.exp(x[1] / 2) + x[2], -1)
    left_out = np.arctanh([plain_prcc(np.delete(x, i, 1), np.delete(y, i)) for i in range(400)])
    low, high = np.arctanh(prcc_ends(x, y))
    np.testing.assert_allclose((high - low) / 2, 1.96 * 20 * left_out.std(axis=0), rtol=0.08)


def test_prcc_of_many_runs_sees_a_rare_yes():
    x = np.random.default_rng(3).random((2, 200_000))
    y = 1.0 * (x[0] > 0.9995)
    # With a share p of yeses at the top, PRCC is sqrt(3p(1 - p)), and p has a binomial error.
    low, high = prcc_ends(x, y)[:, 0]
    assert (high - low) / 2 == pytest.approx(1.96 * np.sqrt(3 / 4 / len(y)), rel=0.1)


def test_delta_of_a_normal_sum(tmp_path):
    vary = dict.fromkeys("abc", {"normal": {"mean": 1, "sd": 0.1}})
    outputs = {"y": "a + 0.5*b + 0.05*c", "tail": "exp(50*(a + 0.5*b + 0.05*c))", "ab": "a + b"}
    results, truth = run(study(vary, outputs, ["delta"]), tmp_path), of_normal_sum([1, 0.5, 0.05])
    np.testing.assert_allclose(truth, [0.5040, 0.1602, 0.0142], atol=2e-4)
    np.testing.assert_allclose(pick(results, "delta"), truth, atol=0.02)
    assert holds(results, "delta", dict(zip("abc", truth, strict=True)))
    np.testing.assert_array_equal(pick(results, "delta", "tail"), pick(results, "delta"))
    assert holds(results, "delta", {"c": 0}, "ab")
    assert pick(results, "delta", "ab", "note")["c"].startswith(f"{INERT}; noise floor 0.0")
    assert pick(results, "delta", "y", "note").str.contains("noise floor 0.0").all()


def test_delta_intervals_shrink():
    truth, random = of_normal_sum([1, 1])[0], np.random.default_rng(4)
    for n, widest in ((200, 0.25), (4000, 0.08), (60_000, 0.025)):
        a, b = random.normal(size=(2, n))
        (_, low, high, _), _ = delta_and_floor(a, a + b)
        assert low <= truth <= high < low + widest


def test_delta_of_levels_atoms_and_yes_or_no(tmp_path):
    vary = {"a": UNIT, "b": {"values": [1, 2, 3]}, "c": UNIT}
    outputs = {"y": "where(b == 2, 3, 0) + a", "yes": "a > c", "atom": "where(b == 1, a*c, 0)"}
    results = run(study(vary, outputs, ["delta"]), tmp_path)
    # A level with a share p and outputs of its own gives 2p(1 - p). Given a, y has two values.
    assert holds(results, "delta", {"a": 1, "b": 4 / 9, "c": 0})
    assert holds(results, "delta", {"a": 1 / 4, "b": 0, "c": 1 / 4}, "yes")
    assert pick(results, "delta", "atom")["b"] == pytest.approx(4 / 9, abs=0.01)
    assert "only continuous cause" in pick(results, "delta", "y", "note")["a"]


def test_copies_of_a_draw_are_no_effect(tmp_path):
    random = np.random.default_rng(5)
    a, b, c = np.repeat(random.normal(size=(3, 600)), random.geometric(0.25, 600), axis=1)
    design = table_of({"a": a, "b": b, "c": c}, tmp_path)
    results = run(study({}, {"y": "a + b + 1e-9*c"}, ["delta"], **design), tmp_path / "out")
    assert pick(results, "delta", column="note")["c"].startswith(INDISTINCT)
    assert holds(results, "delta", {"a": of_normal_sum([1, 1])[0], "c": 0})
    assert "the rows repeat" in pick(results, "delta", column="note")["a"]


def test_a_chain_that_moves_slowly_is_worth_few_rows(tmp_path):
    """A hundred of these rows are worth one independent draw."""
    from scipy.signal import lfilter

    held = []
    for seed in range(8):
        steps = np.random.default_rng(seed).normal(size=(3, 9000))
        a, b, c = lfilter([1], [1, -0.98], steps)[:, 1000:]
        design = table_of({"a": a, "b": b, "c": c}, tmp_path)
        table = study({}, {"y": "a + b^3/50 + 1e-9*c"}, ["prcc", "pawn"], **design)
        results = run(table, tmp_path / str(seed))
        held.append([holds(results, index, {"c": 0}) for index in ("PRCC", "median")])
    assert np.sum(held, axis=0).min() >= 7


@pytest.mark.parametrize("levels", [None, 3])
def test_an_input_with_no_effect_stays_under_the_floors(levels):
    random, x = np.random.default_rng(6), np.arange(150.0) % (levels or 150)
    delta, pawn = [], []
    for y in random.normal(size=(100, 150)):
        estimate, floor = delta_and_floor(x, y)
        delta.append(estimate.value <= floor)
        distances = Distances(slices_of(x), Output(y))
        pawn.append([np.median(distances.each), distances.each.max()] <= distances.floors)
    for under in (delta, *np.transpose(pawn)):
        assert 0.9 <= np.mean(under) < 1


def test_pawn_treats_every_level_alike(tmp_path):
    vary = {"a": UNIT, "b": {"values": [1, 2, 3]}, "c": {"integer": [1, 10]}}
    outputs = {f"b{k}": f"where(b == {k}, 3, 0) + a" for k in (1, 3)}
    results = run(study(vary, outputs | {"y": "where(c == 10, 3, 0) + a"}, ["pawn"]), tmp_path)
    for output in outputs:
        assert pick(results, "median", output)["b"] == pytest.approx(1 / 3, abs=0.002)
        assert holds(results, "median", {"b": 1 / 3, "c": 0}, output)
        assert holds(results, "maximum", {"b": 2 / 3, "c": 0}, output)
    assert holds(results, "median", {"c": 0.1}) and holds(results, "maximum", {"c": 0.9})
    note = pick(results, "median", column="note")["c"]
    assert re.fullmatch(r"noise floor 0.0\d+; the median hides 0.90 at c = 10", note)
    assert [text[:9] for text in results.warnings] == ["c moves y"]


def test_pawn_finds_rare_levels_and_atoms_in_a_table(tmp_path):
    random = np.random.default_rng(7)
    a = np.minimum(random.random(3000), 0.97)
    b, c = random.choice(4, 3000, p=[0.4, 0.03, 0.3, 0.27]), random.integers(40, size=3000)
    design = table_of({"a": a, "b": b, "c": c}, tmp_path)
    outputs = {"ya": "where(a == 0.97, 99, 0) + c", "yb": "where(b == 1, 9, 0) + a"}
    results = run(study({}, outputs, ["pawn"], **design), tmp_path / "out")
    runs = results.runs()
    for name, rare in (("a", a == 0.97), ("b", b == 1)):
        assert pick(results, "maximum", f"y{name}")[name] == pytest.approx(1 - rare.mean())
        assert "the median hides 0.97" in pick(results, "median", f"y{name}", "note")[name]
    each = [stats.ks_2samp(y, runs.yb, method="asymp").statistic for _, y in runs.groupby("c").yb]
    assert pick(results, "median", "yb")["c"] == pytest.approx(np.median(each), abs=1e-12)


def test_slices_of_very_many_levels_keep_ties_and_the_top():
    x = np.arange(3000.0) % 300
    np.testing.assert_array_equal(slices_of(x).of_run, x // 30)


def test_pawn_intervals_hold_the_population_values():
    # Given a, a + b is normal; a slice's distribution is the mean of those of its points.
    given = stats.norm.ppf((np.arange(1000) + 0.5) / 1000).reshape(10, 100, 1)
    at = np.linspace(-4, 4, 401)
    curves = stats.norm.cdf(at - given).mean(axis=1) - stats.norm.cdf(at / np.sqrt(2))
    each, found = np.abs(curves).max(axis=1), []
    for a, b in np.random.default_rng(8).normal(size=(25, 2, 1000)):
        found.append(Distances(slices_of(a), Output(a + b)).estimates())
    _, low, high, _ = np.transpose(found, (2, 0, 1))
    truth = np.array([np.median(each), each.max()])
    assert ((low <= truth) & (truth <= high)).mean(axis=0).min() >= 0.9
    assert (high - low).mean() < 0.22


def test_a_grid_shows_no_effect_where_there_is_none(tmp_path):
    vary = dict.fromkeys("abc", {"linspace": [1, 2, 6]})
    results = run(study(vary, {"y": "a*b + floor(c/9)"}, ALL, method="grid"), tmp_path)
    for index in ("PRCC", "delta", "median", "maximum"):
        assert pick(results, index)["c"] == pytest.approx(0, abs=1e-9)
        assert pick(results, index, column="note")["c"].startswith(INDISTINCT)
        assert pick(results, index, column="low")["a"] > 0
    assert not any("copies" in text for text in results.warnings)


def test_intervals_allow_for_the_runs_that_failed(tmp_path):
    outputs = {"whole": "a + b + c", "y": "where(a + b < 1.75, a + b + c, log(-a))"}
    table = study(dict.fromkeys("abc", UNIT), outputs, ALL, n=8192)
    state, results = np.random.get_state()[1], run(table, tmp_path)  # noqa: NPY002
    for index in ("PRCC", "delta", "median", "maximum"):
        assert holds(results, index, pick(results, index, "whole").to_dict())
        assert BIASED in pick(results, index, column="note")["a"]
        assert BIASED not in pick(results, index, "whole", "note")["a"]
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_the_mean_over_a_chain_has_the_interval_of_its_worth(tmp_path):
    from scipy.signal import lfilter

    a, b = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=(2, 5000)))
    results = run(study({}, {"y": "a"}, [], **table_of({"a": a, "b": b}, tmp_path)), tmp_path / "o")
    row = results.summary().iloc[0]
    # The mean of such a chain has the standard error 1/((1 - 0.9)*sqrt(rows)).
    assert 0.9 < (row.mean_high - row["mean"]) / (1.96 * 10 / 5000**0.5) < 1.5


def test_an_input_that_is_only_correlated_keeps_its_index(tmp_path):
    vary, tie = dict.fromkeys("abc", {"uniform": [0, 1]}), [["a", "c", 0.8]]
    table = study(vary, {"y": "exp(4*a) + b"}, ["prcc", "delta", "pawn"])
    table["design"]["correlations"] = tie
    results = run(table, tmp_path)
    for index in ("delta", "maximum"):
        assert "only tied to other inputs" in pick(results, index, column="note")["c"]
    assert not any("not monotone in c" in text for text in results.warnings)


def test_a_whole_grid_has_no_noise(tmp_path):
    vary = dict.fromkeys("ab", {"linspace": [0, 1, 5]})
    table = study(vary, {"y": "0.3*a + b"}, ["pawn"]) | {"design": {"method": "grid"}}
    found = run(table, tmp_path).indices()
    assert (found.note == "exact for this grid").all() and (found.low == found.high).all()
    y = np.add.outer(0.3 * np.linspace(0, 1, 5), np.linspace(0, 1, 5))
    want = max(stats.ks_2samp(column, y.ravel()).statistic for column in y.T)
    assert found.query("index == 'maximum' and parameter == 'b'").value.item() == pytest.approx(
        want
    )
