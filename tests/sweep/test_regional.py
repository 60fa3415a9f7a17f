"""Distances between yes and no, and the rule for where the yes lies."""

import numpy as np
import pytest
from scipy import stats

from sweep import InputError, Study
from sweep.analysis.dropped import BIASED
from sweep.analysis.regions.distances import distance
from sweep.analysis.rows import NO_RULE, NOT_YES_NO
from sweep.analysis.samples.batches import of_table
from tests.helpers import pick, run

OUTPUTS = {
    "box": "a > 0.37 and b < 0.08 and k > 3",
    "slope": "a + c > 1",
    "band": "abs(c - 0.5) < 0.1",
    "stripes": "sin(300*a*c) > 0",
    "rare": "a > 0.999",
    "gaps": "sqrt(a - 0.03) > 0.9",
    "number": "a",
}


def study(outputs, n=6000, **rest):
    vary = {x: {"uniform": [0, 0.2 if x == "b" else 1]} for x in "abc"}
    return {
        "model": {"parameters": dict.fromkeys("abck", 1)},
        "vary": vary | {"k": {"integer": [1, 5]}},
        "design": {"method": "lhs", "n": n},
        "outputs": outputs,
        "analysis": {"methods": ["regional"]},
    } | rest


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run(study(OUTPUTS), tmp_path_factory.mktemp("regional"))


def limits(results, output):
    return pick(results, "above", output).to_dict(), pick(results, "below", output).to_dict()


def test_distances_and_p_values_are_scipys(results):
    runs = results.runs()
    for output, name in (("box", "k"), ("box", "b"), ("band", "c"), ("stripes", "a")):
        yes = runs[output] == 1
        expected = stats.ks_2samp(runs[name][yes], runs[name][~yes])
        assert pick(results, "KS", output)[name] == pytest.approx(expected.statistic)
    p_value = pick(results, "KS", "stripes", "p_value")["a"]
    assert p_value == pytest.approx(expected.pvalue, rel=0.05)
    # Among yes a has the density 2a, and among no 2 - 2a.
    assert (
        pick(results, "KS", "slope", "low")["a"] < 0.5 < pick(results, "KS", "slope", "high")["a"]
    )


def test_a_true_box_is_found_with_its_own_limits(results):
    assert limits(results, "box") == ({"a": 0.37, "k": 3}, {"b": 0.08})
    assert limits(results, "band") == ({"c": 0.4}, {"c": 0.6})
    assert pick(results, "precision", "band", "note").item() == (
        "abs(c - 0.5) < 0.1 in 100% of the sets with c > 0.4 and c < 0.6, "
        "which are 100% of all such sets"
    )


def test_a_rules_shares_are_those_of_its_rounded_box(results):
    above, below = limits(results, "slope")
    assert set(above) == {"a", "c"}
    assert not below
    area = (1 - above["a"]) * (1 - above["c"])
    hits = area - max(1 - above["a"] - above["c"], 0) ** 2 / 2
    for index, true in (("precision", hits / area), ("coverage", hits / 0.5)):
        low, high = (pick(results, index, "slope", end).item() for end in ("low", "high"))
        assert high - 0.07 < low < true < high
    assert pick(results, "precision", "slope", "n").item() == pytest.approx(3000, abs=50)


def test_what_has_no_answer_says_why(results):
    assert pick(results, "precision", "stripes", "note").item().startswith(f"{NO_RULE}: no box")
    assert "yes is too rare" in pick(results, "precision", "rare", "note").item()
    assert pick(results, "KS", "rare").isna().all()
    assert pick(results, "KS", "number").isna().all()
    assert set(pick(results, "KS", "number", "note")) == {NOT_YES_NO}
    assert BIASED in pick(results, "KS", "gaps", "note")["a"]
    with pytest.raises(InputError, match="no yes/no output"):
        Study.from_dict(study({"y": "a"}))


def test_p_values_allow_for_a_chain():
    p_values, held = [], []
    for seed in range(60):
        x = np.repeat(np.random.default_rng(seed).random((2, 500)), 8, axis=1)
        estimate = distance(x[0], x[1] > 0.5, of_table(x, 0), 0)
        p_values.append(estimate.p_value)
        held.append(estimate.low <= 0)
    assert np.mean(np.less(p_values, 0.05)) < 0.1
    assert 0.3 < np.median(p_values) < 0.7
    assert np.mean(held) > 0.9
